"""Dynamic time warping of one series against sixteen others, one in each lane of a vector.

The one series runs down the rows of a grid, and the *bundle* of others along its columns. A cell's
*total* is the cost of the cheapest path to it. No step stays in its row, so no cell waits for its
neighbour. Only the rows that a step can come from are kept, in a ring.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import allocator, fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import f32, unsigned
from gputrack.kernels.cpu.simd import LANES, Vector, if_greater, load, minimum, splat, store
from gputrack.kernels.warping import LINEAR_STEP_FRAMES, NOBODY, Costs, Packed

# Every lane takes as long as the slowest, so a bundle's longest series may have only this many
# times the frames of its shortest.
_MOST_SPREAD = 1.5
_USUAL_FEATURES = 4  # for so many, as `contour` has, the loop over features is unrolled
_MARGIN = LINEAR_STEP_FRAMES  # columns before the first, so that short steps need no test


class _Bundle(NamedTuple):
    """Series of about one length, side by side."""

    values: np.ndarray  # a vector for each frame and feature
    lengths: np.ndarray  # of each, from the shortest up


class _Scratch(NamedTuple):
    """Memory for one series against one bundle."""

    totals: np.ndarray  # a vector for each column of each row of the ring
    longest_steps: np.ndarray  # of each lane
    step_costs: np.ndarray  # a vector for each length of step; infinite in lanes that forbid it
    row_starts: np.ndarray  # where in `totals` the row so many steps back has its first column


def warp(series: Packed, costs: Costs, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The `Warp` of the CPU."""
    return _warp_tables(series, f32(costs.cap), costs.steps, rows, columns)


