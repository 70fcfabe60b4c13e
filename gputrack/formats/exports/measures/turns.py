"""Where a contour steps, and where it turns. Pitch here is the natural log of f0, frame by frame.

A `window` is the time that a spectrogram of this kind of sound can resolve, counted in frames. It
is set in seconds, so the hop does not change what counts as a step or a turn.
"""

from math import ceil

import numpy as np

_LEAST_STEP = np.log(1.1)
_STEP_WINDOWS = 1.5  # the longest that a step may take
_PLATEAU_STEPS = 2  # times that, for which the pitch is watched before and after
_MOST_UNREST = 0.6  # of the step: how far the pitch may move in each of those times

_SMOOTHING_WINDOWS = 1 / 3  # the deviation of a Gaussian
_KERNEL_DEVIATIONS = 3
_LEAST_SWING = np.log(1.02)  # on both sides of a turn
_SWING_OVER_JITTER = 7  # deviations of the smoothed jitter, which chance hardly ever gives
_JITTER_ORDER = 4  # of the differences that show jitter, and little of any smooth shape
_JITTER_GAIN = 0.6745 * 70**0.5  # the median size of those, for jitter of unit deviation


def find_steps(pitch: np.ndarray, window: float) -> list[range]:
    """For each step, the frames from the last of the old pitch up to the first of the new."""
    span = max(2, round(_STEP_WINDOWS * window))
    jumps = np.abs(pitch[span:] - pitch[:-span])
    candidates = np.flatnonzero(jumps >= _LEAST_STEP)
    steps: list[range] = []
    for first in candidates[np.argsort(-jumps[candidates], kind="stable")].tolist():
        last = first + span
        if any(first < step.stop and step.start < last for step in steps):
            continue
        before = pitch[max(0, first - _PLATEAU_STEPS * span) : first + 1]
        after = pitch[last : last + _PLATEAU_STEPS * span + 1]
        if min(len(before), len(after)) > span / 2 and _is_step(before, after, span):
            steps.append(range(first, last))
    return sorted(steps, key=lambda step: step.start)


def _is_step(before: np.ndarray, after: np.ndarray, span: int) -> bool:
    """Whether the pitch jumps from one to the other by more than their own slopes explain."""
    jump = after[0] - before[-1]
    slope = (_slope(before) + _slope(after)) / 2
    unrest = max(np.ptp(before), np.ptp(after))
    return bool(abs(jump - slope * span) >= _LEAST_STEP and unrest <= _MOST_UNREST * abs(jump))


def _slope(pitch: np.ndarray) -> float:
    return float(pitch[-1] - pitch[0]) / (len(pitch) - 1)


def without_steps(values: np.ndarray, steps: list[range]) -> np.ndarray:
    """Pitch or f0 that is level during each step, and changes as it did elsewhere."""
    changes = np.diff(values, prepend=0)
    for step in steps:
        changes[step.start + 1 : step.stop + 1] = 0
    return np.cumsum(changes)


def find_turns(pitch: np.ndarray, window: float) -> np.ndarray:
    """The frames between which it rises or falls: its first, each inflection, and its last.

    An inflection needs a rise on one side and a fall on the other that jitter would not make.
    """
    kernel = _gaussian(_SMOOTHING_WINDOWS * window)
    smooth = _smoothed(pitch, kernel)
    least_swing = max(_LEAST_SWING, _SWING_OVER_JITTER * _jitter(pitch) * np.linalg.norm(kernel))
    return np.array([0, *_extremes(smooth, least_swing), len(pitch) - 1])


def without_jitter(f0: np.ndarray, window: float) -> np.ndarray:
    """Smoothing shaves the tops of quick swings, so a second round gives most of that back."""
    kernel = _gaussian(_SMOOTHING_WINDOWS * window)
    smooth = _smoothed(f0, kernel)
    return smooth + _smoothed(f0 - smooth, kernel)


def _gaussian(deviation: float) -> np.ndarray:
    reach = ceil(_KERNEL_DEVIATIONS * deviation)
    kernel = np.exp(-((np.arange(-reach, reach + 1) / deviation) ** 2) / 2)
    return kernel / kernel.sum()


def _smoothed(values: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    """The ends are mirrored, so that a wobble in the last few frames makes no turn."""
    return np.convolve(np.pad(values, len(kernel) // 2, "symmetric"), kernel, "valid")


def _jitter(pitch: np.ndarray) -> float:
    """Its deviation from frame to frame."""
    if len(pitch) <= _JITTER_ORDER:
        return 0.0
    return float(np.median(np.abs(np.diff(pitch, _JITTER_ORDER)))) / _JITTER_GAIN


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
