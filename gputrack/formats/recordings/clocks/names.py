"""Times in file names. What one name leaves in doubt, the others often settle."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple

from gputrack.formats.recordings.clocks.base import JITTER, SECOND, Clock

_TIME = r"(?P<H>\d\d)[-_:.h]?(?P<M>\d\d)[-_:.m]?(?P<S>\d\d)(?P<fraction>\.\d{1,6})?(?!\d)"
_MONTH_AND_DAY = r"[-_.]?(?P<m>\d\d)[-_.]?(?P<d>\d\d)(?P<between>[-_T$ .]{0,2})"
_LONG = re.compile(rf"(?<!\d)(?P<y>(?:19|20)\d\d){_MONTH_AND_DAY}{_TIME}")
_NO_YEAR_AFTER_DAY = r"(?:(?<=\D)|(?=\d{6}))"  # as in 12052010_1000
_SHORT = re.compile(rf"(?<!\d)(?P<y>\d\d){_MONTH_AND_DAY}{_NO_YEAR_AFTER_DAY}{_TIME}")
_TO_THE_MINUTE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[-_T .]?[0-2]\d[0-5]\d")
_SOUNDTRAP = re.compile(r"(?<=\d\.)\d{12}(?!\d)")
_IN_UTC = re.compile(r"Z(?![a-z])|[_ ]?\(?(?:UTC|GMT)(?![+-]\d)\)?")
_NAMED_OFFSET = re.compile(r"[_ ]?\(?(?:UTC|GMT)([+-])(\d\d?)(?:[:_]?(00|30|45))?(?!\d)\)?")
_ISO_OFFSET = re.compile(r"([+-])(\d\d)(?:[:_-]?(00|30|45))?(?![\d.])")
_BARE_OFFSET = re.compile(r"([+-])(\d\d):?(\d\d)(?![\d.])")
_LOOKS_DATED = re.compile(
    r"(?<!\d)(?:\d{6}(?:\d\d)?[-_T .]\d{4}(?:\d\d)?|\d{12}(?:\d\d)?|1\d{9}"
    r"|(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d|[0-3]?\d[-_.][0-3]?\d[-_.](?:19|20)\d\d"
    r"|\d\d?[-_ ]?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[-_ ]?\d{2,4})(?!\d)",
    re.IGNORECASE,
)
_WHOLE_ZONES = range(-12, 15)  # hours
_OTHER_ZONES = (-9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 8.75, 9.5, 10.5, 12.75, 13.75)
_YEAR_FIRST = "%y %m %d"
_YEAR_LAST = ("%d %m %y", "%m %d %y")
_MUCH_SHORTER = 5  # times; a wrong order of the fields spreads days over months or years


class Stamp(NamedTuple):
    """The time in a name, and what stands around it."""

    clock: Clock
    before: str
    after: str


def name_stamps(paths: Sequence[Path]) -> list[Stamp | None]:
    stamps = [_soundtrap(path.stem) or _long(path.stem) for path in paths]
    lacking = [path.stem for path, stamp in zip(paths, stamps, strict=True) if not stamp]
    short = iter(_short(lacking))
    return _with_zones([stamp or next(short) for stamp in stamps])


def looks_dated(path: Path) -> bool:
    return bool(_LOOKS_DATED.search(path.stem))


def _soundtrap(stem: str) -> Stamp | None:
    for found in _SOUNDTRAP.finditer(stem):
        with suppress(ValueError):
            clock = Clock("file name", datetime.strptime(found[0], "%y%m%d%H%M%S"), SECOND)
            return Stamp(clock, stem[: found.start()], stem[found.end() :])
    return None


def _long(stem: str) -> Stamp | None:
    return _first(_LONG, stem, "%Y %m %d")


def _first(shape: re.Pattern[str], stem: str, order: str) -> Stamp | None:
    """The first place at which the name has that shape and gives a possible time."""
    place = 0
    while found := shape.search(stem, place):
        with suppress(ValueError):
            fields = " ".join(found.group("y", "m", "d", "H", "M", "S"))
            start = datetime.strptime(fields, f"{order} %H %M %S")
            start += timedelta(seconds=float(found["fraction"] or 0))
            clock = Clock("file name", start, JITTER if found["fraction"] else SECOND)
            stamp = Stamp(clock, stem[: found.start()], stem[found.end() :])
            return _zoned(stamp, is_iso=found["between"] == "T")
        place = found.start() + 1
    return None


def _short(stems: list[str]) -> list[Stamp | None]:
    """Years of two digits, if most names have them and they plainly come first."""
    stamps = [_short_stamp(stem, _YEAR_FIRST) for stem in stems]
    dated = [stem for stem, stamp in zip(stems, stamps, strict=True) if stamp]
    if 2 * len(dated) <= len(stems):
        return [None] * len(stems)
    for order in _YEAR_LAST:
        rivals = [stem for stem in stems if _short_stamp(stem, order)]
        is_shorter = rivals == dated and (
            _MUCH_SHORTER * _extent(dated, order) < _extent(dated, _YEAR_FIRST)
        )
        if is_shorter or len(rivals) > len(dated):
            return [None] * len(stems)
    first = next(filter(None, stamps)).clock.start
    remark = f"the year is taken to come first ({first:%Y-%m-%d}; if not, give --time-pattern)"
    return [_remarked(stamp, remark) if stamp else None for stamp in stamps]


def _short_stamp(stem: str, order: str) -> Stamp | None:
    stamp = _first(_SHORT, stem, order)
    if not stamp or stamp.clock.start.year > datetime.now().year:
        return None
    # Twelve digits may as well be a long year, and a time without seconds.
    return None if _TO_THE_MINUTE.match(stem, len(stamp.before)) else stamp


def _extent(stems: list[str], order: str) -> timedelta:
    stamps = filter(None, (_short_stamp(stem, order) for stem in stems))
    starts = [stamp.clock.start.replace(tzinfo=None) for stamp in stamps]
    return max(starts) - min(starts)


def _zoned(stamp: Stamp, is_iso: bool) -> Stamp:
    """With the zone that follows the time, if it can be nothing else."""
    if found := _IN_UTC.match(stamp.after):
        return _in_zone(stamp, UTC, found)
    found = _NAMED_OFFSET.match(stamp.after)
    if not found and (is_iso or stamp.after.startswith("+")):
        found = _ISO_OFFSET.match(stamp.after)
    is_plain = found and (found[3] or not found[0].startswith("-"))
    zone = _zone(found) if found and is_plain else None
    return _in_zone(stamp, zone, found) if found and zone else stamp


def _with_zones(stamps: list[Stamp | None]) -> list[Stamp | None]:
    """After a time, -0400 may be a counter or an end. It is a zone if it is one in every name."""
    matches = [_BARE_OFFSET.match(stamp.after) if stamp else None for stamp in stamps]
    zones = [_zone(found) for found in matches if found]
    hours = [zone.utcoffset(None) / timedelta(hours=1) for zone in zones if zone]
    if not hours or len(hours) < len(zones) or max(hours) - min(hours) > 1 or 0 in hours:
        return stamps
    remark = "the number after the time is taken as its UTC offset (if not, give --time-pattern)"
    return [
        _remarked(_in_zone(stamp, _zone(found), found), remark) if stamp and found else stamp
        for stamp, found in zip(stamps, matches, strict=True)
    ]


def _zone(found: re.Match[str]) -> timezone | None:
    """None if no place keeps that time."""
    size = int(found[2]) + int(found[3] or 0) / 60
    hours = -size if found[1] == "-" else size
    is_kept = hours in _WHOLE_ZONES or hours in _OTHER_ZONES
    return timezone(timedelta(hours=hours)) if is_kept else None


def _in_zone(stamp: Stamp, zone: timezone | None, written: re.Match[str]) -> Stamp:
    clock = stamp.clock._replace(start=stamp.clock.start.replace(tzinfo=zone))
    return Stamp(clock, stamp.before, stamp.after[written.end() :])


def _remarked(stamp: Stamp, remark: str) -> Stamp:
    return stamp._replace(clock=stamp.clock._replace(remark=remark))
