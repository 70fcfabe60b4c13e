"""Where a contour jumps from one pitch to another. Pitch is the natural log of f0, frame by frame.

A `window` is as in `turns.py`.
"""

import numpy as np

_LEAST_STEP = np.log(1.1)
_STEP_WINDOWS = 1.5  # the longest that a step may take
_FEWEST_STEP_FRAMES = 2
_PLATEAU_STEPS = 2  # times that, for which the pitch is watched before and after
_MOST_UNREST = 0.6  # of the step: how far the pitch may move in each of those times


def find_steps(pitch: np.ndarray, window: float) -> list[range]:
    """For each step, the frames from the last of the old pitch up to the first of the new."""
    span = max(_FEWEST_STEP_FRAMES, round(_STEP_WINDOWS * window))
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


def without_steps(values: np.ndarray, steps: list[range]) -> np.ndarray:
    """Pitch or f0 that is level during each step, and changes as it did elsewhere."""
    level = values.copy()
    for step in steps:
        frames = _PLATEAU_STEPS * len(step) + 1
        before = _edge(level[step.start :: -1][:frames])
        after = _edge(level[step.stop :][:frames])
        level[step.stop :] -= after - before
        level[step.start : step.stop + 1] = before
    return level


def _edge(plateau: np.ndarray) -> float:
    """Its first value, by a fitted line, as that frame's jitter would leave a step of its own."""
    return float(np.polynomial.polynomial.polyfit(np.arange(len(plateau)), plateau, 1)[0])


def _is_step(before: np.ndarray, after: np.ndarray, span: int) -> bool:
    """Whether the pitch jumps from one to the other by more than their own slopes explain."""
    jump = after[0] - before[-1]
    slope = (_slope(before) + _slope(after)) / 2
    unrest = max(np.ptp(before), np.ptp(after))
    return bool(abs(jump - slope * span) >= _LEAST_STEP and unrest <= _MOST_UNREST * abs(jump))


def _slope(pitch: np.ndarray) -> float:
    return float(pitch[-1] - pitch[0]) / (len(pitch) - 1)
