"""Where a contour turns. Pitch is the natural log of f0, frame by frame.

A `window` is the time that a spectrogram of this kind of sound can resolve, counted in frames. It
is set in seconds, so the hop does not change what counts as a turn.
"""

from math import ceil

import numpy as np

_SMOOTHING_WINDOWS = 1 / 3  # the deviation of a Gaussian
_KERNEL_DEVIATIONS = 3
_LEAST_SWING = np.log(1.02)  # on both sides of a turn
_SWING_OVER_JITTER = 7  # deviations of the smoothed jitter, which chance hardly ever gives
_JITTER_WINDOWS = 1 / 4  # frames that are closer than this hear the same noise, and err alike
_JITTER_ORDER = 4  # of the differences that show jitter, and little of any smooth shape
_JITTER_GAIN = 0.6745 * 70**0.5  # the median size of those, for jitter of unit deviation


def find_turns(pitch: np.ndarray, window: float) -> np.ndarray:
    """The frames between which it rises or falls: its first, each inflection, and its last.

    An inflection needs a rise on one side and a fall on the other that jitter would not make.
    """
    kernel = _gaussian(_SMOOTHING_WINDOWS * window)
    smooth = _smoothed(pitch, kernel)
    lag = max(1, round(_JITTER_WINDOWS * window))
    smoothed_jitter = _jitter(pitch, lag) * np.sqrt(lag) * np.linalg.norm(kernel)
    least_swing = max(_LEAST_SWING, _SWING_OVER_JITTER * smoothed_jitter)
    return np.array([0, *_extremes(smooth, least_swing), len(pitch) - 1])


def without_jitter(f0: np.ndarray, window: float) -> np.ndarray:
    """Smoothing shaves the tops of quick swings, so a second round gives most of that back.

    The ends stay where they are, or a short sweep would lose much of its slope.
    """
    kernel = _gaussian(_SMOOTHING_WINDOWS * window)
    smooth = _smoothed(f0, kernel)
    restored = smooth + _smoothed(f0 - smooth, kernel)
    restored[[0, -1]] = f0[[0, -1]]
    return restored


def _gaussian(deviation: float) -> np.ndarray:
    reach = ceil(_KERNEL_DEVIATIONS * deviation)
    kernel = np.exp(-((np.arange(-reach, reach + 1) / deviation) ** 2) / 2)
    return kernel / kernel.sum()


def _smoothed(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """The ends are mirrored, so that a wobble in the last few frames makes no turn."""
    return np.convolve(np.pad(values, len(kernel) // 2, "symmetric"), kernel, "valid")


def _jitter(pitch: np.ndarray, lag: int) -> float:
    """Its deviation, judged from frames that are so many apart."""
    for _ in range(_JITTER_ORDER):
        pitch = pitch[lag:] - pitch[:-lag]
    return float(np.median(np.abs(pitch))) / _JITTER_GAIN if len(pitch) else 0.0


def _extremes(pitch: np.ndarray, least_swing: float) -> list[int]:
    """The peaks and troughs, in turn, with at least this swing on both sides."""
    is_rising = np.diff(pitch) > 0
    bends = [*(1 + np.flatnonzero(is_rising[1:] != is_rising[:-1])).tolist(), len(pitch) - 1]
    extremes = []
    direction = 0  # 1 while it rises and -1 while it falls, once it has done either
    lowest = highest = 0  # the frames of those, since the latest turn
    for frame in bends:
        lowest = min(lowest, frame, key=pitch.item)
        highest = max(highest, frame, key=pitch.item)
        if direction <= 0 and pitch[frame] - pitch[lowest] >= least_swing:
            extremes += [lowest] if direction else []
            direction = 1
            highest = frame
        elif direction >= 0 and pitch[highest] - pitch[frame] >= least_swing:
            extremes += [highest] if direction else []
            direction = -1
            lowest = frame
    return extremes
