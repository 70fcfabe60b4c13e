import os
from pathlib import Path

import pytest
import soundfile
from click.testing import CliRunner
from helpers import four_call_scene
from hypothesis import settings

from gputrack.cli import gputrack

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("quick")


def pytest_addoption(parser):
    parser.addoption(
        "--shared",
        default=os.environ.get("GPUTRACK_SHARED"),
        help="the folder that holds corpus/ and tools/, for the tests on real recordings",
    )


@pytest.fixture(scope="session")
def shared(request):
    folder = request.config.getoption("--shared")
    if not folder:
        pytest.skip("real recordings are not in the repository; give --shared=FOLDER")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def demo():
    """Eight seconds of made-up calls at 48 kHz."""
    samples = four_call_scene(48_000)
    samples.flags.writeable = False
    return samples


@pytest.fixture
def wav(tmp_path, demo):
    soundfile.write(tmp_path / "demo.wav", demo, 48_000)
    return tmp_path / "demo.wav"


class Commands:
    def __call__(self, *words):
        """Run a command that must work, and give all that it printed."""
        outcome = CliRunner().invoke(gputrack, list(map(str, words)), catch_exceptions=False)
        assert outcome.exit_code == 0, outcome.output
        return outcome.output

    def fails(self, *words):
        """Run a command that must fail, and give all that it printed."""
        outcome = CliRunner().invoke(gputrack, list(map(str, words)), catch_exceptions=False)
        assert outcome.exit_code != 0, outcome.output
        assert outcome.stderr.splitlines()[-1].startswith("Error: ")
        return outcome.output

    def error(self, *words):
        """The same, but give only its line of error."""
        return self.fails(*words).splitlines()[-1]


@pytest.fixture(scope="session")
def cli():
    return Commands()


@pytest.fixture
def stored(cli, wav):
    cli("track", wav, "-o", wav.with_name("result.zarr"))
    return wav.with_name("result.zarr")
