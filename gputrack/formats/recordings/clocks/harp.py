"""The HARP x.wav header. It dates each raw file, and a duty cycle's pauses lie between those.

The layout is the one that Triton's rdxwavhd.m reads.
"""

import struct
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.header import HIGHEST_RATE, LOWEST_RATE, Header
from gputrack.formats.recordings.clocks.base import JITTER, Clock

_HEAD = struct.Struct("<B10x4s21xH18x")  # version, instrument, number of raw files
_RAW_FILE = struct.Struct("<6BHI8xI8x")  # time, milliseconds, first byte, sample rate
_CHANNEL_BYTES = 4  # that version 2 adds for each channel, to the head and to each raw file
_ROW_BYTES = slice(12, 14)  # of the format chunk
_FIRST_YEAR = 2000
_PRECISION = 0.005  # seconds


class _RawFile(NamedTuple):
    start: datetime
    first_byte: int
    sample_rate: int  # the true one, which the format chunk need not hold


def harp_clock(header: Header) -> Clock | None:
    if not header.chunk(b"harp"):
        return None
    try:
        return _clock(header, _raw_files(header))
    except (ValueError, struct.error, ArithmeticError) as error:
        raise GputrackError(
            f"the HARP header of {header.path} cannot be read ({error}); repair it in Triton, "
            "or add --ignore-clocks"
        ) from error


def harp_instrument(header: Header) -> str:
    content = header.chunk(b"harp")
    if len(content) < _HEAD.size:
        return ""
    return _HEAD.unpack_from(content)[1].decode(errors="replace").strip("\0 ")


def _raw_files(header: Header) -> list[_RawFile]:
    content = header.chunk(b"harp")
    version, _, count = _HEAD.unpack_from(content)
    extra = _CHANNEL_BYTES * header.channels if version == 2 else 0
    files = []
    for number in range(count):
        place = _HEAD.size + extra + number * (_RAW_FILE.size + extra)
        year, *time, milliseconds, first_byte, rate = _RAW_FILE.unpack_from(content, place)
        start = datetime(_FIRST_YEAR + year, *time) + timedelta(milliseconds=milliseconds)
        files.append(_RawFile(start, first_byte, rate))
    return files


def _clock(header: Header, files: list[_RawFile]) -> Clock:
    if not files:
        raise ValueError("it lists no raw file")
    first = files[0]
    rate = first.sample_rate
    if not LOWEST_RATE <= rate <= HIGHEST_RATE or any(f.sample_rate != rate for f in files):
        raise ValueError("its raw files do not give one possible sample rate")
    row_bytes = int.from_bytes(header.chunk(b"fmt ")[_ROW_BYTES], "little")
    marks = [
        ((f.first_byte - first.first_byte) // row_bytes, (f.start - first.start).total_seconds())
        for f in files
    ]
    for number, ((sample, time), (next_sample, next_time)) in enumerate(pairwise(marks), 2):
        if next_sample < sample or next_time + JITTER < time + (next_sample - sample) / rate:
            raise ValueError(f"raw file {number} starts before the one before it ends")
    return Clock("HARP header", first.start, _PRECISION, tuple(marks[1:]), _PRECISION, True, rate)
