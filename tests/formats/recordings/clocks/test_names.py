"""Times in file names, as gputrack finds them and as a user's pattern gives them."""

from datetime import datetime

import pytest

from formats.recorders import noise, wave
from formats.recordings.opening import notes_of, stretches, timeline_of, timeline_of_names
from gputrack import GputrackError


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("20240528_100000.WAV", "2024-05-28T10:00:00"),
        ("site 3_2024-05-28T10-00-00Z.wav", "2024-05-28T10:00:00+00:00"),
        ("a_20240528100000.250.wav", "2024-05-28T10:00:00.250000"),
        ("67416073.210610033655.wav", "2021-06-10T03:36:55"),
        ("a_20241399_100000.wav", None),
    ],
)
def test_the_time_in_a_name(tmp_path, name, start):
    assert timeline_of(wave(tmp_path / name, noise(1))).start_time == start


@pytest.mark.parametrize(
    "form",
    [
        "{date}T{time}{hours}00_REC",
        "{date}_{time}{hours}00",
        "A_{date}_{time}_UTC{hours}",
        "{date}T{time}{hours}_00",
        "{date}T{time}{hours}:00",
    ],
)
@pytest.mark.parametrize(
    ("date", "first_time", "first_hours", "second_time", "second_hours", "expected"),
    [
        ("20230312", "015958", "-05", "030000", "-04", [(0, 4)]),
        ("20231105", "013000", "-04", "011000", "-05", [(0, 2), (2400, 2402)]),
        ("20231105", "013000", "-04", "013000", "-05", [(0, 2), (3600, 3602)]),
        ("20231029", "023000", "+02", "021000", "+01", [(0, 2), (2400, 2402)]),
    ],
)
def test_offsets_in_names_carry_over_daylight_saving(
    tmp_path, form, date, first_time, first_hours, second_time, second_hours, expected
):
    first = form.format(date=date, time=first_time, hours=first_hours)
    second = form.format(date=date, time=second_time, hours=second_hours)
    timeline = timeline_of_names(tmp_path, second, first)
    assert timeline.names[0] == f"{first}.wav"
    assert timeline.start_time.endswith(f"{first_hours}:00")
    assert stretches(timeline) == expected


@pytest.mark.parametrize(
    ("first", "second"), [("0100", "0101"), ("1030", "1100"), ("0000", "0100")]
)
def test_counters_and_end_times_are_no_offsets(tmp_path, first, second):
    timeline = timeline_of_names(tmp_path, f"20240528_100000-{first}", f"20240528_100002-{second}")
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
    timeline = timeline_of_names(tmp_path, *(start.strftime(form) for start in starts))
    assert timeline.start_time == "2023-05-04T23:58:00"
    assert stretches(timeline) == [(0, 2), (300, 302)]


@pytest.mark.parametrize(
    "stems",
    [
        ("a_010224_235958", "a_020224_000005"),  # a year apart, or seconds with the day first
        ("a_20240528_1000", "a_20240528_1100"),
        ("a_20100512_1000", "a_20100512_1100"),
        ("a_12052010_1000", "a_12052010_1100"),
        ("a 28May2024 x", "a 29May2024 y"),
        ("1716890400", "1716894000"),
    ],
)
def test_a_date_that_is_not_understood_points_to_the_pattern(tmp_path, stems):
    timeline = timeline_of_names(tmp_path, *stems)
    assert timeline.start_time is None
    assert "looks dated, but is not understood (give --time-pattern)" in notes_of(timeline)


def test_a_catalogue_number_is_no_date(tmp_path):
    assert not timeline_of_names(tmp_path, "61025001").notes


@pytest.fixture
def day_first(tmp_path):
    """A folder of two files, seven seconds apart, whose names only a pattern can date."""
    for stem in ("hyd2_010224-235958", "hyd2_020224-000005"):
        wave(tmp_path / f"{stem}.wav", noise(2))
    return tmp_path


def test_the_user_s_pattern_offset_and_start(day_first):
    pattern = "%d%m%y-%H%M%S"
    timeline = timeline_of(day_first, time_pattern=pattern, utc_offset="-8")
    assert timeline.start_time == "2024-02-01T23:59:58-08:00"
    assert stretches(timeline) == [(0, 2), (7, 9)]
    moved = timeline_of(
        day_first, time_pattern=pattern, start_time="2020-01-01 12:00", utc_offset="+05:30"
    )
    assert moved.start_time == "2020-01-01T12:00:00+05:30"
    assert moved.stretches == timeline.stretches


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_pattern": "%Y-%j"}, "hyd2_010224-235958.wav holds no time like"),
        ({"time_pattern": "%Q"}, "try %Y"),
        ({"time_pattern": "%y%m%d%I%M%S"}, "noon from midnight; use %H"),
        ({"time_pattern": "%y%m%d %H%M%p"}, "%p needs %I"),
        ({"utc_offset": "25"}, "try -8"),
        ({"utc_offset": "2"}, "add --start-time"),
        ({"start_time": "28/5/24"}, "ISO 8601"),
    ],
)
def test_options_that_give_no_time_are_refused(day_first, options, message):
    with pytest.raises(GputrackError, match=message):
        timeline_of(day_first, **options)


def test_a_pattern_may_count_twelve_hours(tmp_path):
    timeline = timeline_of_names(tmp_path, "210610 0130PM", time_pattern="%y%m%d %I%M%p")
    assert timeline.start_time == "2021-06-10T13:30:00"


def test_a_pattern_without_a_year_is_noted(tmp_path):
    stems = ("5420.210610115958", "5420.210610120000")
    timeline = timeline_of_names(tmp_path, *stems, time_pattern="5420.21%m%d%H%M%S")
    assert "gives no year" in notes_of(timeline)
