"""Folders of files that do not continue each other."""

import numpy as np
import pytest
import soundfile
from helpers import errors, glide, scene

import gputrack
from formats.recorders import wave
from formats.recordings.opening import CALL_RATE, as_int16, call_samples, samples_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_clips_of_mixed_rates_and_channels(cli, tmp_path):
    tone = glide(0, 1, 700, 700)
    soundfile.write(tmp_path / "north.wav", scene(1, 48_000, [tone]), 48_000)
    stereo = np.column_stack(2 * [scene(1, 22_051, [tone])])
    soundfile.write(tmp_path / "south bay.flac", stereo, 22_051)

    result = gputrack.track_files(tmp_path, tmp_path / "r.zarr")
    north, south = result.contours
    assert (north.call, north.file) == (1, "north.wav")
    assert (south.call, south.file) == (2, "south bay.flac")
    assert south.file_offset < 0.03
    assert errors(result, glide(1, 2, 700, 700)).max() < 0.005
    assert "south bay.flac (22051 Hz)" in " ".join(result.notes)

    resampled_alone = samples_of(tmp_path, first=70_001, count=99)
    np.testing.assert_array_equal(resampled_alone, samples_of(tmp_path)[70_001:70_100])
    refusal = cli.error("ingest", tmp_path, "-o", tmp_path / "a.zarr")
    assert "south bay.flac is at 22051 Hz" in refusal


def test_clips_of_one_name_are_told_apart(tmp_path):
    for pod in "ab":
        wave(tmp_path / pod / "1.wav", as_int16(call_samples()), CALL_RATE)
    result = gputrack.track_files(tmp_path, tmp_path / "r.zarr")
    assert list(result.table["file"]) == ["a/1.wav", "b/1.wav"]
