"""Every command and function gives the corrected calls."""

import json
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray
from reviewing import BOX, TRACKING, Reviewer, exported, statuses

import gputrack
from gputrack import GputrackError
from gputrack.formats.exports import FORMATS

FORMULA = "=1+1, <b>"


@pytest.fixture
def reviewed(reviewer, reviewable):
    """Call 5 is split off the first, and so lies out of the order of the numbers."""
    reviewer.split(1, 1.2)
    reviewer.reject([2])
    reviewer.accept([3])
    reviewer.label([3], FORMULA)
    reviewer.box(*BOX)
    reviewer.label([6], "rise")
    return reviewable


def test_numbers_stay_and_calls_are_in_order_of_time(cli, reviewed):
    wanted = {1: "corrected", 5: "corrected", 3: "accepted", 4: "unreviewed", 6: "added"}
    assert list(statuses(reviewed).items()) == list(wanted.items())
    table = exported(cli, reviewed, "--format", "calls")
    assert dict(zip(table.call, table.status, strict=True)) == wanted
    assert table.start_s.is_monotonic_increasing
    assert list(table.label) == ["", "", f"'{FORMULA}", "", "rise"]
    assert list(table.confidence[table.status.isin(["corrected", "added"])]) == [1, 1, 1]

    result = gputrack.open(reviewed)
    original = gputrack.open(reviewed, original=True)
    assert [one.id for one in result.calls[3].contours] == [
        one.id for one in original.calls[3].contours
    ]
    assert len({contour.id for contour in result.contours}) == len(result.contours) == 8
    assert statuses(reviewed, original=True) == dict.fromkeys([1, 2, 3, 4], "unreviewed")
    assert "5 of 6 calls (83%): 1 accepted, 2 corrected, 1 added, 1 rejected" in cli(
        "info", reviewed
    )


@pytest.mark.parametrize(
    ("status", "calls"),
    [
        ("unreviewed", [4]),
        ("reviewed", [1, 5, 3, 6]),
        ("rejected", [2]),
        ("added,accepted", [3, 6]),
    ],
)
def test_a_status_picks_its_calls(cli, reviewed, status, calls):
    assert list(statuses(reviewed, status=status)) == calls
    assert list(gputrack.open(reviewed).to_dataframe("calls", status=status).call) == calls
    assert list(exported(cli, reviewed, "--status", status).call.unique()) == calls


def test_a_wrong_status_is_refused(cli, reviewed):
    export = ["export", reviewed, "-o", reviewed.with_name("t.csv")]
    assert "did you mean 'accepted'" in cli.error(*export, "--status", "acepted")
    assert "one or the other" in cli.error(*export, "--status", "added", "--original")


def test_the_frame_arrays_hold_the_same_as_the_contours(reviewed):
    result = gputrack.open(reviewed)
    time = result.time[:]
    wanted = np.full(result.f0.shape, np.nan, np.float32)
    for contour in result.contours:
        frames = np.searchsorted(time, contour.time - result.hop / 2)
        wanted[0, result.components.index(contour.component), frames] = contour.f0
    for index in (
        np.s_[:],
        0,
        np.s_[..., 1700:1750],
        np.s_[0, 0, -260],
        np.s_[..., ::-7],
        np.s_[0, [1, 0]],
    ):
        np.testing.assert_array_equal(result.f0[index], wanted[index])
    np.testing.assert_array_equal(result.confidence[:] > 0, wanted > 0)
    frames = pickle.loads(pickle.dumps(result)).to_xarray()
    np.testing.assert_array_equal(frames.f0, wanted)
    assert set(np.unique(frames.contour)) == {0, *result.table["contour"]}


def test_xarray_still_opens_the_tracker_s_frames(reviewed):
    with warnings.catch_warnings(action="error"):
        stored = xarray.open_zarr(reviewed)
    np.testing.assert_array_equal(stored.f0, gputrack.open(reviewed, original=True).f0[:])


@pytest.mark.parametrize("format", sorted(set(FORMATS) - {"selections"}))
def test_every_format_is_written(cli, reviewed, format):
    said = cli(
        "export",
        reviewed,
        "-o",
        reviewed.with_name("out"),
        "--format",
        format,
        "--component",
        "lfc",
    )
    assert "5 calls with 5 contours" in said


def test_an_export_without_a_status_is_still_known_as_gputrack_s(cli, reviewed):
    for name, separator in (("t.csv", ","), ("t.selections.txt", "\t")):
        cli("export", reviewed, "-o", path := reviewed.with_name(name))
        lines = [line.rpartition(separator)[0] for line in path.read_text().splitlines()]
        path.write_text("\n".join(lines))
        cli("export", reviewed, "-o", path, "--overwrite")
        assert pandas.read_csv(path, sep=separator).iloc[-1, -1] == "added"


