"""A reader sees one run of the right audio, or gets a clear error."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gputrack
from gputrack import GputrackError
from gputrack.analysis.comparing import comparison

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_an_open_result_never_shows_another_run(cli, stored, wav):
    result = gputrack.open(stored)
    cli("track", wav, "-o", stored, "--overwrite", "--hop", 0.004)
    with pytest.raises(GputrackError, match="has been made again since it was opened"):
        [contour.f0 for contour in result.contours]
    with pytest.raises(GputrackError, match="has been made again"):
        result.f0[:]


def test_groups_are_not_stored_on_another_run_s_calls(cli, stored, wav, monkeypatch):
    distances = comparison.distances

    def meanwhile(*arguments):
        gputrack.track_files(wav, stored, overwrite=True, hop=0.004)
        return distances(*arguments)

    monkeypatch.setattr(comparison, "distances", meanwhile)
    assert "made again" in cli.error("compare", stored, "-o", wav.with_name("m.csv"), "--groups", 2)
    assert not json.loads((stored / "zarr.json").read_text())["attributes"].get("types")


def rotate_in_place(audio):
    """The same samples in another order, where a file's fingerprint does not look."""
    data = bytearray(audio.read_bytes())
    second_eighth = slice(len(data) // 16 * 2, len(data) // 8 * 2)  # in whole samples
    data[second_eighth] = np.roll(np.frombuffer(data[second_eighth], np.int16), 999).tobytes()
    audio.write_bytes(data)


def test_edited_audio_is_noticed_wherever_it_is_used(cli, stored, wav):
    rotate_in_place(wav)
    for words in [
        ("track", wav, "-o", stored),
        ("report", stored, "-o", wav.with_name("report")),
        ("plot", stored, "-o", wav.with_name("p.png")),
        ("compare", stored, "-o", wav.with_name("m.csv"), "--method", "spectrogram-cc"),
    ]:
        assert "edited since" in cli.error(*words), words


def test_moved_audio_costs_no_picture_and_can_be_given(cli, stored, wav, tmp_path):
    report = tmp_path / "report"
    cli("report", stored, "-o", report)
    media = sorted(report.glob("calls/*"))
    moved = wav.rename(tmp_path / "moved.wav")
    assert "cannot be made again" in cli.error("report", stored, "-o", report, "--overwrite")
    assert sorted(report.glob("calls/*")) == media != []
    cli("report", stored, "-o", report, "--overwrite", "--audio", moved)
    said = cli("export", stored, "-o", tmp_path / "a.txt", "--format", "raven")
    assert "Raven will not find" in said
    cli("export", stored, "-o", tmp_path / "b.txt", "--format", "raven", "--audio", moved)
    assert str(moved) in (tmp_path / "b.txt").read_text()


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_result_notices_other_audio_and_can_be_replaced(cli, tmp_path, version):
    shutil.unpack_archive(
        Path(__file__).parents[1] / "released" / f"version-{version}.zip", tmp_path
    )
    table = tmp_path / "t.csv"
    table.write_text("start,end,label\n0,11,tone")
    result = tmp_path / "result.zarr"
    words = "track", tmp_path / "archive.zarr", "-o", result, "--selections", table
    assert "nothing to do" in cli(*words)
    next((result / "f0/c").rglob("*/*/0")).unlink()
    assert "Found 2 calls" in cli(*words)
    cli("verify", result)
