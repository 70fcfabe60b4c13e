"""Dynamic time warping of many pairs of series: what the CPU and CUDA forms take and give.

It has the adaptive Itakura constraint of Meliza et al. (2013), their Eq. 1. A step advances by one
frame in one series, and by one or more in the other. It costs a multiple of the squared distance
between the two frames on which it ends.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

FEWEST_FRAMES = 2  # of a series that can be compared
NOBODY = -1  # stands in for the number of a series, to fill up a list
LINEAR_STEP_FRAMES = 3  # a step of up to this many frames is always allowed, and costs its length
_LONG_STEP_DIVISOR = 3  # a longer step, of k frames, costs exp(k) over this


class Packed(NamedTuple):
    """Many series, each of shape (feature, frame), flattened and end to end."""

    values: np.ndarray  # float32
    starts: np.ndarray  # int64: where each series begins in `values`
    lengths: np.ndarray  # int64: the frames of each
    features: int


class Costs(NamedTuple):
    """What an alignment pays."""

    cap: float  # the most that one feature adds to the squared distance between two frames
    steps: np.ndarray  # float32: what multiplies that distance, by the step's length in frames


class Warp(Protocol):
    """`cpu.warping.warp` is one, and so is a `cuda.warping.CudaWarp`."""

    def __call__(
        self, series: Packed, costs: Costs, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        """Measure a batch of tables of distances. No distance depends on the rest of the batch.

        Parameters
        ----------
        series : Packed
        costs : Costs
            From `costs_for`.
        rows, columns : ndarray of int64, shapes (table, row) and (table, column)
            The numbers of series of at least `FEWEST_FRAMES`. A column may also be `NOBODY`.

        Returns
        -------
        ndarray of float32, shape (table, row, column)
            The cost of each pair's cheapest alignment, over their mean length. NaN for `NOBODY`.
        """


def pack(series: Sequence[np.ndarray]) -> Packed:
    """They must all have the same features."""
    features = len(series[0])
    lengths = np.array([one.shape[1] for one in series], np.int64)
    values = np.concatenate([one.ravel() for one in series], dtype=np.float32)
    starts = features * (np.cumsum(lengths) - lengths)
    return Packed(values, starts, lengths, features)


def costs_for(series: Packed, cap: float, steepest: float) -> Costs:
    """For every step that two of these may take. Those of over `steepest` frames cost no more."""
    frames = np.arange(max(series.lengths.max(), LINEAR_STEP_FRAMES) + 1)
    long_steps = np.exp(np.minimum(frames, steepest)) / _LONG_STEP_DIVISOR
    steps = np.where(frames <= LINEAR_STEP_FRAMES, frames, long_steps)
    return Costs(cap, steps.astype(np.float32))
