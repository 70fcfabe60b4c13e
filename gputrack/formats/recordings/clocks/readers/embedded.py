"""Times within the audio file: GUANO, the AudioMoth comment and Broadcast Wave (BWF)."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from gputrack.formats.recordings.audio.guano import GUANO_CHUNK, guano_fields
from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.recordings.clocks.base import JITTER, WHOLE_SECOND, Clock
from gputrack.formats.recordings.clocks.sidecars import SidecarFinder

_POSSIBLE_YEARS = range(1970, 2200)

# Such as "Recorded at 10:25:00 04/03/2020 (UTC-3:30)".
_AUDIOMOTH_TIME = re.compile(
    r"Recorded at (?P<time>\d\d:\d\d:\d\d \d\d/\d\d/\d{4}) "
    r"\(UTC(?:(?P<sign>[+-])(?P<hours>\d+)(?::(?P<minutes>\d+))?)?\)"
)

# The fields of BWF's "bext" chunk.
_ORIGINATION = slice(320, 338)  # a date and a time as text, with any separators
_TIME_REFERENCE = slice(338, 346)  # samples since midnight, little-endian
_ORIGINATION_TEXT = re.compile(rb"(\d{4}).(\d\d).(\d\d)(\d\d).(\d\d).(\d\d)")
_REFERENCE_SLACK = 2  # seconds; a reference this far from the origination is a timecode


def read_clock(header: AudioHeader, sidecars: SidecarFinder) -> Clock | None:
    """None if the file holds no time, or an impossible one such as the zeros of an unset clock."""
    for read in (_guano_clock, _audiomoth_clock, _bwf_clock):
        with suppress(ValueError, OverflowError):
            clock = read(header)
            if clock and clock.start.year in _POSSIBLE_YEARS:
                return clock
    return None


def _guano_clock(header: AudioHeader) -> Clock | None:
    timestamp = guano_fields(header).get("timestamp")
    if not timestamp:
        return None
    # An AudioMoth starts on the second; other recorders round down to it.
    is_exact = "." in timestamp or b"AudioMoth" in header.chunk(GUANO_CHUNK)
    return Clock("GUANO", datetime.fromisoformat(timestamp), JITTER if is_exact else WHOLE_SECOND)


def _audiomoth_clock(header: AudioHeader) -> Clock | None:
    found = _AUDIOMOTH_TIME.search(header.comment)
    if not found:
        return None
    offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    zone = timezone(-offset if found["sign"] == "-" else offset)
    start = datetime.strptime(found["time"], "%H:%M:%S %d/%m/%Y").replace(tzinfo=zone)
    return Clock("AudioMoth comment", start, JITTER)


def _bwf_clock(header: AudioHeader) -> Clock | None:
    """The origination time is in whole seconds. The time reference refines it, if they agree."""
    content = header.chunk(b"bext")
    found = _ORIGINATION_TEXT.fullmatch(content[_ORIGINATION])
    if not found:
        return None
    origination = datetime.strptime(b" ".join(found.groups()).decode(), "%Y %m %d %H %M %S")
    midnight = origination.replace(hour=0, minute=0, second=0)
    origination_seconds = (origination - midnight).total_seconds()
    reference_seconds = int.from_bytes(content[_TIME_REFERENCE], "little") / header.sample_rate
    if reference_seconds and abs(reference_seconds - origination_seconds) < _REFERENCE_SLACK:
        return Clock("BWF time reference", midnight + timedelta(seconds=reference_seconds), JITTER)
    return Clock("BWF origination time", origination, WHOLE_SECOND)
