"""The noise floor: for each bin, a low quantile of the power in nearby blocks."""

import numpy as np

from gputrack.kernels.constants import GEOMETRIC_GAIN
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import ONE
from gputrack.kernels.cpu.simd import (
    LANES,
    Vector,
    if_greater,
    load,
    log,
    maximum,
    minimum,
    splat,
    store,
    store_rough_levels,
    total,
)
from gputrack.kernels.cpu.spectra import Fourier, power_spectra
from gputrack.kernels.specs import BLOCK, PROBE_STEP, SILENCE, Background, Signal, View


@kernel
def noise_floor(
    signal: Signal,
    view: View,
    tables: Fourier,
    rule: Background,
    first_block: int,
    floor: np.ndarray,
    probes: np.ndarray,
) -> None:
    """Fill the `floor` and the `probes` of a `Spectrum`. The floor's bins are a multiple of 16."""
    blocks, width = floor.shape
    starts = np.empty(LANES, np.int64)
    work = vectors(len(view.taper) // 2)
    power = vectors(len(view.taper) // 2 + 1)
    mean = np.empty((blocks, width), np.float32)
    sounding = np.empty(blocks, np.bool_)
    for block in range(blocks):
        first_frame = (first_block + block) * BLOCK
        power_spectra(signal, view, tables, first_frame, PROBE_STEP, starts, work, power)
        for k in range(view.bins):
            store_rough_levels(probes, (block * view.bins + k) * LANES, load(power, k * LANES))
        sounding[block] = _block_power(power, view.bins, rule.geometric, mean[block])
        if not sounding[block]:
            mean[block] = np.inf  # it sorts last, where no rank among the sounding ones reaches

    heard = np.empty(blocks, np.int64)
    for block in range(blocks):
        heard[block] = sounding[max(block - rule.reach, 0) : block + rule.reach + 1].sum()
    ordered = vectors(max(2 * rule.reach + 2, view.surround + 1))
    for k in range(0, width, LANES):
        _floor_over_time(mean, heard, k, rule, ordered, floor)

    padded = np.empty(width + 2 * view.surround, np.float32)
    for block in range(blocks):
        if rule.brief or heard[block] <= rule.reach:
            _floor_over_bins(floor[block], view.surround, rule, ordered, padded)
    if rule.deepest:
        strongest = np.zeros(blocks, np.float32)
        for block in range(blocks):
            if sounding[block]:
                strongest[block] = mean[block, view.first_bin : view.stop_bin].max()
        _raise_beside_loud_blocks(strongest, rule, floor)


@helper
def _raise_beside_loud_blocks(strongest: np.ndarray, rule: Background, floor: np.ndarray) -> None:
    """`strongest` is the power of each block's strongest bin."""
    for block in range(len(floor)):
        least = 0.0
        for power in strongest[max(block - rule.reach, 0) : block + rule.reach + 1]:
            least = max(least, rule.deepest * power)
        for k in range(floor.shape[1]):
            floor[block, k] = max(floor[block, k], least)


@fused
def _block_power(power: np.ndarray, bins: int, geometric: bool, mean: np.ndarray) -> bool:
    """Average the probes that are not digital silence, and return whether there are any."""
    loudest = splat(0)
    for k in range(bins):
        loudest = maximum(loudest, load(power, k * LANES))
    probes = total(if_greater(loudest, SILENCE, 1, 0))
    for k in range(len(mean)):
        own = load(power, min(k, bins - 1) * LANES)  # the padding repeats the last bin
        if geometric:
            levels = if_greater(loudest, SILENCE, log(own + SILENCE), 0)
            mean[k] = GEOMETRIC_GAIN * np.exp(total(levels) / max(probes, ONE))
        else:
            mean[k] = total(own) / max(probes, ONE)
    return probes > 0


@helper
def _floor_over_time(
    mean: np.ndarray,
    heard: np.ndarray,
    k: int,
    rule: Background,
    ordered: np.ndarray,
    floor: np.ndarray,
) -> None:
    """Fill the floor of 16 bins, from bin k on. `heard` counts the sounding blocks within reach.

    `ordered` is scratch, which holds the power of the blocks within reach in rising order.
    """
    blocks, width = mean.shape
    window = 2 * rule.reach + 1
    for n in range(window + 1):
        store(ordered, n * LANES, np.inf)
    for newest in range(blocks + rule.reach):
        entering = load(mean, newest * width + k) if newest < blocks else splat(np.inf)
        leaving = load(mean, (newest - window) * width + k) if newest >= window else splat(np.inf)
        _exchange(ordered, window, leaving, entering)
        block = newest - rule.reach
        if block >= 0:
            rank = int(rule.quantile * (heard[block] - 1))
            level = load(ordered, rank * LANES) if heard[block] else splat(0)
            store(floor, block * width + k, maximum(level, SILENCE))


@fused
def _exchange(ordered: np.ndarray, count: int, leaving: Vector, entering: Vector) -> None:
    """Lane by lane, replace one of `count` ordered values. An infinite one must follow them."""
    below = splat(-np.inf)
    held = load(ordered, 0)
    for n in range(count):
        following = load(ordered, (n + 1) * LANES)
        remaining = if_greater(leaving, held, held, following)
        store(ordered, n * LANES, maximum(below, minimum(remaining, entering)))
        below = remaining
        held = following


@fused
def _floor_over_bins(
    floor: np.ndarray, surround: int, rule: Background, lowest: np.ndarray, padded: np.ndarray
) -> None:
    """Cap a block's floor by that of nearby bins, so that a steady call is not taken for noise."""
    width = len(floor)
    for k in range(len(padded)):
        padded[k] = floor[min(max(k - surround, 0), width - 1)]
    side = surround + 1  # a bin, and its neighbours on one side
    rank = int(rule.quantile * surround)
    for k in range(0, width, LANES):
        below = _ranked(padded, k, side, rank, lowest)
        above = _ranked(padded, k + surround, side, rank, lowest)
        # The louder side counts, or the edge of a filter would pass for a tone.
        ceiling = maximum(below, above) * rule.ceiling
        store(floor, k, minimum(load(padded, k + surround), ceiling))


@helper
def _ranked(values: np.ndarray, start: int, count: int, rank: int, lowest: np.ndarray) -> Vector:
    """Lane i: the value of that rank from below among `count` values from start + i on.

    `lowest` is scratch, in which the lowest rank + 1 values so far are kept in order.
    """
    for n in range(rank + 1):
        store(lowest, n * LANES, np.inf)
    for place in range(start, start + count):
        value = load(values, place)
        for n in range(rank + 1):
            held = load(lowest, n * LANES)
            store(lowest, n * LANES, minimum(held, value))
            value = maximum(held, value)
    return load(lowest, rank * LANES)
