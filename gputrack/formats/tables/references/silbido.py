"""silbido's binary files of whistles, which it calls tonals. All numbers are big-endian.

A file may begin with a header, whose bit mask says which fields follow. Each tonal then has:

    score, confidence    a float64 each, if the mask has them
    species, call        a string each, if the mask has them
    graph id             an int64, in versions above 2
    count of nodes       a uint32
    nodes                each with those of time, frequency, SNR, phase and ridge that the mask has
"""

import struct
from enum import IntFlag
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.references.curves import ReferenceContour

_MAGIC = b"silbido!"
_SUFFIXES = (".bin", ".ann", ".det")
# After the magic: the version, the bit mask, two bytes that are not needed, and the header's size.
_HEADER = struct.Struct(">hh2xI")
_STRING_LENGTH = struct.Struct(">H")  # in bytes, before each string
_NODE_COUNT = struct.Struct(">I")
_FLOAT_BYTES = 8
_GRAPH_ID_BYTES = 8
_LAST_VERSION_WITHOUT_GRAPH_ID = 2
# A node beyond these shows that the bytes are not what they are taken for.
_MOST_SECONDS = 1e10
_MOST_HZ = 1e7


class _SilbidoField(IntFlag):
    """The bits of the header's mask."""

    # Of each node:
    TIME = 1
    FREQUENCY = 2
    SNR = 4
    PHASE = 8
    RIDGE = 64
    # Of each tonal:
    SCORE = 16
    CONFIDENCE = 32
    SPECIES = 512
    CALL = 1024


# The fields that a node may have, in the order in which they are stored.
_NODE_FIELDS = {
    _SilbidoField.TIME: ("time", ">f8"),
    _SilbidoField.FREQUENCY: ("frequency", ">f8"),
    _SilbidoField.SNR: ("snr", ">f8"),
    _SilbidoField.PHASE: ("phase", ">f8"),
    _SilbidoField.RIDGE: ("ridge", "u1"),
}
_TONAL_FLOATS = (_SilbidoField.SCORE, _SilbidoField.CONFIDENCE)
_TONAL_STRINGS = (_SilbidoField.SPECIES, _SilbidoField.CALL)


class _SilbidoHeader(NamedTuple):
    version: int
    mask: int
    size: int  # in bytes


# What holds for a file that has no header.
_NO_HEADER = _SilbidoHeader(version=0, mask=_SilbidoField.TIME | _SilbidoField.FREQUENCY, size=0)


def is_silbido(path: Path) -> bool:
    """Whether a file begins as silbido's do, or has one of their suffixes."""
    with path.open("rb") as file:
        beginning = file.read(len(_MAGIC))
    return beginning == _MAGIC or path.suffix.lower() in _SUFFIXES


def read_silbido(data: bytes) -> list[ReferenceContour]:
    """The whistles that have any points, at the file's own times.

    Raises ValueError if the bytes are no whole silbido file.
    """
    try:
        return _read_tonals(data, _read_header(data))
    except (struct.error, ValueError):
        raise ValueError("it is not a silbido file, or is damaged") from None


def _read_header(data: bytes) -> _SilbidoHeader:
    if not data.startswith(_MAGIC):
        return _NO_HEADER
    return _SilbidoHeader(*_HEADER.unpack_from(data, len(_MAGIC)))


def _read_tonals(data: bytes, header: _SilbidoHeader) -> list[ReferenceContour]:
    node_type = np.dtype([field for bit, field in _NODE_FIELDS.items() if header.mask & bit.value])
    float_count = sum(1 for bit in _TONAL_FLOATS if header.mask & bit.value)
    string_count = sum(1 for bit in _TONAL_STRINGS if header.mask & bit.value)
    has_graph_id = header.version > _LAST_VERSION_WITHOUT_GRAPH_ID

    whistles = []
    position = header.size
    while position < len(data):
        # Only the nodes are needed, so all that comes before them is skipped.
        position += float_count * _FLOAT_BYTES
        for _ in range(string_count):
            [string_length] = _STRING_LENGTH.unpack_from(data, position)
            position += _STRING_LENGTH.size + string_length
        if has_graph_id:
            position += _GRAPH_ID_BYTES

        [node_count] = _NODE_COUNT.unpack_from(data, position)
        position += _NODE_COUNT.size
        nodes = np.frombuffer(data, node_type, node_count, position)
        position += nodes.nbytes
        _refuse_implausible(nodes)
        if node_count:
            whistles.append(_as_contour(nodes))
    return whistles


def _refuse_implausible(nodes: np.ndarray) -> None:
    time = nodes["time"]
    frequency = nodes["frequency"]
    is_plausible = (np.abs(time) < _MOST_SECONDS) & (frequency > 0) & (frequency < _MOST_HZ)
    if not is_plausible.all():
        raise ValueError


def _as_contour(nodes: np.ndarray) -> ReferenceContour:
    in_order = nodes[np.argsort(nodes["time"], kind="stable")]
    time = in_order["time"].astype(float)
    f0 = in_order["frequency"].astype(float)
    return ReferenceContour(time, f0, component="whistle")
