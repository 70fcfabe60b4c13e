"""What the commands print, and which files they leave alone."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile
import zarr
from matplotlib.image import imread

import gputrack


def test_help_loads_nothing_heavy():
    code = "import sys, gputrack.cli; print({'numpy', 'numba', 'zarr', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_real_process_fails_with_one_line(tmp_path):
    command = [sys.executable, "-m", "gputrack", "track", "nothing.wav", "-o", "r.zarr"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr == "Error: nothing.wav does not exist; check the name\n"


def test_demo_runs_twice_but_spares_a_user_s_files(cli, tmp_path):
    for _ in range(2):
        assert "Found 4 calls with 7 contours" in cli("demo", tmp_path)
    soundfile.write(tmp_path / "demo.wav", np.zeros(5), 8000)
    assert "demo.wav exists" in cli.error("demo", tmp_path)
    assert soundfile.info(tmp_path / "demo.wav").frames == 5


def test_summary_and_info(cli, wav, tmp_path):
    said = cli("track", wav, "-o", tmp_path / "r.zarr", "--lfc-range", 200, 2000, "--workers", 1)
    assert all(part in said for part in ("8.0 s", "real time", "cpu with 1 worker", "4 calls"))
    said = cli("info", tmp_path / "r.zarr")
    assert all(part in said for part in ("complete", "4 calls", "200 to 2000 Hz", "demo.wav"))
    assert "48000 Hz" in cli("info", wav)


def coloured_and_grey(path):
    """The shares of a picture that are contours, and that are spectrogram."""
    pixels = imread(path)[60:-60, 80:-120, :3]  # within the axes
    saturation = np.ptp(pixels, axis=2)
    is_coloured = saturation > 0.3
    is_grey = (saturation < 0.02) & (pixels[..., 0] < 0.9)
    return is_coloured.mean(), is_grey.mean()


def test_plot_with_and_without_the_audio(cli, stored, wav, tmp_path):
    cli("plot", stored, "-o", tmp_path / "a.png")
    coloured, grey = coloured_and_grey(tmp_path / "a.png")
    assert coloured > 0.002 and grey > 0.05
    moved = wav.rename(tmp_path / "moved.wav")
    assert "--audio" in cli("plot", stored, "-o", tmp_path / "b.png")
    coloured, grey = coloured_and_grey(tmp_path / "b.png")
    assert coloured > 0.002 and grey < 0.005
    cli("plot", stored, "-o", tmp_path / "c.png", "--audio", moved)
    assert (tmp_path / "c.png").read_bytes() == (tmp_path / "a.png").read_bytes()
    assert "try --start 0" in cli.error("plot", stored, "-o", tmp_path / "d.png", "--start", 99)


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_plot_can_be_replaced(cli, stored, wav, tmp_path, suffix):
    wav.unlink()  # a spectrogram takes most of a plot's time
    path = tmp_path / f"p.{suffix}"
    cli("plot", stored, "-o", path, "--end", 2)
    before = path.read_bytes()
    assert "--overwrite" in cli.error("plot", stored, "-o", path, "--start", 6)
    cli("plot", stored, "-o", path, "--start", 6, "--overwrite")
    assert path.read_bytes() != before


def test_bad_audio_is_named_and_leaves_no_output(cli, wav, tmp_path):
    (tmp_path / "empty.wav").touch()
    (tmp_path / "text.wav").write_text("not audio")
    (tmp_path / "folder").mkdir()
    soundfile.write(tmp_path / "header.wav", np.zeros(0), 48_000)
    for name in ("empty.wav", "text.wav", "folder", "header.wav"):
        assert name in cli.error("track", wav, tmp_path / name, "-o", tmp_path / "r.zarr")
    assert not (tmp_path / "r.zarr").exists()


@pytest.mark.parametrize("command", ["track", "ingest"])
def test_an_output_that_holds_anything_else_is_refused(cli, wav, tmp_path, command):
    (tmp_path / "notes").mkdir()
    (tmp_path / "notes/mine.txt").write_text("mine")
    zarr.create_group(tmp_path / "theirs.zarr")
    other_command = "ingest" if command == "track" else "track"
    cli(other_command, wav, "-o", tmp_path / "other kind")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for name in ("notes", "theirs.zarr", "other kind", "demo.wav"):
        assert "is not a gputrack" in cli.error(command, wav, "-o", tmp_path / name, "--overwrite")
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


def test_a_result_is_replaced_only_on_request_and_keeps_a_user_s_files(cli, stored, wav):
    assert "nothing to do" in cli("track", wav, "-o", stored)
    assert "hop 0.005, not 0.01" in cli.error("track", wav, "-o", stored, "--hop", 0.01)
    assert "other audio" in cli.error("track", wav, wav, "-o", stored)
    files = [stored / "notes.txt", stored / "f0/c/notes.txt"]
    for mine in files:
        mine.write_text("mine")
    cli("track", wav, "-o", stored, "--hop", 0.01, "--overwrite")
    assert gputrack.open(stored).hop == 0.01
    assert [mine.read_text() for mine in files] == ["mine", "mine"]


def test_export_keeps_what_it_did_not_write(cli, stored, wav, tmp_path):
    assert "demo.wav exists" in cli.error("export", stored, "-o", wav, "--overwrite")
    table = tmp_path / "t.csv"
    for _ in range(2):
        cli("export", stored, "-o", table)
    edited = table.read_text() + "a remark\n"
    table.write_text(edited)
    assert "--overwrite" in cli.error("export", stored, "-o", table)
    assert table.read_text() == edited
