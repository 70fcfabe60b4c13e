"""Levels and bearings as `track` stores them."""

import numpy as np
import pytest
import soundfile
from helpers import assert_same, four_calls, glide
from reviewing import exported

import gputrack
from gputrack.engine.levels import meter
from gputrack.engine.tasks import task
from gputrack.formats.recordings import takes

from .scenes import RATE, from_side, level_of, sea_pair, sung

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BORDER = 20.48  # seconds at which two cells meet


def test_each_contour_gets_its_level_and_bearing(cli, tmp_path):
    curves = [glide(0.3, 1.3, 700, 1100), glide(0.8, 1.8, 1900, 1400), glide(2.2, 2.8, 900, 1200)]
    calls = [sung(curve, 3, level) for curve, level in zip(curves, [0.05, 0.1, 0.7], strict=True)]
    bearings = [35, -20, 5]
    samples = np.clip(sum(map(from_side, calls, bearings)) + sea_pair(3), -1, 1)
    soundfile.write(wav := tmp_path / "tag.wav", samples, RATE)
    cli("track", wav, "-o", path := tmp_path / "r.zarr", "--spacing", 0.045, "--clip-level", 170)
    levels = [170 + level_of(calls[place], curves[place]) for place in (0, 1)]
    for rows in ("contours", "calls"):
        table = exported(cli, path, "--format", rows, "--component", "lfc")
        assert list(table.level_db[:2]) == pytest.approx(levels, abs=0.7)
        assert list(table.bearing_deg) == pytest.approx(bearings, abs=3)
        assert list(table.clipped) == [0, 0, 1]
    said = cli("info", path)
    assert "full scale at 170" in said
    assert "0.045 m apart" in said


def test_one_channel_gives_levels_but_no_bearings(reviewable):
    table = gputrack.open(reviewable).to_dataframe("contours").sort_values(["call", "median_hz"])
    levels = [level_of(sung(curve, 8), curve) for curve in four_calls()]
    assert list(table.level_db) == pytest.approx(levels, abs=0.5)
    assert table.bearing_deg.isna().all()


@pytest.mark.slow
def test_chunks_workers_and_an_archive_change_nothing(cli, tmp_path):
    """A call crosses a border, and others overlap it from each side."""
    curves = [
        glide(BORDER - 1.2, BORDER - 0.1, 1900, 1300),
        glide(BORDER - 0.6, BORDER + 0.9, 600, 900),
        glide(BORDER + 0.2, BORDER + 1.3, 1300, 1900),
    ]
    calls = [sung(curve, 23) for curve in curves]
    bearings = [30, -10, 50]
    samples = sum(map(from_side, calls, bearings)) + sea_pair(23)
    soundfile.write(wav := tmp_path / "tag.wav", samples, RATE)
    cli("ingest", wav, "-o", archive := tmp_path / "a.zarr")
    whole = gputrack.track_files(wav, tmp_path / "whole.zarr", spacing=0.045, workers=1)
    assert list(whole.table["bearing"]) == pytest.approx(bearings, abs=3)
    assert list(whole.table["level"]) == pytest.approx(list(map(level_of, calls, curves)), abs=0.7)
    for source in (wav, archive):
        path = tmp_path / f"of-{source.stem}.zarr"
        assert_same(whole, gputrack.track_files(source, path, spacing=0.045, chunk=1, workers=2))
    integers, _ = soundfile.read(wav, dtype="int16")
    assert_same(whole, gputrack.track(integers, RATE, spacing=0.045, chunk=1))


