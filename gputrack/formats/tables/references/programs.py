"""The contour files of Praat and silbido."""

import re
import struct

import numpy as np

from gputrack.formats.text import decimal_mark, lines_of, number

SILBIDO_MARK = b"silbido!"
_PITCHTIER_HEAD = re.compile(r"""PitchTier["\s,;]*$""", re.IGNORECASE | re.MULTILINE)
_HEAD_LETTERS = 500
_NUMBER = re.compile(r"(?<![\w.])-?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?")


def is_pitchtier(text: str) -> bool:
    head = "\n".join(lines_of(text[:_HEAD_LETTERS]))
    return "ootextfile" in head.lower() and bool(_PITCHTIER_HEAD.search(head))


def read_pitchtier(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Its times and frequencies, from any of Praat's text forms."""
    whole = "\n".join(lines_of(text))
    body = _PITCHTIER_HEAD.split(whole, maxsplit=1)[-1]
    cells = _NUMBER.findall(re.sub(r"!.*|\[\d*\]", "", body))
    mark = decimal_mark(cells, ";")
    values = np.array([number(cell, mark) for cell in cells])
    extent_and_count = 3
    if len(values) < extent_and_count or len(values) != extent_and_count + 2 * values[2]:
        raise ValueError("it is not a whole PitchTier in text form; save it as a text file")
    time, f0 = values[extent_and_count:].reshape(-1, 2).T
    order = np.argsort(time, kind="stable")
    return time[order], f0[order]


def read_silbido(data: bytes) -> list[tuple[np.ndarray, np.ndarray]]:
    """The times and frequencies of each whistle."""
    version, mask, place, curves = 0, 3, 0, []
    try:
        if data.startswith(SILBIDO_MARK):
            version, mask, place = struct.unpack_from(">hh2xI", data, 8)
        node = np.dtype(
            [(str(bit), ">f8") for bit in (1, 2, 4, 8) if mask & bit]
            + [("ridge", "u1")] * bool(mask & 64)
        )
        while place < len(data):
            place += 8 * (bool(mask & 32) + bool(mask & 16))
            for _ in range(bool(mask & 512) + bool(mask & 1024)):
                place += 2 + struct.unpack_from(">H", data, place)[0]
            place += 8 * (version > 2) + 4
            count = struct.unpack_from(">I", data, place - 4)[0]
            nodes, place = np.frombuffer(data, node, count, place), place + count * node.itemsize
            if not (
                np.all(np.abs(nodes["1"]) < 1e10) and np.all((nodes["2"] > 0) & (nodes["2"] < 1e7))
            ):
                raise ValueError
            nodes = nodes[np.argsort(nodes["1"], kind="stable")]
            curves += [(nodes["1"].astype(float), nodes["2"].astype(float))] if count else []
    except (struct.error, ValueError):
        raise ValueError("it is not a silbido file, or is damaged") from None
    return curves
