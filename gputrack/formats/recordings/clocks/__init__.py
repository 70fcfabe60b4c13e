"""When each file began, by its recorder's clock. One kind of recorder a file."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.header import Header
from gputrack.formats.recordings.clocks.agreement import believed
from gputrack.formats.recordings.clocks.base import Clock, Folders, as_naive
from gputrack.formats.recordings.clocks.dtag import dtag_clock
from gputrack.formats.recordings.clocks.embedded import embedded_clock
from gputrack.formats.recordings.clocks.harp import harp_clock
from gputrack.formats.recordings.clocks.names import Stamp, name_stamps
from gputrack.formats.recordings.clocks.soundtrap import soundtrap_clock


def find_clocks(
    headers: Sequence[Header], stamps: Sequence[Stamp | None], folders: Folders, trust: str | None
) -> list[Clock | None]:
    """Each file's recorder's clock, checked against the time in its name."""
    names = [stamp.clock if stamp else None for stamp in stamps]
    uses = Counter(name.start for name in names if name)
    clocks = []
    for header, name in zip(headers, names, strict=True):
        own = _recorder_clock(header, folders)
        is_shared = bool(name and uses[name.start] > 1)
        clocks.append(believed(header.path, own, name, trust, is_shared) if own else name)
    return clocks


def _recorder_clock(header: Header, folders: Folders) -> Clock | None:
    """From the most trusted source that the file has."""
    return (
        harp_clock(header)
        or dtag_clock(header.path, folders)
        or soundtrap_clock(header, folders)
        or embedded_clock(header)
    )


def in_one_zone(
    headers: Sequence[Header], clocks: list[Clock | None], zone: timezone | None
) -> list[Clock | None]:
    """Give a zone to the clocks that lack one, unless all do and the user gave none."""
    known = [(h, c) for h, c in zip(headers, clocks, strict=True) if c and c.start.tzinfo]
    settled: list[Clock | None] = []
    for number, clock in enumerate(clocks):
        if clock and not clock.start.tzinfo:
            own = zone or (UTC if clock.assumed_utc else None)
            if known and not own:
                own = zone = _zone_of_names(known, headers[number])
            clock = clock._replace(start=clock.start.replace(tzinfo=own))
        settled.append(clock)
    if len({clock.start.tzinfo is None for clock in settled if clock}) > 1:
        return in_one_zone(headers, clocks, UTC)
    return settled


def _zone_of_names(known: list[tuple[Header, Clock]], lacking: Header) -> timezone:
    """The zone in which the other files' names agree with their clocks."""
    quarters = {
        round((as_naive(named.clock.start) - as_naive(clock.start)) / timedelta(minutes=15))
        for header, clock in known
        for named in name_stamps([header.path])
        if named
    }
    if len(quarters) == 1 and abs(min(quarters)) <= 56:
        return timezone(timedelta(minutes=15 * min(quarters)))
    raise GputrackError(
        f"the time of {lacking.path} has no zone, but that of {known[0][0].path} has; "
        "give --utc-offset"
    )


def parse_offset(offset: str | float) -> timezone:
    found = re.fullmatch(
        r"(?:UTC|GMT)?\s*(?:([+-]?)(?:(\d\d?):?([0-5]\d)|(\d\d?(?:\.\d+)?)))?Z?",
        str(offset).strip().upper().replace("\N{MINUS SIGN}", "-"),
    )
    hours = float(found[2] or found[4] or 0) + int(found[3] or 0) / 60 if found else 99
    if not found or hours > 14:
        raise GputrackError(f"the UTC offset {offset!r} is not -14 to 14 hours; try -8 or +05:30")
    return timezone(timedelta(minutes=round(60 * (-hours if found[1] == "-" else hours))))


def parse_time(time: str | datetime, zone: timezone | None) -> datetime:
    try:
        parsed = datetime.fromisoformat(re.sub(r"\s*UTC$", "Z", str(time).strip()))
        if not 1900 <= parsed.year < 2200:
            raise ValueError
    except ValueError:
        raise GputrackError(
            f"the start time {time!r} is not in ISO 8601; try 2024-05-28T10:00:00Z"
        ) from None
    return parsed if parsed.tzinfo else parsed.replace(tzinfo=zone)
