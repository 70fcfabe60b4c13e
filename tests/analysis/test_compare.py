import math

import numpy as np
import pandas
import pytest
import soundfile
import xarray
from helpers import flip_a_bit, glide, scene
from hypothesis import given, settings
from hypothesis import strategies as st

from gputrack.analysis.comparing import alignment, grouping
from gputrack.analysis.comparing.options import METHODS

lengths, seeds = st.integers(2, 40), st.integers(0, 999)


def plain_dtw(a, b, cap):
    """Eq. 1 of Meliza et al., cell by cell."""
    (_, n), (_, m) = a.shape, b.shape
    longest = max(3, math.ceil((max(n, m) - 1) / (min(n, m) - 1)) + 1)
    steps = {
        step: k if k <= 3 else math.exp(k) / 3
        for k in range(1, longest + 1)
        for step in ((1, k), (k, 1))
    }
    theta = np.minimum((a[:, :, None] - b[:, None]).astype(float) ** 2, cap).sum(axis=0)
    total = {(0, 0): theta[0, 0]}
    for i in range(1, n):
        for j in range(1, m):
            total[i, j] = min(
                total.get((i - di, j - dj), math.inf) + cost * theta[i, j]
                for (di, dj), cost in steps.items()
            )
    return total[n - 1, m - 1] / ((n + m) / 2)


def pair(seed, features, n, m):
    return (
        np.random.default_rng([seed, k]).standard_normal((features, size), np.float32)
        for k, size in enumerate((n, m))
    )


@settings(max_examples=150)
@given(seeds, st.integers(1, 3), lengths, lengths, st.sampled_from([1.0, 1e30]))
def test_dtw_equals_the_plain_one(seed, features, n, m, cap):
    a, b = pair(seed, features, n, m)
    assert alignment.warped(a, b, cap, 99.0) == pytest.approx(plain_dtw(a, b, cap), rel=1e-4)
    assert alignment.warped(a, a, cap, 99.0) == 0


@given(seeds, lengths, st.integers(0, 30))
def test_cross_correlation_equals_the_plain_one(seed, n, extra):
    a, b = pair(seed, 2, n, n + extra)
    best = max(
        np.corrcoef(a.ravel(), b[:, lag : lag + n].ravel())[0, 1] for lag in range(extra + 1)
    )
    assert alignment.slid(b, a, True) == pytest.approx(1 - best, abs=1e-4)


def test_groups_medoids_and_silhouettes():
    places = np.array([0, 1, 3, 10, 12, 30.0])
    matrix, labels = np.abs(places - places[:, None]), ["a", "a", "a", "b", "b", ""]
    assert (
        list(grouping.groups(matrix, 3, None))
        == list(grouping.groups(matrix, None, 5))
        == [1, 1, 1, 2, 2, 3]
    )
    assert list(grouping.medoids(matrix, grouping.groups(matrix, 3, None))) == [0, 1, 0, 1, 0, 1]
    assert list(grouping.nearest_labelled(matrix, labels)) == [1, 0, 1, 4, 3, 4]
    np.testing.assert_allclose(
        grouping.silhouettes(matrix, labels)[[0, 3, 5]], [9 / 11, 1 - 2 / (26 / 3), np.nan]
    )


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clips")
    for k, (length, rate) in enumerate([(0.5, 24_000), (0.6, 44_100), (0.75, 48_000)]):
        for name, hz in (("up", (600, 1100)), ("=down", (1500, 900))):
            soundfile.write(
                folder / f"{name}_{k}.wav",
                scene(length + 0.2, rate, [glide(0.1, length + 0.1, *hz)], k),
                rate,
            )
    return folder


@pytest.mark.parametrize(
    "options",
    [
        *(["--method", m] for m in METHODS),
        ["--method", "spectrogram-dtw", "--scale", "log", "--metric", "euclidean"],
    ],
    ids=" ".join,
)
def test_each_method_tells_two_types_apart(cli, clips, tmp_path, options):
    soundfile.write(tmp_path / "silent.wav", np.zeros(9000), 48_000)
    said = cli("compare", clips, tmp_path / "silent.wav", "-o", tmp_path / "m.csv", *options)
    table = pandas.read_csv(tmp_path / "m.csv", index_col=0)
    assert "silent.wav has nothing to compare" in said and "'=down_0.wav" in table.index
    assert list(table.index) == list(table.columns) and np.array_equal(table, table.T)
    assert np.isfinite(table.values).all() and not np.diag(table).any()
    for name, row in table.drop("silent.wav").iterrows():
        assert row.drop(name).idxmin()[:3] == name[:3]


def test_labels_groups_and_zarr(cli, clips, tmp_path):
    (tmp_path / "l.csv").write_text(
        "Types\nFile;Type\nUP_0;ü\nup_1.wav;ü\n=down_0.wav;=d\n", encoding="utf-16"
    )
    words = [
        "compare",
        clips,
        "-o",
        tmp_path / "m.zarr",
        "--labels",
        tmp_path / "l.csv",
        "--groups",
        2,
    ]
    assert "Of 2 labelled calls, 100.0%" in cli(*words)
    table = pandas.read_csv(tmp_path / "m.groups.csv")
    assert table.group.nunique() == table.medoid.sum() == 2 and table.group[:3].nunique() == 1
    assert list(table.nearest_label[1:]) == ["'=d"] * 2 + ["ü"] * 3
    cli("compare", clips, "-o", tmp_path / "n.csv", "--labels", tmp_path / "m.groups.csv")
    assert pandas.read_csv(tmp_path / "n.groups.csv").label.equals(table.label)
    assert xarray.open_zarr(tmp_path / "m.zarr").distance.shape == (6, 6)
    assert "--overwrite" in cli.error(*words) and "contour" in cli("info", tmp_path / "m.zarr")
    cli("verify", tmp_path / "m.zarr")
    flip_a_bit(tmp_path / "m.zarr/distance/c/0/0")
    assert "damaged" in cli.error("verify", tmp_path / "m.zarr")


def test_a_result_s_types_reach_its_exports(cli, clips, tmp_path):
    curves = [glide(k + 0.2, k + 0.8, *hz) for k, hz in enumerate([(620, 1080), (1450, 920)] * 2)]
    soundfile.write(tmp_path / "a.wav", scene(4, 48_000, curves), 48_000)
    cli("track", tmp_path / "a.wav", "-o", result := tmp_path / "r.zarr")
    cli("compare", result, "-o", tmp_path / "m.csv", "--groups", 2, "--catalogue", clips)
    cli("compare", result, "-o", tmp_path / "s.csv", "--method", "spectrogram-cc")
    cli("export", result, "-o", tmp_path / "c.csv", "--format", "calls")
    cli("export", result, "-o", tmp_path / "r.selections.txt")
    calls = pandas.read_csv(tmp_path / "c.csv")
    assert list(calls.nearest_label) == ["up", "'=down"] * 2 and list(calls.group) == [1, 2, 1, 2]
    assert list(pandas.read_csv(tmp_path / "r.selections.txt", sep="\t").Group) == [1, 2, 1, 2]
    cli("verify", result)


def test_real_call_types(cli, shared, tmp_path):
    paths = sorted(shared.glob("corpus/orca-calls/S*.flac"))
    cli("compare", *paths, "-o", tmp_path / "m.csv")
    table = pandas.read_csv(tmp_path / "m.csv", index_col=0)
    types = [name.rpartition("_")[0] for name in table.index]
    assert grouping.accuracy(types, grouping.nearest_labelled(table.values, types))[0] >= 70
