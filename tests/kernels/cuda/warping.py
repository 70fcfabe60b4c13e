"""Warps series on both back ends and compares them."""

import numpy as np

from gputrack.kernels.cpu.warping import warp
from gputrack.kernels.warping import NOBODY, costs_for, pack


def check_warping(lengths, features=4, cap=1.0, gpu=None):
    """Compare two tables of series of these lengths. One has a column of nobody."""
    # This must be imported after `pretend` has put the stand-in in CuPy's place.
    from gputrack.kernels.cuda.warping import CudaWarp

    rng = np.random.default_rng(lengths)
    series = pack([rng.standard_normal((features, length)) for length in lengths])
    costs = costs_for(series, cap, steepest=5.0)
    numbers = np.arange(len(lengths))
    rows = np.stack([numbers[1:], numbers[:-1]])
    columns = np.stack([numbers[::-1], np.where(numbers == 1, NOBODY, numbers)])
    found = (gpu or CudaWarp(0))(series, costs, rows, columns)
    np.testing.assert_allclose(found, warp(series, costs, rows, columns), rtol=1e-6)
