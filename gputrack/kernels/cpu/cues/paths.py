"""The cues that compare pitches: along a point's own path, with the peaks, and with other paths."""

import numpy as np

from gputrack.kernels import cues as cue
from gputrack.kernels.constants import (
    BEFORE,
    COARSE_SLOPE_LIMIT,
    COPY_REACH,
    COPY_TOLERANCE,
    FINE_SLOPE_LIMIT,
    LATE_DELAY,
    LEAST_DELAY,
    LEAST_MOVEMENT,
    LOG_OFFSET,
    MOST_DELAY,
    MOVEMENT_STEPS,
    MUCH_LOUDER,
    NEARBY_PITCH,
    WHOLE_RATIO_MISS,
)
from gputrack.kernels.cpu.cues.reading import frames_in, neighbour
from gputrack.kernels.cpu.jit import fused
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.scalars import ONE, ZERO, f32
from gputrack.kernels.cpu.simd import (
    LANES,
    first_lanes,
    if_greater,
    largest,
    load,
    maximum,
    minimum,
    ramp,
    splat,
    total,
)
from gputrack.kernels.cpu.weights import claim
from gputrack.kernels.cues import Cueing
from gputrack.kernels.specs import Paths, Points

_NO_PATH = -1


@fused
def course(paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray) -> None:
    """Write the point's pitch, how its path moves around it, and which kind of path that is."""
    path = points.path[point]
    row = points.row[point]
    f0 = points.f0[point]
    out[cue.LOG_F0] = f0
    out[cue.SEARCHED] = paths.f0[path, row] > 0
    out[cue.SCORE] = max(paths.score[path, row], ZERO) + f32(LOG_OFFSET)
    out[_kind(paths, path)] = 1

    near = frames_in(1, rule)
    before = points.f0[neighbour(points, point, -near)]
    after = points.f0[neighbour(points, point, near)]
    per_step = f32(2 * rule.pace / near)  # the 2 turns each sum of pitches below into their mean
    arriving = per_step * (f0 - before) / (f0 + before)
    leaving = per_step * (after - f0) / (after + f0)
    out[cue.ARRIVING_SLOPE] = _clamped(arriving, f32(COARSE_SLOPE_LIMIT))
    out[cue.FINE_ARRIVING_SLOPE] = _clamped(arriving, f32(FINE_SLOPE_LIMIT))
    out[cue.LEAVING_SLOPE] = _clamped(leaving, f32(COARSE_SLOPE_LIMIT))

    far = frames_in(MOVEMENT_STEPS, rule)
    earlier = points.f0[neighbour(points, point, -far)]
    later = points.f0[neighbour(points, point, far)]
    out[cue.MOVEMENT] = abs(later - earlier) / f0 + f32(LEAST_MOVEMENT)
    out[cue.BEND] = abs(later + earlier - f32(2) * f0) / f0 + f32(LEAST_MOVEMENT)


@fused
def _kind(paths: Paths, path: int) -> int:
    """The place of the cue that marks this kind of path."""
    steady = paths.lows + paths.highs
    if path < paths.lows:
        return cue.LOW_KINDS + min(path, 1)
    if path < steady:
        return cue.HIGH_KINDS + min(path - paths.lows, 1)
    return cue.SWEEP_KINDS + path - steady


@fused
def _clamped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@fused
def _is_twin(f0: float, other: float, rule: Cueing) -> np.bool:
    return abs(other - f0) < f32(rule.twin) * f0


@fused
def peak_shares(
    peaks: CpuPeaks, paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray
) -> None:
    """Write how much of the first view's peaks the point explains, and how much only it does."""
    path = points.path[point]
    row = points.row[point]
    f0 = points.f0[point]
    begin = peaks.bounds[0, row]
    end = peaks.bounds[0, row + 1]
    everything = own = first = lone = exact = splat(0)
    for n in range(begin, end, LANES):
        hz = first_lanes(end - n, load(peaks.hz, n), 1)
        prominence = first_lanes(end - n, load(peaks.prominence, n), 0)
        fit = claim(hz, f0, rule.claim)
        by_earlier = by_any = splat(0)  # how well other paths explain each peak
        for other in range(len(paths.f0)):
            other_f0 = paths.f0[other, row]
            if other_f0 > 0 and not _is_twin(f0, other_f0, rule):
                by_any = maximum(by_any, claim(hz, other_f0, rule.claim))
                by_earlier = by_any if other < path else by_earlier
        everything += prominence
        own += prominence * fit
        first += prominence * fit * (1 - by_earlier)
        lone += prominence * fit * (1 - by_any)
        # Only a nearly perfect fit survives being raised to the 16th power.
        fourth = fit * fit * fit * fit
        exact += prominence * fourth * fourth * fourth * fourth
    out[cue.ALL_PEAKS] = total(everything) + f32(LOG_OFFSET)
    out[cue.OWN_PEAKS] = total(own) + f32(LOG_OFFSET)
    out[cue.FIRST_PEAKS] = total(first) + f32(LOG_OFFSET)
    out[cue.LONE_PEAKS] = total(lone) + f32(LOG_OFFSET)
    out[cue.EXACTNESS] = total(exact) / out[cue.OWN_PEAKS]


