"""What commands write and refuse to write, and what they say of it."""

import errno
import signal
import subprocess
import sys

import numpy as np
import pytest
import soundfile
from helpers import glide, scene

from gputrack.analysis.comparing import comparison
from gputrack.store.container.location import LocalFolder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 48_000


def test_outputs_that_cannot_be_what_their_names_say_are_refused(cli, stored, wav, monkeypatch):
    monkeypatch.chdir(wav.parent)
    before = sorted(wav.parent.iterdir())
    assert ".zarr" in cli.error("track", wav, "-o", "a.csv")
    assert ".csv" in cli.error("export", stored, "-o", "t.xlsx")
    assert "folder" in cli.error("compare", stored, "-o", ".")
    assert "f0_range must" in cli.error("track", wav, "-o", "b.zarr", "--f0-range", 900, 300)
    assert sorted(wav.parent.iterdir()) == before


def test_compare_refuses_an_output_before_its_work(cli, stored, tmp_path, monkeypatch):
    cli("compare", stored, "-o", tmp_path / "m.csv")
    monkeypatch.setattr(comparison, "_read", None)  # so that beginning the work is a crash
    error = cli.error("compare", stored, "-o", tmp_path / "m.csv", "--method", "f0-cc")
    assert "--overwrite" in error


def test_compare_works_on_a_read_only_result(cli, stored, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(LocalFolder, "write", refuse)
    assert "is read-only" in cli("compare", stored, "-o", tmp_path / "m.csv", "--groups", 2)
    assert (tmp_path / "m.groups.csv").exists()


def test_a_terminated_export_leaves_no_file(stored, tmp_path):
    script = (
        "import signal; from gputrack.cli import main\n"
        "from gputrack.formats.exports import origins\n"
        "origins.Origins.in_csv = lambda *_: signal.raise_signal(signal.SIGTERM)\n"
        "main()"
    )
    folder = tmp_path / "out"
    folder.mkdir()
    words = [sys.executable, "-c", script, "export", stored, "-o", folder / "t.csv"]
    assert subprocess.run(words, timeout=60).returncode in (-signal.SIGTERM, 128 + signal.SIGTERM)
    assert not list(folder.iterdir())


def test_a_catalogue_s_labels_can_be_exported(cli, stored, tmp_path):
    catalogue = tmp_path / "catalogue"
    catalogue.mkdir()
    for name, (low, high) in {"S18": (700, 1600), "S2": (260, 300)}.items():
        for n in (1, 2):
            clip = scene(1.6, RATE, [glide(0.2, 1.4, low, high)], seed=n)
            soundfile.write(catalogue / f"{name}_{n}.wav", clip, RATE)
    said = cli("compare", stored, "-o", tmp_path / "m.csv", "--catalogue", catalogue)
    assert "labelled calls" not in said  # the result's own have no labels to be right about
    cli("export", stored, "-o", tmp_path / "c.csv", "--format", "calls", "--label", "S18")
    rows = (tmp_path / "c.csv").read_text().splitlines()[1:]
    assert 0 < len(rows) < 4 and all("S18" in row for row in rows)


def test_a_pitchtier_s_summary_counts_what_it_holds(cli, stored, tmp_path):
    said = cli("export", stored, "-o", tmp_path / "t.PitchTier")
    assert "3 contour(s) are left out" in said and "4 contours" in said


def test_pictures_show_their_own_file(cli, tmp_path):
    folder = tmp_path / "tag"
    folder.mkdir()
    for time in ("000000", "000010"):
        sound = scene(1, RATE, [glide(0.02, 0.98, 600, 900)])
        soundfile.write(folder / f"20240101_{time}.wav", sound, RATE)
    result = tmp_path / "r.zarr"
    cli("track", folder, "-o", result)
    cli("plot", result, "-o", tmp_path / "p.svg", "--start", 5)
    picture = (tmp_path / "p.svg").read_text()
    assert "20240101_000010" in picture and "20240101_000000" not in picture
    cli("track", folder, "-o", result, "--overwrite", "--clips")
    cli("report", result, "-o", tmp_path / "report")
    heard, rate = soundfile.read(tmp_path / "report/calls/000001.wav")
    assert len(heard) > 1.2 * rate and np.ptp(heard[-rate // 10 :]) == 0
