"""Which files of a folder are read."""

from formats.recorders import noise, wave
from formats.recordings.opening import stretches, timeline_of


def test_what_is_left_out_is_named(cli, tmp_path):
    for name in ("a10.WAV", "a9.wav", "._a9.wav", "a9.swv", "a9.dwv", "cuts/b.wav"):
        wave(tmp_path / name, noise(1))
    for name in ("notes.docx", "a11.dtg"):
        (tmp_path / name).touch()
    printed = cli("info", tmp_path)
    assert "1.000 to 2.000 s  a10.WAV  (from file order)" in printed
    assert "2.0 s" in printed
    for name in ("._a9.wav", ".swv", ".dwv", "cuts", "notes.docx", "a11.dtg"):
        assert name in printed


def test_the_folders_of_days_are_one_recording(tmp_path):
    for name in ("20240101/20240101_235958.WAV", "20240102/20240102_000100.WAV"):
        wave(tmp_path / name, noise(2))
    assert stretches(timeline_of(tmp_path)) == [(0, 2), (62, 64)]
