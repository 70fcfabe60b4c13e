"""The compiled cross-correlation gives what its plain definition does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gputrack.analysis.comparing import alignment

LENGTHS = st.integers(2, 40)
SEEDS = st.integers(0, 999)


def random_series(seed, features, *lengths):
    return [
        np.random.default_rng([seed, number]).standard_normal((features, length), np.float32)
        for number, length in enumerate(lengths)
    ]


@given(SEEDS, LENGTHS, st.integers(0, 30))
def test_cross_correlation_equals_the_plain_one(seed, length, extra):
    shorter, longer = random_series(seed, 2, length, length + extra)
    covered = [longer[:, lag : lag + length] for lag in range(extra + 1)]
    best = max(np.corrcoef(shorter.ravel(), frames.ravel())[0, 1] for frames in covered)
    assert alignment.slid(longer, shorter, True) == pytest.approx(1 - best, abs=1e-4)
