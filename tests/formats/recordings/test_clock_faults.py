"""Clocks that could put a file at the wrong time without a word."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from helpers import glide, scene

import gputrack
from formats.recorders import RATE, bext, comment, guano, harp, noise, soundtrap_xml, wave
from formats.recordings.test_clocks import laid, stretches
from gputrack import GputrackError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
JUNE = datetime(2021, 6, 10, 3)


def named(folder, *names, **reading):
    return laid(*(wave(folder / f"{name}.wav", noise(2)) for name in names), **reading)


def said(timeline):
    return " ".join(timeline.notes)


def pcm(samples):
    return (samples * 32767).astype(np.int16)


@pytest.mark.parametrize(("version", "channels"), [(0, 1), (1, 2), (2, 4)])
@pytest.mark.parametrize("pattern", [None, "%y%m%d_%H%M%S"])
def test_a_harp_duty_cycle_has_gaps(tmp_path, version, channels, pattern):
    raw = [(JUNE + timedelta(seconds=s), RATE) for s in (0, 1, 300.25)]
    header = harp(raw, version, channels)
    path = wave(tmp_path / "S_210610_030000.x.wav", noise(3, channels=channels), 4000, header)
    timeline = laid(path, time_pattern=pattern, utc_offset=0)
    assert timeline.start_time == "2021-06-10T03:00:00+00:00"
    assert timeline.sample_rate == RATE
    assert stretches(timeline) == [(0, 2), (300.25, 301.25)]


def test_a_harp_call_is_at_its_raw_file_s_time(tmp_path):
    header = harp([(JUNE, 3 * RATE), (JUNE + timedelta(minutes=5), 3 * RATE)])
    audio = pcm(scene(6, RATE, [glide(0.5, 1.1, 600, 800), glide(4, 4.6, 600, 800)]))
    path = wave(tmp_path / "a.x.wav", audio, before=header)
    result = gputrack.track_files(path, tmp_path / "r.zarr")
    assert [c.start for c in result.contours] == pytest.approx([0.5, 301], abs=0.04)


def test_a_harp_header_that_cannot_be_is_refused(tmp_path):
    for header, cause in [
        (harp([(JUNE, RATE), (JUNE, RATE)]), "raw file 2 starts before"),
        (harp([]), "no raw file"),
        (harp([(JUNE, RATE)], rate=0), "sample rate"),
    ]:
        path = wave(tmp_path / "a.x.wav", noise(2), before=header)
        with pytest.raises(GputrackError, match=f"HARP header.*{cause}"):
            laid(path)
        assert laid(path, ignore_clocks=True).samples == 2 * RATE


@pytest.mark.parametrize(
    "form", ["{}T{}{}00_REC", "{}_{}{}00", "A_{}_{}_UTC{}", "{}T{}{}_00", "{}T{}{}:00"]
)
@pytest.mark.parametrize(
    ("first", "second", "apart"),
    [
        (("20230312", "015958", "-05"), ("20230312", "030000", "-04"), 2),
        (("20231105", "013000", "-04"), ("20231105", "011000", "-05"), 2400),
        (("20231105", "013000", "-04"), ("20231105", "013000", "-05"), 3600),
        (("20231029", "023000", "+02"), ("20231029", "021000", "+01"), 2400),
    ],
)
def test_offsets_in_names_carry_over_daylight_saving(tmp_path, form, first, second, apart):
    timeline = named(tmp_path, form.format(*second), form.format(*first))
    assert timeline.names[0] == f"{form.format(*first)}.wav"
    assert timeline.start_time.endswith(f"{first[2]}:00")
    assert stretches(timeline) == ([(0, 4)] if apart == 2 else [(0, 2), (apart, apart + 2)])


@pytest.mark.parametrize("ends", [("0100", "0101"), ("1030", "1100"), ("0000", "0100")])
def test_counters_and_end_times_are_no_offsets(tmp_path, ends):
    timeline = named(tmp_path, f"20240528_100000-{ends[0]}", f"20240528_100002-{ends[1]}")
    assert timeline.start_time == "2024-05-28T10:00:00"
    assert stretches(timeline) == [(0, 4)]


@pytest.mark.parametrize(
    "form",
    [
        "WISPR_%y%m%d_%H%M%S",
        "AU-SITE01-%y%m%d-%H%M%S",
        "SiteA_5420.%y%m%d%H%M%S",
        "%y%m%d%H%M%S",
        "x %y-%m-%d %H.%M.%S",
    ],
)
def test_short_years_are_read(tmp_path, form):
    starts = [datetime(2023, 5, 4, 23, 58), datetime(2023, 5, 5, 0, 3)]
    timeline = named(tmp_path, *(start.strftime(form) for start in starts))
    assert timeline.start_time == "2023-05-04T23:58:00"
    assert stretches(timeline) == [(0, 2), (300, 302)]


@pytest.mark.parametrize(
    "names",
    [
        ("a_010224_235958", "a_020224_000005"),  # a year apart, or seconds with the day first
        ("a_20240528_1000", "a_20240528_1100"),
        ("a_20100512_1000", "a_20100512_1100"),
        ("a_12052010_1000", "a_12052010_1100"),
        ("a 28May2024 x", "a 29May2024 y"),
        ("1716890400", "1716894000"),
    ],
)
def test_a_date_that_is_not_understood_points_to_the_pattern(tmp_path, names):
    timeline = named(tmp_path, *names)
    assert timeline.start_time is None
    assert "looks dated, but is not understood (give --time-pattern)" in said(timeline)


def test_a_catalogue_number_is_no_date(tmp_path):
    assert not named(tmp_path, "61025001").notes


def test_a_pattern_that_cannot_give_the_time_is_refused_or_noted(tmp_path):
    names = ("5420.210610115958", "5420.210610120000")
    with pytest.raises(GputrackError, match="noon from midnight; use %H"):
        named(tmp_path, *names, time_pattern="%y%m%d%I%M%S")
    with pytest.raises(GputrackError, match="%p needs %I"):
        named(tmp_path, "210610 0130PM", time_pattern="%y%m%d %H%M%p")
    afternoon = named(tmp_path, "210610 0130PM", time_pattern="%y%m%d %I%M%p")
    assert afternoon.start_time == "2021-06-10T13:30:00"
    assert "gives no year" in said(named(tmp_path, *names, time_pattern="5420.21%m%d%H%M%S"))


@pytest.mark.parametrize(
    "logged",
    [
        "10/06/2021 3:36:54 AM",
        "6/10/2021 3:36:54 AM",
        "10/06/2021 3:36:54 a.m.",
        "10.06.2021 03:36:54",
    ],
)
def test_a_log_s_date_is_read_as_the_name_has_it(tmp_path, logged):
    log = soundtrap_xml(f'SamplingStartTimeUTC="{logged}"')
    (tmp_path / "5420.210610133655.log.xml").write_text(log)
    timeline = named(tmp_path, "5420.210610133655")
    assert timeline.start_time == "2021-06-10T03:36:54+00:00"
    assert not timeline.notes


@pytest.mark.parametrize("day", [b"2025-01-15", b"2024-05-01"])
def test_an_editor_s_date_does_not_move_files(tmp_path, day):
    for hour, saved in [("06", b"14:02:11"), ("07", b"14:01:40")]:
        wave(tmp_path / f"A_20240501_{hour}0000.wav", noise(2), before=bext(day + saved))
    timeline = laid(tmp_path)
    assert timeline.start_time == "2024-05-01T06:00:00"
    assert stretches(timeline) == [(0, 2), (3600, 3602)]
    assert "the time in the name is used" in said(timeline)
    assert laid(tmp_path, clock="recorder").start_time == f"{day.decode()}T14:01:40"


def test_parts_that_keep_their_first_s_name_go_by_the_recorder(tmp_path):
    for part, time in enumerate([b"06:00:00", b"06:20:07"]):
        wave(tmp_path / f"20240501_060000_{part}.wav", noise(2), before=bext(b"2024-05-01" + time))
    assert stretches(laid(tmp_path)) == [(0, 2), (1207, 1209)]


def test_clocks_that_contradict_each_other_are_both_shown(tmp_path):
    path = wave(tmp_path / "20240501_060000.wav", noise(1), after=guano("2023-02-03T04:05:06"))
    with pytest.raises(GputrackError, match=r"2024-05-01T06:00:00 .* 2023-02-03T04:05:06 .*--clo"):
        laid(path)
    assert laid(path, clock="name").start_time == "2024-05-01T06:00:00"
    assert laid(path, clock="recorder").start_time == "2023-02-03T04:05:06"
    with pytest.raises(GputrackError, match="use name or recorder"):
        laid(path, clock="moon")
    wave(path, noise(1), after=guano("1970-01-01T00:10:00"))
    assert laid(path).start_time == "2024-05-01T06:00:00"
    wave(path, noise(1), after=guano("2024-05-01T06:07:00"))
    assert "the recorder's time is used" in said(laid(path))


def test_an_unset_clock_among_good_ones_is_noted(tmp_path):
    timeline = named(tmp_path, "19700101_000010", "20220501_060000")
    assert "19700101_000010.wav is dated 1970-01-01, 52.3 years before" in said(timeline)
    assert "--start-time" in said(named(tmp_path, "19700101_000010"))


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
    names = first.format("20240501_060000"), second.format("20240501_060002")
    timeline = named(tmp_path, *names)
    assert stretches(timeline) == ([(0, 2), (2, 4)] if are_two else [(0, 4)])
    assert ("2 recorders" in said(timeline)) == are_two
    assert stretches(named(tmp_path, *names, clips=False)) == [(0, 4)]


def test_a_counter_before_the_time_is_one_recorder(tmp_path):
    names = [f"rec00{n}_20240501_06000{2 * n}" for n in range(3)]
    assert stretches(named(tmp_path, *names)) == [(0, 6)]


def test_serial_numbers_tell_recorders_apart(tmp_path):
    def moths(second):
        for n, time in enumerate(["00", second]):
            text = f"Recorded at 06:00:{time} 01/05/2024 (UTC) by AudioMoth {n:016X} at gain 2"
            wave(tmp_path / f"{n}.wav", noise(2), before=comment(text))
        return laid(tmp_path)

    assert stretches(moths("02")) == [(0, 2), (2, 4)]
    with pytest.raises(GputrackError, match="another recorder; track each"):
        moths("00")


def test_time_expansion_is_undone(tmp_path):
    audio = pcm(scene(5, 16_000, [glide(1, 4, 800, 1100)]))
    marked = wave(tmp_path / "a.wav", audio, 16_000, after=guano("2023-06-17T21:52:00Z", "TE: 10"))
    result = gputrack.track_files(marked, tmp_path / "r.zarr", preset="whistle")
    call = min(result.contours, key=lambda contour: contour.f0.mean())
    assert (call.start, call.end) == pytest.approx((0.1, 0.4), abs=0.02)
    assert (call.f0.min(), call.f0.max()) == pytest.approx((8000, 11_000), rel=0.02)
    assert "time expansion of 10" in said(laid(marked))
    assert laid(marked, time_expansion=1).sample_rate == 16_000
    assert laid(wave(tmp_path / "b.wav", audio, 16_000), time_expansion=5).sample_rate == 80_000
    with pytest.raises(GputrackError, match="must be above 0"):
        laid(marked, time_expansion=0)
