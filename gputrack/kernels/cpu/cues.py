"""The cues of each point of a path. kernels/cues.py says what they are."""

import numpy as np

from gputrack.kernels.cpu.jit import helper, inlined, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.cpu.simd import (
    LANES,
    if_greater,
    largest,
    load,
    log,
    maximum,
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
    COURSE,
    CUES,
    ERA_COUNT,
    ERAS,
    FIRST_HARMONICS,
    FRAME,
    KIND,
    LAG_COUNT,
    MOMENTS,
    MOST_HARMONICS,
    RIVALS,
    SEARCHED,
    SHARES,
    SHARPNESS,
    SHORT_MOMENTS,
    STRONGEST,
    TIMBRE,
    Cueing,
)
from gputrack.kernels.specs import GROUP, LEVEL_ORIGIN, LEVEL_UNIT, Levels, Paths, Points

f32 = np.float32
_UNIT, _ORIGIN = f32(LEVEL_UNIT), f32(LEVEL_ORIGIN)
_ZERO, _HALF, _ONE = f32(0), f32(0.5), f32(1)
_POWERS = np.exp(np.arange(-128, 128) * LEVEL_UNIT + LEVEL_ORIGIN).astype(f32)  # of each byte
_NOISE = f32(0.7)  # a level that noise often reaches
_CLEAR = f32(1.5)  # and one that it seldom does
_NEARBY = f32(0.12)  # of the pitch
_FLANK_BINS = 3
_ERA_ENDS = np.array([0, 2, 5, 11])  # in groups of steps

