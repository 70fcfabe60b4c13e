"""The layout of a WAV file, where its sizes cannot be trusted.

A recorder that loses power leaves the data size at 0 or too small, and one that passes 4 GiB
wraps it. libsndfile then drops audio without a word, so the end of the audio is found here.

A WAV file is a header and then chunks. Each chunk is a name of four letters, the size of its
content, and the content. Numbers are little-endian.
"""

import re
import struct
from itertools import islice
from typing import BinaryIO, NamedTuple

_FILE_HEADER = struct.Struct("<4s4x4s")  # the container's name, a size that is ignored, "WAVE"
_CHUNK_HEADER = struct.Struct("<4sI")  # the chunk's name, and the size of its content
_CONTAINERS = (b"RIFF", b"RF64", b"BW64")

# The fields of the "fmt " chunk.
_ENCODING = slice(0, 2)
_CHANNELS = slice(2, 4)
_SAMPLE_RATE = slice(4, 8)
_ROW_BYTES = slice(12, 14)
_EXTENDED_ENCODING = slice(24, 26)  # counts in place of an encoding of _EXTENSIBLE
_SHORTEST_FORMAT = 16  # bytes

_PCM = 1
_FLOAT = 3
_ALAW = 6
_ULAW = 7
_EXTENSIBLE = 0xFFFE
_SUBTYPES = {  # libsndfile's name for each encoding and number of bytes a channel
    (_PCM, 1): "PCM_U8",
    (_PCM, 2): "PCM_16",
    (_PCM, 3): "PCM_24",
    (_PCM, 4): "PCM_32",
    (_FLOAT, 4): "FLOAT",
    (_FLOAT, 8): "DOUBLE",
    (_ALAW, 1): "ALAW",
    (_ULAW, 1): "ULAW",
}

_SIZE_WRAP = 2**32  # a chunk's size starts again from 0 here
_SIZE_IS_IN_DS64 = 0xFFFFFFFF  # RF64 gives this as the data size
_DS64_DATA_SIZE = slice(8, 16)  # the field of the "ds64" chunk that then has the real one
# A writer that cannot know the size in advance gives one near the largest signed or unsigned size.
_PLACEHOLDER_SIZES = (range(0x7FFF0000, 0x80000001), range(0xFFFF0000, 0x100000000))

_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_METADATA_NAME = re.compile(
    rb"LIST|guan|wamd|bext|iXML|axml|id3 |ID3 |cue |smpl|inst|JUNK|junk|PAD |FLLR|_PMX|PEAK|fact"
)
_WANTED_CHUNKS = (b"fmt ", b"ds64", b"LIST", b"guan", b"bext", b"harp")

# Music players append these tags outside any chunk.
_ID3V1_START = b"TAG"
_ID3V1_BYTES = 128
_ID3V2_START = re.compile(rb"ID3[\2-\4]\0")

_MOST_CHUNKS = 256  # bounds the work on a damaged file
_MOST_CONTENT = 2**20  # bytes that are kept of a chunk
_MOST_PADDING = 4096  # zero bytes at the end of a file that are not taken for silence
_TAIL_BYTES = 2**20  # at the end of a file, in which metadata is sought


class RiffChunk(NamedTuple):
    """A chunk of metadata."""

    name: bytes
    content: bytes


class WavFormat(NamedTuple):
    """What the "fmt " chunk says."""

    sample_rate: int
    channels: int
    row_bytes: int  # of one sample of all channels
    subtype: str | None  # libsndfile's name for the encoding; None if the audio is compressed


class WavLayout(NamedTuple):
    """Where a WAV file's audio really lies, and what is said about it."""

    format: WavFormat
    start: int  # the first byte of the audio
    size: int  # bytes of audio that the file holds
    declared_size: int | None  # bytes of audio by the header; None if it has a placeholder
    metadata: list[RiffChunk]


class _ChunkPlace(NamedTuple):
    name: bytes
    start: int  # the first byte of the content
    size: int  # as declared


class _ChunkWalk(NamedTuple):
    chunks: list[_ChunkPlace]
    reaches_end: bool  # nothing follows the chunks but padding or a tag


def read_wav_layout(file: BinaryIO, file_size: int) -> WavLayout | None:
    """None if the file is no little-endian WAV or RF64 with a format and a data chunk."""
    if not _begins_as_wav(file):
        return None
    chunks = _walk(file, _FILE_HEADER.size, file_size).chunks
    if not chunks or chunks[-1].name != b"data":
        return None
    data = chunks[-1]
    leading_metadata = _read_wanted(file, chunks)
    contents = dict(leading_metadata)
    if len(contents.get(b"fmt ", b"")) < _SHORTEST_FORMAT:
        return None
    wav_format = parse_format(contents[b"fmt "])
    if not (wav_format.channels and wav_format.sample_rate and wav_format.row_bytes):
        return None

    declared = data.size
    if declared == _SIZE_IS_IN_DS64 and b"ds64" in contents:
        declared = _field(contents[b"ds64"], _DS64_DATA_SIZE)
    size = _true_size(file, data.start, declared, file_size)
    is_placeholder = size != declared and any(declared in sizes for sizes in _PLACEHOLDER_SIZES)
    trailing_chunks = _walk(file, _aligned(file, data.start + size), file_size).chunks
    return WavLayout(
        format=wav_format,
        start=data.start,
        size=size,
        declared_size=None if is_placeholder else declared,
        metadata=leading_metadata + _read_wanted(file, trailing_chunks),
    )


