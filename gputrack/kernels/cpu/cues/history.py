"""The cues of a point's strongest harmonics and of its whole frame, with their past and future."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels import cues as cue
from gputrack.kernels.constants import (
    BEFORE,
    BYTE_BIAS,
    ERA_COUNT,
    FLANK_BINS,
    FLOOR_BYTE,
    LEAST_CLEARANCE,
    LEAST_VARIANCE,
    MOST_HARMONICS,
    NOISE_LEVEL,
    STRONGEST,
    UNEVENNESS_STEPS,
)
from gputrack.kernels.cpu.cues.harmonics import CombBytes, HarmonicSpan
from gputrack.kernels.cpu.cues.reading import (
    bin_of,
    byte_at,
    direction_of,
    frames_in,
    group_of,
    held_bin,
    loudest_bin,
    nats,
    neighbour,
    pair_at,
    row_at,
)
from gputrack.kernels.cpu.jit import fused
from gputrack.kernels.cpu.scalars import HALF, ONE, ZERO, f32
from gputrack.kernels.cpu.simd import (
    LANES,
    first_lanes,
    if_greater,
    largest,
    load,
    maximum,
    ramp,
    splat,
    total,
)
from gputrack.kernels.cues import Cueing
from gputrack.kernels.specs import GROUP, LEVEL_UNIT, Levels, Points

_ERA_ENDS = np.array([2, 5, 11])  # how far each era reaches, in units of GROUP steps
_KEY_PLACES = 2 * MOST_HARMONICS  # a byte times this leaves room in a key for a harmonic's place


class StrongestHarmonics(NamedTuple):
    """A point's strongest harmonics, strongest first. Each array has room for STRONGEST."""

    numbers: np.ndarray  # 1 is the fundamental
    shares: np.ndarray  # what each counts for; they add up to 1
    main_bins: np.ndarray
    short_bins: np.ndarray


class EraMemo(NamedTuple):
    """The eras of each bin of the main view. They are the same for all rows of a group."""

    group: np.ndarray  # (bin,): the group that the other two were last worked out for, or -1
    most: np.ndarray  # (bin, side, era): the highest level
    mean: np.ndarray  # (bin, side): the mean level over all eras


@fused
def choose_strongest(
    main: Levels,
    short: Levels,
    f0: float,
    read: CombBytes,
    harmonics: HarmonicSpan,
    strongest: StrongestHarmonics,
) -> int:
    """Fill `strongest` from the main view's comb, and return how many harmonics it holds."""
    # A key is positive, and orders harmonics by byte and then by place: the first of equals wins.
    lower = (load(read.on, 0) + (BYTE_BIAS + 1)) * _KEY_PLACES - ramp(0)
    upper = (load(read.on, LANES) + (BYTE_BIAS + 1)) * _KEY_PLACES - ramp(LANES)
    lower = first_lanes(harmonics.length, lower, 0)
    upper = first_lanes(harmonics.length - LANES, upper, 0)

    count = min(harmonics.length, STRONGEST)
    mass = ZERO
    for n in range(count):
        key = largest(maximum(lower, upper))
        lower = if_greater(key, lower, lower, 0)  # strikes that key out
        upper = if_greater(key, upper, upper, 0)
        place = -int(key) & (_KEY_PLACES - 1)
        number = harmonics.first + place
        clearance = max(nats(read.on[place]) - f32(NOISE_LEVEL), f32(LEAST_CLEARANCE))
        strongest.numbers[n] = number
        strongest.main_bins[n] = bin_of(main, f32(number) * f0)
        strongest.short_bins[n] = bin_of(short, f32(number) * f0)
        strongest.shares[n] = clearance * clearance
        mass += strongest.shares[n]
    for n in range(count):
        strongest.shares[n] /= mass
    return count


@fused
def sharpness(
    main: Levels, row: int, f0: float, strongest: StrongestHarmonics, count: int, out: np.ndarray
) -> None:
    """Write where the strongest harmonics lie, how strong they are, and how narrow."""
    third = f0 / f32(3)
    for n in range(count):
        hz = f32(strongest.numbers[n]) * f0
        share = strongest.shares[n]
        k = strongest.main_bins[n]
        now = nats(pair_at(main, row, k))
        flanks = byte_at(main, row, max(k - FLANK_BINS, 0))
        flanks += byte_at(main, row, held_bin(main, k + FLANK_BINS) + 1)
        thirds = pair_at(main, row, bin_of(main, hz - third))
        thirds += pair_at(main, row, bin_of(main, hz + third))
        out[cue.STRONG_LEVEL] += share * now
        out[cue.STRONG_LOG_HZ] += share * hz
        out[cue.FLANKS] += share * (nats(HALF * f32(flanks)) - now)
        out[cue.THIRDS] += share * (nats(HALF * f32(thirds)) - now)
    out[cue.STRONG_LOG_HZ] += ONE


