import shutil

import pytest
import soundfile
from matplotlib import pyplot

import gputrack


@pytest.fixture(autouse=True)
def _no_windows():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def _demo_folder(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    cli("demo", folder)
    return folder


@pytest.fixture
def demo_folder(_demo_folder, tmp_path):
    """A copy of what `gputrack demo` writes."""
    return shutil.copytree(_demo_folder, tmp_path / "gputrack-demo")


@pytest.fixture(params=["array", "file", "stored"])
def result(request, wav):
    """The same four calls, from each of the ways to get a result."""
    if request.param == "array":
        return gputrack.track(*soundfile.read(wav, dtype="int16"))
    if request.param == "file":
        return gputrack.track(wav)
    return gputrack.track_files(wav, wav.with_name("tracked.zarr"))
