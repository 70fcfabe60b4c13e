"""The series that each method of comparison makes of a sound.

A series has the shape (feature, frame). It has no frames if there is nothing to compare.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d

from gputrack.analysis.comparing.sounds import SoundAudio
from gputrack.engine.boxes.selections import Selections
from gputrack.kernels.windows import hann
from gputrack.presets import CompareSettings
from gputrack.store.results.calls import Call
from gputrack.trackers.findings import within

# Contours are sampled on a grid this many times finer than the series that is made of them.
_POINTS_PER_FRAME = 2
_END_SLACK = 1e-9  # seconds, so that rounding does not drop a point at the very end of a call
_LOW = 0  # the row of the low voice, or of any component that is not `hfc`
_HIGH = 1

# Which points the method `contour` keeps, and how it smooths them.
_LEAST_CONFIDENCE = 0.5  # as a share of the call's best; what is fainter is mostly echo
_FEWEST_POINTS = 3  # that give two frames
_PITCH_MEDIAN_POINTS = 5
_STEEPEST_SLOPE = 0.03  # log f0 per point; beyond it, a change is a step in pitch and no slope
_SLOPE_MEAN_POINTS = 9

# How it scales its features. Raising a weight makes that feature count for more.
_CONTOUR_FEATURES = 4
_PITCH_UNIT = 0.2  # in log f0: the difference that counts as a plain mismatch
_SLOPE_GAIN = 400  # slopes count in proportion up to about its inverse, and by their log beyond
_SLOPE_WEIGHT = 0.65
_CLEARNESS_WEIGHT = 1.5  # of the low voice's confidence, as a share of the call's best
_HIGH_VOICE_WEIGHT = 0.06  # of its log f0, which is taken as 0 where there is no high voice

_BANDS = 100  # of a spectrogram, all equally wide
_BINS_PER_BAND = 2  # at least; the FFT is padded to give this many
_FEWEST_WINDOW_SAMPLES = 4
_LOG_DECADES = 5  # how far a log spectrogram reaches below its peak power
_LOG_FLOOR = 10.0**-_LOG_DECADES
_LEAST_NORM = 1e-30  # keeps a silent frame from dividing by zero


class _SampledCall(NamedTuple):
    """A call on an even grid of times. Both arrays are (voice, point), with the low voice first."""

    f0: np.ndarray  # Hz, or NaN where the voice is silent
    confidence: np.ndarray  # 0 where it is silent


def _sample(call: Call | None, step: float) -> _SampledCall:
    """Where contours of one voice overlap, the more confident one is taken."""
    if not call:
        return _SampledCall(np.empty((2, 0)), np.empty((2, 0)))
    time = np.arange(call.start, call.end + _END_SLACK, step / _POINTS_PER_FRAME)
    f0 = np.full((2, len(time)), np.nan)
    confidence = np.zeros((2, len(time)))
    for contour in call.contours:
        voice = _HIGH if contour.component == "hfc" else _LOW
        own_confidence = np.interp(time, contour.time, contour.confidence, left=0, right=0)
        is_better = own_confidence > confidence[voice]
        f0[voice, is_better] = np.interp(time[is_better], contour.time, contour.f0)
        confidence[voice, is_better] = own_confidence[is_better]
    return _SampledCall(f0, confidence)


def f0_series(call: Call | None, step: float) -> np.ndarray:
    """One feature, as Meliza et al. compare it: f0 in kHz, every `step` seconds while voiced.

    It is that of the low voice, or of the high one if the call has no other.
    """
    low, high = _sample(call, step).f0
    main = low if np.isfinite(low).any() else high
    voiced = main[np.isfinite(main)]
    return voiced[None, ::_POINTS_PER_FRAME] / 1000


def contour_series(call: Call | None, step: float) -> np.ndarray:
    """Four features: the low voice's pitch, slope and clearness, and the high voice's pitch.

    There is a frame every `step` seconds while either voice is clear. Each feature is scaled so
    that a difference of 1 is a plain mismatch.
    """
    f0, confidence = _sample(call, step)
    best = confidence.max(initial=0)
    is_clear = (confidence >= _LEAST_CONFIDENCE * best) & (confidence > 0)
    is_kept = is_clear.any(axis=0)
    if is_kept.sum() < _FEWEST_POINTS:
        return np.empty((_CONTOUR_FEATURES, 0))

    low, high = np.log(np.where(is_clear, f0, np.nan))[:, is_kept]
    pitch = median_filter(_unbroken_pitch(low, high), _PITCH_MEDIAN_POINTS)
    slope = np.clip(np.gradient(pitch), -_STEEPEST_SLOPE, _STEEPEST_SLOPE)
    slope = uniform_filter1d(slope, _SLOPE_MEAN_POINTS)
    features = [
        pitch / _PITCH_UNIT,
        _SLOPE_WEIGHT * np.arcsinh(_SLOPE_GAIN * slope),
        _CLEARNESS_WEIGHT * confidence[_LOW, is_kept] / best,
        _HIGH_VOICE_WEIGHT * np.nan_to_num(high),
    ]
    return np.array(features)[:, ::_POINTS_PER_FRAME]


def _unbroken_pitch(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The low voice with its NaNs bridged, or the high voice if there is no low one."""
    is_heard = np.isfinite(low)
    if not is_heard.any():
        return high
    points = np.arange(len(low))
    return np.interp(points, points[is_heard], low[is_heard])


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
    power = _band_power(audio, times, settings.window, edges_hz)
    if audio.masks:
        power *= _is_unmasked(audio.masks, times, edges_hz[:-1])
    if not power.any():
        return np.empty((_BANDS, 0))

    power /= power.max()
    values = np.log10(power + _LOG_FLOOR) + _LOG_DECADES if log else power
    if cosine:
        # Half the squared distance between unit vectors is one less their cosine.
        norms = np.linalg.norm(values, axis=1, keepdims=True)
        values = values / (2**0.5 * norms + _LEAST_NORM)
    return values.T


def _band_power(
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


def _is_unmasked(masks: Selections, times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """Whether a clip's masks keep each frequency at each time, as (time, frequency)."""
    frames = np.rint(times / masks.hop).astype(int)
    bands = masks.bands(range(frames[-1] + 1), 1, frames)  # (time, band, low and high)
    return within(frequencies, bands[:, None])
