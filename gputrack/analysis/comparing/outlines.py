"""What the method `contour` measures of a call: how its main voice runs while it is clear."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from gputrack.analysis.comparing.features import HIGH, LOW, SampledCall, sample
from gputrack.store.results.calls import Call

# Which points are kept, and how much of the outline each takes up.
_LEAST_CLEARNESS = 0.4  # as a share of the call's best; what is fainter is mostly echo
_FEWEST_POINTS = 3
_FEWEST_LOW_POINTS = 16  # with fewer, the high voice is the main one if it has more
_EMPHASIS = 1.5  # a point's share is its clearness to this power

# Raising these follows finer detail, and takes longer.
_FEWEST_FRAMES = 64
_FRAMES_PER_POINT = 0.25  # of a call that is too long for so few

_PITCH_MEDIAN_POINTS = 3
_STEEPEST_SLOPE = 0.015  # log f0 per point; beyond it, a change is a step in pitch and no slope
_SLOPE_SIGMA_POINTS = 2
_SLOPE_GAIN = 1000  # slopes count in proportion up to about its inverse, and by their log beyond
_ROUGHNESS_SIGMA_POINTS = 3
_LEAST_ROUGHNESS = 3e-4  # log f0 per point; a trace of a pure tone wavers by about so much

HIGH_PARTS = 3  # the high voice is too often broken to be aligned, so it is cut into so many
_FULL_HIGH_SHARE = 0.5  # of the longer voice's points; a shorter high voice may be a stray


class Outline(NamedTuple):
    """The first four have an item for each frame. Faint parts get fewer frames than clear ones."""

    pitch: np.ndarray  # log f0
    slope: np.ndarray  # of that, compressed so that gentle slopes count too
    clearness: np.ndarray  # of the low voice, as a share of the call's best
    roughness: np.ndarray  # the log of how much the slope wavers
    duration: float  # the log of the points, with faint ones counting for less
    high_voice: float  # 0 if there is none, and 1 if there is as much of it as of the low voice
    high_pitch: np.ndarray  # the median log f0 of each of its parts
    high_trust: float  # from 0 to 1, by how much of it is clear
    start: float  # seconds
    end: float


def clear_part(call: Call | None, step: float) -> SampledCall:
    """The call with its faint points silent, and its confidence as a share of its best."""
    time, f0, confidence = sample(call, step)
    clearness = confidence / (confidence.max(initial=0) or 1)
    return SampledCall(time, np.where(clearness >= _LEAST_CLEARNESS, f0, np.nan), clearness)


def main_voice(clear: SampledCall) -> int:
    """`LOW` or `HIGH`. The high voice is often missed, so it leads only where it must."""
    points = np.isfinite(clear.f0).sum(axis=1)
    return LOW if points[LOW] >= min(_FEWEST_LOW_POINTS, points[HIGH]) else HIGH


def outline_of(call: Call | None, step: float) -> Outline | None:
    """None if there is nothing to compare. Points lie half a `step` of seconds apart."""
    clear = clear_part(call, step)
    voice = main_voice(clear)
    is_kept = np.isfinite(clear.f0[voice])
    if is_kept.sum() < _FEWEST_POINTS:
        return None

    pitch = median_filter(np.log(clear.f0[voice, is_kept]), _PITCH_MEDIAN_POINTS)
    changes = np.clip(np.gradient(pitch), -_STEEPEST_SLOPE, _STEEPEST_SLOPE)
    slope = gaussian_filter1d(changes, _SLOPE_SIGMA_POINTS)
    wavering = gaussian_filter1d(np.abs(changes - slope), _ROUGHNESS_SIGMA_POINTS)
    shares = clear.confidence[:, is_kept].max(axis=0) ** _EMPHASIS
    low_total, high_total = clear.confidence.sum(axis=1)
    times = clear.time[is_kept]
    high_pitch, high_trust = _high_parts(clear)
    return Outline(
        pitch=_at_frames(pitch, shares),
        slope=np.arcsinh(_SLOPE_GAIN * _at_frames(slope, shares)),
        clearness=_at_frames(clear.confidence[LOW, is_kept], shares),
        roughness=np.log(_at_frames(wavering, shares) + _LEAST_ROUGHNESS),
        duration=np.log(shares.sum()),
        high_voice=np.sqrt(high_total / max(low_total, high_total)),
        high_pitch=high_pitch,
        high_trust=high_trust,
        start=times[0],
        end=times[-1],
    )


def _high_parts(clear: SampledCall) -> tuple[np.ndarray, float]:
    """An outline's `high_pitch` and `high_trust`."""
    is_heard = np.isfinite(clear.f0)
    pitch = np.log(clear.f0[HIGH, is_heard[HIGH]])
    if len(pitch) < HIGH_PARTS:
        return np.zeros(HIGH_PARTS), 0.0
    medians = [np.median(part) for part in np.array_split(pitch, HIGH_PARTS)]
    share = len(pitch) / is_heard.sum(axis=1).max()
    return np.array(medians), min(share / _FULL_HIGH_SHARE, 1.0)


def _at_frames(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """From points to frames, of which each point gets its share."""
    frames = max(_FEWEST_FRAMES, int(_FRAMES_PER_POINT * len(shares)))
    middles = np.cumsum(shares) - shares / 2
    return np.interp((np.arange(frames) + 0.5) * shares.sum() / frames, middles, values)
