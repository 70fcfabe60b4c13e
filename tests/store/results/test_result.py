"""A stored result, as xarray, the exports and a later reader see it."""

import json
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
import xarray
from helpers import flip_a_bit, glide, scene

import gputrack
from gputrack import GputrackError


@pytest.mark.filterwarnings("error")
def test_xarray_opens_it(stored):
    result = gputrack.open(stored)
    tree = xarray.open_datatree(stored, engine="zarr")
    frames = xarray.open_zarr(stored).load()
    assert frames.f0.dims == ("channel", "voice", "time")
    assert frames.f0.units == "Hz"
    assert frames.time.units == "s"
    assert frames.format_version == 4
    assert list(frames.component.values) == ["lfc", "hfc"]
    assert not frames.confidence.isnull().any()
    table = tree["contours"].to_dataset(inherit=False).to_dataframe()
    assert len(table) == len(result.contours) == 7
    for contour in result.contours:
        own = frames.f0.values[frames.contour.values == contour.id]
        np.testing.assert_array_equal(own, contour.f0)
        row = table.loc[contour.id]
        assert row.component == contour.component
        assert (row.start, row.end) == (contour.start, contour.end)
        assert row.f0_mean == pytest.approx(own.mean())


def test_frame_export(cli, stored, tmp_path):
    cli("export", stored, "-o", tmp_path / "out.csv")
    table = pandas.read_csv(tmp_path / "out.csv")
    result = gputrack.open(stored)
    assert len(table) == np.isfinite(result.f0).sum()
    for contour, (_, rows) in zip(result.contours, table.groupby("contour"), strict=True):
        assert set(rows.component) == {contour.component} and set(rows.call) == {contour.call}
        np.testing.assert_allclose(rows.time_s, contour.time)
        np.testing.assert_allclose(rows.f0_hz, contour.f0, atol=0.006)
        np.testing.assert_allclose(rows.confidence, contour.confidence, atol=0.0006)


def test_call_export(cli, stored, tmp_path):
    cli("export", stored, "-o", tmp_path / "out.csv", "--format", "calls")
    table = pandas.read_csv(tmp_path / "out.csv")
    assert list(table.components) == ["lfc+hfc", "lfc+hfc", "lfc", "lfc+hfc"]
    np.testing.assert_allclose(table.start_s, [0.5, 2.5, 4.4, 5.9], atol=0.02)
    np.testing.assert_allclose(table.duration_s, [1.3, 1.2, 0.8, 1.5], atol=0.03)
    np.testing.assert_allclose(table.lfc_max_hz, [1600, 1240, 350, 1620], rtol=0.01)
    assert table.hfc_median_hz.isna().tolist() == [False, False, True, False]
    assert table.snr_db.between(8, 25).all()


def test_a_result_with_no_calls_opens_exports_and_plots(cli, tmp_path):
    soundfile.write(tmp_path / "s.wav", np.zeros(10), 48_000)
    path = tmp_path / "r.zarr"
    cli("track", tmp_path / "s.wav", "-o", path)
    assert xarray.open_datatree(path, engine="zarr")["contours"].sizes["contour"] == 0
    for format in ("csv", "calls"):
        cli("export", path, "-o", tmp_path / format, "--format", format)
        assert pandas.read_csv(tmp_path / format).empty
    cli("plot", path, "-o", tmp_path / "p.png")


@pytest.mark.parametrize("damage", [flip_a_bit, Path.unlink])
@pytest.mark.parametrize("file", ["f0/c/0/0/0", "contours/call/c/0"])
def test_damage_is_named_and_nothing_is_exported(cli, stored, tmp_path, damage, file):
    damage(stored / file)
    assert "result.zarr is damaged" in cli.error("export", stored, "-o", tmp_path / "out.csv")
    assert not list(tmp_path.glob("*.csv"))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"format_version": 99}, "upgrade"), ({"complete": False}, "unfinished")],
)
def test_newer_and_unfinished_results_are_refused(stored, change, message):
    root = json.loads((stored / "zarr.json").read_text())
    root["attributes"] |= change
    (stored / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(GputrackError, match=message):
        gputrack.open(stored)


def test_empty_chunks_store_little_and_missing_ones_are_still_noticed(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", scene(60, 24_000, [glide(45, 46, 800, 900)]), 24_000)
    path = tmp_path / "r.zarr"
    command = "track", tmp_path / "a.wav", "-o", path, "--chunk", 1
    cli(*command)
    first_chunk = [file for file in path.glob("**/c/**/0") if file.is_file()]
    names = {file.relative_to(path).parts[0] for file in first_chunk}
    assert names == {
        "time",
        "confidence",
        "progress",
        "contours",
        "channel",
        "component",
        "overlaps",
    }
    assert not list(path.glob("overlaps/f0/c"))
    frames = xarray.open_datatree(path, engine="zarr")
    assert frames.f0.count() == len(gputrack.open(path).contours[0].f0)
    assert frames.confidence.notnull().all() and (frames["overlaps"].confidence == 0).all()
    cli("verify", path)
    (path / "snr/c/0/0/2").unlink()
    assert "snr 41.0 to 60.0 s" in cli.fails("verify", path)
    with pytest.raises(GputrackError, match="damaged"):
        gputrack.open(path)
    cli(*command)
    assert len(gputrack.open(path).calls) == 1
