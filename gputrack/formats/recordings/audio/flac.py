"""The layout of a FLAC file, where the length in its header cannot be trusted.

Some recorders write a wrong length, and a streaming encoder writes none. Each frame is numbered,
so the last one gives the true length.

The layout is that of RFC 9639: a marker, blocks of metadata of which STREAMINFO is the first, and
then the frames of audio. Numbers are big-endian.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from gputrack.formats.recordings.audio.riff import RiffChunk

_MARKER = b"fLaC"

# The fields of STREAMINFO, counted from the start of the file.
_FRAME_LENGTH = slice(10, 12)  # samples in the longest frame
_FORMAT_AND_LENGTH = slice(18, 26)  # bits: rate (20), channels - 1 (3), width (5), length (36)
_STREAMINFO_END = 42
_LENGTH_BITS = 36
_WIDTH_BITS = 5
_CHANNELS_MASK = 0b111

# A block of metadata starts with one byte for its kind, and three for its size.
_BLOCK_HEADER_BYTES = 4
_LAST_BLOCK_FLAG = 0x80  # set in the first byte
_MOST_BLOCKS = 256  # bounds the work on a damaged file

# `flac --keep-foreign-metadata` keeps each chunk of a WAV file in an application block.
_APPLICATION_BLOCK = 2
_RIFF_APPLICATION = b"riff"  # starts such a block
_RIFF_CHUNK_NAME = slice(4, 8)
_RIFF_CHUNK_CONTENT = slice(12, None)

# A frame's header has these fields, then its length and rate if they have no code, then a checksum.
_SYNC = slice(0, 2)
_LENGTH_AND_RATE_CODES = 2  # four bits each
_ALL_CODES = slice(2, 4)  # those two, and then the codes for the channels and the width
_NUMBER_START = 4  # of the frame's number, which has one to seven bytes
_SHORTEST_FRAME_HEADER = 6  # bytes
_LONGEST_FRAME_HEADER = 16  # bytes

_SYNC_NUMBERED_BY_FRAME = b"\xff\xf8"
_SYNC_NUMBERED_BY_SAMPLE = b"\xff\xf9"
_RATE_AND_WIDTH_MASK = 0x0F0F  # the bits of _ALL_CODES that all frames of a file share
# Samples in a frame, by length code. The header spells the length out where this has 0.
_CODED_LENGTHS = (0, 192, 576, 1152, 2304, 4608, 0, 0, *(256 << power for power in range(8)))
_SPELLED_LENGTH_BYTES = {6: 1, 7: 2}  # by length code
_SPELLED_RATE_BYTES = {12: 1, 13: 2, 14: 2}  # by rate code
_CRC_POLYNOMIAL = 0x107

_WIDEST_SAMPLE = 4  # bytes a channel
_FRAME_SLACK = 2**12  # bytes that a frame's headers and a trailing tag may add to its samples


class FlacLayout(NamedTuple):
    """How long a FLAC file says it is, and how long it is."""

    declared_samples: int  # by the header; 0 if it gives no length
    samples: int  # by the frames' numbers; as declared if no last frame is found
    is_closed: bool  # its last frame is a short one, so it was not cut at a frame's end
    is_fragment: bool  # its frames are numbered as part of a longer stream
    corrected_head: bytes  # the file's first bytes, with `samples` as the length
    metadata: list[RiffChunk]  # of the WAV file that it was made from


def read_flac_layout(file: BinaryIO) -> FlacLayout | None:
    """None if the file does not begin as a FLAC file does."""
    file.seek(0)
    head = file.read(_STREAMINFO_END)
    if not head.startswith(_MARKER) or len(head) < _STREAMINFO_END:
        return None
    frame_length = int.from_bytes(head[_FRAME_LENGTH])
    format_bits, declared = divmod(int.from_bytes(head[_FORMAT_AND_LENGTH]), 2**_LENGTH_BITS)
    channels = ((format_bits >> _WIDTH_BITS) & _CHANNELS_MASK) + 1

    metadata = _read_riff_chunks(file)
    first_header = file.read(_LONGEST_FRAME_HEADER)
    first_frame = _samples_of_frame(first_header, frame_length)
    last_frames = _last_frames(file, first_header, frame_length, channels) if first_frame else []
    if not last_frames or any(frame.stop == declared for frame in last_frames):
        last_frame = range(declared)  # nothing contradicts the header
    else:
        last_frame = last_frames[-1]

    corrected = (format_bits << _LENGTH_BITS) | (last_frame.stop % 2**_LENGTH_BITS)
    field_bytes = _FORMAT_AND_LENGTH.stop - _FORMAT_AND_LENGTH.start
    return FlacLayout(
        declared_samples=declared,
        samples=last_frame.stop,
        is_closed=len(last_frame) < frame_length,
        is_fragment=bool(first_frame and first_frame.start > 0),
        corrected_head=head[: _FORMAT_AND_LENGTH.start] + corrected.to_bytes(field_bytes),
        metadata=metadata,
    )


def _read_riff_chunks(file: BinaryIO) -> list[RiffChunk]:
    """The WAV chunks among the metadata. The file is left at its first frame."""
    return [
        RiffChunk(block[_RIFF_CHUNK_NAME], block[_RIFF_CHUNK_CONTENT])
        for block in _application_blocks(file)
        if block.startswith(_RIFF_APPLICATION)
    ]


def _application_blocks(file: BinaryIO) -> Iterator[bytes]:
    """Go through all the blocks of metadata, and yield the content of the application blocks."""
    file.seek(len(_MARKER))
    for _ in range(_MOST_BLOCKS):
        header = file.read(_BLOCK_HEADER_BYTES)
        if len(header) < _BLOCK_HEADER_BYTES:
            return
        is_last, kind = divmod(header[0], _LAST_BLOCK_FLAG)
        size = int.from_bytes(header[1:])
        end = file.tell() + size
        if kind == _APPLICATION_BLOCK:
            yield file.read(size)
        file.seek(end)
        if is_last:
            return


def _last_frames(
    file: BinaryIO, first_header: bytes, frame_length: int, channels: int
) -> list[range]:
    """The samples of each frame that starts near the end of the file.

    Audio can look like a header by chance, so one counts only if it is like the file's first.
    """
    longest_frame = _WIDEST_SAMPLE * frame_length * channels + _FRAME_SLACK
    file_size = file.seek(0, os.SEEK_END)
    file.seek(max(0, file_size - longest_frame))
    tail = file.read()
    frames = []
    for sync in re.finditer(re.escape(first_header[_SYNC]), tail):
        header = tail[sync.start() : sync.start() + _LONGEST_FRAME_HEADER]
        if _rate_and_width(header) != _rate_and_width(first_header):
            continue
        if frame := _samples_of_frame(header, frame_length):
            frames.append(frame)
    return frames


def _rate_and_width(header: bytes) -> int:
    return int.from_bytes(header[_ALL_CODES]) & _RATE_AND_WIDTH_MASK


def _samples_of_frame(header: bytes, frame_length: int) -> range | None:
    """The samples of the frame that starts with these bytes. None if no frame does."""
    if len(header) < _SHORTEST_FRAME_HEADER:
        return None
    if header[_SYNC] not in (_SYNC_NUMBERED_BY_FRAME, _SYNC_NUMBERED_BY_SAMPLE):
        return None
    length_code, rate_code = divmod(header[_LENGTH_AND_RATE_CODES], 2**4)
    number, number_bytes = _coded_number(header[_NUMBER_START:])
    length_at = _NUMBER_START + number_bytes
    rate_at = length_at + _SPELLED_LENGTH_BYTES.get(length_code, 0)
    checksum_at = rate_at + _SPELLED_RATE_BYTES.get(rate_code, 0)
    if checksum_at >= len(header) or _crc8(header[:checksum_at]) != header[checksum_at]:
        return None
    length = _CODED_LENGTHS[length_code] or int.from_bytes(header[length_at:rate_at]) + 1
    start = number if header[_SYNC] == _SYNC_NUMBERED_BY_SAMPLE else number * frame_length
    return range(start, start + length)


def _coded_number(data: bytes) -> tuple[int, int]:
    """A number that is written as UTF-8 writes characters, and its length in bytes.

    The first byte's leading ones count the bytes, and each later byte adds its low six bits.
    """
    leading_ones = 8 - (data[0] ^ 0xFF).bit_length()
    length = max(1, leading_ones)
    number = data[0] & (0x7F >> leading_ones)
    for byte in data[1:length]:
        number = (number << 6) | (byte & 0x3F)
    return number, length


def _crc8(data: bytes) -> int:
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            overflows = crc & 0x80
            crc <<= 1
            if overflows:
                crc ^= _CRC_POLYNOMIAL
    return crc
