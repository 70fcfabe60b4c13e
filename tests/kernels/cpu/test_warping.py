"""Warping sixteen pairs at once gives what the plain definition gives for each."""

import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gputrack.kernels.cpu.warping import warp
from gputrack.kernels.warping import NOBODY, costs_for, pack

ANY_STEEPNESS = 99.0  # above the longest step between the series here


def plain_dtw(one, other, cap):
    """Eq. 1 of Meliza et al., one pair of frames at a time."""
    rows = one.shape[1]
    columns = other.shape[1]
    shorter, longer = sorted([rows, columns])
    longest_step = max(3, math.ceil((longer - 1) / (shorter - 1)) + 1)
    costs = {}
    for frames in range(1, longest_step + 1):
        costs[1, frames] = costs[frames, 1] = frames if frames <= 3 else math.exp(frames) / 3
    squares = (one[:, :, None] - other[:, None]).astype(float) ** 2
    differences = np.minimum(squares, cap).sum(axis=0)
    totals = {(0, 0): differences[0, 0]}
    for row in range(1, rows):
        for column in range(1, columns):
            totals[row, column] = min(
                totals.get((row - down, column - across), math.inf)
                + cost * differences[row, column]
                for (down, across), cost in costs.items()
            )
    return totals[rows - 1, columns - 1] / ((rows + columns) / 2)


def random_series(features, lengths):
    rng = np.random.default_rng(lengths)
    return [rng.standard_normal((features, length), np.float32) for length in lengths]


@settings(max_examples=100)
@given(
    st.sampled_from([1, 3, 4]),
    st.lists(st.integers(2, 40), min_size=2, max_size=5),
    st.sampled_from([1.0, 1e30]),
)
def test_dtw_equals_the_plain_one(features, lengths, cap):
    series = random_series(features, lengths)
    packed = pack(series)
    numbers = np.arange(len(series))[None]
    [table] = warp(packed, costs_for(packed, cap, ANY_STEEPNESS), numbers, numbers)
    expected = [plain_dtw(series[0], other, cap) for other in series]
    np.testing.assert_allclose(table[0], expected, rtol=1e-4)
    np.testing.assert_array_equal(table, table.T)
    assert not np.diag(table).any()


def test_a_distance_does_not_depend_on_its_company():
    packed = pack(random_series(4, [*range(2, 70), *[30] * 20, 200]))
    costs = costs_for(packed, 1.0, 5.0)
    numbers = np.arange(len(packed.lengths))
    [together] = warp(packed, costs, numbers[None], numbers[None])
    rows, columns = np.indices(together.shape).reshape(2, -1, 1)
    alone = warp(packed, costs, rows, np.hstack([np.full_like(columns, NOBODY), columns]))
    np.testing.assert_array_equal(alone[:, 0, 1], together.ravel())
    assert np.isnan(alone[:, 0, 0]).all()
