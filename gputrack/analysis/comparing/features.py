"""The series that the published methods make of a sound. `outlines` has those of `contour`.

A series has the shape (feature, frame). It has no frames if there is nothing to compare.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from gputrack.analysis.comparing.sounds import SoundAudio
from gputrack.engine.boxes.selections import Selections
from gputrack.kernels.windows import hann
from gputrack.presets import CompareSettings
from gputrack.store.results.calls import Call
from gputrack.trackers.findings import within

# Contours are sampled on a grid this many times finer than the series that is made of them.
_POINTS_PER_FRAME = 2
_END_SLACK = 1e-9  # seconds, so that rounding does not drop a point at the very end of a call
LOW = 0  # the row of the low voice, or of any component that is not `hfc`
HIGH = 1

_BANDS = 100  # of a spectrogram, all equally wide
_BINS_PER_BAND = 2  # at least; the FFT is padded to give this many
_FEWEST_WINDOW_SAMPLES = 4
_LOG_DECADES = 5  # how far a log spectrogram reaches below its peak power
_LOG_FLOOR = 10.0**-_LOG_DECADES
_LEAST_NORM = 1e-30  # keeps a silent frame from dividing by zero


class SampledCall(NamedTuple):
    """A call on an even grid of times. All but `time` are (voice, point), the low voice first."""

    time: np.ndarray  # seconds, of each point
    f0: np.ndarray  # Hz, or NaN where the voice is silent
    confidence: np.ndarray  # 0 where it is silent


def sample(call: Call | None, step: float) -> SampledCall:
    """Where contours of one voice overlap, the more confident one is taken."""
    if not call:
        return SampledCall(np.empty(0), np.empty((2, 0)), np.empty((2, 0)))
    time = np.arange(call.start, call.end + _END_SLACK, step / _POINTS_PER_FRAME)
    f0 = np.full((2, len(time)), np.nan)
    confidence = np.zeros((2, len(time)))
    for contour in call.contours:
        voice = HIGH if contour.component == "hfc" else LOW
        own_confidence = np.interp(time, contour.time, contour.confidence, left=0, right=0)
        is_better = own_confidence > confidence[voice]
        f0[voice, is_better] = np.interp(time[is_better], contour.time, contour.f0)
        confidence[voice, is_better] = own_confidence[is_better]
    return SampledCall(time, f0, confidence)


def f0_series(call: Call | None, step: float) -> np.ndarray:
    """One feature, as Meliza et al. compare it: f0 in kHz, every `step` seconds while voiced.

    It is that of the low voice, or of the high one if the call has no other.
    """
    low, high = sample(call, step).f0
    main = low if np.isfinite(low).any() else high
    voiced = main[np.isfinite(main)]
    return voiced[None, ::_POINTS_PER_FRAME] / 1000


def spectrogram_series(
    audio: SoundAudio, settings: CompareSettings, log: bool, cosine: bool
) -> np.ndarray:
    """A feature for the power in each band. The bands are the same whatever the sample rate.

    Parameters
    ----------
    audio : SoundAudio
    settings : CompareSettings
    log : bool
        Whether to give log power, from 0 up, in place of power as a share of the peak.
    cosine : bool
        Whether to scale frames so that the squared distance between two is one less their cosine.
    """
    low_hz, high_hz = settings.band
    edges_hz = np.linspace(low_hz, high_hz, _BANDS + 1)
    times = np.arange(0, len(audio.samples) / audio.rate, settings.step)
    power = band_power(audio, times, settings.window, edges_hz)
    if audio.masks:
        power *= is_unmasked(audio.masks, times, edges_hz[:-1])
    if not power.any():
        return np.empty((_BANDS, 0))

    power /= power.max()
    values = np.log10(power + _LOG_FLOOR) + _LOG_DECADES if log else power
    if cosine:
        # Half the squared distance between unit vectors is one less their cosine.
        norms = np.linalg.norm(values, axis=1, keepdims=True)
        values = values / (2**0.5 * norms + _LEAST_NORM)
    return values.T


def band_power(
    audio: SoundAudio, times: np.ndarray, window_seconds: float, edges_hz: np.ndarray
) -> np.ndarray:
    """The mean power between these edges, in windows centred on these times, as (frame, band)."""
    length = max(_FEWEST_WINDOW_SAMPLES, round(window_seconds * audio.rate))
    padded = np.pad(audio.samples - audio.samples.mean(), (length // 2, length))
    centres = np.rint(times * audio.rate).astype(int)
    windows = sliding_window_view(padded, length)[centres]

    band_hz = edges_hz[1] - edges_hz[0]
    least_size = max(length, int(_BINS_PER_BAND * audio.rate / band_hz))
    size = fft.next_fast_len(least_size, real=True)
    bin_power = np.abs(fft.rfft(windows * hann(length), size)).astype(float) ** 2

    # Bands above half the sample rate get no bins, and so no power.
    edge_bins = np.minimum(np.rint(edges_hz * size / audio.rate).astype(int), size // 2)
    up_to_edges = np.cumsum(bin_power, axis=1)[:, edge_bins]
    return np.diff(up_to_edges) / np.maximum(np.diff(edge_bins), 1)


def is_unmasked(masks: Selections, times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Whether a clip's masks keep each frequency at each time, as (time, frequency)."""
    frames = np.rint(times / masks.hop).astype(int)
    bands = masks.bands(range(frames[-1] + 1), 1, frames)  # (time, band, low and high)
    return within(frequencies, bands[:, None])
