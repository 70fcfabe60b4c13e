"""Fixtures for the tests of tables."""

import pytest

from formats.recorders import noise, wave
from formats.tables.samples import FIRST, SECOND, THIRD
from gputrack.formats.recordings.inputs import open_recording


@pytest.fixture(scope="module")
def timeline(tmp_path_factory):
    """Three short files, with hours between them."""
    folder = tmp_path_factory.mktemp("audio")
    for name, seconds in [(FIRST, 3), (SECOND, 8), (THIRD, 6)]:
        wave(folder / f"{name}.wav", noise(seconds, channels=2))
    return open_recording([folder]).timeline


@pytest.fixture
def saved(tmp_path):
    """Saves text or bytes as a file, and returns its path."""

    def save(text, name="t.csv"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return tmp_path / name

    return save


@pytest.fixture
def notes():
    return []
