"""The cues of each point of a path. kernels/cues.py says what they are."""

from typing import Any

import numpy as np

from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.cpu.simd import (
    LANES,
    Vector,
    if_greater,
    largest,
    load,
    log,
    maximum,
    minimum,
    nearest,
    ramp,
    splat,
    store,
    total,
)
from gputrack.kernels.cpu.weights import claim
from gputrack.kernels.cues import (
    BAND_COUNT,
    BANDS,
    COMB_CUES,
    COMBS,
    COPIES,
    COPY_REACH,
    COURSE,
    CUES,
    ERA_COUNT,
    ERAS,
    FIRST_HARMONICS,
    FRAME,
    KIND,
    LAG_COUNT,
    LATE_DELAY,
    LEAST_DELAY,
    MOMENTS,
    MOST_DELAY,
    MOST_HARMONICS,
    RIVAL_CUES,
    RIVALS,
    SEARCHED,
    SHARES,
    SHARPNESS,
    SHORT_HARMONICS,
    STRONGEST,
    TIMBRE,
    Cueing,
)
from gputrack.kernels.specs import GROUP, LEVEL_ORIGIN, LEVEL_UNIT, Levels, Paths, Points

f32 = np.float32
_UNIT, _ORIGIN = f32(LEVEL_UNIT), f32(LEVEL_ORIGIN)
_ZERO, _HALF, _ONE = f32(0), f32(0.5), f32(1)
_NOISE = f32(0.7)  # a level that noise often reaches
_CLEAR = f32(1.5)  # and one that it seldom does
_NEARBY = f32(0.12)  # of the pitch
_COPY_TOLERANCE = 0.03  # of the pitch
_MUCH_LOUDER = 6.0
_FLANK_BINS = 3
_LAG_STEPS = np.array([-2, -4, -8, -16, 2, 4, 8, 16, -2, -1, 0, 1, 2])  # main view, then short
_ERA_ENDS = np.array([2, 5, 11])  # in groups of steps