def test_measuring_while_tracking_spares_reading_and_changes_nothing(monkeypatch):
    """The first call is alone. The second is whole, but its neighbour is cut by a border."""
    curves = [
        glide(1, 2, 700, 900),
        glide(BORDER - 1.2, BORDER - 0.1, 1900, 1300),
        glide(BORDER - 0.6, BORDER + 0.9, 600, 900),
    ]
    samples = sum(sung(curve, 23) for curve in curves) + sea_pair(23)[:, 0]
    first_samples = []

    def read_take(recording, take, first, *rest):
        first_samples.append(first)
        takes.read_take(recording, take, first, *rest)

    monkeypatch.setattr(meter, "read_take", read_take)
    early = gputrack.track(samples, RATE, chunk=1)
    assert [first // RATE for first in first_samples] == [int(BORDER - 1.2)]
    monkeypatch.setattr(task, "is_worth_measuring", lambda plan: False)
    assert_same(early, gputrack.track(samples, RATE, chunk=1))
    assert min(first_samples) < RATE and np.isfinite(early.table["level"]).sum() == 3


@pytest.mark.slow
def test_a_contour_may_run_through_several_chunks():
    curve = glide(1, 44, 5000, 9000, "whistle")
    call = sung(curve, 45) * np.linspace(1, 3, 45 * RATE)
    samples = from_side(call, -25) + sea_pair(45) / 4
    options = {"method": "peak", "f0_range": (3000, 12_000), "spacing": 0.045}
    result = gputrack.track(samples, RATE, chunk=1, **options)
    row = result.table["frames"].argmax()
    assert result.contours[row].end - result.contours[row].start > 42
    assert result.table["level"][row] == pytest.approx(level_of(call, curve), abs=0.3)
    assert result.table["bearing"][row] == pytest.approx(-25, abs=1)
    assert_same(result, gputrack.track(samples, RATE, **options))


def test_each_file_is_measured_at_its_own_rate_and_place(tmp_path):
    curve = glide(0.2, 1.2, 700, 1100)
    levels = []
    for name, rate, level in [("20240101_120000", 48_000, 0.05), ("20240101_120100", 32_000, 0.1)]:
        call = sung(curve, level=level, rate=rate)
        levels.append(level_of(call, curve, rate))
        soundfile.write(tmp_path / f"{name}.wav", call + sea_pair()[: len(call), 0], rate)
    result = gputrack.track_files(tmp_path, tmp_path / "r.zarr")
    assert list(result.table["level"]) == pytest.approx(levels, abs=0.3)


@pytest.fixture
def dual_mono(tmp_path):
    samples = sung(glide(0.2, 1.2, 700, 1100)) + sea_pair()[:, 0]
    soundfile.write(tmp_path / "dual.wav", np.column_stack([samples, samples]), RATE)
    return tmp_path / "dual.wav"


def test_bearings_that_are_lacking_get_a_note(cli, dual_mono, out):
    said = cli("track", dual_mono, "-o", out, "--spacing", 0.045)
    assert "no bearing for 1 of 1 contour" in said


def test_a_rerun_with_other_hydrophones_needs_overwrite(cli, dual_mono, out):
    track = ["track", dual_mono, "-o", out]
    cli(*track, "--spacing", 0.045)
    assert "nothing to do" in cli(*track, "--spacing", 0.045, "--sound-speed", 1500)
    for options, made_with in [
        ([], "--spacing 0.045"),
        (["--spacing", 0.025], "--spacing 0.045"),
        (["--spacing", 0.045, "--sound-speed", 1480], "--sound-speed 1500"),
        (["--spacing", 0.045, "--clip-level", 170], "no --clip-level"),
    ]:
        assert f"was made with {made_with};" in cli.error(*track, *options)
    before = gputrack.open(out).table["level"]
    cli(*track, "--clip-level", 170, "--overwrite")
    np.testing.assert_allclose(gputrack.open(out).table["level"], before + 170)


def test_an_edited_clip_level_is_damage(cli, dual_mono, out):
    cli("track", dual_mono, "-o", out, "--clip-level", 170)
    marks = out / "zarr.json"
    marks.write_text(marks.read_text().replace("170.0", "180.0"))
    assert "damaged" in cli.error("verify", out)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--spacing", 45], "for 45 mm, give 0.045"),
        (["--spacing", 0], "above 0"),
        (["--spacing", "nan"], "in metres"),
        (["--spacing", 0.045], "bearings need two channels"),
        (["--clip-level", -175], "give 175"),
        (["--clip-level", "inf"], "clip"),
        (["--sound-speed", 343], "add --spacing"),
        (["--spacing", 0.045, "--sound-speed", 1.5], "metres a second"),
    ],
    ids=str,
)
def test_bad_options_are_refused_before_any_work(cli, reviewed_audio, out, options, message):
    assert message in cli.error("track", reviewed_audio, "-o", out, *options)
    assert not out.exists()


@pytest.mark.parametrize("options", [{"spacing": "45mm"}, {"clip_level": True}], ids=str)
def test_so_are_values_that_are_no_numbers(options):
    with pytest.raises(gputrack.GputrackError, match=r"spacing|clip level"):
        gputrack.track(sea_pair(0.1), RATE, **options)
