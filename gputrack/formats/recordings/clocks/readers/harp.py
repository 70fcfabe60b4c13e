"""The clock of a HARP, from the "harp" chunk of its x.wav file.

An x.wav file joins several of the recorder's *raw files*. The chunk dates each one, and the pauses
of a duty cycle lie between them. The layout is the one that Triton's rdxwavhd.m reads.
"""

import struct
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.header import AudioHeader, is_possible_rate
from gputrack.formats.recordings.audio.riff import parse_format
from gputrack.formats.recordings.clocks.base import JITTER, Clock, SampleTime
from gputrack.formats.recordings.clocks.sidecars import SidecarFinder

_CHUNK = b"harp"

# The chunk is a head, and then an entry for each raw file. Fields that end in x are skipped.
_HEAD = struct.Struct(
    "<"
    "B"  # version of the layout
    "10x"  # firmware
    "4s"  # instrument
    "21x"  # site, experiment and disk
    "H"  # number of raw files
    "18x"  # position, depth and spare bytes
)
_ENTRY = struct.Struct(
    "<"
    "6B"  # year, month, day, hour, minute and second
    "H"  # milliseconds
    "I"  # first byte within the x.wav file
    "8x"  # lengths
    "I"  # sample rate
    "8x"  # gain and spare bytes
)
_VERSION_2_CHANNEL_BYTES = 4  # added for each channel, to the head and to each entry
_YEAR_ZERO = 2000
_PRECISION = 0.005  # seconds


class _HarpHead(NamedTuple):
    version: int
    instrument: bytes
    raw_file_count: int


class _RawFile(NamedTuple):
    start: datetime
    first_byte: int
    sample_rate: int  # the true one, which the "fmt " chunk need not hold


def read_clock(header: AudioHeader, sidecars: SidecarFinder) -> Clock | None:
    """None if the file is not a HARP's. Raises GputrackError if its chunk makes no sense."""
    if not header.chunk(_CHUNK):
        return None
    try:
        return _clock_of_raw_files(header, _read_raw_files(header))
    except (ValueError, struct.error, ArithmeticError) as error:
        raise GputrackError(
            f"the HARP header of {header.path} cannot be read ({error}); repair it in Triton, "
            "or add --ignore-clocks"
        ) from error


def harp_instrument(header: AudioHeader) -> str:
    """The name of the HARP that recorded the file. It is empty for any other file."""
    content = header.chunk(_CHUNK)
    if len(content) < _HEAD.size:
        return ""
    head = _HarpHead(*_HEAD.unpack_from(content))
    return head.instrument.decode(errors="replace").strip("\0 ")


def _read_raw_files(header: AudioHeader) -> list[_RawFile]:
    content = header.chunk(_CHUNK)
    head = _HarpHead(*_HEAD.unpack_from(content))
    extra_bytes = _VERSION_2_CHANNEL_BYTES * header.channels if head.version == 2 else 0
    first_entry = _HEAD.size + extra_bytes
    entry_bytes = _ENTRY.size + extra_bytes
    raw_files = []
    for number in range(head.raw_file_count):
        entry = _ENTRY.unpack_from(content, first_entry + number * entry_bytes)
        year, month, day, hour, minute, second, milliseconds, first_byte, sample_rate = entry
        start = datetime(_YEAR_ZERO + year, month, day, hour, minute, second)
        start += timedelta(milliseconds=milliseconds)
        raw_files.append(_RawFile(start, first_byte, sample_rate))
    return raw_files


def _clock_of_raw_files(header: AudioHeader, raw_files: list[_RawFile]) -> Clock:
    if not raw_files:
        raise ValueError("it lists no raw file")
    first = raw_files[0]
    rate = first.sample_rate
    if not is_possible_rate(rate) or any(raw.sample_rate != rate for raw in raw_files):
        raise ValueError("its raw files do not give one possible sample rate")
    row_bytes = parse_format(header.chunk(b"fmt ")).row_bytes
    starts = [
        SampleTime(
            sample=(raw.first_byte - first.first_byte) // row_bytes,
            seconds=(raw.start - first.start).total_seconds(),
        )
        for raw in raw_files
    ]
    _require_no_overlap(starts, rate)
    return Clock(
        origin="HARP header",
        start=first.start,
        precision=_PRECISION,
        sample_times=tuple(starts[1:]),
        sample_time_precision=_PRECISION,
        assumed_utc=True,
        sample_rate=rate,
    )


def _require_no_overlap(starts: list[SampleTime], rate: int) -> None:
    for number, (earlier, later) in enumerate(pairwise(starts), start=2):
        earlier_end = earlier.seconds + (later.sample - earlier.sample) / rate
        if later.sample < earlier.sample or later.seconds + JITTER < earlier_end:
            raise ValueError(f"raw file {number} starts before the one before it ends")