def test_groups_go_to_the_right_calls(cli, reviewed):
    cli("compare", reviewed, "-o", matrix := reviewed.with_name("m.csv"), "--groups", 3)
    groups = pandas.read_csv(matrix.with_suffix(".groups.csv"))
    calls = exported(cli, reviewed, "--format", "calls")
    assert list(groups.name) == [f"call {number}" for number in calls.call]
    assert list(groups.group) == list(calls.group)
    assert exported(cli, reviewed, "--format", "calls", "--original").group[1] == ""
    cli("verify", reviewed)


def test_comparing_some_calls_keeps_the_others_labels_which_a_review_can_remove(cli, reviewer):
    path = reviewer.path
    (labels := path.with_name("l.csv")).write_text("name,label\ncall 1,a\ncall 2,a\ncall 3,b\n")
    compare = ["compare", path, "-o", path.with_name("m.csv"), "--overwrite", "--groups", 2]
    cli(*compare, "--labels", labels)
    reviewer.accept([1, 2])
    reviewer.label([1], "")
    assert "groups of 2 calls that were left out" in cli(*compare, "--status", "accepted")
    calls = exported(cli, path, "--format", "calls")
    assert list(calls.label) == ["", "a", "b", ""]
    assert list(calls.group) == ["1", "2", "", ""]


def test_a_selection_is_found_if_it_holds_a_call_after_the_review(cli, reviewed_audio, tmp_path):
    (table := tmp_path / "t.csv").write_text("start,end,label\n0,2,a\n2,4,b\n8.2,9.2,c\n")
    path = tmp_path / "r.zarr"
    cli("track", reviewed_audio, "-o", path, "--selections", table, *TRACKING)
    assert list(exported(cli, path, "--format", "selections").found) == ["yes", "yes", "no"]
    reviewer = Reviewer(path)
    reviewer.reject([1])
    reviewer.box(*BOX)
    assert list(exported(cli, path, "--format", "selections").found) == ["no", "yes", "yes"]
    assert gputrack.open(path).contours[-1].label == "c"


def test_reviewed_calls_are_a_catalogue(reviewed, reviewed_audio):
    found = gputrack.compare(gputrack.track(reviewed_audio), catalogue=reviewed).to_dataframe()
    assert list(found.nearest_label[[2, 4]]) == [FORMULA, "rise"]
    assert found.nearest[4] == "call 6 of five.zarr"
    own = gputrack.compare(reviewed, catalogue=reviewed, status="unreviewed,added").to_dataframe()
    assert own.nearest[1] == "call 3 of five.zarr"  # and not itself


def test_a_catalogue_needs_labels(reviewer, reviewable):
    reviewer.accept([1])
    with pytest.raises(GputrackError, match="both accepted and labelled"):
        gputrack.compare(reviewable, catalogue=reviewable)


def test_reviewed_calls_are_a_reference(cli, reviewer, reviewable, stored):
    assert "no accepted call" in cli.error("evaluate", reviewable, reviewable)
    reviewer.accept([1])
    reviewer.reject([2])
    reviewer.box(*BOX)
    scores = json.loads(cli("evaluate", reviewable, reviewable, "--original", "--json"))["lfc"]
    assert (scores["calls"]["recall"], scores["calls"]["precision"]) == (50, 50)
    assert "left out: 2 calls that nobody has reviewed" in scores["notes"]
    with pytest.warns(UserWarning):
        assert gputrack.evaluate(reviewable, reviewable)["lfc"]["calls"]["whole"] == 100
    assert "give a review of this audio" in cli.error("evaluate", stored, reviewable)


def test_the_report_and_the_plot_show_them(reviewed, tmp_path):
    result = gputrack.open(reviewed)
    result.report(tmp_path / "report")
    pictures = {int(path.stem) for path in tmp_path.glob("report/calls/*.jpg")}
    assert pictures == {1, 3, 4, 5, 6}
    names = [text.get_text() for text in result.plot().texts]
    assert names == ["1 corrected", "3 accepted", "4", "5 corrected", "6 added"]
    start, end = result.plot(call=6).get_xlim()
    assert 8.2 < start < 8.6 and 8.8 < end < 9.2
    with pytest.raises(GputrackError, match="no call 2"):
        result.plot(call=2)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_result_of_an_older_format_can_be_reviewed(cli, tmp_path, version):
    shutil.unpack_archive(Path(__file__).parents[1] / f"released/version-{version}.zip", tmp_path)
    reviewer = Reviewer(path := tmp_path / "result.zarr")
    reviewer.scale(1, reviewer.contour(1), 2)
    reviewer.reject([2])
    [contour] = gputrack.open(path).contours
    np.testing.assert_array_equal(contour.f0, 2 * gputrack.open(path, original=True).contours[0].f0)
    assert contour.label == "tone"
    cli("verify", path)
