"""Choosing the links between pieces."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from gputrack.trackers.dlft.calls.matching import best_matching


def test_the_matching_gains_as_much_as_scipy_s():
    rng = np.random.default_rng(0)
    for _ in range(300):
        items = rng.integers(1, 12)
        gains = rng.normal(1, 2, (items, items)).round(rng.integers(3))  # with ties
        gains *= rng.random(gains.shape) < rng.random()
        source, target = np.nonzero(gains)
        chosen = best_matching(source.copy(), target.copy(), gains[source, target], int(items))
        assert len(set(source[chosen])) == len(set(target[chosen])) == chosen.sum()

        worthwhile = gains.clip(0)
        best = worthwhile[linear_sum_assignment(worthwhile, maximize=True)].sum()
        assert np.isclose(gains[source, target][chosen].sum(), best)
