"""The tables of contours and calls."""

import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
from helpers import glide, scene
from reviewing import exported

import gputrack

RATE = 48_000
# By the unit in which a column's name ends: half of the last decimal that is written.
ROUNDING = {"_per_s": 0.05, "_s": 5e-7, "_hz": 0.005, "_db": 0.05, "confidence": 5e-4}


@pytest.mark.parametrize("rows", ["contours", "calls"])
@pytest.mark.parametrize("filters", [{}, {"start": 1.8, "end": 3}, {"start": 9}], ids=str)
def test_the_csv_is_the_dataframe_rounded(reviewable, tmp_path, rows, filters):
    """The second filter leaves one frame of the first call, and the last leaves nothing."""
    result = gputrack.open(reviewable)
    written = pandas.read_csv(result.export(tmp_path / "t.csv", rows, **filters))
    table = result.to_dataframe(rows, **filters)
    assert list(written) == list(table)
    assert len(written) == len(table)
    for name in table.select_dtypes(["number", "bool", "boolean"]):
        slack = next((half for unit, half in ROUNDING.items() if name.endswith(unit)), 0)
        exact = table[name].astype(float)
        np.testing.assert_allclose(written[name].astype(float), exact, 1e-6, slack, err_msg=name)


@pytest.mark.parametrize("rows", ["contours", "calls"])
def test_a_saved_dataframe_is_not_taken_for_an_export(cli, reviewable, tmp_path, rows):
    path = tmp_path / "mine.csv"
    gputrack.open(reviewable).to_dataframe(rows).to_csv(path, index=False)
    assert "exists" in cli.error("export", reviewable, "-o", path, "--format", rows, "--overwrite")


def test_calls_that_were_exported_without_levels_can_be_replaced(cli, reviewable, tmp_path):
    path = tmp_path / "calls.csv"
    cli("export", reviewable, "-o", path, "--format", "calls")
    new = pandas.read_csv(path, dtype=str)
    new.loc[:, :"status"].to_csv(path, index=False)
    cli("export", reviewable, "-o", path, "--format", "calls", "--overwrite")
    assert pandas.read_csv(path, dtype=str).equals(new)


@pytest.mark.parametrize(("first", "second"), [("contours", "calls"), ("csv", "contours")])
def test_one_of_these_tables_can_replace_another(cli, reviewable, first, second):
    exported(cli, reviewable, "--format", first)
    assert "level_db" in exported(cli, reviewable, "--format", second)


def test_a_call_is_as_loud_as_its_contours_together(reviewable):
    result = gputrack.open(reviewable)
    contours = result.to_dataframe("contours")
    energies = (10 ** (contours.level_db / 10) * contours.duration_s).groupby(contours.call).sum()
    calls = result.to_dataframe("calls")
    levels = 10 * np.log10(energies.to_numpy() / (calls.end_s - calls.start_s))
    np.testing.assert_allclose(calls.level_db, levels, atol=0.05)


def test_a_long_call_overlaps_each_short_one_within_it():
    """The pause before a call counts from the latest end, and not from the latest call's end."""
    curves = [
        glide(0.5, 3.5, 500, 560),
        glide(1.0, 1.5, 1300, 1900),
        glide(2.2, 2.7, 1900, 1300),
        glide(4.5, 5.0, 700, 900),
    ]
    calls = gputrack.track(scene(5.5, RATE, curves), RATE).to_dataframe("calls")
    assert list(calls.overlaps) == [True, True, True, False]
    np.testing.assert_allclose(calls.since_previous_s, [np.nan, -2.5, -1.3, 1], atol=0.04)


def test_calls_follow_each_other_only_in_one_channel_and_stretch(tmp_path):
    channels = [
        scene(2.5, RATE, [glide(0.3, 0.8, 700, 900), glide(1.5, 2.0, 700, 900)]),
        scene(2.5, RATE, [glide(0.6, 1.1, 1000, 1200)], seed=1),
    ]
    for name in ("20240101_120000", "20240101_120100"):
        soundfile.write(tmp_path / f"{name}.wav", np.transpose(channels), RATE)
    result = gputrack.track_files(tmp_path, tmp_path / "r.zarr", channel=[1, 2])
    calls = result.to_dataframe("calls")
    assert list(calls.channel) == [1, 2, 1] * 2
    assert not calls.overlaps.any()
    np.testing.assert_allclose(calls.since_previous_s, [np.nan, np.nan, 0.7] * 2, atol=0.04)


def test_the_previous_call_may_be_filtered_out_but_not_rejected(cli, reviewer):
    def pause_before_the_last(*options):
        calls = exported(cli, reviewer.path, "--format", "calls", *options)
        return float(calls.since_previous_s.iloc[-1])

    reviewer.accept([4])
    assert pause_before_the_last("--start", 5.5) == pytest.approx(0.7, abs=0.04)
    assert pause_before_the_last("--status", "accepted") == pytest.approx(0.7, abs=0.04)
    reviewer.reject([3])
    assert pause_before_the_last() == pytest.approx(2.2, abs=0.04)
    assert pause_before_the_last("--status", "rejected") == pytest.approx(0.7, abs=0.04)


@pytest.mark.parametrize("rows", ["contours", "calls"])
def test_an_older_result_has_blank_levels(cli, tmp_path, rows):
    shutil.unpack_archive(Path(__file__).parents[3] / "store/released/version-3.zip", tmp_path)
    table = exported(cli, tmp_path / "result.zarr", "--format", rows)
    assert table.loc[:, "level_db":"bearing_sd_deg"].to_numpy().tolist() == [[""] * 4] * 2
    assert "track it again" in cli("info", tmp_path / "result.zarr")