# These cues are written as plain amounts, and their logarithms are taken together at the end.
_LOGGED = np.zeros(-(-CUES // LANES) * LANES, f32)
_LOGGED[[COURSE, COURSE + 4, COURSE + 5, COURSE + 7, SHARPNESS + 1]] = 1
_LOGGED[[COMBS + view * COMB_CUES + cue for view in range(3) for cue in range(1, COMB_CUES)]] = 1
_LOGGED[SHARES : SHARES + 4] = 1
_LOGGED[[RIVALS + 2, RIVALS + 3, RIVALS + 5, RIVALS + 6]] = 1


@inlined
def _bin(levels: Levels, hz: float) -> int:
    """The lower of the two bins around a frequency."""
    return min(int(hz * f32(1 / levels.bin_hz)), levels.values.shape[1] - 4)


@inlined
def _byte(levels: Levels, row: int, k: int) -> int:
    group, lane, k = np.uint64(row >> 4), np.uint64(row & (GROUP - 1)), np.uint64(k)
    return levels.values[group, k, lane]


@inlined
def _pair(levels: Levels, row: int, k: int) -> int:
    return max(_byte(levels, row, k), _byte(levels, row, k + 1))


@inlined
def _nats(byte: float) -> float:
    return f32(byte) * _UNIT + _ORIGIN


@inlined
def _frames(steps: int, rule: Cueing) -> int:
    return max(int(steps * rule.pace + 0.5), 1)


@inlined
def _neighbour(points: Points, point: int, frames: int) -> int:
    """The point that many frames on, or the nearest one of its run."""
    return point + min(max(frames, -points.room[point, 0]), points.room[point, 1])


@inlined
def _row(points: Points, point: int, frames: int) -> int:
    """The row that many frames on, or the nearest one of its segment."""
    return min(max(points.row[point] + frames, points.segment[point, 0]), points.segment[point, 1])


@helper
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


@helper
def _comb(
    levels: Levels, row: int, f0: float, heights: np.ndarray, out: np.ndarray, at: int
) -> tuple[int, int]:
    """Leaves each harmonic's level in `heights`, and returns the first and last in the band."""
    spacing = f0 * f32(1 / levels.bin_hz)
    first = max(int(f32(levels.first_bin) / spacing) + 1, 1)
    last = min(int(f32(levels.stop_bin - 1) / spacing), MOST_HARMONICS)
    top = levels.values.shape[1] - 4
    strongest = on_power = off_power = between = odd = even = third = _ZERO
    below = _nats(_pair(levels, row, min(int((f32(first) - _HALF) * spacing), top)))
    for harmonic in range(first, last + 1):
        on = _pair(levels, row, min(int(f32(harmonic) * spacing), top))
        off = _pair(levels, row, min(int((f32(harmonic) + _HALF) * spacing), top))
        height, above = _nats(on), _nats(off)
        heights[harmonic] = height
        strongest = max(strongest, height)
        on_power += _POWERS[np.uint64(on + 128)]
        off_power += _POWERS[np.uint64(off + 128)]
        contrast = max(height - max(_HALF * (below + above), _NOISE), _ZERO)
        odd += contrast * f32(harmonic & 1)
        even += contrast * f32(1 - (harmonic & 1))
        third += contrast * f32(np.uint32(harmonic) % np.uint32(3) == 0)
        between += max(above - _CLEAR, _ZERO)
        below = above
    count = f32(max(last - first + 1, 1))
    out[at] = strongest
    out[at + 1] = on_power / count + _HALF
    out[at + 2] = off_power / count + _HALF
    out[at + 3] = odd + _ONE
    out[at + 4] = even + _ONE
    out[at + 5] = third + _ONE
    out[at + 6] = between + _ONE
    return first, last


@helper
def _timbre(
    heights: np.ndarray, first: int, last: int, f0: float, rule: Cueing, out: np.ndarray
) -> None:
    band, top_hz = 0, f32(rule.first_band_hz)
    for harmonic in range(first, last + 1):
        while f32(harmonic) * f0 > top_hz and band < BAND_COUNT - 1:
            band += 1
            top_hz *= f32(rule.band_ratio)
        out[BANDS + band] = max(out[BANDS + band], heights[harmonic])
        if harmonic <= FIRST_HARMONICS:
            out[TIMBRE + harmonic - 1] = max(heights[harmonic], _ZERO)


@helper
def _choose(
    heights: np.ndarray, first: int, last: int, chosen: np.ndarray, shares: np.ndarray
) -> int:
    """The strongest harmonics and their shares, which add up to 1. Returns their number."""
    count = min(last - first + 1, STRONGEST)
    mass = _ZERO
    for n in range(count):
        best, height = first, heights[first]
        for harmonic in range(first + 1, last + 1):
            best = harmonic if heights[harmonic] > height else best
            height = max(height, heights[harmonic])
        chosen[n] = best
        shares[n] = max(height - _NOISE, f32(0.1)) ** 2
        mass += shares[n]
        heights[best] = -np.inf
    for n in range(count):
        shares[n] /= mass
    return count


@helper
def _eras(
    levels: Levels,
    points: Points,
    point: int,
    k: int,
    direction: int,
    rule: Cueing,
    most: np.ndarray,
) -> float:
    """Leaves the most that a bin holds in each era in `most`, and returns its mean over them."""
    own, stride = points.row[point] >> 4, levels.values.shape[1] * GROUP
    groups = abs((points.segment[point, int(direction > 0)] >> 4) - own)
    summed, reached = splat(0), 0
    for era in range(ERA_COUNT):
        top = splat(-_ORIGIN / _UNIT)
        end = min(_frames(_ERA_ENDS[era + 1], rule), groups)
        for distance in range(reached + 1, end + 1):
            values = load(levels.values, (own + direction * distance) * stride + k * GROUP)
            top = maximum(top, values)
            summed += values
        most[era] = _nats(largest(top))
        reached = end
    return _nats(total(summed) / f32(GROUP * reached)) if reached else _ZERO


@helper
def _history(
    main: Levels,
    short: Levels,
    points: Points,
    point: int,
    chosen: np.ndarray,
    shares: np.ndarray,
    count: int,
    rule: Cueing,
    most: np.ndarray,
    out: np.ndarray,
) -> None:
    """What the strongest harmonics are like, and what their frequencies hold at other times."""
    row, f0 = points.row[point], points.f0[point]
    least_past = f32(np.inf) if count > 0 else _ZERO
    for n in range(count):
        hz, share = f32(chosen[n]) * f0, shares[n]
        k, short_k = _bin(main, hz), _bin(short, hz)
        now = _nats(_pair(main, row, k))
        lower, upper = max(k - _FLANK_BINS, 0), min(k + _FLANK_BINS, main.values.shape[1] - 4)
        flanks = _byte(main, row, lower) + _byte(main, row, upper + 1)
        thirds = _pair(main, row, _bin(main, hz - f0 / f32(3)))
        thirds += _pair(main, row, _bin(main, hz + f0 / f32(3)))
        out[SHARPNESS] += share * now
        out[SHARPNESS + 1] += share * hz
        out[SHARPNESS + 2] += share * (_nats(_HALF * f32(flanks)) - now)
        out[SHARPNESS + 3] += share * (_nats(_HALF * f32(thirds)) - now)
        for lag in range(LAG_COUNT):
            frames = _frames(2 << lag, rule)
            before = _nats(_pair(main, _row(points, point, -frames), k))
            after = _nats(_pair(main, _row(points, point, frames), k))
            out[MOMENTS + lag] += share * (max(before, _ZERO) - now)
            out[MOMENTS + LAG_COUNT + lag] += share * (max(after, _ZERO) - now)
        for lag in range(-2, 3):
            frames = _frames(abs(lag), rule) * np.sign(lag)
            level = _nats(_pair(short, _row(points, point, frames), short_k))
            out[SHORT_MOMENTS + 2 + lag] += share * (max(level, _ZERO) - now)
        k += _byte(main, row, k + 1) > _byte(main, row, k)
        for side in range(2):
            mean = _eras(main, points, point, k, 2 * side - 1, rule, most)
            out[ERAS + 2 * ERA_COUNT + side] += share * mean
            for era in range(ERA_COUNT):
                out[ERAS + side * ERA_COUNT + era] += share * (most[era] - now)
            if side == 0:
                least_past = min(least_past, max(most[0], most[1], most[2]) - now)
    out[SHARPNESS + 1] += _ONE
    out[ERAS + 2 * ERA_COUNT + 2] = least_past

    for side in range(2):
        other = _neighbour(points, point, (2 * side - 1) * _frames(3, rule))
        mean = square = _ZERO
        for n in range(count):
            here = _pair(main, row, _bin(main, f32(chosen[n]) * f0))
            there = _pair(main, points.row[other], _bin(main, f32(chosen[n]) * points.f0[other]))
            change = f32(there - here) * _UNIT
            mean += shares[n] * change
            square += shares[n] * change * change
        out[SHARPNESS + 4 + side] = np.sqrt(max(square - mean * mean, _ZERO) + f32(0.01))


@helper
def _frame(
    main: Levels,
    short: Levels,
    points: Points,
    point: int,
    rule: Cueing,
    most: np.ndarray,
    out: np.ndarray,
) -> None:
    row, loudest = points.row[point], main.values.shape[1] - 2
    own = out[COMBS]
    out[FRAME] = _nats(_byte(main, row, loudest)) - own
    out[FRAME + 1] = _nats(_byte(main, row, loudest + 1))
    out[FRAME + 2] = _nats(_byte(short, row, short.values.shape[1] - 2)) - own
    out[FRAME + 3] = _nats(_byte(short, row, short.values.shape[1] - 1))
    for side in range(2):
        _eras(main, points, point, loudest, 2 * side - 1, rule, most)
        for era in range(ERA_COUNT):
            out[FRAME + 4 + side * ERA_COUNT + era] = most[era] - own


@inlined
def _is_twin(f0: float, other: float, rule: Cueing) -> bool:
    return abs(other - f0) < f32(rule.twin) * f0


@helper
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


@helper
def _rivals(paths: Paths, points: Points, point: int, rule: Cueing, out: np.ndarray) -> None:
    path, row, f0 = points.path[point], points.row[point], points.f0[point]
    for at in (RIVALS + 2, RIVALS + 5):
        out[at] = out[at + 1] = _ONE
    for other in range(len(paths.f0)):
        rival = paths.f0[other, row]
        if other == path or rival <= 0:
            continue
        side = RIVALS + int(other > path)
        out[side] = max(out[side], _ONE - abs(rival - f0) / (_NEARBY * f0))
        if _is_twin(f0, rival, rule):
            continue
        at = RIVALS + (5 if paths.lows <= other < paths.lows + paths.highs else 2)
        if paths.score[other, row] + _ONE > out[at]:
            ratio = max(rival / f0, f0 / rival)
            out[at] = paths.score[other, row] + _ONE
            out[at + 1] = rival / f0
            out[at + 2] = max(_ONE - f32(8) * abs(ratio - np.rint(ratio)), _ZERO)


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
    heights = np.empty(MOST_HARMONICS + 1, f32)
    chosen, shares = np.empty(STRONGEST, np.int64), np.empty(STRONGEST, f32)
    most = np.empty(ERA_COUNT, f32)
    for point in range(len(cues)):
        row, f0 = points.row[point], points.f0[point]
        for at in range(0, len(out), LANES):
            store(out, at, 0)
        _course(paths, points, point, rule, out)
        _comb(short, row, f0, heights, out, COMBS + 2 * COMB_CUES)
        _comb(long, row, f0, heights, out, COMBS + COMB_CUES)
        first, last = _comb(main, row, f0, heights, out, COMBS)
        _timbre(heights, first, last, f0, rule, out)
        count = _choose(heights, first, last, chosen, shares)
        _history(main, short, points, point, chosen, shares, count, rule, most, out)
        _frame(main, short, points, point, rule, most, out)
        _shares(peaks, paths, points, point, rule, out)
        _rivals(paths, points, point, rule, out)
        for at in range(0, len(out), LANES):
            plain = load(out, at)
            store(out, at, if_greater(load(_LOGGED, at), 0, log(maximum(plain, 1e-9)), plain))
        for cue in range(CUES):
            cues[point, cue] = out[cue]