def parse_format(content: bytes) -> WavFormat:
    """Read the content of a "fmt " chunk. Fields that lie beyond its end are 0."""
    encoding = _field(content, _ENCODING)
    if encoding == _EXTENSIBLE:
        encoding = _field(content, _EXTENDED_ENCODING)
    channels = _field(content, _CHANNELS)
    row_bytes = _field(content, _ROW_BYTES)
    subtype = None
    if channels and row_bytes % channels == 0:
        subtype = _SUBTYPES.get((encoding, row_bytes // channels))
    return WavFormat(_field(content, _SAMPLE_RATE), channels, row_bytes, subtype)


def _begins_as_wav(file: BinaryIO) -> bool:
    head = _read_at(file, 0, _FILE_HEADER.size)
    if len(head) < _FILE_HEADER.size:
        return False
    container, kind = _FILE_HEADER.unpack(head)
    return container in _CONTAINERS and kind == b"WAVE"


def _true_size(file: BinaryIO, start: int, declared: int, file_size: int) -> int:
    """The bytes of audio from `start` on: as declared if that fits, else all up to the metadata."""
    room = file_size - start
    unwrapped_sizes = range(declared, room + 1, _SIZE_WRAP)
    for size in reversed(unwrapped_sizes):
        if _audio_ends_after(file, start, size, file_size):
            return size
    # The header may understate the audio, but what it promises and the file holds is audio.
    earliest_end = start + declared if declared <= room else start
    return _start_of_metadata(file, earliest_end, file_size) - start


def _audio_ends_after(file: BinaryIO, start: int, size: int, file_size: int) -> bool:
    """Whether what follows `size` bytes of audio is plainly not more audio."""
    end = _aligned(file, start + size)
    rest = _read_at(file, end, _TAIL_BYTES)
    if size > 0 and _is_padding(rest):
        return True
    if _METADATA_NAME.match(rest) or _is_tag(rest):
        return True
    return _walk(file, end, file_size).reaches_end


def _start_of_metadata(file: BinaryIO, earliest: int, file_size: int) -> int:
    """Where the chunks or the tag that end the file begin. The file's size if it has none."""
    tail_start = max(earliest, file_size - _TAIL_BYTES)
    tail = _read_at(file, tail_start, _TAIL_BYTES)
    for name in islice(_METADATA_NAME.finditer(tail), _MOST_CHUNKS):
        # Audio can spell a name by chance, but hardly a chain of sizes that ends with the file.
        place = tail_start + name.start()
        if _walk(file, place, file_size).reaches_end:
            return place
    if _is_tag(tail[-_ID3V1_BYTES:]):
        return file_size - _ID3V1_BYTES
    return file_size


def _walk(file: BinaryIO, place: int, file_size: int) -> _ChunkWalk:
    """Follow the chunks from `place` on. The walk stops at "data", whose size may be wrong."""
    chunks: list[_ChunkPlace] = []
    while place < file_size and len(chunks) < _MOST_CHUNKS:
        chunk = _chunk_at(file, place, file_size)
        if chunk is None:
            rest = _read_at(file, place, _MOST_PADDING + 1)
            is_trailer = _is_tag(rest) or _is_padding(rest)
            return _ChunkWalk(chunks, reaches_end=bool(chunks) and is_trailer)
        chunks.append(chunk)
        end = chunk.start + chunk.size
        if chunk.name == b"data" or end > file_size:
            return _ChunkWalk(chunks, reaches_end=False)
        place = _aligned(file, end)
    return _ChunkWalk(chunks, reaches_end=place >= file_size)


def _chunk_at(file: BinaryIO, place: int, file_size: int) -> _ChunkPlace | None:
    head = _read_at(file, place, _CHUNK_HEADER.size)
    if len(head) < _CHUNK_HEADER.size or not _CHUNK_NAME.match(head):
        return None
    if file_size - place == _ID3V1_BYTES and head.startswith(_ID3V1_START):
        return None
    name, size = _CHUNK_HEADER.unpack(head)
    return _ChunkPlace(name, place + _CHUNK_HEADER.size, size)


def _is_tag(rest: bytes) -> bool:
    is_id3v1 = len(rest) == _ID3V1_BYTES and rest.startswith(_ID3V1_START)
    return is_id3v1 or bool(_ID3V2_START.match(rest))


def _is_padding(rest: bytes) -> bool:
    return len(rest) <= _MOST_PADDING and not rest.strip(b"\0")


def _aligned(file: BinaryIO, place: int) -> int:
    """Where the next chunk starts. That is an even byte, unless the writer left the padding out."""
    is_padded = place % 2 == 1 and _read_at(file, place, 1) == b"\0"
    return place + 1 if is_padded else place


def _read_wanted(file: BinaryIO, chunks: list[_ChunkPlace]) -> list[RiffChunk]:
    return [
        RiffChunk(chunk.name, _read_at(file, chunk.start, min(chunk.size, _MOST_CONTENT)))
        for chunk in chunks
        if chunk.name in _WANTED_CHUNKS
    ]


def _field(content: bytes, field: slice) -> int:
    return int.from_bytes(content[field], "little")


def _read_at(file: BinaryIO, place: int, count: int) -> bytes:
    file.seek(place)
    return file.read(count)
