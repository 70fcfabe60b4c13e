"""A coarse spectrogram of a clip's call, for what no contour shows.

Pulsed calls of one pitch may differ in which harmonics are strong, or in a buzz that leads in.
"""

import numpy as np
from scipy.spatial.distance import cdist

from gputrack.analysis.comparing.features import band_power, is_unmasked
from gputrack.analysis.comparing.outlines import Outline
from gputrack.analysis.comparing.sounds import SoundAudio
from gputrack.presets import CompareSettings

_BANDS = 32  # of equal width in log frequency
_CALL_PARTS = 2
# Times are in steps of the preset's `[compare]`, which for `orca` are 10 ms.
_LEAD_STEPS = 40  # before the contour; this is one more part

_NOISE_STEPS = 100  # on each side of the call: how far the noise is measured
_NOISE_QUANTILE = 0.3  # of a band's power over that time
_NOISE_MARGIN = 2.5  # so many times that power is taken away
_COMPRESSION = 0.25  # the exponent of power, so that weak harmonics count too
_LEAST_UNLIKENESS = 0.2  # so that contours still count where timbres are the same


def timbre_of(audio: SoundAudio, outline: Outline | None, settings: CompareSettings) -> np.ndarray:
    """A value for each band and part of a call. Their squares add up to 1, unless all are 0."""
    if outline is None:
        return np.zeros(_BANDS * (_CALL_PARTS + 1))
    start = outline.start
    end = outline.end
    noise_seconds = _NOISE_STEPS * settings.step
    last = min(end + noise_seconds, len(audio.samples) / audio.rate)
    times = np.arange(max(start - noise_seconds, 0), last, settings.step)
    edges_hz = np.geomspace(max(settings.band[0], 1), settings.band[1], _BANDS + 1)
    power = band_power(audio, times, settings.window, edges_hz) * np.diff(edges_hz)
    noise = np.quantile(power, _NOISE_QUANTILE, axis=0)
    loudness = np.maximum(power - _NOISE_MARGIN * noise, 0) ** _COMPRESSION
    if audio.masks:
        loudness *= is_unmasked(audio.masks, times, edges_hz[:-1])

    borders = np.r_[start - _LEAD_STEPS * settings.step, np.linspace(start, end, _CALL_PARTS + 1)]
    up_to_borders = [np.interp(borders, times, band) for band in np.cumsum(loudness, axis=0).T]
    means = np.diff(up_to_borders) / np.diff(borders)
    return means.ravel() / (np.linalg.norm(means) or 1)


def unlikeness(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """What multiplies the distance between two calls, from each of some timbres to each other."""
    return np.hypot(cdist(some, others), _LEAST_UNLIKENESS)
