"""The noise floor: for each bin, a low quantile of the power in nearby blocks."""

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import ONE
from gputrack.kernels.cpu.simd import (
    LANES,
    Vector,
    if_greater,
    load,
    maximum,
    minimum,
    splat,
    store,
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
) -> None:
    """Fill `floor`, which has a row for each block and its bins padded to a multiple of 16."""
    blocks, width = floor.shape
    starts = np.empty(LANES, np.int64)
    work = vectors(len(view.taper))
    power = vectors(view.bins)
    mean = np.empty((blocks, width), np.float32)
    sounding = np.empty(blocks, np.bool_)
    for block in range(blocks):
        first_frame = (first_block + block) * BLOCK
        power_spectra(signal, view, tables, first_frame, PROBE_STEP, starts, work, power)
        sounding[block] = _block_power(power, view.bins, mean[block])

    places = np.empty(2 * max(rule.reach, view.surround) + 1, np.int64)
    lowest = vectors(len(places))
    padded = np.empty(width + 2 * view.surround, np.float32)
    for block in range(blocks):
        heard = _floor_over_time(mean, sounding, block, rule, places, lowest, floor[block])
        if rule.brief or heard <= rule.reach:
            _floor_over_bins(floor[block], view.surround, rule, places, lowest, padded)


@fused
def _block_power(power: np.ndarray, bins: int, mean: np.ndarray) -> bool:
    """Average the probes that are not digital silence, and return whether there are any."""
    loudest = splat(0)
    for k in range(bins):
        loudest = maximum(loudest, load(power, k * LANES))
    probes = total(if_greater(loudest, SILENCE, 1, 0))
    for k in range(len(mean)):
        source = min(k, bins - 1)  # the padding repeats the last bin
        mean[k] = total(load(power, source * LANES)) / max(probes, ONE)
    return probes > 0


@fused
def _floor_over_time(
    mean: np.ndarray,
    sounding: np.ndarray,
    block: int,
    rule: Background,
    places: np.ndarray,
    lowest: np.ndarray,
    floor: np.ndarray,
) -> int:
    """Fill a block's floor from the sounding blocks within reach, and return their number."""
    blocks, width = mean.shape
    heard = 0
    for other in range(max(0, block - rule.reach), min(blocks, block + rule.reach + 1)):
        if sounding[other]:
            places[heard] = other * width
            heard += 1
    rank = int(rule.quantile * (heard - 1))
    for k in range(0, width, LANES):
        level = _ranked(mean, k, places[:heard], rank, lowest) if heard else splat(0)
        store(floor, k, maximum(level, SILENCE))
    return heard


@fused
def _floor_over_bins(
    floor: np.ndarray,
    surround: int,
    rule: Background,
    places: np.ndarray,
    lowest: np.ndarray,
    padded: np.ndarray,
) -> None:
    """Cap a block's floor by that of nearby bins, so that a steady call is not taken for noise."""
    width = len(floor)
    for k in range(len(padded)):
        padded[k] = floor[min(max(k - surround, 0), width - 1)]
    side = places[: surround + 1]  # a bin, and its neighbours on one side
    for k in range(len(side)):
        side[k] = k
    rank = int(rule.quantile * surround)
    for k in range(0, width, LANES):
        below = _ranked(padded, k, side, rank, lowest)
        above = _ranked(padded, k + surround, side, rank, lowest)
        # The louder side counts, or the edge of a filter would pass for a tone.
        ceiling = maximum(below, above) * rule.ceiling
        store(floor, k, minimum(load(padded, k + surround), ceiling))


@helper
def _ranked(
    values: np.ndarray, start: int, places: np.ndarray, rank: int, lowest: np.ndarray
) -> Vector:
    """Lane by lane, the value of that rank from below among the vectors at start + places.

    `lowest` is scratch, in which the lowest rank + 1 values so far are kept in order.
    """
    for n in range(rank + 1):
        store(lowest, n * LANES, np.inf)
    for place in places:
        value = load(values, start + place)
        for n in range(rank + 1):
            held = load(lowest, n * LANES)
            store(lowest, n * LANES, minimum(held, value))
            value = maximum(held, value)
    return load(lowest, rank * LANES)
