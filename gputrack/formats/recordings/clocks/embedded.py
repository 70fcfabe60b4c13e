"""Times within the audio file: GUANO, the AudioMoth comment and BWF."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from gputrack.formats.recordings.audio.guano import guano_fields
from gputrack.formats.recordings.audio.header import Header
from gputrack.formats.recordings.clocks.base import JITTER, SECOND, Clock

_AUDIOMOTH = re.compile(
    r"Recorded at (\d\d:\d\d:\d\d \d\d/\d\d/\d{4}) \(UTC(?:([+-])(\d+)(?::(\d+))?)?\)"
)


def embedded_clock(header: Header) -> Clock | None:
    """A time that cannot be, such as the zeros of an unset clock, counts as none."""
    for read in (_guano, _audiomoth, _bwf):
        with suppress(ValueError, OverflowError):
            if (clock := read(header)) and 1970 <= clock.start.year < 2200:
                return clock
    return None


def _guano(header: Header) -> Clock | None:
    if not (text := guano_fields(header).get("timestamp")):
        return None
    # An AudioMoth starts on the second; other recorders round down to it.
    exact = "." in text or b"AudioMoth" in header.chunk(b"guan")
    return Clock("GUANO", datetime.fromisoformat(text), JITTER if exact else SECOND)


def _audiomoth(header: Header) -> Clock | None:
    if not (found := _AUDIOMOTH.search(header.comment)):
        return None
    offset = timedelta(hours=int(found[3] or 0), minutes=int(found[4] or 0))
    zone = timezone(-offset if found[2] == "-" else offset)
    start = datetime.strptime(found[1], "%H:%M:%S %d/%m/%Y").replace(tzinfo=zone)
    return Clock("AudioMoth comment", start, JITTER)


def _bwf(header: Header) -> Clock | None:
    chunk = header.chunk(b"bext")
    if not (found := re.fullmatch(rb"(\d{4}).(\d\d).(\d\d)(\d\d).(\d\d).(\d\d)", chunk[320:338])):
        return None
    start = datetime.strptime(b" ".join(found.groups()).decode(), "%Y %m %d %H %M %S")
    # TimeReference counts samples since midnight, unless it is unset or a timecode.
    seconds = int.from_bytes(chunk[338:346], "little") / header.sample_rate
    if seconds and abs(seconds - (start.hour * 3600 + start.minute * 60 + start.second)) < 2:
        midnight = start.replace(hour=0, minute=0, second=0)
        return Clock("BWF time reference", midnight + timedelta(seconds=seconds), JITTER)
    return Clock("BWF origination time", start, SECOND)
