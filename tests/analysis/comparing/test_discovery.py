"""Groups and unknown calls that `compare` chooses unaided."""

import shutil

import numpy as np
import pandas
import pytest
import soundfile
from helpers import glide, scene
from scipy.spatial.distance import cdist

import gputrack
from gputrack.analysis.comparing.discovery import discover
from gputrack.analysis.comparing.distances import Ruler, Yardstick, distances
from gputrack.analysis.comparing.limits import known_limit
from gputrack.analysis.comparing.options import METHODS
from gputrack.analysis.comparing.pairs import AllPairs, NearPairs
from gputrack.api.feedback import Feedback
from gputrack.engine.runner import Threads
from gputrack.presets import built_in

RATE = 24_000
SWEEPS = {"up": (600, 1100), "down": (1500, 900), "odd": (330, 330)}
SIZES = {"up": 4, "down": 3, "odd": 1}


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("types")
    for name, size in SIZES.items():
        for number in range(size):
            hz = np.multiply(SWEEPS[name], 1 + 0.015 * number)
            sweep = glide(0.2, 0.7 + 0.04 * number, *hz)
            soundfile.write(folder / f"{name}_{number}.wav", scene(1, RATE, [sweep], number), RATE)
    return folder


@pytest.fixture
def catalogue(clips, tmp_path):
    """One example each of `up` and `down`."""
    (tmp_path / "known").mkdir()
    for name in ("up_0.wav", "down_0.wav"):
        shutil.copy(clips / name, tmp_path / "known")
    return tmp_path / "known"


def groups_of(points, empty=()):
    points = np.array(points, float)[:, None]
    is_empty = np.isin(np.arange(len(points)), empty)
    return discover(AllPairs(cdist(points, points)), is_empty, reach=1).tolist()


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([0, 0.2, 5, 5.1, 5.3, 9], [2, 2, 1, 1, 1, 0]),
        ([0, 0.2, 0.3, 0.5], [1, 1, 1, 1]),
        ([0, 3, 6], [0, 0, 0]),
        ([2, 2], [1, 1]),
        ([0, 0.01, 0.02, 0.03, 0.04, 0.8, 0.81, 0.82, 0.83], [1] * 5 + [2] * 4),
    ],
    ids=["two and an odd one", "one type", "no type", "copies", "stereotyped near twins"],
)
def test_groups_of_points(points, expected):
    assert groups_of(points) == expected


def test_stereotyped_types_are_parted_at_their_gaps():
    """All three are equally far apart, within the reach, and too many to be looked at whole."""
    sizes = [200, 100, 50]
    jitter = np.random.default_rng(0).normal(0, 0.01, (sum(sizes), 3))
    points = np.repeat(0.25 * np.eye(3), sizes, axis=0) + jitter
    found = discover(AllPairs(cdist(points, points)), np.zeros(len(points), bool), reach=1)
    assert found.tolist() == [1] * 200 + [2] * 100 + [3] * 50


@pytest.mark.parametrize(
    "points",
    [
        np.linspace(0, 0.9, 60),
        np.repeat(np.linspace(0, 0.9, 7), 5) + np.tile(np.linspace(0, 0.01, 5), 7),
        [0, 0, 0, 0, 0.1, 0.1, 0.1, 0.1],
    ],
    ids=["graded", "graded in bouts of near copies", "a slight gap"],
)
def test_one_variable_type_is_not_split(points):
    assert set(groups_of(points)) == {1}


def test_empty_calls_make_no_group():
    assert groups_of([0, 0, 5, 5], empty=[0, 1]) == [0, 0, 1, 1]


def test_neighbours_find_the_groups_of_all_pairs():
    rng = np.random.default_rng(0)
    shapes = [*np.repeat([-2, 0, 2], [150, 100, 50]), 5, 8]
    series = [shape + rng.normal(0, 0.15, (4, 8)) for shape in shapes]
    ruler = Ruler(series, Yardstick("contour", built_in("orca").compare))
    expected = [1] * 150 + [2] * 100 + [3] * 50 + [0, 0]
    for pairs in (AllPairs(distances(ruler, Threads(1))), NearPairs(ruler, Threads(1), Feedback())):
        assert discover(pairs, ruler.is_empty, reach=1).tolist() == expected


def test_the_limit_follows_how_near_the_types_lie():
    def limit(gap, labels="abc"):
        points = gap * np.arange(3)[:, None]
        return known_limit(AllPairs(cdist(points, points)), np.array([*labels]), np.arange(3), 1)

    assert limit(0.8) == pytest.approx(0.8)
    assert 0.5 < limit(0) < limit(0.8) < limit(50) < 1.5
    assert limit(0.8, "aaa") == 1


