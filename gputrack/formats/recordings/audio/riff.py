"""The layout of a WAV file, where its sizes cannot be trusted.

A recorder that loses power leaves the data size at 0 or too small, and one that passes 4 GiB
wraps it. libsndfile then drops audio without a word.
"""

import re
import struct
from typing import BinaryIO, NamedTuple

_METADATA = re.compile(
    rb"LIST|guan|wamd|bext|iXML|axml|id3 |ID3 |cue |smpl|inst|JUNK|junk|PAD |FLLR|_PMX|PEAK|fact"
)
_ANY_NAME = re.compile(rb"[ -~]{4}")
_KEPT = (b"fmt ", b"ds64", b"LIST", b"guan", b"bext", b"harp")
_TAIL = 2**20  # bytes at the end in which metadata is sought, and the most kept of a chunk
_MOST_CHUNKS = 256
_PLACEHOLDERS = (range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 0x100000000))
_SUBTYPES = {
    (1, 1): "PCM_U8",
    (1, 2): "PCM_16",
    (1, 3): "PCM_24",
    (1, 4): "PCM_32",
    (3, 4): "FLOAT",
    (3, 8): "DOUBLE",
    (6, 1): "ALAW",
    (7, 1): "ULAW",
}


class Wave(NamedTuple):
    sample_rate: int
    channels: int
    subtype: str | None  # None if it is compressed
    row_bytes: int
    start: int  # of the audio, in bytes
    size: int  # that the audio really has
    declared: int | None  # None if the header holds a placeholder
    metadata: list[tuple[bytes, bytes]]


def read_wave(file: BinaryIO, end: int) -> Wave | None:
    """None if it is no little-endian WAV or RF64 with a format and a data chunk."""
    head = _at(file, 0, 12)
    if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
        return None
    chunks, _ = _walk(file, 12, end)
    if not chunks or chunks[-1][0] != b"data":
        return None
    _, start, declared = chunks[-1]
    before = dict(_contents(file, chunks))
    format = before.get(b"fmt ", b"")
    if len(format) < 16:
        return None
    code, channels, rate, _, row_bytes = struct.unpack("<HHIIH", format[:14])
    if not (channels and rate and row_bytes):
        return None
    if code == 0xFFFE:
        code = int.from_bytes(format[24:26], "little")
    if declared == 0xFFFFFFFF and b"ds64" in before:
        declared = int.from_bytes(before[b"ds64"][8:16], "little")
    size = _true_size(file, start, declared, end)
    chunks += _walk(file, _aligned(file, start + size), end)[0]
    unknown = size != declared and any(declared in values for values in _PLACEHOLDERS)
    subtype = None if row_bytes % channels else _SUBTYPES.get((code, row_bytes // channels))
    promised = None if unknown else declared
    return Wave(rate, channels, subtype, row_bytes, start, size, promised, _contents(file, chunks))


def _true_size(file: BinaryIO, start: int, declared: int, end: int) -> int:
    for size in reversed(range(declared, end - start + 1, 2**32)):
        after = _aligned(file, start + size)
        rest = _at(file, after, _TAIL)
        padding = size > 0 and end - after <= 4096 and not rest.strip(b"\0")
        if padding or _METADATA.match(rest) or _is_tag(rest) or _walk(file, after, end)[1]:
            return size
    first = max(start + (declared if start + declared <= end else 0), end - _TAIL)
    tail = _at(file, first, _TAIL)
    for number, found in enumerate(_METADATA.finditer(tail)):
        if number < _MOST_CHUNKS and _walk(file, first + found.start(), end)[1]:
            return first + found.start() - start
    return end - start - (128 if _is_tag(tail[-128:]) else 0)


def _is_tag(rest: bytes) -> bool:
    """Music players append these outside any chunk."""
    return (len(rest) == 128 and rest[:3] == b"TAG") or bool(re.match(rb"ID3[\2-\4]\0", rest))


def _walk(file: BinaryIO, place: int, end: int) -> tuple[list[tuple[bytes, int, int]], bool]:
    """The name, start and size of each chunk up to the data, and whether they reach the end."""
    chunks: list[tuple[bytes, int, int]] = []
    while place < end and len(chunks) < _MOST_CHUNKS:
        head = _at(file, place, 8)
        if (
            len(head) < 8
            or not _ANY_NAME.match(head)
            or (end - place == 128 and head[:3] == b"TAG")
        ):
            rest = _at(file, place, 4097)
            return chunks, bool(chunks) and (_is_tag(rest) or rest == bytes(min(len(rest), 4096)))
        size = int.from_bytes(head[4:], "little")
        chunks.append((head[:4], place + 8, size))
        if head[:4] == b"data" or place + 8 + size > end:
            return chunks, False
        place = _aligned(file, place + 8 + size)
    return chunks, place >= end


def _aligned(file: BinaryIO, place: int) -> int:
    """Chunks start on even bytes, though some writers leave the padding out."""
    return place + (place % 2 == 1 and _at(file, place, 1) == b"\0")


def _contents(file: BinaryIO, chunks: list[tuple[bytes, int, int]]) -> list[tuple[bytes, bytes]]:
    return [(name, _at(file, at, min(size, _TAIL))) for name, at, size in chunks if name in _KEPT]


def _at(file: BinaryIO, place: int, count: int) -> bytes:
    file.seek(place)
    return file.read(count)
