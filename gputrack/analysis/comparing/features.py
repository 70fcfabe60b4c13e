"""The series that each method of comparison makes of a sound, as (feature, frame)."""

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter, uniform_filter1d

from gputrack.analysis.comparing.sounds import Audio
from gputrack.kernels.windows import hann
from gputrack.presets import CompareSettings
from gputrack.store.calls import Call

_BANDS = 100
_SURE = 0.5  # of a call's best confidence; the rest is mostly echo
_PITCH_UNIT = 0.2  # in log frequency: a difference that counts fully


def _voices(call: Call, step: float) -> tuple[np.ndarray, np.ndarray]:
    """The f0 and confidence of the low and the high voice, with the unvoiced frames left out."""
    time = np.arange(call.start, call.end + 1e-9, step / 2)
    f0, confidence = np.full((2, len(time)), np.nan), np.zeros((2, len(time)))
    for contour in call.contours:
        voice, sure = (
            int(contour.component == "hfc"),
            np.interp(time, contour.time, contour.confidence, 0, 0),
        )
        better = sure > confidence[voice]
        f0[voice, better] = np.interp(time[better], contour.time, contour.f0)
        confidence[voice, better] = sure[better]
    return f0, confidence


def f0_series(call: Call | None, step: float) -> np.ndarray:
    """The main voice in kHz, as Meliza et al. compare it."""
    f0 = _voices(call, step)[0] if call else np.empty((2, 0))
    main = f0[0] if np.isfinite(f0[0]).any() else f0[1]
    return main[np.isfinite(main)][None, ::2] / 1000


def contour_series(call: Call | None, step: float) -> np.ndarray:
    """The low voice's pitch, slope and clearness, and the high voice. Each is scaled so that a
    difference of 1 is a plain mismatch."""
    f0, confidence = _voices(call, step) if call else (np.empty((2, 0)), np.empty((2, 0)))
    best = confidence.max(initial=0)
    sure = (confidence >= _SURE * best) & (confidence > 0)
    (low, high), clearness = (
        np.log(np.where(sure, f0, np.nan))[:, sure.any(axis=0)],
        confidence[0, sure.any(axis=0)],
    )
    if len(low) < 3:
        return np.empty((4, 0))
    frames, heard = np.arange(len(low)), np.isfinite(low)
    low = median_filter(np.interp(frames, frames[heard], low[heard]) if heard.any() else high, 5)
    slope = uniform_filter1d(
        np.clip(np.gradient(low), -0.03, 0.03), 9
    )  # steps in pitch are no slope
    features = [
        low / _PITCH_UNIT,
        0.65 * np.arcsinh(400 * slope),
        1.5 * clearness / best,
        0.06 * np.nan_to_num(high),
    ]
    return np.array(features)[:, ::2]


def spectrogram_series(
    audio: Audio, settings: CompareSettings, log: bool, cosine: bool
) -> np.ndarray:
    """On one grid of frequencies, whatever the sample rate."""
    low, high = settings.band
    length, edges = max(4, round(settings.window * audio.rate)), np.linspace(low, high, _BANDS + 1)
    padded = np.pad(audio.samples - audio.samples.mean(), (length // 2, length))
    times = np.arange(0, len(audio.samples) / audio.rate, settings.step)
    frames = np.lib.stride_tricks.sliding_window_view(padded, length)[
        np.rint(times * audio.rate).astype(int)
    ]
    size = fft.next_fast_len(max(length, int(2 * audio.rate / (edges[1] - low))), real=True)
    sums = np.cumsum(np.abs(fft.rfft(frames * hann(length), size)).astype(float) ** 2, axis=1)
    bins = np.minimum(np.rint(edges * size / audio.rate).astype(int), size // 2)
    power = np.diff(sums[:, bins]) / np.maximum(np.diff(bins), 1)
    if audio.masks:
        numbers = np.rint(times / audio.masks.hop).astype(int)
        bands, hz = audio.masks.bands(range(numbers[-1] + 1), 1, numbers)[:, None], edges[:-1, None]
        power *= ((hz >= bands[..., 0]) & (hz <= bands[..., 1])).any(axis=2)
    if not power.any():
        return np.empty((_BANDS, 0))
    power /= power.max()
    values = np.log10(power + 1e-5) + 5 if log else power
    # Half the squared distance between unit vectors is one less their cosine.
    return (
        values / (2**0.5 * np.linalg.norm(values, axis=1, keepdims=True) + 1e-30)
        if cosine
        else values
    ).T
