"""A file whose name gives one time, and whose recorder logged another."""

import pytest

from formats.recorders import bext, guano, noise, wave
from formats.recordings.opening import notes_of, stretches, timeline_of
from gputrack import GputrackError

NAMED_TIME = "2024-05-01T06:00:00"


def file_logged_at(folder, logged_time):
    """A file that is named for NAMED_TIME."""
    return wave(folder / "20240501_060000.wav", noise(1), after=guano(logged_time))


@pytest.mark.parametrize("day_saved", [b"2025-01-15", b"2024-05-01"])
def test_an_editor_s_date_does_not_move_files(tmp_path, day_saved):
    for hour, time_saved in [("06", b"14:02:11"), ("07", b"14:01:40")]:
        path = tmp_path / f"A_20240501_{hour}0000.wav"
        wave(path, noise(2), before=bext(day_saved + time_saved))
    timeline = timeline_of(tmp_path)
    assert timeline.start_time == NAMED_TIME
    assert stretches(timeline) == [(0, 2), (3600, 3602)]
    assert "the time in the name is used" in notes_of(timeline)
    assert timeline_of(tmp_path, clock="recorder").start_time == f"{day_saved.decode()}T14:01:40"


def test_files_that_share_the_time_in_their_names_go_by_the_recorder(tmp_path):
    for number, time in enumerate([b"06:00:00", b"06:20:07"]):
        path = tmp_path / f"20240501_060000_{number}.wav"
        wave(path, noise(2), before=bext(b"2024-05-01" + time))
    assert stretches(timeline_of(tmp_path)) == [(0, 2), (1207, 1209)]


def test_clocks_that_contradict_each_other_are_both_shown(tmp_path):
    logged_time = "2023-02-03T04:05:06"
    path = file_logged_at(tmp_path, logged_time)
    with pytest.raises(GputrackError, match=f"{NAMED_TIME} .* {logged_time} .*--clock"):
        timeline_of(path)
    assert timeline_of(path, clock="name").start_time == NAMED_TIME
    assert timeline_of(path, clock="recorder").start_time == logged_time
    with pytest.raises(GputrackError, match="use name or recorder"):
        timeline_of(path, clock="moon")


def test_the_name_counts_before_a_clock_that_was_never_set(tmp_path):
    assert timeline_of(file_logged_at(tmp_path, "1970-01-01T00:10:00")).start_time == NAMED_TIME


def test_the_recorder_counts_where_they_differ_by_minutes(tmp_path):
    timeline = timeline_of(file_logged_at(tmp_path, "2024-05-01T06:07:00"))
    assert "the recorder's time is used" in notes_of(timeline)
