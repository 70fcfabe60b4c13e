"""Groups and scores of six points on a line, whose answers are plain to see."""

import numpy as np

from gputrack.analysis.comparing import grouping

PLACES = np.array([0, 1, 3, 10, 12, 30.0])
MATRIX = np.abs(PLACES - PLACES[:, None])
LABELS = ["a", "a", "a", "b", "b", ""]


def test_groups_by_count_or_by_distance():
    assert list(grouping.groups(MATRIX, count=3, cut=None)) == [1, 1, 1, 2, 2, 3]
    assert list(grouping.groups(MATRIX, count=None, cut=5)) == [1, 1, 1, 2, 2, 3]


def test_medoids():
    groups = grouping.groups(MATRIX, count=3, cut=None)
    assert list(grouping.medoids(MATRIX, groups)) == [0, 1, 0, 1, 0, 1]


def test_nearest_labelled():
    assert list(grouping.nearest_labelled(MATRIX, LABELS)) == [1, 0, 1, 4, 3, 4]


def test_silhouettes():
    silhouettes = grouping.silhouettes(MATRIX, LABELS)
    np.testing.assert_allclose(silhouettes[[0, 3, 5]], [9 / 11, 1 - 2 / (26 / 3), np.nan])
