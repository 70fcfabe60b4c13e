"""Audio that changes after it was tracked is noticed."""

import os

from formats.recorders import wave
from formats.recordings.opening import CALL_RATE, as_int16, call_samples


def test_an_edit_that_restores_the_file_s_time_is_noticed(cli, tmp_path):
    audio = wave(tmp_path / "a.wav", as_int16(call_samples()), CALL_RATE)
    cli("track", audio, "-o", tmp_path / "r.zarr")
    before = audio.stat()
    with audio.open("r+b") as file:
        file.seek(before.st_size // 4)  # the fingerprint does not look here
        file.write(bytes(2000))
    os.utime(audio, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "edited since" in cli.error("track", audio, "-o", tmp_path / "r.zarr")
    assert "edited since" in cli.error("plot", tmp_path / "r.zarr", "-o", tmp_path / "p.png")