def test_auto_leaves_the_odd_call_out(cli, clips, tmp_path):
    said = cli("compare", clips, "-o", tmp_path / "m.csv", "--groups", "auto")
    table = pandas.read_csv(tmp_path / "m.groups.csv", keep_default_na=False, dtype=str)
    assert "2 groups; the largest has 4.\nUngrouped: 1 call." in said
    assert list(table.group) == ["2"] * 3 + [""] + ["1"] * 4

    found = gputrack.compare(clips, groups="auto", pairs="near")
    assert list(found.groups) == [2] * 3 + [0] + [1] * 4
    assert list(found.to_dataframe().group.isna()) == list(table.group == "")
    assert found.to_dataframe().groupby("group").medoid.sum().tolist() == [1, 1]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*nothing to compare")
@pytest.mark.parametrize("method", METHODS)
def test_each_method_copes_with_copies_and_silence(clips, tmp_path, method):
    for name in "ab":
        shutil.copy(clips / "up_0.wav", tmp_path / f"{name}.wav")
    for name in "yz":
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(RATE), RATE)
    silent = [tmp_path / "y.wav", tmp_path / "z.wav"]
    assert list(gputrack.compare(tmp_path, method=method, groups="auto").groups) == [1, 1, 0, 0]
    nothing = gputrack.compare(silent, method=method, groups="auto")
    assert list(nothing.groups) == [0, 0]
    assert "0 in 0 groups" in nothing.save_sheet(tmp_path / "s.html").read_text()


def test_a_new_type_is_unknown(cli, clips, catalogue, tmp_path):
    said = cli("compare", clips, "-o", tmp_path / "m.csv", "--catalogue", catalogue)
    table = pandas.read_csv(tmp_path / "m.groups.csv")
    assert list(table.nearest_label) == ["down"] * 3 + ["unknown"] + ["up"] * 4
    assert table.nearest.notna().all() and "Unknown: 1 call," in said


@pytest.mark.parametrize(("unknown", "expected"), [("off", 0), (1e-3, 2), (1e3, 0)])
def test_the_limit_can_be_given(clips, catalogue, unknown, expected):
    calls = [clips / "up_3.wav", clips / "odd_0.wav"]
    table = gputrack.compare(calls, catalogue=catalogue, unknown=unknown).to_dataframe()
    assert (table.nearest_label == "unknown").sum() == expected


def test_a_limit_needs_known_types(cli, clips, tmp_path):
    said = cli.error("compare", clips, "-o", tmp_path / "m.csv", "--unknown", 0.5)
    assert "give labels or a catalogue" in said


def test_mostly_odd_calls_get_a_hint(cli, clips, tmp_path):
    unlike = [clips / f"{name}_0.wav" for name in SWEEPS]
    said = cli("compare", *unlike, "-o", tmp_path / "m.csv", "--groups", "auto")
    assert "Ungrouped: 3 calls.\nMost calls are unlike all others" in said


@pytest.mark.parametrize(
    "words", ["--groups some", "--groups 0", "--groups 2.5", "--unknown -1", "--unknown nan"]
)
def test_bad_options_are_named(cli, clips, tmp_path, words):
    option, value = words.split()
    said = cli.error("compare", clips, "-o", tmp_path / "m.csv", option, value)
    assert f"{option[2:]} must be auto" in said and value in said


@pytest.mark.slow
def test_repeated_whistles_fall_into_their_own_groups(shared):
    rate = 96_000
    lines = (shared / "corpus/dolphin/whistle_shapes.txt").read_text().splitlines()
    shapes = [np.array(line.split(), float) for line in lines[40:46]]
    rng = np.random.default_rng(0)
    pieces = []
    for shape in shapes * 4:
        samples = int(0.004 * rate * len(shape) * rng.uniform(0.9, 1.1))
        f0 = np.interp(np.linspace(0, len(shape) - 1, samples), np.arange(len(shape)), shape)
        phase = 2 * np.pi * np.cumsum(f0 * rng.uniform(0.97, 1.03)) / rate
        pieces.append(np.pad(0.1 * np.sin(phase), rate // 4))
    audio = np.concatenate(pieces)
    result = gputrack.track(audio + rng.normal(0, 0.01, len(audio)), rate, preset="whistle")
    groups = gputrack.compare(result, groups="auto").groups.reshape(4, len(shapes))
    assert (groups == groups[0]).all() and sorted(groups[0]) == [1, 2, 3, 4, 5, 6]