@fused
def rivals(paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray) -> None:
    """Write how near the other paths come in this row, and what the best of them are like."""
    path = points.path[point]
    row = points.row[point]
    f0 = points.f0[point]
    for rival in (cue.LOW_RIVAL, cue.HIGH_RIVAL):
        # If no rival is found, the logarithms of these are 0.
        out[rival + cue.RIVAL_SCORE] = ONE
        out[rival + cue.RIVAL_RATIO] = ONE

    for other in range(len(paths.f0)):
        other_f0 = paths.f0[other, row]
        if other == path or other_f0 <= 0:
            continue
        side = int(other > path)
        nearness = ONE - abs(other_f0 - f0) / (f32(NEARBY_PITCH) * f0)
        out[cue.NEARNESS + side] = max(out[cue.NEARNESS + side], nearness)
        if _is_twin(f0, other_f0, rule):
            continue

        is_high = paths.lows <= other < paths.lows + paths.highs
        rival = cue.HIGH_RIVAL if is_high else cue.LOW_RIVAL
        score = paths.score[other, row] + ONE
        if score > out[rival + cue.RIVAL_SCORE]:
            ratio = max(other_f0 / f0, f0 / other_f0)
            miss = abs(ratio - np.rint(ratio))
            out[rival + cue.RIVAL_SCORE] = score
            out[rival + cue.RIVAL_RATIO] = other_f0 / f0
            out[rival + cue.RIVAL_WHOLENESS] = max(ONE - miss / f32(WHOLE_RATIO_MISS), ZERO)
            out[rival + cue.RIVAL_LOUDER] = paths.level[other, row] - points.level[point]


@fused
def copies(paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray) -> None:
    """Write how much the point looks like an echo of a louder path that took the same course.

    Courses are compared at three places: at the point, shortly before it and shortly after it.
    Each lane tries one earlier row.
    """
    row = points.row[point]
    level = points.level[point]
    out[cue.OWN_SNR] = level

    reach = frames_in(COPY_REACH, rule)
    before = neighbour(points, point, -reach)
    after = neighbour(points, point, reach)
    latest_row = row - frames_in(LEAST_DELAY, rule)
    late_row = row - frames_in(LATE_DELAY, rule)  # a copy of this row or an earlier one is late
    earliest_row = max(
        row - frames_in(MOST_DELAY, rule) + 1,
        points.segment[point, BEFORE] + point - before,
    )
    if latest_row - earliest_row < LANES:
        return

    per_f0 = ONE / points.f0[point]
    per_f0_before = ONE / points.f0[before]
    per_f0_after = ONE / points.f0[after]
    early = late = closest = splat(0)
    for source in _sources_of_copies(paths, points.path[point]):
        if source == _NO_PATH:
            continue
        for stop in range(latest_row + 1, earliest_row, -LANES):
            first = max(stop - LANES, earliest_row)
            at = source * paths.f0.shape[1] + first
            ratio = load(paths.f0, at) * per_f0
            ratio_before = load(paths.f0, at + before - point) * per_f0_before
            ratio_after = load(paths.f0, at + after - point) * per_f0_after
            over = maximum(maximum(ratio, ratio_before), ratio_after) - 1
            under = 1 - minimum(minimum(ratio, ratio_before), ratio_after)
            closeness = maximum(1 - maximum(over, under) * (1 / COPY_TOLERANCE), 0)
            louder = minimum(maximum(load(paths.level, at) - level, 0), MUCH_LOUDER)
            early = maximum(early, if_greater(ramp(first), late_row, closeness * louder, 0))
            late = maximum(late, if_greater(ramp(first), late_row, 0, closeness * louder))
            closest = maximum(closest, closeness * minimum(louder, 1))
    out[cue.EARLY_COPY] = largest(early)
    out[cue.LATE_COPY] = largest(late)
    out[cue.COPY_CLOSENESS] = largest(closest)


@fused
def _sources_of_copies(paths: Paths, path: int) -> tuple[int, ...]:
    """The paths that this one may echo: its voice's first, its sweep, and a second low path."""
    low_sweep = paths.lows + paths.highs
    high_sweep = low_sweep + 1
    is_high = path >= paths.lows and path != low_sweep
    if is_high:
        return paths.lows, high_sweep, _NO_PATH
    second_low = 1 if paths.lows > 1 else _NO_PATH
    return 0, low_sweep, second_low
