"""Numbers and plain structs from a MATLAB version 5 file. SciPy's reader crashes on damage.

Such a file is a header and then *elements*. Each element has a tag, which gives its kind and size,
and then its content. A variable is a matrix element, whose content is a list of further elements.
"""

import struct
import zlib
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

_HEADER_BYTES = 128
_VERSION_AND_ENDIAN = slice(124, 128)  # the header's last two fields
_BYTE_ORDERS = {b"\0\1IM": "<", b"\1\0MI": ">"}  # by those fields, in the signs of `struct`

_TAG_BYTES = 8  # two 32-bit words: the kind and the size
_SMALL_TAG_BYTES = 4  # one word with both, for content that fits in the other word
_ALIGNMENT = 8  # bytes; elements are padded to a multiple of this, unless they are compressed

# The kinds of element.
_MATRIX = 14
_COMPRESSED = 15
_NUMBER_DTYPES = {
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

_MATRIX_HEAD_ELEMENTS = 3  # flags, shape and name
_CLASS_MASK = 0xFF  # the bits of a matrix's flags that give its class
_STRUCT_CLASS = 2
_LONGEST_FIELD_NAME = 64  # bytes
_MOST_UNPACKED_BYTES = 2**25  # of one variable, so that a small file cannot fill the memory


class _MatElement(NamedTuple):
    kind: int
    content: bytes


class _MatMatrix(NamedTuple):
    flags: bytes
    shape: bytes
    name: str
    body: list[_MatElement]  # at least one


def read_variables(data: bytes, names: Collection[str]) -> dict[str, Any]:
    """Read some variables from the bytes of a .mat file.

    Returns
    -------
    dict
        A value for each of `names` that the file has. Numbers give a float64 array, a struct gives
        a dict of its fields, and anything else gives None. Structs within structs are not read.

    Raises
    ------
    ValueError
        If the file is damaged, or of another version.
    """
    order = _BYTE_ORDERS.get(data[_VERSION_AND_ENDIAN])
    if not order:
        raise ValueError("it is not a MATLAB file as saved with -v7")
    variables = {}
    try:
        for element in _elements(data[_HEADER_BYTES:], order):
            if element.kind == _COMPRESSED:
                element = _unpacked(element, order)
            matrix = _matrix(element, order) if element.kind == _MATRIX else None
            if matrix and matrix.name in names:
                variables[matrix.name] = _value(matrix, order)
    except (struct.error, zlib.error, LookupError, StopIteration):
        raise ValueError("it is damaged") from None
    return variables


def _elements(data: bytes, order: str) -> Iterator[_MatElement]:
    place = 0
    while place < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        small_size, small_kind = divmod(kind, 2**16)
        if small_size:
            start = place + _SMALL_TAG_BYTES
            yield _MatElement(small_kind, data[start : start + small_size])
            place += _TAG_BYTES
        else:
            start = place + _TAG_BYTES
            yield _MatElement(kind, data[start : start + size])
            padding = 0 if kind == _COMPRESSED else -size % _ALIGNMENT
            place = start + size + padding


def _unpacked(compressed: _MatElement, order: str) -> _MatElement:
    data = zlib.decompressobj().decompress(compressed.content, _MOST_UNPACKED_BYTES)
    return next(_elements(data, order))


def _matrix(element: _MatElement, order: str) -> _MatMatrix | None:
    """None if it is empty."""
    parts = list(_elements(element.content, order))
    if len(parts) <= _MATRIX_HEAD_ELEMENTS:
        return None
    flags, shape, name, *body = parts
    return _MatMatrix(flags.content, shape.content, name.content.decode("latin-1"), body)


def _value(matrix: _MatMatrix, order: str, is_field: bool = False) -> Any:
    (flags,) = struct.unpack_from(f"{order}I", matrix.flags)
    is_struct = (flags & _CLASS_MASK) == _STRUCT_CLASS
    if is_struct and not is_field:
        return _fields(matrix, order)
    return _numbers(matrix, order)


def _fields(matrix: _MatMatrix, order: str) -> dict[str, np.ndarray | None]:
    """A struct's body is the width of a field's name, all the names, and a matrix for each."""
    if len(matrix.body) < 2:
        raise ValueError("it is damaged")
    width, packed_names, *values = matrix.body
    (name_bytes,) = struct.unpack(f"{order}I", width.content)
    name_bytes = min(max(name_bytes, 1), _LONGEST_FIELD_NAME)
    names = np.frombuffer(packed_names.content, f"S{name_bytes}")
    fields = {}
    for name, value in zip(names, values, strict=False):
        field = _matrix(value, order)
        fields[name.decode("latin-1")] = _value(field, order, is_field=True) if field else None
    return fields


def _numbers(matrix: _MatMatrix, order: str) -> np.ndarray | None:
    """None if the matrix holds no numbers, or not as many as its shape says."""
    real_part = matrix.body[0]
    if real_part.kind not in _NUMBER_DTYPES:
        return None
    values = np.frombuffer(real_part.content, order + _NUMBER_DTYPES[real_part.kind]).astype(float)
    shape = np.frombuffer(matrix.shape, f"{order}i4")
    if np.prod(shape) != len(values):
        return None
    return values.reshape(shape, order="F")
