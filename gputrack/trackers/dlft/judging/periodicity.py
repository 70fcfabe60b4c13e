"""Voicing from the waveform. Speech turns to breath and hiss faster than a spectrum can show."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.specs import Signal
from gputrack.trackers.framing.voicing import moving_mean

_WINDOW = 0.008  # seconds, and at least a period
_NEARBY = 0.7  # seconds on either side
_PER_DECIBEL = 0.02


def periodicity(signal: Signal, rate: int, frames: range, hop: float, f0: np.ndarray) -> np.ndarray:
    """How like the next each period is, less a share for each dB below the loudest nearby."""
    from scipy.ndimage import maximum_filter1d

    centres = np.rint(np.array(frames) * (hop * rate)).astype(np.int64) - signal.start
    likeness, power = _compare_periods(signal.samples, centres, f0 / rate, _WINDOW * rate)
    loudest = maximum_filter1d(power, 2 * round(_NEARBY / hop) + 1)
    below = 10 * np.log10((loudest + 1e-30) / (power + 1e-30))
    return moving_mean(np.maximum(likeness - _PER_DECIBEL * below, 0), round(0.012 / hop))


@kernel
def _compare_periods(
    samples: np.ndarray, centres: np.ndarray, f0: np.ndarray, window: float
) -> tuple[np.ndarray, np.ndarray]:
    likeness, power = np.zeros(len(f0)), np.zeros(len(f0))
    for row in np.flatnonzero(f0 > 0):
        period = 1 / f0[row]
        length = round(max(window, period))
        for lag in range(round(0.96 * period), round(1.04 * period) + 1):
            first = centres[row] - (length + lag) // 2
            if first >= 0 and first + lag + length <= len(samples):
                a, b = samples[first:][:length], samples[first + lag :][:length]
                a, b = a - a.mean(), b - b.mean()
                power[row] = (np.sum(a * a) + np.sum(b * b)) / (2 * length)
                scale = np.sqrt(np.float64(np.sum(a * a)) * np.sum(b * b)) + 1e-30
                likeness[row] = max(likeness[row], np.sum(a * b) / scale)
    return likeness, power
