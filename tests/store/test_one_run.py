"""A reader sees one run of the right audio, or gets a clear error. Nothing is lost meanwhile."""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from random import Random

import numpy as np
import pytest
import soundfile
from click.testing import CliRunner
from helpers import assert_same, glide, scene
from hypothesis import given, settings
from hypothesis import strategies as st

import gputrack
from gputrack import GputrackError
from gputrack.analysis.comparing import distances as comparing
from gputrack.cli import gputrack as command
from gputrack.engine.jobs import tracking
from gputrack.store.location import LocalFolder

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 48_000


def test_an_open_result_never_shows_another_run(cli, stored, wav):
    result = gputrack.open(stored)
    cli("track", wav, "-o", stored, "--overwrite", "--hop", 0.004)
    with pytest.raises(GputrackError, match="has been made again since it was opened"):
        [contour.f0 for contour in result.contours]
    with pytest.raises(GputrackError, match="has been made again"):
        result.f0[:]


def test_groups_are_not_stored_on_another_run_s_calls(cli, stored, wav, monkeypatch):
    distances = comparing.distances

    def meanwhile(*arguments):
        gputrack.track_files(wav, stored, overwrite=True, hop=0.004)
        return distances(*arguments)

    monkeypatch.setattr(comparing, "distances", meanwhile)
    assert "made again" in cli.error("compare", stored, "-o", wav.with_name("m.csv"), "--groups", 2)
    assert not json.loads((stored / "zarr.json").read_text())["attributes"].get("types")


@pytest.fixture(scope="module")
def grouped(cli, tmp_path_factory, demo):
    """A result with selections, labels and groups, and what it exports."""
    folder = tmp_path_factory.mktemp("flips")
    soundfile.write(audio := folder / "20240101_000000Z.wav", demo, RATE)
    (folder / "s.csv").write_text("start,end,label\n0.2,4,first\n4.2,7.9,second")
    cli("track", audio, "-o", result := folder / "r.zarr", "--selections", folder / "s.csv")
    cli("compare", result, "-o", folder / "m.csv", "--groups", 2)
    return result, {format: exported(result, format) for format in ("csv", "calls", "raven")}


def exported(result, format):
    """The file, or None after a clear error."""
    (path := result.with_name("export.txt")).unlink(missing_ok=True)
    words = ["export", str(result), "-o", str(path), "--format", format]
    outcome = CliRunner().invoke(command, words, catch_exceptions=False)
    if outcome.exit_code:
        assert outcome.stderr.splitlines()[-1].startswith("Error: ") and not path.exists()
        return None
    return path.read_bytes()


