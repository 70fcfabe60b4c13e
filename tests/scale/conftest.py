import pytest
import soundfile
from helpers import glide, scene

import gputrack

RATE = 48_000


@pytest.fixture(scope="session")
def long_wav(tmp_path_factory):
    """Ten chunks of 20.48 s, with a call across every border."""
    path = tmp_path_factory.mktemp("scale") / "long.wav"
    piece = scene(20.48, RATE, [glide(10, 11, 600, 900), glide(10.2, 10.9, 6100, 6800, "hfc")])
    with soundfile.SoundFile(path, "w", RATE, 1) as file:
        for number in range(10):
            file.write(piece[round(10.5 * RATE) :] * (1 - number / 20))
            file.write(piece[: round(10.5 * RATE)] * (1 - (number + 1) / 20))
    return path


@pytest.fixture(scope="session")
def unbroken(long_wav):
    return gputrack.track_files(long_wav, long_wav.with_name("unbroken.zarr"))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "r.zarr"


@pytest.fixture
def track(long_wav, out):
    return ["track", long_wav, "-o", out, "--chunk", 20]
