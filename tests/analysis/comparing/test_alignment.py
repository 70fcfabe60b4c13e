"""The compiled comparisons give what their plain definitions do."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gputrack.analysis.comparing import alignment

LENGTHS = st.integers(2, 40)
SEEDS = st.integers(0, 999)
ANY_STEEPNESS = 99.0  # above the longest step between series of those lengths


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


def random_series(seed, features, *lengths):
    return [
        np.random.default_rng([seed, number]).standard_normal((features, length), np.float32)
        for number, length in enumerate(lengths)
    ]


@settings(max_examples=150)
@given(SEEDS, st.integers(1, 3), LENGTHS, LENGTHS, st.sampled_from([1.0, 1e30]))
def test_dtw_equals_the_plain_one(seed, features, length, other_length, cap):
    one, other = random_series(seed, features, length, other_length)
    distance = alignment.warped(one, other, cap, ANY_STEEPNESS)
    assert distance == pytest.approx(plain_dtw(one, other, cap), rel=1e-4)
    assert alignment.warped(one, one, cap, ANY_STEEPNESS) == 0


@given(SEEDS, LENGTHS, st.integers(0, 30))
def test_cross_correlation_equals_the_plain_one(seed, length, extra):
    shorter, longer = random_series(seed, 2, length, length + extra)
    covered = [longer[:, lag : lag + length] for lag in range(extra + 1)]
    best = max(np.corrcoef(shorter.ravel(), frames.ravel())[0, 1] for frames in covered)
    assert alignment.slid(longer, shorter, True) == pytest.approx(1 - best, abs=1e-4)
