"""The time zone that may follow the time in a file's name."""

import re
from datetime import UTC, timedelta, timezone

from gputrack.formats.recordings.clocks.base import NameStamp

_SIGN = r"(?P<sign>[+-])"
_ZONE_MINUTES = r"(?P<minutes>00|30|45)"
# Such as Z, _UTC or (GMT).
_IN_UTC = re.compile(r"Z(?![a-z])|[_ ]?\(?(?:UTC|GMT)(?![+-]\d)\)?")
# Such as _UTC-4 or (GMT+05:30).
_LABELLED_OFFSET = re.compile(
    rf"[_ ]?\(?(?:UTC|GMT){_SIGN}(?P<hours>\d\d?)(?:[:_]?{_ZONE_MINUTES})?(?!\d)\)?"
)
# Such as +02 or -04_00.
_ISO_OFFSET = re.compile(rf"{_SIGN}(?P<hours>\d\d)(?:[:_-]?{_ZONE_MINUTES})?(?![\d.])")
# Such as -0400, which may as well be a counter or the time at which the file ends.
_DOUBTFUL_OFFSET = re.compile(rf"{_SIGN}(?P<hours>\d\d):?(?P<minutes>\d\d)(?![\d.])")

# The offsets that some place on Earth keeps, in hours.
_WHOLE_OFFSETS = range(-12, 15)
_FRACTIONAL_OFFSETS = (-9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 8.75, 9.5, 10.5, 12.75, 13.75)
_DAYLIGHT_SAVING = timedelta(hours=1)  # the most that the offsets of one deployment differ


def with_plain_zone(stamp: NameStamp, is_iso: bool) -> NameStamp:
    """Give the stamp the zone that follows its time, if that can be nothing but a zone.

    `is_iso` says that the time is written as in ISO 8601, with a T after the date.
    """
    if written := _IN_UTC.match(stamp.after):
        return _in_zone(stamp, UTC, written)
    written = _LABELLED_OFFSET.match(stamp.after)
    if not written and (is_iso or stamp.after.startswith("+")):
        written = _ISO_OFFSET.match(stamp.after)
    if not written:
        return stamp
    may_be_counter = written.group().startswith("-") and not written["minutes"]
    zone = _real_zone(written)
    if may_be_counter or not zone:
        return stamp
    return _in_zone(stamp, zone, written)


def with_doubtful_zones(stamps: list[NameStamp | None]) -> list[NameStamp | None]:
    """Take a number such as -0400 for a zone, if it can be one in every name that has it."""
    numbers = [_DOUBTFUL_OFFSET.match(stamp.after) if stamp else None for stamp in stamps]
    if not _are_zones([number for number in numbers if number]):
        return stamps
    remark = "the number after the time is taken as its UTC offset (if not, give --time-pattern)"
    zoned = []
    for stamp, number in zip(stamps, numbers, strict=True):
        if stamp and number:
            stamp = _in_zone(stamp, _real_zone(number), number).with_remark(remark)
        zoned.append(stamp)
    return zoned


def _are_zones(numbers: list[re.Match[str]]) -> bool:
    offsets = []
    for number in numbers:
        zone = _real_zone(number)
        if not zone or zone == UTC:  # 0000 is more likely where a counter starts
            return False
        offsets.append(zone.utcoffset(None))
    return bool(offsets) and max(offsets) - min(offsets) <= _DAYLIGHT_SAVING


def _real_zone(written: re.Match[str]) -> timezone | None:
    """None if no place keeps that time."""
    hours = int(written["hours"]) + int(written["minutes"] or 0) / 60
    if written["sign"] == "-":
        hours = -hours
    if hours in _WHOLE_OFFSETS or hours in _FRACTIONAL_OFFSETS:
        return timezone(timedelta(hours=hours))
    return None


def _in_zone(stamp: NameStamp, zone: timezone | None, written: re.Match[str]) -> NameStamp:
    """The zone's text is taken off `after`, so that it does not pass for a recorder's name."""
    clock = stamp.clock._replace(start=stamp.clock.start.replace(tzinfo=zone))
    return NameStamp(clock, stamp.before, stamp.after[written.end() :])
