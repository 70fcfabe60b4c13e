"""How far the probes stand out from the noise: enough to tell where no call can be."""

import numpy as np

from gputrack.kernels.constants import LEAST_EXCESS, ROUGH_ORIGIN, ROUGH_UNIT
from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import mean_around
from gputrack.kernels.cpu.scalars import unsigned
from gputrack.kernels.cpu.simd import LANES, load, log, maximum, splat, store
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
    for block in range(blocks):
        for k in range(0, bins, LANES):
            store(shift, k, ROUGH_ORIGIN - log(load(floor, block * width + k)))

        running = splat(0)
        for k in range(bins):
            value = load(probes, (block * view.bins + k) * LANES) * ROUGH_UNIT + shift[unsigned(k)]
            store(excess, k * LANES, value)
            running += maximum(value, LEAST_EXCESS)
            store(sums, (k + 1) * LANES, running)

        summed = splat(0)
        for k in range(view.first_bin, stop_bin):
            around = maximum(mean_around(sums, k, view) + rule.surround_bias, 0)
            summed += maximum(load(excess, k * LANES) - around - rule.threshold, 0)
        store(out, block * LANES, summed)
