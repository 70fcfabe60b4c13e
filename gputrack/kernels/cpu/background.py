"""The noise floor: for each bin, a low quantile of the power in nearby blocks."""

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.cpu.lanes import vectors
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


@helper
def _ranked(
    values: np.ndarray, places: np.ndarray, shift: int, rank: int, kept: np.ndarray
) -> Vector:
    """Lane by lane, the value of that rank from below among the vectors at places + shift."""
    for r in range(rank + 1):
        store(kept, r * LANES, np.inf)
    for place in places:
        value = load(values, place + shift)
        for r in range(rank + 1):
            held = load(kept, r * LANES)
            store(kept, r * LANES, minimum(held, value))
            value = maximum(held, value)
    return load(kept, rank * LANES)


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
    edge = view.surround
    stride = width + 2 * edge
    starts, work, power = np.empty(LANES, np.int64), vectors(len(view.taper)), vectors(view.bins)
    mean = np.empty(blocks * stride, np.float32)
    sounding = np.empty(blocks, np.bool_)
    for block in range(blocks):
        first = (first_block + block) * BLOCK
        power_spectra(signal, view, tables, first, PROBE_STEP, starts, work, power)
        loudest = splat(0)
        for k in range(view.bins):
            loudest = maximum(loudest, load(power, k * LANES))
        probes = total(if_greater(loudest, SILENCE, 1, 0))
        sounding[block] = probes > 0
        for k in range(width):
            held = min(k, view.bins - 1) * LANES
            mean[block * stride + k] = total(load(power, held)) / max(probes, np.float32(1))

    places = np.empty(2 * max(rule.reach, edge) + 1, np.int64)
    kept, row = vectors(len(places)), np.empty(stride, np.float32)
    for block in range(blocks):
        count = 0
        for other in range(max(0, block - rule.reach), min(blocks, block + rule.reach + 1)):
            if sounding[other]:
                places[count] = other * stride
                count += 1
        rank = int(rule.quantile * (count - 1))
        for k in range(0, width, LANES):
            level = _ranked(mean, places[:count], k, rank, kept) if count else splat(0)
            store(floor, block * width + k, maximum(level, SILENCE))
        if rule.brief or count <= rule.reach:
            for k in range(stride):
                row[k] = floor[block, min(max(k - edge, 0), width - 1)]
            for k in range(edge + 1):
                places[k] = k
            side, rank = places[: edge + 1], int(rule.quantile * edge)
            for k in range(0, width, LANES):
                # The louder side counts, or the edge of a filter would pass for a tone.
                below, above = (
                    _ranked(row, side, k, rank, kept),
                    _ranked(row, side, k + edge, rank, kept),
                )
                ceiling = maximum(below, above) * rule.ceiling
                store(floor, block * width + k, minimum(load(row, k + edge), ceiling))
