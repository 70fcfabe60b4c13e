"""Times in file names. What one name leaves in doubt, the others often settle."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from gputrack.formats.recordings.clocks.base import JITTER, WHOLE_SECOND, Clock, NameStamp
from gputrack.formats.recordings.clocks.name_zones import with_doubtful_zones, with_plain_zone

_ORIGIN = "file name"

# A date's three numbers are named by their places, since their order may be in doubt.
_REST_OF_DATE = r"[-_.]?(?P<middle>\d\d)[-_.]?(?P<last>\d\d)(?P<separator>[-_T$ .]{0,2})"
_TIME_OF_DAY = (
    r"(?P<hour>\d\d)[-_:.h]?(?P<minute>\d\d)[-_:.m]?(?P<second>\d\d)"
    r"(?P<fraction>\.\d{1,6})?(?!\d)"
)
# Such as 20240528_100000 or 2024-05-28T10-00-00.25.
_LONG_YEAR = re.compile(rf"(?<!\d)(?P<first>(?:19|20)\d\d){_REST_OF_DATE}{_TIME_OF_DAY}")
# A time that follows its date directly must be six digits, or 12052010_1000 would be 20:10:00.
_SET_APART_OR_UNBROKEN = r"(?:(?<=\D)|(?=\d{6}))"
# Such as 240528_100000.
_SHORT_YEAR = re.compile(
    rf"(?<!\d)(?P<first>\d\d){_REST_OF_DATE}{_SET_APART_OR_UNBROKEN}{_TIME_OF_DAY}"
)
# Such as 202405281000, whose twelve digits could pass for a short year and a time with seconds.
_LONG_YEAR_NO_SECONDS = re.compile(
    r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[-_T .]?[0-2]\d[0-5]\d",
)
# The twelve digits after a SoundTrap's serial number, as in 67416073.210610033655.
_SOUNDTRAP_TIME = re.compile(r"(?<=\d\.)\d{12}(?!\d)")
_LOOKS_DATED = re.compile(
    r"""
    (?<!\d)
    (?: \d{6}(?:\d\d)? [-_T .] \d{4}(?:\d\d)?               # 240528_1000
      | \d{12}(?:\d\d)?                                     # 202405281000
      | 1\d{9}                                              # seconds since 1970
      | (?:19|20)\d\d [-_.]? [01]\d [-_.]? [0-3]\d          # 2024-05-28
      | [0-3]?\d [-_.] [0-3]?\d [-_.] (?:19|20)\d\d         # 28.5.2024
      | \d\d? [-_ ]? (?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*
        [-_ ]? \d{2,4}                                      # 28May2024
    )
    (?!\d)
    """,
    re.IGNORECASE | re.VERBOSE,
)

# The orders of a date's three numbers, in the codes of strptime.
_LONG_YEAR_FIRST = "%Y %m %d"
_YEAR_FIRST = "%y %m %d"
_YEAR_LAST_ORDERS = ("%d %m %y", "%m %d %y")
# A wrong order spreads days over months or years. One that makes the deployment this many times
# shorter than the year-first order does is likelier to be the right one.
_MUCH_SHORTER = 5


def name_stamps(paths: Sequence[Path]) -> list[NameStamp | None]:
    """The time in each file's name, or None where there is none beyond doubt.

    Give all the files of a recording at once: two-digit years and bare offsets are believed only
    if the names agree on them.
    """
    stems = [path.stem for path in paths]
    stamps = [
        _soundtrap_stamp(stem) or _find_stamp(stem, _LONG_YEAR, _LONG_YEAR_FIRST) for stem in stems
    ]
    undated = [number for number, stamp in enumerate(stamps) if not stamp]
    short_stamps = _short_year_stamps([stems[number] for number in undated])
    for number, stamp in zip(undated, short_stamps, strict=True):
        stamps[number] = stamp
    return with_doubtful_zones(stamps)


def looks_dated(path: Path) -> bool:
    """Whether a person would see a date in the name, even if `name_stamps` cannot read it."""
    return bool(_LOOKS_DATED.search(path.stem))


def _soundtrap_stamp(stem: str) -> NameStamp | None:
    for found in _SOUNDTRAP_TIME.finditer(stem):
        with suppress(ValueError):
            start = datetime.strptime(found.group(), "%y%m%d%H%M%S")
            return _stamp_at(found, Clock(_ORIGIN, start, WHOLE_SECOND))
    return None


def _find_stamp(stem: str, shape: re.Pattern[str], date_order: str) -> NameStamp | None:
    """The stamp at the first place where the name has that shape and gives a possible time."""
    place = 0
    while found := shape.search(stem, place):
        with suppress(ValueError):
            numbers = found.group("first", "middle", "last", "hour", "minute", "second")
            start = datetime.strptime(" ".join(numbers), f"{date_order} %H %M %S")
            start += timedelta(seconds=float(found["fraction"] or 0))
            precision = JITTER if found["fraction"] else WHOLE_SECOND
            stamp = _stamp_at(found, Clock(_ORIGIN, start, precision))
            return with_plain_zone(stamp, is_iso=found["separator"] == "T")
        place = found.start() + 1
    return None


def _stamp_at(found: re.Match[str], clock: Clock) -> NameStamp:
    stem = found.string
    return NameStamp(clock, before=stem[: found.start()], after=stem[found.end() :])


def _short_year_stamps(stems: list[str]) -> list[NameStamp | None]:
    """Stamps with two-digit years, if most names have one and the year plainly comes first."""
    stamps = [_short_year_stamp(stem, _YEAR_FIRST) for stem in stems]
    dated = [stem for stem, stamp in zip(stems, stamps, strict=True) if stamp]
    are_most_dated = 2 * len(dated) > len(stems)
    if not are_most_dated or any(_fits_better(order, stems, dated) for order in _YEAR_LAST_ORDERS):
        return [None] * len(stems)
    example = next(stamp.clock.start for stamp in stamps if stamp)
    remark = f"the year is taken to come first ({example:%Y-%m-%d}; if not, give --time-pattern)"
    return [stamp.with_remark(remark) if stamp else None for stamp in stamps]


def _fits_better(date_order: str, stems: list[str], dated_year_first: list[str]) -> bool:
    """Whether this order dates more names than the year-first one, or packs them much closer."""
    dated = [stem for stem in stems if _short_year_stamp(stem, date_order)]
    if dated == dated_year_first:
        return _MUCH_SHORTER * _duration(dated, date_order) < _duration(dated, _YEAR_FIRST)
    return len(dated) > len(dated_year_first)


def _duration(stems: list[str], date_order: str) -> timedelta:
    """From the earliest of the names' times to the latest."""
    stamps = [_short_year_stamp(stem, date_order) for stem in stems]
    starts = [stamp.clock.start.replace(tzinfo=None) for stamp in stamps if stamp]
    return max(starts) - min(starts)


def _short_year_stamp(stem: str, date_order: str) -> NameStamp | None:
    stamp = _find_stamp(stem, _SHORT_YEAR, date_order)
    if not stamp:
        return None
    is_in_future = stamp.clock.start.year > datetime.now().year
    may_have_long_year = _LONG_YEAR_NO_SECONDS.match(stem, pos=len(stamp.before))
    return None if is_in_future or may_have_long_year else stamp
