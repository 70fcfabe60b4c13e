"""Telling the files of several recorders apart."""

import pytest

from formats.recorders import comment, noise, wave
from formats.recordings.opening import notes_of, stretches, timeline_of, timeline_of_names
from gputrack import GputrackError


@pytest.mark.parametrize(
    ("first", "second", "are_two"),
    [
        ("north/SMA01_{}", "south/SMA02_{}", True),
        ("SMA01_{}", "SMA02_{}", True),
        ("north/{}", "south/{}", True),
        ("{}_north", "{}_south", True),
        ("card1/SMA01_{}", "card2/SMA01_{}", False),
        ("a_{}_001", "a_{}_002", False),
    ],
)
def test_two_recorders_do_not_continue_each_other(tmp_path, first, second, are_two):
    stems = [first.format("20240501_060000"), second.format("20240501_060002")]
    timeline = timeline_of_names(tmp_path, *stems)
    assert stretches(timeline) == ([(0, 2), (2, 4)] if are_two else [(0, 4)])
    assert ("2 recorders" in notes_of(timeline)) == are_two
    assert stretches(timeline_of_names(tmp_path, *stems, clips=False)) == [(0, 4)]


def test_a_counter_before_the_time_is_one_recorder(tmp_path):
    stems = ["rec000_20240501_060000", "rec001_20240501_060002", "rec002_20240501_060004"]
    assert stretches(timeline_of_names(tmp_path, *stems)) == [(0, 6)]


def write_audiomoth(folder, serial, time):
    text = f"Recorded at {time} 01/05/2024 (UTC) by AudioMoth {serial:016X} at gain 2"
    wave(folder / f"{serial}.wav", noise(2), before=comment(text))


def test_serial_numbers_tell_recorders_apart(tmp_path):
    write_audiomoth(tmp_path, serial=0, time="06:00:00")
    write_audiomoth(tmp_path, serial=1, time="06:00:02")
    assert stretches(timeline_of(tmp_path)) == [(0, 2), (2, 4)]
    write_audiomoth(tmp_path, serial=1, time="06:00:00")
    with pytest.raises(GputrackError, match="another recorder; track each"):
        timeline_of(tmp_path)
