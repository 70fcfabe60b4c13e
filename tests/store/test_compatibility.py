"""Stores that each released format version wrote must go on opening. Never remake these."""

import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest
import xarray

import gputrack
from gputrack.engine.jobs.rerun import require_same
from gputrack.store.container.location import locate
from gputrack.store.container.marks import open_marks
from gputrack.store.results.reception import Hydrophones
from gputrack.store.results.result import preset_of
from gputrack.trackers.choice import default_settings

RELEASED = Path(__file__).with_name("released")


@pytest.fixture(params=sorted(RELEASED.glob("*.zip")), ids=lambda path: path.stem)
def stores(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


def test_the_result_opens_whole(cli, stores):
    cli("verify", stores / "result.zarr")
    first, second = gputrack.open(stores / "result.zarr").contours
    assert first.label == "tone"
    assert second.file == "20240101_000010Z.wav"
    np.testing.assert_allclose(np.median(second.f0), 700, rtol=0.002)
    cli("export", stores / "result.zarr", "-o", stores / "calls.csv", "--format", "calls")
    assert pandas.read_csv(stores / "calls.csv").utc[1].startswith("2024-01-01T00:00:10.")


def test_the_archive_can_be_tracked(cli, stores):
    cli("verify", stores / "archive.zarr")
    assert "2 calls" in cli("track", stores / "archive.zarr", "-o", stores / "new.zarr")


def test_version_1_keeps_its_own_numbers(tmp_path):
    shutil.unpack_archive(RELEASED / "version-1.zip", tmp_path)
    result = gputrack.open(tmp_path / "result.zarr")
    stored = xarray.open_zarr(tmp_path / "result.zarr", group="contours")
    for name in ("call", "start", "f0_mean", "confidence"):
        np.testing.assert_array_equal(result.table[name], stored[name])
    np.testing.assert_allclose([call.confidence for call in result.calls], stored.confidence)


def test_version_4_keeps_its_levels_and_bearings(cli, tmp_path):
    shutil.unpack_archive(RELEASED / "version-4.zip", tmp_path)
    contours = gputrack.open(tmp_path / "result.zarr").to_dataframe("contours")
    assert list(contours.level_db) == pytest.approx([154.74, 154.74], abs=0.01)
    assert list(contours.bearing_deg) == pytest.approx([30.21, -19.83], abs=0.01)
    assert list(contours.bearing_sd_deg) == pytest.approx([0.67, 0.63], abs=0.01)
    assert list(contours.strongest_harmonic) == [2, 2]
    assert list(contours.clipped) == [False, False]
    assert "for 0.045 m apart, at 1500 m/s" in cli("info", tmp_path / "result.zarr")


def test_a_result_from_before_levels_counts_as_made_with_no_hydrophones(tmp_path):
    shutil.unpack_archive(RELEASED / "version-3.zip", tmp_path)
    output = locate(tmp_path / "result.zarr")
    stored = open_marks(output)
    require_same(output, stored, stored | {"hydrophones": Hydrophones().to_json()})
    with pytest.raises(gputrack.GputrackError, match="no --spacing"):
        require_same(output, stored, stored | {"hydrophones": Hydrophones(0.045).to_json()})


def test_a_setting_that_a_release_lacked_counts_as_unchanged(tmp_path):
    shutil.unpack_archive(RELEASED / "version-1.zip", tmp_path)
    output = locate(tmp_path / "result.zarr")
    stored = open_marks(output)
    require_same(output, stored, stored | {"settings": stored["settings"] | {"animals": 3}})
    with pytest.raises(gputrack.GputrackError, match="animals 3, not 5"):
        require_same(output, stored, stored | {"settings": stored["settings"] | {"animals": 5}})


def test_a_stored_preset_opens_whole(tmp_path):
    shutil.unpack_archive(RELEASED / "version-3-own-preset.zip", tmp_path)
    preset = preset_of(gputrack.open(tmp_path / "result.zarr"))
    assert (preset.name, preset.report.top_hz, preset.compare.step) == ("own.toml", 3000, 0.01)
    assert default_settings(preset, "dlft").clearness == 5
