"""The layout of a FLAC file, where the length in its header cannot be trusted.

Some recorders write a wrong length, and a streaming encoder writes none. Each frame is numbered,
so the last one gives the true length. The layout is that of RFC 9639.
"""

import os
import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

_STREAMINFO = slice(8, 42)  # after the marker and the block's own header
_FORMAT = slice(18, 26)  # rate, channels and sample width, and then the length
_LENGTH_BITS = 36
_APPLICATION = 2  # the kind of block in which `flac --keep-foreign-metadata` keeps WAV chunks
_MOST_BLOCKS = 256
_LONGEST_FRAME_HEADER = 16  # bytes
_FRAME_SLACK = 2**12  # bytes that a frame's headers and a trailing tag may add
_BLOCK_SIZES = (0, 192, 576, 1152, 2304, 4608, 0, 0, *(256 << n for n in range(8)))
_SIZE_BYTES = {6: 1, 7: 2}  # by code, where the block size is spelled out
_RATE_BYTES = {12: 1, 13: 2, 14: 2}
_CRC_POLYNOMIAL = 0x107


class Flac(NamedTuple):
    declared: int  # samples; 0 if the header gives no length
    samples: int  # by the frames' numbers, or `declared` if no last frame is found
    is_closed: bool  # its last frame is a short one, so it was not cut at a frame's end
    is_excerpt: bool  # its frames are numbered as part of a longer stream
    head: bytes  # the file's first bytes, with the length corrected
    metadata: list[tuple[bytes, bytes]]  # chunks of the WAV file that it was made from


def read_flac(file: BinaryIO) -> Flac | None:
    """None if it does not begin as a FLAC file does."""
    file.seek(0)
    head = file.read(_STREAMINFO.stop)
    if head[:4] != b"fLaC" or len(head) < _STREAMINFO.stop:
        return None
    block_size = int.from_bytes(head[_STREAMINFO][2:4])
    format, declared = divmod(int.from_bytes(head[_FORMAT]), 2**_LENGTH_BITS)
    channels = (format >> 5 & 7) + 1
    metadata = _wav_chunks(file)
    opening = file.read(_LONGEST_FRAME_HEADER)
    first = _frame(opening, block_size)
    frames = _last_frames(file, opening, block_size, channels) if first else []
    if not frames or any(frame.stop == declared for frame in frames):
        last = range(declared)
    else:
        last = frames[-1]
    corrected = (format << _LENGTH_BITS | last.stop % 2**_LENGTH_BITS).to_bytes(8)
    return Flac(
        declared=declared,
        samples=last.stop,
        is_closed=len(last) < block_size,
        is_excerpt=bool(first and first.start),
        head=head[: _FORMAT.start] + corrected,
        metadata=metadata,
    )


def _wav_chunks(file: BinaryIO) -> list[tuple[bytes, bytes]]:
    """Leaves the file at its first frame."""
    chunks = []
    for kind, size in _blocks(file):
        content = file.read(size) if kind == _APPLICATION else b""
        if content.startswith(b"riff"):
            chunks.append((content[4:8], content[12:]))
    return chunks


def _blocks(file: BinaryIO) -> Iterator[tuple[int, int]]:
    """The kind and size of each block of metadata, with the file at its content."""
    file.seek(4)
    for _ in range(_MOST_BLOCKS):
        header = file.read(4)
        if len(header) < 4:
            return
        is_last, kind = divmod(header[0], 128)
        size = int.from_bytes(header[1:])
        end = file.tell() + size
        yield kind, size
        file.seek(end)
        if is_last:
            return


def _last_frames(file: BinaryIO, opening: bytes, block_size: int, channels: int) -> list[range]:
    """The samples of the frames near the end. Audio can look like a header, but rarely this one."""
    longest = 4 * block_size * channels + _FRAME_SLACK
    file.seek(max(0, file.seek(0, os.SEEK_END) - longest))
    tail = file.read()
    starts = (found.start() for found in re.finditer(re.escape(opening[:2]), tail))
    headers = (tail[start : start + _LONGEST_FRAME_HEADER] for start in starts)
    alike = (header for header in headers if _rate_and_width(header) == _rate_and_width(opening))
    return [frame for header in alike if (frame := _frame(header, block_size))]


def _rate_and_width(header: bytes) -> int:
    return int.from_bytes(header[2:4]) & 0x0F0F


def _frame(header: bytes, block_size: int) -> range | None:
    """The samples of the frame that starts with these bytes, if one does."""
    if len(header) < 6 or header[:2] not in (b"\xff\xf8", b"\xff\xf9"):
        return None
    size_code, rate_code = divmod(header[2], 16)
    number, number_bytes = _coded_number(header[4:])
    size_at = 4 + number_bytes
    rate_at = size_at + _SIZE_BYTES.get(size_code, 0)
    end = rate_at + _RATE_BYTES.get(rate_code, 0) + 1
    if end > len(header) or _crc(header[:end]):
        return None
    size = _BLOCK_SIZES[size_code] or int.from_bytes(header[size_at:rate_at]) + 1
    counts_samples = header[1] & 1
    start = number if counts_samples else number * block_size
    return range(start, start + size)


def _coded_number(data: bytes) -> tuple[int, int]:
    """A number that is written as UTF-8 writes characters, and its length in bytes."""
    leading_ones = 8 - (data[0] ^ 0xFF).bit_length()
    number = data[0] & 0x7F >> leading_ones
    length = max(1, leading_ones)
    for byte in data[1:length]:
        number = number << 6 | byte & 0x3F
    return number, length


def _crc(data: bytes) -> int:
    """0 if the last byte is the checksum of the others."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc << 1 ^ (_CRC_POLYNOMIAL if crc & 0x80 else 0)
    return crc
