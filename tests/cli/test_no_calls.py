"""When nothing is found, the likeliest reason is given."""

import numpy as np
import pytest
import soundfile
from helpers import glide, scene

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 48_000


@pytest.mark.parametrize(
    ("sounds", "rows", "reason"),
    [
        ([[], [glide(1, 2, 600, 900)]], None, "channel 1 is silent, but channel 2 is not"),
        ([[glide(1, 2, 30_000, 33_000, "hfc")]], None, "outside the range of 80 to 12,000 Hz"),
        ([[glide(1, 2, 600, 900)]], "2.4,2.9", "the selections miss the clearest sound"),
        ([[]], None, "the audio is silent"),
    ],
)
def test_no_calls_come_with_the_likeliest_reason(cli, tmp_path, sounds, rows, reason):
    channels = [scene(3, 96_000, curves) * bool(curves) for curves in sounds]
    soundfile.write(tmp_path / "a.wav", np.column_stack(channels), 96_000)
    (tmp_path / "t.csv").write_text(f"start,end\n{rows}")
    table = ["--selections", tmp_path / "t.csv"] if rows else []
    said = cli("track", tmp_path / "a.wav", "-o", tmp_path / "r.zarr", *table)
    assert reason in said.partition("Found 0 calls")[2]


def test_noise_alone_is_given_no_reason(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", scene(5, RATE, []), RATE)
    said = cli("track", tmp_path / "a.wav", "-o", tmp_path / "r.zarr")
    assert said.splitlines()[-1].startswith("Found 0 calls")


def test_a_real_dead_channel_is_named(cli, shared, tmp_path):
    audio = shared / "corpus/orca-whistles/SW1a.flac"
    said = cli("track", audio, "-o", tmp_path / "r.zarr", "--preset", "whistle")
    assert "channel 1 is silent, but channel 2 is not" in said
