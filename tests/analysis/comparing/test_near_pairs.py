"""Types from neighbours, held to those from the whole matrix."""

import numpy as np
import pandas
import pytest
from scipy.spatial.distance import cdist

import gputrack
from gputrack.analysis.comparing import distances as measuring
from gputrack.analysis.comparing import gathering, grouping, linkage, neighbours, sampling
from gputrack.analysis.comparing.distances import Ruler, Yardstick, distances
from gputrack.analysis.comparing.pairs import AllPairs, NearPairs
from gputrack.api.feedback import Feedback
from gputrack.engine.runner import Threads
from gputrack.presets import built_in

COUNT = 900
TYPES = 4
LABELS = [f"type {number % TYPES}" for number in range(COUNT)]


def ruler_of(series, method="contour"):
    return Ruler(series, Yardstick(method, built_in("orca").compare))


def near_pairs(ruler, workers=1):
    return NearPairs(ruler, Threads(workers), Feedback())


@pytest.fixture(scope="module")
def series():
    """Brief, distinct calls of a few plain types."""
    rng = np.random.default_rng(0)
    shapes = rng.standard_normal((TYPES, 4, 1))
    return [
        shapes[number % TYPES] + rng.normal(0, 0.08, (4, rng.integers(6, 10))).cumsum(axis=1)
        for number in range(COUNT)
    ]


@pytest.fixture(scope="module")
def exact(series):
    return AllPairs(distances(ruler_of(series), Threads(1)))


@pytest.fixture(scope="module")
def near(series):
    return near_pairs(ruler_of(series))


@pytest.mark.parametrize("unlabelled", [0, 300, 800, COUNT - 1])
def test_the_nearest_label_is_almost_always_the_exact_one(exact, near, unlabelled):
    labels = [""] * unlabelled + LABELS[unlabelled:]
    found = near.nearest_labelled(labels)
    expected = exact.nearest_labelled(labels)
    is_same = found.numbers == expected.numbers
    assert is_same.mean() >= 0.98
    assert (found.distances == expected.distances)[is_same & (found.numbers >= 0)].all()
    assert all(labels[number] for number in found.numbers if number >= 0)


@pytest.mark.parametrize(("count", "cut"), [(TYPES, None), (None, 1.0)])
def test_plain_groups_and_their_medoids_are_the_exact_ones(exact, near, count, cut):
    calls = COUNT - 10  # the rest are a catalogue
    groups = near.groups(calls, count, cut)
    expected = exact.groups(calls, count, cut)
    assert groups.max() == expected.max() == len(set(zip(groups, expected, strict=True))) == TYPES
    np.testing.assert_array_equal(near.medoids(groups), exact.medoids(groups))


def test_many_small_groups_are_nearly_the_exact_ones(exact, near):
    found = near.groups(COUNT, 600, None)
    expected = exact.groups(COUNT, 600, None)
    assert found.max() == 600
    assert len(set(zip(found, expected, strict=True))) < 620


def test_silhouettes_from_samples(exact, near, monkeypatch):
    expected = exact.silhouettes(LABELS)
    np.testing.assert_allclose(near.silhouettes(LABELS), expected)
    monkeypatch.setattr(sampling, "_SILHOUETTE_SAMPLE", 200)
    np.testing.assert_allclose(near.silhouettes(LABELS), expected, atol=0.05)


def test_workers_and_tasks_change_nothing(series, near, monkeypatch):
    expected = near.groups(COUNT, 30, None)
    monkeypatch.setattr(measuring, "_TASK_PAIRS", 3000)
    monkeypatch.setattr(neighbours, "_TASK_PROFILE_PAIRS", 50_000)
    found = near_pairs(ruler_of(series), workers=3).groups(COUNT, 30, None)
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("method", ["contour", "f0-cc"])
def test_identical_and_empty_sounds(series, method):
    ruler = ruler_of([np.empty((4, 0)), *series[:2] * 260], method)
    assert near_pairs(ruler).groups(len(ruler), 3, None).tolist() == [3, *[1, 2] * 260]


def test_nothing_but_empty_sounds():
    ruler = ruler_of([np.empty((4, 0))] * 3)
    assert near_pairs(ruler).groups(3, None, 0.5).tolist() == [1, 2, 3]
    np.testing.assert_array_equal(distances(ruler, Threads(1)), 1 - np.eye(3))


def test_a_weighted_bunch_counts_as_its_members():
    rng = np.random.default_rng(0)
    points = rng.standard_normal((40, 2))
    sizes = rng.integers(1, 9, len(points))
    members = points.repeat(sizes, axis=0)
    found = linkage.weighted_linkage(cdist(points, points), sizes, 6, np.inf).repeat(sizes)
    expected = grouping.groups(cdist(members, members), 6, None)
    assert len(set(found)) == len(set(zip(found, expected, strict=True))) == 6


def test_the_command_says_so_and_writes_no_matrix(cli, stored, tmp_path, monkeypatch):
    monkeypatch.setattr(gathering, "_MOST_FOR_ALL_PAIRS", 3)
    said = cli("compare", stored, "-o", tmp_path / "near.csv", "--groups", 2)
    assert "approximate" in said and "no matrix is written" in said
    assert not (tmp_path / "near.csv").exists()
    said = cli("compare", stored, "-o", tmp_path / "all.csv", "--groups", 2, "--pairs", "all")
    assert "approximate" not in said
    tables = [pandas.read_csv(tmp_path / f"{name}.groups.csv") for name in ("near", "all")]
    assert tables[0].equals(tables[1])
    said = cli("compare", stored, "-o", tmp_path / "all.csv", "--groups", 2)
    assert "all.csv is from an earlier run" in said

    cli("compare", stored, "-o", tmp_path / "only.csv")  # without types, the matrix is the aim
    assert (tmp_path / "only.csv").read_bytes() == (tmp_path / "all.csv").read_bytes()
    assert "ask for groups" in cli.error("compare", stored, "-o", tmp_path / "x", "--pairs", "near")


def test_python_still_has_the_exact_matrix(stored, tmp_path):
    comparison = gputrack.compare(stored, groups=2, pairs="near")
    assert comparison.pairs == "near" and "approximate" in repr(comparison)
    assert comparison.save(tmp_path / "m.csv").exists()
    np.testing.assert_array_equal(comparison.distances, gputrack.compare(stored).distances)


@pytest.mark.parametrize("option", ["pairs", "device"])
def test_an_unknown_choice_is_named(stored, option):
    with pytest.raises(gputrack.GputrackError, match=option):
        gputrack.compare(stored, **{option: "some"})
