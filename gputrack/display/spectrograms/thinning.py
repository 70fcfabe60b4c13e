"""Lowering a sample rate by a whole factor, by matrix products.

SciPy's `resample_poly` takes ten times as long, and importing it takes longer than a small report.
"""

from functools import cache
from math import ceil

import numpy as np

from gputrack.kernels.resampling import design_resampler

_OUTPUTS_A_ROW = 32  # more than a filter spans


def thinned(samples: np.ndarray, factor: int) -> np.ndarray:
    """Every `factor`-th of these float32 samples from the first on, with no aliases."""
    if factor == 1:
        return samples
    filters = _filters(factor)
    row_length = factor * _OUTPUTS_A_ROW
    rows = np.zeros((ceil(len(samples) / row_length) + 1, row_length), np.float32)
    rows.ravel()[design_resampler(factor, 1).lead :][: len(samples)] = samples
    # A row's outputs depend on its own samples, and on the first of the next row.
    own, onward = np.split(filters, [row_length])
    outputs = rows[:-1] @ own
    outputs += rows[1:, : len(onward)] @ onward
    return outputs.ravel()[: ceil(len(samples) / factor)]


@cache
def _filters(factor: int) -> np.ndarray:
    """(input, output): each column holds the filter, `factor` inputs later than the one before."""
    [taps] = design_resampler(factor, 1).taps
    filters = np.zeros((len(taps) + factor * (_OUTPUTS_A_ROW - 1), _OUTPUTS_A_ROW), np.float32)
    for output in range(_OUTPUTS_A_ROW):
        filters[factor * output :][: len(taps), output] = taps
    return filters
