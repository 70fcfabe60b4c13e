"""Time zones: giving one to every clock, and reading the offset and the time that a user gives."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.clocks.base import ZONE_STEP, Clock, as_naive
from gputrack.formats.recordings.clocks.names import name_stamps

_WIDEST_OFFSET = 14  # hours from UTC
_POSSIBLE_YEARS = range(1900, 2200)  # of a start time that a user gives
_OFFSET = re.compile(
    r"""
    (?:UTC|GMT)? \s*
    (?:
        (?P<sign>[+-]?)
        (?: (?P<hours>\d\d?) :? (?P<minutes>[0-5]\d)  # 05:30 or 0530
          | (?P<decimal_hours>\d\d?(?:\.\d+)?)        # 8 or 5.5
        )
    )?
    Z?
    """,
    re.VERBOSE,
)


def with_zones(
    paths: Sequence[Path], clocks: Sequence[Clock | None], zone: timezone | None
) -> list[Clock | None]:
    """Give a zone to each clock that lacks one, so that all can be compared.

    If nothing hints at a zone for any clock, they all stay naive.

    Parameters
    ----------
    paths, clocks
        The files, and the clock of each that has one.
    zone
        The user's zone, if one was given. It does not move a clock that has its own.

    Raises
    ------
    GputrackError
        If only some clocks have a zone, and their files' names do not show the others'.
    """
    zoned_starts = [
        (path, clock.start)
        for path, clock in zip(paths, clocks, strict=True)
        if clock and clock.start.tzinfo
    ]
    if not zone and not zoned_starts and any(clock.assumed_utc for clock in clocks if clock):
        zone = UTC
    settled: list[Clock | None] = []
    for path, clock in zip(paths, clocks, strict=True):
        if clock and not clock.start.tzinfo:
            if not zone and not clock.assumed_utc and zoned_starts:
                zone = _zone_of_names(zoned_starts, lacking=path)
            its_zone = zone or (UTC if clock.assumed_utc else None)
            clock = clock._replace(start=clock.start.replace(tzinfo=its_zone))
        settled.append(clock)
    return settled


def _zone_of_names(zoned_starts: list[tuple[Path, datetime]], lacking: Path) -> timezone:
    """The zone in which files are named, as shown by those whose true start is known."""
    offsets = set()
    for path, start in zoned_starts:
        (stamp,) = name_stamps([path])
        if stamp:
            difference = as_naive(stamp.clock.start) - as_naive(start)
            offsets.add(round(difference / ZONE_STEP) * ZONE_STEP)
    if len(offsets) == 1:
        (offset,) = offsets
        if abs(offset) <= timedelta(hours=_WIDEST_OFFSET):
            return timezone(offset)
    example, _ = zoned_starts[0]
    raise GputrackError(
        f"the time of {lacking} has no zone, but that of {example} has; give --utc-offset"
    )


def parse_offset(offset: str | float) -> timezone:
    """The zone that a user means by such as -8, 5.5, "+05:30" or "UTC+2".

    Raises GputrackError if it is no offset, or no zone is that far from UTC.
    """
    text = str(offset).strip().upper().replace("\N{MINUS SIGN}", "-")
    if found := _OFFSET.fullmatch(text):
        hours = float(found["hours"] or found["decimal_hours"] or 0)
        hours += int(found["minutes"] or 0) / 60
        if hours <= _WIDEST_OFFSET:
            sign = -1 if found["sign"] == "-" else 1
            return timezone(timedelta(minutes=sign * round(60 * hours)))
    raise GputrackError(f"the UTC offset {offset!r} is not -14 to 14 hours; try -8 or +05:30")


def parse_time(time: str | datetime, zone: timezone | None) -> datetime:
    """A user's time in ISO 8601. It gets `zone` if it has none of its own.

    Raises GputrackError if it cannot be read, or lies centuries away.
    """
    text = re.sub(r"\s*UTC$", "Z", str(time).strip())
    try:
        parsed = datetime.fromisoformat(text)
    except ValueError:
        parsed = None
    if parsed is None or parsed.year not in _POSSIBLE_YEARS:
        raise GputrackError(f"the start time {time!r} is not in ISO 8601; try 2024-05-28T10:00:00Z")
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=zone)
