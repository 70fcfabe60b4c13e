"""Where files lie on the timeline: by their clocks, and around gaps and damage."""

import tempfile
from pathlib import Path

import numpy as np
import pandas
import pytest
import soundfile
from helpers import assert_same, flip_a_bit, scene
from hypothesis import given, settings
from hypothesis import strategies as st

import gputrack
from formats.recorders import RATE, SAMPLE_BYTES, WAV_HEADER_BYTES, guano, noise, wave
from formats.recordings.opening import (
    CALL,
    CALL_RATE,
    as_int16,
    call_samples,
    notes_of,
    samples_of,
    stretch_starts,
    stretches,
    timeline_of,
    timeline_of_names,
)
from gputrack import GputrackError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def write_timed(folder, starts):
    """Write a file of two seconds for each start in seconds. The names count down from 99."""
    for number, start in enumerate(starts):
        minutes, seconds = divmod(start, 60)
        timestamp = f"2024-01-01T00:{int(minutes):02}:{seconds:06.3f}Z"
        wave(folder / f"{99 - number}.wav", noise(2), after=guano(timestamp))
    return folder


def test_jitter_is_absorbed(tmp_path):
    jitter = np.random.default_rng(0).uniform(-0.06, 0.06, 40)
    write_timed(tmp_path, 1 + 2 * np.arange(40) + jitter)
    assert stretches(timeline_of(tmp_path)) == [(0, 80)]


@pytest.mark.parametrize("drift", [0.04, -0.04])
def test_drift_does_not_add_up(tmp_path, drift):
    starts = (2 + drift) * np.arange(40)
    timeline = timeline_of(write_timed(tmp_path, starts))
    on_timeline = np.array([source.start for source in timeline.sources]) / RATE
    np.testing.assert_allclose(timeline.places(on_timeline).clock, starts, atol=0.251)
    assert timeline.samples == 80 * RATE


def test_a_pause_after_drift_still_breaks_the_audio(tmp_path):
    write_timed(tmp_path, [0.01, 1.81, 3.61, 5.41, 7.21, 9.91])
    assert len(timeline_of(tmp_path).stretches) == 2


def test_an_overlap_is_refused_by_name(tmp_path):
    write_timed(tmp_path, [0.1, 1.6])
    with pytest.raises(GputrackError, match=r"98.wav overlaps .*99.wav by 0.500 s"):
        timeline_of(tmp_path)
    assert stretches(timeline_of(tmp_path, clips=True)) == [(0, 2), (2, 4)]
    assert stretches(timeline_of(tmp_path, ignore_clocks=True)) == [(0, 4)]


def test_an_untimed_file_among_timed_ones_is_refused_by_name(tmp_path):
    write_timed(tmp_path, [0, 9])
    wave(tmp_path / "test tone.wav", noise(1))
    with pytest.raises(GputrackError, match=r"test tone\.wav holds no time"):
        timeline_of(tmp_path)


def test_an_unset_clock_is_noted(tmp_path):
    among_good_ones = timeline_of_names(tmp_path, "19700101_000010", "20220501_060000")
    assert "19700101_000010.wav is dated 1970-01-01, 52.3 years before" in notes_of(among_good_ones)
    alone = timeline_of_names(tmp_path, "19700101_000010")
    assert "--start-time" in notes_of(alone)


@settings(max_examples=8)
@given(cuts=st.sets(st.integers(1, 2 * CALL_RATE - 1), min_size=1, max_size=11))
def test_any_split_gives_the_same_contours(cuts):
    call = call_samples()
    with tempfile.TemporaryDirectory() as folder:
        for number, samples in enumerate(np.split(as_int16(call), sorted(cuts))):
            wave(Path(folder, f"part{number}.wav"), samples, CALL_RATE)
        from_files = gputrack.track_files(folder, Path(folder, "r.zarr"))
        assert_same(from_files, gputrack.track(call, CALL_RATE))


def test_a_gap_costs_nothing_and_parts_a_contour(cli, tmp_path):
    first_half, second_half = np.split(scene(2, CALL_RATE, [CALL]), 2)
    soundfile.write(tmp_path / "20200101_000000.wav", first_half, CALL_RATE)
    soundfile.write(tmp_path / "20250101_000000.wav", second_half, CALL_RATE)
    five_years = 1827 * 86_400  # seconds
    cli("ingest", tmp_path, "-o", tmp_path / "a.zarr", "--utc-offset", 0)
    result = gputrack.track_files(tmp_path / "a.zarr", tmp_path / "r.zarr")
    assert len(result.time) == 400
    assert len(result.calls) == 2

    later = result.contours[1]
    assert later.start == pytest.approx(five_years, abs=0.02)
    true_f0 = 750 + 300 * (later.time - five_years)
    np.testing.assert_allclose(later.f0[3:-3], true_f0[3:-3], rtol=0.004)
    cli("export", tmp_path / "r.zarr", "-o", tmp_path / "calls.csv", "--format", "calls")
    assert pandas.read_csv(tmp_path / "calls.csv").utc[1].startswith("2025-01-01T00:00:00.0")
    cli("plot", tmp_path / "r.zarr", "-o", tmp_path / "p.png")


@pytest.mark.parametrize(
    ("content", "starts"),
    [
        (b"", [0, 2]),
        (None, [0, 2]),
        (bytes(WAV_HEADER_BYTES + 2 * RATE * SAMPLE_BYTES), [0, 4]),
    ],
    ids=["empty", "only a header", "two seconds of zeros"],
)
def test_a_damaged_file_is_named_or_left_as_a_gap(cli, tmp_path, content, starts):
    wave(tmp_path / "a1.wav", noise(2))
    damaged = wave(tmp_path / "a2.wav", noise(0))
    wave(tmp_path / "a3.wav", noise(2))
    if content is not None:
        damaged.write_bytes(content)
    error = cli.error("info", tmp_path)
    assert "a2.wav" in error
    assert "--skip-damaged" in error
    timeline = timeline_of(tmp_path, skip_damaged=True)
    assert stretch_starts(timeline) == starts
    assert "a2.wav" in timeline.notes[0]


def test_files_cut_short_keep_later_times_right(tmp_path):
    wave(tmp_path / "a1.wav", noise(1), data_size=3 * RATE * SAMPLE_BYTES)
    soundfile.write(tmp_path / "a2.flac", noise(8), RATE)
    flip_a_bit(tmp_path / "a2.flac")
    wave(tmp_path / "a3.wav", noise(1))
    assert stretch_starts(timeline_of(tmp_path, skip_damaged=True)) == [0, 3, 11]
    salvaged = samples_of(tmp_path / "a2.flac", skip_damaged=True)
    assert 2 * RATE < len(salvaged) < 4 * RATE
    np.testing.assert_array_equal(salvaged, noise(8)[: len(salvaged)])
