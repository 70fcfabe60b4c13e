"""Numbers and plain structs from a MATLAB version 5 file. SciPy's reader crashes on damage."""

import struct
import zlib
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_MATRIX, _COMPRESSED, _STRUCT = 14, 15, 2
_MOST_BYTES = 2**25  # of one variable, unpacked


def read_variables(data: bytes, names: Collection[str]) -> dict[str, Any]:
    """Raises ValueError if it is damaged."""
    if data[124:128] not in (b"\0\1IM", b"\1\0MI"):
        raise ValueError("it is not a MATLAB file as saved with -v7")
    order, found = "<" if data[126:128] == b"IM" else ">", {}
    try:
        for kind, content in _elements(data[128:], order):
            if kind == _COMPRESSED:
                kind, content = next(
                    _elements(zlib.decompressobj().decompress(content, _MOST_BYTES), order)
                )
            parts = [*_elements(content, order)] if kind == _MATRIX else []
            if len(parts) > 3 and (name := parts[2][1].decode("latin-1")) in names:
                found[name] = _value(parts, order)
    except (struct.error, zlib.error, LookupError, StopIteration):
        raise ValueError("it is damaged") from None
    return found


def _elements(data: bytes, order: str) -> Iterator[tuple[int, bytes]]:
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, data[place + 4 : place + 4 + (kind >> 16)]
            place += 8
        else:
            yield kind, data[place + 8 : place + 8 + size]
            place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _value(parts: list[tuple[int, bytes]], order: str, nested: bool = False) -> Any:
    """The parts are flags, shape, name and then contents. What is not numbers gives None."""
    if len(parts) < 4:
        return None
    if struct.unpack_from(f"{order}I", parts[0][1])[0] & 0xFF == _STRUCT and not nested:
        width = struct.unpack(f"{order}I", parts[3][1])[0]
        names = np.frombuffer(parts[4][1], f"S{min(max(width, 1), 64)}")
        fields = (_value([*_elements(content, order)], order, True) for _, content in parts[5:])
        return {name.decode("latin-1"): value for name, value in zip(names, fields, strict=False)}
    if parts[3][0] not in _NUMBERS:
        return None
    values = np.frombuffer(parts[3][1], order + _NUMBERS[parts[3][0]]).astype(float)
    shape = np.frombuffer(parts[1][1], f"{order}i4")
    return values.reshape(shape, order="F") if np.prod(shape) == len(values) else None