# These cues are written as plain amounts, and their logarithms are taken together at the end.
_LOGGED = np.zeros(-(-CUES // LANES) * LANES, f32)
_LOGGED[[COURSE, COURSE + 4, COURSE + 5, COURSE + 7, SHARPNESS + 1]] = 1
_LOGGED[[COMBS + view * COMB_CUES + cue for view in range(3) for cue in range(1, COMB_CUES)]] = 1
_LOGGED[SHARES : SHARES + 4] = 1
_LOGGED[[RIVALS + 2 + kind * RIVAL_CUES + cue for kind in range(2) for cue in range(2)]] = 1

# What `_eras` found for each bin: the group that it holds for, and then for the past and the future
# the most in each era and the mean.
_MEMO = 1 + 2 * (ERA_COUNT + 1)
_KEY = f32(2 * MOST_HARMONICS)  # a level times this leaves room for a harmonic's number


@fused
def _bin(levels: Levels, hz: float) -> int:
    """The lower of the two bins around a frequency."""
    return min(int(hz * f32(1 / levels.bin_hz)), levels.values.shape[1] - 4)


@fused
def _byte(levels: Levels, row: int, k: int) -> int:
    return levels.values[np.uint64(row >> 4), np.uint64(k), np.uint64(row & (GROUP - 1))]


@fused
def _pair(levels: Levels, row: int, k: int) -> int:
    return max(_byte(levels, row, k), _byte(levels, row, k + 1))


@fused
def _nats(byte: Any) -> Any:
    return f32(byte) * _UNIT + _ORIGIN


@fused
def _frames(steps: int, rule: Cueing) -> int:
    return max(int(steps * rule.pace + 0.5), 1)


@fused
def _neighbour(points: Points, point: int, frames: int) -> int:
    """The point that many frames on, or the nearest one of its run."""
    return point + min(max(frames, -points.room[point, 0]), points.room[point, 1])


@fused
def _row(points: Points, point: int, frames: int) -> int:
    """The row that many frames on, or the nearest one of its segment."""
    return min(max(points.row[point] + frames, points.segment[point, 0]), points.segment[point, 1])


@fused
def _course(paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray) -> None:
    path, row, f0 = points.path[point], points.row[point], points.f0[point]
    near, far = _frames(1, rule), _frames(4, rule)
    before = points.f0[_neighbour(points, point, -near)]
    after = points.f0[_neighbour(points, point, near)]
    earlier = points.f0[_neighbour(points, point, -far)]
    later = points.f0[_neighbour(points, point, far)]
    per_step = f32(2 * rule.pace / near)
    arriving = per_step * (f0 - before) / (f0 + before)
    leaving = per_step * (after - f0) / (after + f0)
    out[COURSE] = f0
    out[COURSE + 1] = min(max(arriving, f32(-0.2)), f32(0.2))
    out[COURSE + 2] = min(max(arriving, f32(-0.015)), f32(0.015))
    out[COURSE + 3] = min(max(leaving, f32(-0.2)), f32(0.2))
    out[COURSE + 4] = abs(later - earlier) / f0 + f32(2e-4)
    out[COURSE + 5] = abs(later + earlier - f32(2) * f0) / f0 + f32(2e-4)
    out[SEARCHED] = paths.f0[path, row] > 0
    out[COURSE + 7] = max(paths.score[path, row], _ZERO) + _HALF
    if path < paths.lows:
        out[KIND + min(path, 1)] = 1
    elif path < paths.lows + paths.highs:
        out[KIND + 2 + min(path - paths.lows, 1)] = 1
    else:
        out[KIND + 4 + path - paths.lows - paths.highs] = 1


@fused
def _comb(
    levels: Levels, row: int, f0: float, most: int, work: np.ndarray, out: np.ndarray, at: int
) -> tuple[int, int]:
    """Returns the first harmonic in the band and their number, whose bytes then begin `work`."""
    spacing = f0 * f32(1 / levels.bin_hz)
    first = int(f32(levels.first_bin) / spacing) + 1
    count = max(min(int(f32(levels.stop_bin - 1) / spacing) - first + 1, most), 0)
    top = levels.values.shape[1] - 4
    valleys = MOST_HARMONICS
    work[valleys] = _pair(levels, row, min(int((f32(first) - _HALF) * spacing), top))
    for n in range(count):
        work[n] = _pair(levels, row, int(f32(first + n) * spacing))
        work[valleys + n + 1] = _pair(
            levels, row, min(int((f32(first + n) + _HALF) * spacing), top)
        )
    strongest = on_square = off_square = between = odd = every = third = splat(0)
    for n in range(0, count, LANES):
        harmonic = ramp(first + n)
        height = if_greater(count - n, ramp(0), maximum(load(work, n) * _UNIT + _ORIGIN, 0), 0)
        below = load(work, valleys + n) * _UNIT + _ORIGIN
        above = if_greater(count - n, ramp(0), load(work, valleys + n + 1) * _UNIT + _ORIGIN, 0)
        contrast = maximum(height - maximum((below + above) * _HALF, _NOISE), 0)
        strongest = maximum(strongest, height)
        on_square += height * height
        off_square += maximum(above, 0) * above
        between += maximum(above - _CLEAR, 0)
        every += contrast
        odd += contrast * _remainder(harmonic, 2)
        third += if_greater(_remainder(harmonic, 3), 0, 0, contrast)
    out[at] = largest(strongest)
    out[at + 1] = total(on_square) / f32(max(count, 1)) + _HALF
    out[at + 2] = total(off_square) / f32(max(count, 1)) + _HALF
    out[at + 3] = total(odd) + _ONE
    out[at + 4] = total(every - odd) + _ONE
    out[at + 5] = total(third) + _ONE
    out[at + 6] = total(between) + _ONE
    return first, count


@fused
def _remainder(whole: Vector, divisor: int) -> Vector:
    """From the nearest multiple."""
    rest = whole - nearest(whole * f32(1 / divisor)) * divisor
    return maximum(rest, 0 - rest)


@fused
def _timbre(
    work: np.ndarray, first: int, count: int, f0: float, rule: Cueing, out: np.ndarray
) -> None:
    for n in range(min(count, FIRST_HARMONICS + 1 - first)):
        out[TIMBRE + first + n - 1] = max(_nats(work[n]), _ZERO)
    low = if_greater(count, ramp(0), load(work, 0) * _UNIT + _ORIGIN, 0)
    high = if_greater(count, ramp(LANES), load(work, LANES) * _UNIT + _ORIGIN, 0)
    low_hz, high_hz = ramp(first) * f0, ramp(first + LANES) * f0
    top_hz = f32(rule.first_band_hz)
    for band in range(BAND_COUNT):
        top_hz = top_hz if band < BAND_COUNT - 1 else f32(np.inf)
        inside = maximum(if_greater(low_hz, top_hz, 0, low), if_greater(high_hz, top_hz, 0, high))
        out[BANDS + band] = max(largest(inside), _ZERO)
        low, high = if_greater(low_hz, top_hz, low, 0), if_greater(high_hz, top_hz, high, 0)
        top_hz *= f32(rule.band_ratio)


@fused
def _choose(
    work: np.ndarray, first: int, count: int, chosen: np.ndarray, shares: np.ndarray
) -> int:
    """The strongest harmonics and their shares, which add up to 1. Returns their number."""
    # Each key is a byte from 1 up, and then the harmonic's place, so that the first of equals wins.
    low = if_greater(count, ramp(0), (load(work, 0) + 129) * _KEY - ramp(0), 0)
    high = if_greater(count, ramp(LANES), (load(work, LANES) + 129) * _KEY - ramp(LANES), 0)
    count = min(count, STRONGEST)
    mass = _ZERO
    for n in range(count):
        key = largest(maximum(low, high))
        low, high = if_greater(key, low, low, 0), if_greater(key, high, high, 0)
        place = -int(key) & (2 * MOST_HARMONICS - 1)
        chosen[n] = first + place
        clear = max(_nats(work[place]) - _NOISE, f32(0.1))
        shares[n] = clear * clear
        mass += shares[n]
    for n in range(count):
        shares[n] /= mass
    return count


@fused
def _eras(
    levels: Levels, points: Points, point: int, k: int, rule: Cueing, memo: np.ndarray
) -> None:
    """Fill a bin's row of the memo, for the group of this point."""
    own, stride = points.row[point] >> 4, levels.values.shape[1] * GROUP
    memo[k, 0] = own
    for side in range(2):
        groups = abs((points.segment[point, side] >> 4) - own)
        summed, reached, at = splat(0), 0, 1 + side * (ERA_COUNT + 1)
        for era in range(ERA_COUNT):
            top = splat(-_ORIGIN / _UNIT)
            end = min(_frames(_ERA_ENDS[era], rule), groups)
            for distance in range(reached + 1, end + 1):
                values = load(levels.values, (own + (2 * side - 1) * distance) * stride + k * GROUP)
                top = maximum(top, values)
                summed += values
            memo[k, at + era] = _nats(largest(top))
            reached = end
        memo[k, at + ERA_COUNT] = _nats(total(summed) / f32(GROUP * reached)) if reached else _ZERO


@fused
def _history(
    main: Levels,
    short: Levels,
    points: Points,
    point: int,
    chosen: np.ndarray,
    shares: np.ndarray,
    count: int,
    rule: Cueing,
    lags: np.ndarray,
    bins: np.ndarray,
    memo: np.ndarray,
    out: np.ndarray,
) -> None:
    """What the strongest harmonics are like, and what their frequencies hold at other times."""
    row, f0 = points.row[point], points.f0[point]
    least_past = f32(np.inf) if count > 0 else _ZERO
    for n in range(count):
        hz, share = f32(chosen[n]) * f0, shares[n]
        k = bins[0, n] = _bin(main, hz)
        bins[1, n] = _bin(short, hz)
        now = _nats(_pair(main, row, k))
        lower, upper = max(k - _FLANK_BINS, 0), min(k + _FLANK_BINS, main.values.shape[1] - 4)
        flanks = _byte(main, row, lower) + _byte(main, row, upper + 1)
        thirds = _pair(main, row, _bin(main, hz - f0 / f32(3)))
        thirds += _pair(main, row, _bin(main, hz + f0 / f32(3)))
        out[SHARPNESS] += share * now
        out[SHARPNESS + 1] += share * hz
        out[SHARPNESS + 2] += share * (_nats(_HALF * f32(flanks)) - now)
        out[SHARPNESS + 3] += share * (_nats(_HALF * f32(thirds)) - now)
        k += _byte(main, row, k + 1) > _byte(main, row, k)
        if memo[k, 0] != row >> 4:
            _eras(main, points, point, k, rule, memo)
        for side in range(2):
            at = 1 + side * (ERA_COUNT + 1)
            out[ERAS + 2 * ERA_COUNT + side] += share * memo[k, at + ERA_COUNT]
            for era in range(ERA_COUNT):
                out[ERAS + side * ERA_COUNT + era] += share * (memo[k, at + era] - now)
        least_past = min(least_past, max(memo[k, 1], memo[k, 2], memo[k, 3]) - now)
    out[SHARPNESS + 1] += _ONE
    out[ERAS + 2 * ERA_COUNT + 2] = least_past

    for cue in range(len(lags)):
        levels, view = (main, 0) if cue < 2 * LAG_COUNT else (short, 1)
        then, level = _row(points, point, lags[cue]), _ZERO
        for n in range(count):
            level += shares[n] * max(_nats(_pair(levels, then, bins[view, n])), _ZERO)
        out[MOMENTS + cue] = level - out[SHARPNESS]

    for side in range(2):
        other = _neighbour(points, point, (2 * side - 1) * _frames(3, rule))
        mean = square = _ZERO
        for n in range(count):
            here = _pair(main, row, bins[0, n])
            there = _pair(main, points.row[other], _bin(main, f32(chosen[n]) * points.f0[other]))
            change = f32(there - here) * _UNIT
            mean += shares[n] * change
            square += shares[n] * change * change
        out[SHARPNESS + 4 + side] = np.sqrt(max(square - mean * mean, _ZERO) + f32(0.01))


@fused
def _frame(
    main: Levels,
    short: Levels,
    points: Points,
    point: int,
    rule: Cueing,
    memo: np.ndarray,
    out: np.ndarray,
) -> None:
    row, loudest = points.row[point], main.values.shape[1] - 2
    own = out[COMBS]
    out[FRAME] = _nats(_byte(main, row, loudest)) - own
    out[FRAME + 1] = _nats(_byte(main, row, loudest + 1))
    out[FRAME + 2] = _nats(_byte(short, row, short.values.shape[1] - 2)) - own
    out[FRAME + 3] = _nats(_byte(short, row, short.values.shape[1] - 1))
    if memo[loudest, 0] != row >> 4:
        _eras(main, points, point, loudest, rule, memo)
    for side in range(2):
        for era in range(ERA_COUNT):
            out[FRAME + 4 + side * ERA_COUNT + era] = (
                memo[loudest, 1 + side * (ERA_COUNT + 1) + era] - own
            )


@fused
def _is_twin(f0: float, other: float, rule: Cueing) -> np.bool:
    return abs(other - f0) < f32(rule.twin) * f0


@fused
def _shares(
    peaks: Peaks, paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray
) -> None:
    path, row, f0 = points.path[point], points.row[point], points.f0[point]
    end = peaks.bounds[0, row + 1]
    everything = own = first = alone = exact = splat(0)
    for n in range(peaks.bounds[0, row], end, LANES):
        hz = if_greater(end - n, ramp(0), load(peaks.hz, n), 1)
        prominence = if_greater(end - n, ramp(0), load(peaks.prominence, n), 0)
        fit = claim(hz, f0, rule.claim)
        by_earlier = by_any = splat(0)
        for other in range(len(paths.f0)):
            rival = paths.f0[other, row]
            if rival > 0 and not _is_twin(f0, rival, rule):
                by_any = maximum(by_any, claim(hz, rival, rule.claim))
                by_earlier = by_any if other < path else by_earlier
        fourth = fit * fit * fit * fit
        everything += prominence
        own += prominence * fit
        first += prominence * fit * (1 - by_earlier)
        alone += prominence * fit * (1 - by_any)
        exact += prominence * fourth * fourth * fourth * fourth
    out[SHARES] = total(everything) + _HALF
    out[SHARES + 1] = total(own) + _HALF
    out[SHARES + 2] = total(first) + _HALF
    out[SHARES + 3] = total(alone) + _HALF
    out[SHARES + 4] = total(exact) / out[SHARES + 1]


@fused
def _rivals(paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray) -> None:
    path, row, f0 = points.path[point], points.row[point], points.f0[point]
    for at in (RIVALS + 2, RIVALS + 2 + RIVAL_CUES):
        out[at] = out[at + 1] = _ONE
    for other in range(len(paths.f0)):
        rival = paths.f0[other, row]
        if other == path or rival <= 0:
            continue
        side = RIVALS + int(other > path)
        out[side] = max(out[side], _ONE - abs(rival - f0) / (_NEARBY * f0))
        if _is_twin(f0, rival, rule):
            continue
        at = RIVALS + 2 + (RIVAL_CUES if paths.lows <= other < paths.lows + paths.highs else 0)
        if paths.score[other, row] + _ONE > out[at]:
            ratio = max(rival / f0, f0 / rival)
            out[at] = paths.score[other, row] + _ONE
            out[at + 1] = rival / f0
            out[at + 2] = max(_ONE - f32(8) * abs(ratio - np.rint(ratio)), _ZERO)
            out[at + 3] = paths.level[other, row] - points.level[point]


@fused
def _copies(paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray) -> None:
    row, level, reach = points.row[point], points.level[point], _frames(COPY_REACH, rule)
    before, after = _neighbour(points, point, -reach), _neighbour(points, point, reach)
    out[COPIES] = level
    latest, late = row - _frames(LEAST_DELAY, rule), row - _frames(LATE_DELAY, rule)
    earliest = max(row - _frames(MOST_DELAY, rule) + 1, points.segment[point, 0] + point - before)
    if latest - earliest < LANES:
        return
    steady = paths.lows + paths.highs
    is_high = paths.lows <= points.path[point] != steady
    sources = (paths.lows, steady + 1, -1) if is_high else (0, steady, 1 if paths.lows > 1 else -1)
    scale, early_scale = _ONE / points.f0[point], _ONE / points.f0[before]
    late_scale = _ONE / points.f0[after]
    soon = long_ago = closest = splat(0)
    for source in sources:
        for stop in range(latest + 1, earliest if source >= 0 else latest + 1, -LANES):
            first = max(stop - LANES, earliest)
            at = source * paths.f0.shape[1] + first
            here = load(paths.f0, at) * scale
            earlier = load(paths.f0, at + before - point) * early_scale
            later = load(paths.f0, at + after - point) * late_scale
            over = maximum(maximum(here, earlier), later) - 1
            under = 1 - minimum(minimum(here, earlier), later)
            closeness = maximum(1 - maximum(over, under) * (1 / _COPY_TOLERANCE), 0)
            louder = minimum(maximum(load(paths.level, at) - level, 0), _MUCH_LOUDER)
            soon = maximum(soon, if_greater(ramp(first), late, closeness * louder, 0))
            long_ago = maximum(long_ago, if_greater(ramp(first), late, 0, closeness * louder))
            closest = maximum(closest, closeness * minimum(louder, 1))
    out[COPIES + 1] = largest(soon)
    out[COPIES + 2] = largest(long_ago)
    out[COPIES + 3] = largest(closest)


@kernel
def describe(
    peaks: Peaks,
    main: Levels,
    long: Levels,
    short: Levels,
    paths: Paths,
    points: Points,
    rule: Cueing,
    cues: np.ndarray,
) -> None:
    out = vectors(len(_LOGGED) // LANES)
    work = np.zeros(2 * MOST_HARMONICS + 1, f32)
    chosen, shares = np.empty(STRONGEST, np.int64), np.empty(STRONGEST, f32)
    bins = np.empty((2, STRONGEST), np.int64)
    memo = np.full((main.values.shape[1], _MEMO), -1, f32)
    lags = np.array([np.sign(steps) * _frames(abs(steps), rule) for steps in _LAG_STEPS])
    for point in range(len(cues)):
        row, f0 = points.row[point], points.f0[point]
        for at in range(0, len(out), LANES):
            store(out, at, 0)
        _course(paths, points, point, rule, out)
        _comb(short, row, f0, SHORT_HARMONICS, work, out, COMBS + 2 * COMB_CUES)
        _comb(long, row, f0, MOST_HARMONICS, work, out, COMBS + COMB_CUES)
        first, count = _comb(main, row, f0, MOST_HARMONICS, work, out, COMBS)
        _timbre(work, first, count, f0, rule, out)
        count = _choose(work, first, count, chosen, shares)
        _history(main, short, points, point, chosen, shares, count, rule, lags, bins, memo, out)
        _frame(main, short, points, point, rule, memo, out)
        _shares(peaks, paths, points, point, rule, out)
        _rivals(paths, points, point, rule, out)
        _copies(paths, points, point, rule, out)
        for at in range(0, len(out), LANES):
            plain = load(out, at)
            store(out, at, if_greater(load(_LOGGED, at), 0, log(maximum(plain, 1e-9)), plain))
        for cue in range(CUES):
            cues[point, cue] = out[cue]
