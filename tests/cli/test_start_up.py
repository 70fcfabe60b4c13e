"""`gputrack track` imports no large library that it can do without."""

import subprocess
import sys

import pytest

SPARED = {"zarr", "dask", "pandas", "matplotlib", "xarray", "scipy.fft", "scipy.linalg"}


@pytest.mark.slow
def test_tracking_an_archive_spares_the_large_imports(cli, wav, tmp_path):
    cli("ingest", wav, "-o", tmp_path / "a.zarr")
    cli("track", wav, "-o", tmp_path / "warm.zarr")  # compiling kernels imports more
    words = ["track", tmp_path / "a.zarr", "-o", tmp_path / "r.zarr", "--workers", "1"]
    command = [sys.executable, "-X", "importtime", "-m", "gputrack", *words, "--device", "cpu"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert "numba" in imported
    assert not imported & SPARED
