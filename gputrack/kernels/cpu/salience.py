"""How far the probes stand out from the noise: enough to tell where no call can be."""

import numpy as np

from gputrack.kernels.constants import LEAST_EXCESS, ROUGH_ORIGIN, ROUGH_UNIT
from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import mean_around
from gputrack.kernels.cpu.scalars import unsigned
from gputrack.kernels.cpu.simd import LANES, Vector, first_lanes, load, log, maximum, splat, store
from gputrack.kernels.specs import Salience, View


@kernel
def salience(
    probes: np.ndarray, floor: np.ndarray, view: View, rule: Salience, out: np.ndarray
) -> None:
    """Fill `out` (block, probe), from the `probes` and the `floor` of a `Spectrum`."""
    blocks, width = floor.shape
    stop_bin = min(view.stop_bin, rule.stop_bin)
    bins = min(view.bins, stop_bin + view.surround)
    shift = vectors(width // LANES)  # from a bin's rough level to its level over the floor
    excess = vectors(bins)
    sums = vectors(bins + 1)  # of the excess in all lower bins
    store(sums, 0, 0)
    margin = rule.reach + 1  # bins of no prominence, at each end
    prominence = vectors(stop_bin + 2 * margin)
    prominence[:] = 0
    for block in range(blocks):
        for k in range(0, bins, LANES):
            store(shift, k, ROUGH_ORIGIN - log(load(floor, block * width + k)))

        running = splat(0)
        for k in range(bins):
            value = load(probes, (block * view.bins + k) * LANES) * ROUGH_UNIT + shift[unsigned(k)]
            store(excess, k * LANES, value)
            running += maximum(value, LEAST_EXCESS)
            store(sums, (k + 1) * LANES, running)

        for k in range(view.first_bin, stop_bin):
            around = maximum(mean_around(sums, k, view) + rule.surround_bias, 0)
            store(prominence, (margin + k) * LANES, load(excess, k * LANES) - around)
        summed = _sum_of_pairs(prominence, margin + view.first_bin, margin + stop_bin, rule)
        store(out, block * LANES, summed)


@fused
def _sum_of_pairs(prominence: np.ndarray, first: int, stop: int, rule: Salience) -> Vector:
    summed = splat(0)
    for at in range(first * LANES, stop * LANES, LANES):
        nearby = maximum(load(prominence, at), 0)
        for distance in range(LANES, (rule.reach + 1) * LANES, LANES):
            beside = maximum(load(prominence, at - distance), load(prominence, at + distance))
            nearby = maximum(nearby, beside)
        following = first_lanes(LANES - 1, load(prominence, at + 1), load(prominence, at - 1))
        summed += maximum(nearby + following - rule.threshold, 0)
    return summed