@kernel
def _warp_tables(
    series: Packed, cap: float, step_costs: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    distances = np.full((len(rows), rows.shape[1], columns.shape[1]), np.nan, np.float32)
    for table in range(len(rows)):
        numbers = columns[table]
        places = np.flatnonzero(numbers != NOBODY)
        places = places[np.argsort(series.lengths[numbers[places]])]
        while len(places):
            bundle = _next_bundle(series, numbers[places[:LANES]])
            scratch = _scratch_for(series.lengths[rows[table]], bundle)
            for row, number in enumerate(rows[table]):
                one = series.values[series.starts[number] :]
                length = series.lengths[number]
                _fill_totals(one, length, series.features, bundle, cap, step_costs, scratch)
                for lane, other_length in enumerate(bundle.lengths):
                    last_cell = scratch.row_starts[0] + (other_length - 1) * LANES + lane
                    mean_length = (length + other_length) / 2
                    distances[table, row, places[lane]] = scratch.totals[last_cell] / mean_length
            places = places[len(bundle.lengths) :]
    return distances


@allocator
def _next_bundle(series: Packed, numbers: np.ndarray) -> _Bundle:
    """The first of these series, which go from the shortest up, and those that are near it."""
    lengths = series.lengths[numbers]
    lengths = lengths[lengths <= _MOST_SPREAD * lengths[0]]
    features = series.features
    values = vectors(lengths[-1] * features)
    values[:] = 0
    for lane, length in enumerate(lengths):
        for feature in range(features):
            own = series.values[series.starts[numbers[lane]] + feature * length :]
            for frame in range(length):
                values[unsigned((frame * features + feature) * LANES + lane)] = own[frame]
    return _Bundle(values, lengths)


@allocator
def _scratch_for(lengths: np.ndarray, bundle: _Bundle) -> _Scratch:
    """Enough for a series of any of these lengths."""
    shortest = bundle.lengths[0]
    longest = bundle.lengths[-1]
    most_rows = 0
    longest_step = 0
    for length in lengths:
        step = max(_longest_step(length, shortest), _longest_step(length, longest))
        most_rows = max(most_rows, _ring_rows(length, step))
        longest_step = max(longest_step, step)
    return _Scratch(
        vectors(most_rows * (_MARGIN + longest)),
        vectors(1),
        vectors(longest_step + 1),
        np.empty(most_rows, np.int64),
    )


@fused
def _divide_up(number: int, divisor: int) -> int:
    return (number + divisor - 1) // divisor


@fused
def _longest_step(length: int, other_length: int) -> int:
    """One frame more than a path needs to reach the ends of both."""
    needed = _divide_up(max(length, other_length) - 1, min(length, other_length) - 1)
    return max(LINEAR_STEP_FRAMES, needed + 1)


@fused
def _ring_rows(rows: int, longest_step: int) -> int:
    return max(min(longest_step, rows), LINEAR_STEP_FRAMES) + 1


@fused
def _set_step_costs(rows: int, bundle: _Bundle, step_costs: np.ndarray, scratch: _Scratch) -> int:
    """Returns the longest step of any lane."""
    longest_step = 0
    store(scratch.longest_steps, 0, 0)
    for lane in range(len(bundle.lengths)):
        own = _longest_step(rows, bundle.lengths[lane])
        scratch.longest_steps[lane] = own
        longest_step = max(longest_step, own)
    allowed = load(scratch.longest_steps, 0)
    for step in range(longest_step + 1):
        store(scratch.step_costs, step * LANES, if_greater(step, allowed, np.inf, step_costs[step]))
    return longest_step


@fused
def _difference(
    one: np.ndarray, rows: int, row: int, others: np.ndarray, column: int, features: int, cap: float
) -> Vector:
    """The squared distance between the frames that meet in a cell."""
    gap = load(others, column * features * LANES) - one[unsigned(row)]
    difference = minimum(gap * gap, cap)
    for feature in range(1, features):
        value = one[unsigned(feature * rows + row)]
        gap = load(others, (column * features + feature) * LANES) - value
        difference += minimum(gap * gap, cap)
    return difference


@fused
def _by_short_steps(
    totals: np.ndarray, one_up: int, two_up: int, three_up: int, difference: Vector
) -> Vector:
    """A cell's total by the steps that cost their length. The indices are of its own column."""
    by_one = load(totals, one_up - LANES)
    by_two = minimum(load(totals, one_up - 2 * LANES), load(totals, two_up - LANES))
    by_three = minimum(load(totals, one_up - 3 * LANES), load(totals, three_up - LANES))
    total = minimum(by_one + difference, by_two + 2 * difference)
    return minimum(total, by_three + 3 * difference)


@fused
def _by_long_steps(
    total: Vector, column: int, across: int, down: int, difference: Vector, scratch: _Scratch
) -> Vector:
    """Lower a cell's total by the steps of up to `across` columns, and of up to `down` rows.

    A forbidden step gives infinity or NaN, and `minimum` passes over both.
    """
    for step in range(LINEAR_STEP_FRAMES + 1, across + 1):
        before = load(scratch.totals, scratch.row_starts[1] + (column - step) * LANES)
        total = minimum(before + load(scratch.step_costs, step * LANES) * difference, total)
    for step in range(LINEAR_STEP_FRAMES + 1, down + 1):
        before = load(scratch.totals, scratch.row_starts[unsigned(step)] + (column - 1) * LANES)
        total = minimum(before + load(scratch.step_costs, step * LANES) * difference, total)
    return total


@fused
def _fill_row(
    one: np.ndarray,
    rows: int,
    row: int,
    columns: range,
    features: int,
    others: np.ndarray,
    cap: float,
    longest_step: int,
    scratch: _Scratch,
) -> None:
    totals = scratch.totals
    here = scratch.row_starts[0]
    one_up = scratch.row_starts[1]
    two_up = scratch.row_starts[2]
    three_up = scratch.row_starts[3]
    for column in columns:
        at = column * LANES
        difference = _difference(one, rows, row, others, column, features, cap)
        total = _by_short_steps(totals, one_up + at, two_up + at, three_up + at, difference)
        if longest_step > LINEAR_STEP_FRAMES:
            across = min(longest_step, column)
            down = min(longest_step, row)
            total = _by_long_steps(total, column, across, down, difference, scratch)
        store(totals, here + at, total)


@fused
def _band(row: int, rows: int, bundle: _Bundle, longest_step: int) -> range:
    """The columns of a row that lie on some lane's paths from end to end. It never moves left."""
    rows_left = rows - 1 - row
    first = max(_divide_up(row, longest_step), bundle.lengths[0] - 1 - longest_step * rows_left)
    stop = min(longest_step * row + 1, bundle.lengths[-1] - _divide_up(rows_left, longest_step))
    return range(first, stop)


@helper
def _fill_totals(
    one: np.ndarray,
    rows: int,
    features: int,
    bundle: _Bundle,
    cap: float,
    step_costs: np.ndarray,
    scratch: _Scratch,
) -> None:
    """Afterwards, the last row begins at the first of `scratch.row_starts`."""
    longest_step = _set_step_costs(rows, bundle, step_costs, scratch)
    ring = _ring_rows(rows, longest_step)
    width = _MARGIN + bundle.lengths[-1]
    totals = scratch.totals
    starts = scratch.row_starts
    others = bundle.values
    for cell in range(ring * width):
        store(totals, cell * LANES, splat(np.inf))
    for back in range(ring):
        starts[back] = (back * width + _MARGIN) * LANES
    store(totals, starts[0], _difference(one, rows, 0, others, 0, features, cap))

    for row in range(1, rows):
        oldest = starts[ring - 1]
        for back in range(ring - 1, 0, -1):
            starts[back] = starts[back - 1]
        starts[0] = oldest
        band = _band(row, rows, bundle, longest_step)
        if row >= ring:  # the row that had this place began further left
            for column in range(_band(row - ring, rows, bundle, longest_step).start, band.start):
                store(totals, oldest + column * LANES, splat(np.inf))
        if features == _USUAL_FEATURES:
            _fill_row(one, rows, row, band, _USUAL_FEATURES, others, cap, longest_step, scratch)
        else:
            _fill_row(one, rows, row, band, features, others, cap, longest_step, scratch)
