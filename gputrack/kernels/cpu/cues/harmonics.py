"""The cues of the levels on and between a point's harmonics, in its own frame."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels import cues as cue
from gputrack.kernels.constants import (
    BAND_COUNT,
    CLEAR_LEVEL,
    FIRST_HARMONICS,
    LOG_OFFSET,
    NOISE_LEVEL,
)
from gputrack.kernels.cpu.cues.reading import held_bin, nats, pair_at, vector_nats
from gputrack.kernels.cpu.jit import fused
from gputrack.kernels.cpu.scalars import HALF, ONE, ZERO, f32
from gputrack.kernels.cpu.simd import (
    LANES,
    Vector,
    absolute,
    first_lanes,
    if_greater,
    largest,
    load,
    maximum,
    nearest,
    ramp,
    splat,
    total,
)
from gputrack.kernels.cues import Cueing
from gputrack.kernels.specs import Levels


class CombBytes(NamedTuple):
    """The bytes that `comb` has read, as float32. There is room for two vectors of harmonics."""

    on: np.ndarray  # item n is on harmonic first + n
    between: np.ndarray  # item n is halfway below it, and item n + 1 halfway above


class HarmonicSpan(NamedTuple):
    """The harmonics that lie in a view's band."""

    first: int  # 1 is the fundamental
    length: int


@fused
def comb(
    levels: Levels, row: int, f0: float, most: int, read: CombBytes, out: np.ndarray, at: int
) -> HarmonicSpan:
    """Write one view's comb of at most `most` harmonics from out[at] on, and fill `read`."""
    spacing = f0 * f32(1 / levels.bin_hz)  # bins between harmonics
    first = int(f32(levels.first_bin) / spacing) + 1
    last = int(f32(levels.stop_bin - 1) / spacing)
    count = max(min(last - first + 1, most), 0)

    read.between[0] = pair_at(levels, row, held_bin(levels, int((f32(first) - HALF) * spacing)))
    for n in range(count):
        number = f32(first + n)
        read.on[n] = pair_at(levels, row, int(number * spacing))
        read.between[n + 1] = pair_at(levels, row, held_bin(levels, int((number + HALF) * spacing)))

    strongest = on_square = off_square = between = odd = every = third = splat(0)
    for n in range(0, count, LANES):
        harmonic = ramp(first + n)
        height = first_lanes(count - n, maximum(vector_nats(load(read.on, n)), 0), 0)
        below = vector_nats(load(read.between, n))
        above = first_lanes(count - n, vector_nats(load(read.between, n + 1)), 0)
        valley = maximum((below + above) * HALF, NOISE_LEVEL)
        contrast = maximum(height - valley, 0)
        strongest = maximum(strongest, height)
        on_square += height * height
        off_square += maximum(above, 0) * above
        between += maximum(above - CLEAR_LEVEL, 0)
        every += contrast
        odd += contrast * _distance_to_multiple(harmonic, 2)
        third += if_greater(_distance_to_multiple(harmonic, 3), 0, 0, contrast)

    divisor = f32(max(count, 1))
    out[at + cue.COMB_STRONGEST] = largest(strongest)
    out[at + cue.COMB_ON] = total(on_square) / divisor + f32(LOG_OFFSET)
    out[at + cue.COMB_OFF] = total(off_square) / divisor + f32(LOG_OFFSET)
    out[at + cue.COMB_ODD] = total(odd) + ONE
    out[at + cue.COMB_EVEN] = total(every - odd) + ONE
    out[at + cue.COMB_THIRD] = total(third) + ONE
    out[at + cue.COMB_BETWEEN] = total(between) + ONE
    return HarmonicSpan(first, count)


@fused
def _distance_to_multiple(whole: Vector, of: int) -> Vector:
    return absolute(whole - nearest(whole * f32(1 / of)) * of)


@fused
def timbre(
    read: CombBytes, harmonics: HarmonicSpan, f0: float, rule: Cueing, out: np.ndarray
) -> None:
    """Write the levels of the first harmonics, and of the strongest in each band."""
    first, count = harmonics
    for n in range(min(count, FIRST_HARMONICS + 1 - first)):
        out[cue.HARMONIC_LEVELS + first + n - 1] = max(nats(read.on[n]), ZERO)

    # These two vectors hold the levels of all the harmonics that no band has taken yet.
    lower = first_lanes(count, vector_nats(load(read.on, 0)), 0)
    upper = first_lanes(count - LANES, vector_nats(load(read.on, LANES)), 0)
    lower_hz = ramp(first) * f0
    upper_hz = ramp(first + LANES) * f0
    top_hz = f32(rule.first_band_hz)
    for band in range(BAND_COUNT):
        if band == BAND_COUNT - 1:
            top_hz = f32(np.inf)
        lower_inside = if_greater(lower_hz, top_hz, 0, lower)
        upper_inside = if_greater(upper_hz, top_hz, 0, upper)
        out[cue.BAND_LEVELS + band] = max(largest(maximum(lower_inside, upper_inside)), ZERO)
        lower = if_greater(lower_hz, top_hz, lower, 0)
        upper = if_greater(upper_hz, top_hz, upper, 0)
        top_hz *= f32(rule.band_ratio)
