"""Stores that each released format version wrote must go on opening. Never remake these."""

import shutil
from pathlib import Path

import numpy as np
import pandas
import pytest

import gputrack


@pytest.fixture(
    params=sorted(Path(__file__).with_name("stores").glob("*.zip")), ids=lambda p: p.stem
)
def stores(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path)
    return tmp_path


def test_the_result_opens_whole(cli, stores):
    cli("verify", stores / "result.zarr")
    first, second = gputrack.open(stores / "result.zarr").contours
    assert (first.label, second.file) == ("tone", "20240101_000010Z.wav")
    np.testing.assert_allclose(np.median(second.f0), 700, rtol=0.002)
    cli("export", stores / "result.zarr", "-o", stores / "calls.csv", "--format", "calls")
    assert pandas.read_csv(stores / "calls.csv").utc[1].startswith("2024-01-01T00:00:10.")


def test_the_archive_can_be_tracked(cli, stores):
    cli("verify", stores / "archive.zarr")
    assert "2 calls" in cli("track", stores / "archive.zarr", "-o", stores / "new.zarr")