@settings(max_examples=150)
@given(seed=st.integers(0, 2**32))
def test_a_flipped_byte_gives_the_same_export_or_a_clear_error(grouped, seed):
    random = Random(seed)
    result, exports = grouped
    files = sorted(path for path in result.rglob("*") if path.is_file() and path.stat().st_size)
    path = random.choice([*files, *[result / "zarr.json"] * (len(files) // 3)])
    whole = path.read_bytes()
    damaged = bytearray(whole)
    place = random.randrange(len(whole))
    damaged[place] ^= random.choice([1, 2, 4, 8, 16, 32, 64, 128, 255])
    format = random.choice(sorted(exports))
    path.write_bytes(damaged)
    try:
        assert exports[format] and exported(result, format) in (exports[format], None), (
            path,
            place,
        )
    finally:
        path.write_bytes(whole)


@pytest.mark.parametrize("name", ["types", "preset", "device", "notes"])
def test_a_changed_attribute_fails_verification(cli, grouped, tmp_path, name):
    root = shutil.copytree(grouped[0], tmp_path / "r.zarr") / "zarr.json"
    text = root.read_text()
    after = text.index(f'"{name}"') + len(name) + 2
    place = next(n for n in range(after, len(text)) if text[n].isalnum())
    root.write_text(text[:place] + chr(ord(text[place]) ^ 1) + text[place + 1 :])
    assert "damaged" in cli.error("verify", root.parent)


def rotate_in_place(audio):
    """The same samples in another order, where a file's fingerprint does not look."""
    data = bytearray(audio.read_bytes())
    part = slice(len(data) // 16 * 2, len(data) // 8 * 2)
    data[part] = np.roll(np.frombuffer(data[part], np.int16), 999).tobytes()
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


def stop_after(monkeypatch, owner, name, count):
    """As if the process were killed at a call of that function."""
    original = getattr(owner, name)
    calls = iter(range(count))

    def stopping(*arguments, **keywords):
        if next(calls, None) is None:
            raise OSError("killed")
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, stopping)


def test_a_killed_overwrite_keeps_the_old_result_and_resumes(cli, tmp_path, monkeypatch):
    audio = tmp_path / "a.wav"
    soundfile.write(audio, scene(62, 16_000, [glide(t, t + 1, 600, 900) for t in (5, 50)]), 16_000)
    old = gputrack.track_files(audio, output := tmp_path / "r.zarr", hop=0.01)
    words = "track", audio, "-o", output, "--overwrite", "--chunk", 20, "--workers", 1
    with monkeypatch.context() as patch:
        stop_after(patch, tracking, "complete_chunk", 2)
        cli.fails(*words)
    assert_same(gputrack.open(output), old)
    assert "UNFINISHED (2 of 4 chunks" in cli("info", output)
    assert "2 of 4 chunks were done already" in cli(*words)
    assert len(gputrack.open(output).calls) == 2


@pytest.mark.parametrize("moves", [0, 2, 5])
def test_a_kill_while_results_change_places_loses_neither(cli, stored, wav, monkeypatch, moves):
    words = "track", wav, "-o", stored, "--overwrite", "--hop", 0.004
    with monkeypatch.context() as patch:
        stop_after(patch, LocalFolder, "move", moves)
        cli.fails(*words)
    cli(*words[:4], *words[5:])
    cli("verify", stored)
    assert (gputrack.open(stored).hop, len(gputrack.open(stored).calls)) == (0.004, 4)


def test_moved_audio_costs_no_picture_and_can_be_given(cli, stored, wav, tmp_path):
    cli("report", stored, "-o", report := tmp_path / "report")
    media = sorted(report.glob("calls/*"))
    moved = wav.rename(tmp_path / "moved.wav")
    assert "cannot be made again" in cli.error("report", stored, "-o", report, "--overwrite")
    assert sorted(report.glob("calls/*")) == media != []
    cli("report", stored, "-o", report, "--overwrite", "--audio", moved)
    assert "Raven will not find" in cli(
        "export", stored, "-o", tmp_path / "a.txt", "--format", "raven"
    )
    cli("export", stored, "-o", tmp_path / "b.txt", "--format", "raven", "--audio", moved)
    assert str(moved) in (tmp_path / "b.txt").read_text()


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
    monkeypatch.setattr(comparing, "describe", None)
    assert "--overwrite" in cli.error(
        "compare", stored, "-o", tmp_path / "m.csv", "--method", "f0-cc"
    )


def test_compare_works_on_a_read_only_result(cli, stored, tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(LocalFolder, "write", refuse)
    assert "is read-only" in cli("compare", stored, "-o", tmp_path / "m.csv", "--groups", 2)
    assert (tmp_path / "m.groups.csv").exists()


def test_a_terminated_export_leaves_no_file(stored, tmp_path):
    script = (
        "import signal; from gputrack.cli import main\n"
        "from gputrack.formats.exports import origins\n"
        "origins.Origins.cells = lambda *_: signal.raise_signal(signal.SIGTERM)\n"
        "main()"
    )
    (folder := tmp_path / "out").mkdir()
    words = [sys.executable, "-c", script, "export", stored, "-o", folder / "t.csv"]
    assert subprocess.run(words, timeout=60).returncode in (-signal.SIGTERM, 128 + signal.SIGTERM)
    assert not list(folder.iterdir())


def test_a_catalogue_s_labels_can_be_exported(cli, stored, tmp_path):
    (catalogue := tmp_path / "catalogue").mkdir()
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
    (folder := tmp_path / "tag").mkdir()
    for time in ("000000", "000010"):
        sound = scene(1, RATE, [glide(0.02, 0.98, 600, 900)])
        soundfile.write(folder / f"20240101_{time}.wav", sound, RATE)
    cli("track", folder, "-o", result := tmp_path / "r.zarr")
    cli("plot", result, "-o", tmp_path / "p.svg", "--start", 5)
    picture = (tmp_path / "p.svg").read_text()
    assert "20240101_000010" in picture and "20240101_000000" not in picture
    cli("track", folder, "-o", result, "--overwrite", "--clips")
    cli("report", result, "-o", tmp_path / "report")
    heard, rate = soundfile.read(tmp_path / "report/calls/000001.wav")
    assert len(heard) > 1.2 * rate and np.ptp(heard[-rate // 10 :]) == 0


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_result_notices_other_audio_and_can_be_replaced(cli, tmp_path, version):
    shutil.unpack_archive(Path(__file__).with_name("released") / f"version-{version}.zip", tmp_path)
    (table := tmp_path / "t.csv").write_text("start,end,label\n0,11,tone")
    words = (
        "track",
        tmp_path / "archive.zarr",
        "-o",
        tmp_path / "result.zarr",
        "--selections",
        table,
    )
    assert "nothing to do" in cli(*words)
    next((tmp_path / "result.zarr/f0/c").rglob("*/*/0")).unlink()
    assert "Found 2 calls" in cli(*words)
    cli("verify", tmp_path / "result.zarr")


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