@fused
def unevenness(
    main: Levels,
    points: Points,
    point: int,
    strongest: StrongestHarmonics,
    count: int,
    rule: Cueing,
    out: np.ndarray,
) -> None:
    """Write how unevenly the strongest harmonics change towards a point before, and one after."""
    row = points.row[point]
    for side in range(2):
        other = neighbour(points, point, direction_of(side) * frames_in(UNEVENNESS_STEPS, rule))
        mean = square = ZERO
        for n in range(count):
            other_hz = f32(strongest.numbers[n]) * points.f0[other]
            here = pair_at(main, row, strongest.main_bins[n])
            there = pair_at(main, points.row[other], bin_of(main, other_hz))
            change = f32(there - here) * f32(LEVEL_UNIT)
            mean += strongest.shares[n] * change
            square += strongest.shares[n] * change * change
        variance = max(square - mean * mean, ZERO)
        out[cue.UNEVENNESS + side] = np.sqrt(variance + f32(LEAST_VARIANCE))


@fused
def moments(
    levels: Levels,
    points: Points,
    point: int,
    bins: np.ndarray,
    shares: np.ndarray,
    count: int,
    lags: np.ndarray,
    out: np.ndarray,
    at: int,
) -> None:
    """Write what the strongest harmonics' bins hold `lags` frames away, from out[at] on.

    `sharpness` must have written their present level.
    """
    for moment in range(len(lags)):
        row = row_at(points, point, lags[moment])
        level = ZERO
        for n in range(count):
            level += shares[n] * max(nats(pair_at(levels, row, bins[n])), ZERO)
        out[at + moment] = level - out[cue.STRONG_LEVEL]


@fused
def eras(
    main: Levels,
    points: Points,
    point: int,
    strongest: StrongestHarmonics,
    count: int,
    rule: Cueing,
    memo: EraMemo,
    out: np.ndarray,
) -> None:
    """Write what the strongest harmonics' frequencies hold in the eras before and after."""
    row = points.row[point]
    least_past = f32(np.inf) if count > 0 else ZERO
    for n in range(count):
        share = strongest.shares[n]
        k = strongest.main_bins[n]
        now = nats(pair_at(main, row, k))
        k += byte_at(main, row, k + 1) > byte_at(main, row, k)  # the louder bin of the pair
        _update_memo(main, points, point, k, rule, memo)
        for side in range(2):
            out[cue.ERA_MEANS + side] += share * memo.mean[k, side]
            for era in range(ERA_COUNT):
                out[cue.ERAS + side * ERA_COUNT + era] += share * (memo.most[k, side, era] - now)
        past = memo.most[k, BEFORE, 0]
        for era in range(1, ERA_COUNT):
            past = max(past, memo.most[k, BEFORE, era])
        least_past = min(least_past, past - now)
    out[cue.LEAST_PAST] = least_past


@fused
def whole_frame(
    main: Levels,
    short: Levels,
    points: Points,
    point: int,
    rule: Cueing,
    memo: EraMemo,
    out: np.ndarray,
) -> None:
    """Write the loudest and the mean levels. The main view's comb must have been written."""
    row = points.row[point]
    own = out[cue.MAIN_COMB + cue.COMB_STRONGEST]
    loudest = loudest_bin(main)
    out[cue.MAIN_LOUDEST] = nats(byte_at(main, row, loudest)) - own
    out[cue.MAIN_MEAN] = nats(byte_at(main, row, loudest + 1))
    out[cue.SHORT_LOUDEST] = nats(byte_at(short, row, loudest_bin(short))) - own
    out[cue.SHORT_MEAN] = nats(byte_at(short, row, loudest_bin(short) + 1))
    _update_memo(main, points, point, loudest, rule, memo)
    for side in range(2):
        for era in range(ERA_COUNT):
            out[cue.LOUDEST_ERAS + side * ERA_COUNT + era] = memo.most[loudest, side, era] - own


@fused
def _update_memo(
    main: Levels, points: Points, point: int, k: int, rule: Cueing, memo: EraMemo
) -> None:
    """Work out the eras of bin k for this point's group, unless the memo has them."""
    own = group_of(points.row[point])
    if memo.group[k] == own:
        return
    memo.group[k] = own
    group_size = main.values.shape[1] * GROUP
    for side in range(2):
        groups_left = abs(group_of(points.segment[point, side]) - own)
        summed = splat(0)
        reached = 0  # groups from the point's own
        for era in range(ERA_COUNT):
            most = splat(FLOOR_BYTE)
            end = min(frames_in(_ERA_ENDS[era], rule), groups_left)
            for distance in range(reached + 1, end + 1):
                group = own + direction_of(side) * distance
                values = load(main.values, group * group_size + k * GROUP)
                most = maximum(most, values)
                summed += values
            memo.most[k, side, era] = nats(largest(most))
            reached = end
        memo.mean[k, side] = nats(total(summed) / f32(GROUP * reached)) if reached else ZERO
