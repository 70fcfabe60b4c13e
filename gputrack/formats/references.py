"""Reference contours: our CSV, two columns of time and Hz, PitchTier, silbido and ROCCA."""

import re
import struct
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.annotations.base import at_line
from gputrack.formats.annotations.columns import names_a_span, plain_name
from gputrack.formats.clocks.base import EPOCH, as_naive
from gputrack.formats.text import decimal_mark, decode, is_number, lines_of, number, split
from gputrack.store.timeline import Timeline

MOST_BYTES = 2**29
_COLUMNS = {
    "time": ("time", "t", "times"),
    "f0": ("f0", "peakfrequency", "frequency", "freq", "pitch", "hz"),
    "contour": ("contour", "item"),
    "call": ("call",),
    "component": ("component",),
    "channel": ("channel",),
    "snr": ("snrdb", "snr"),
}
_HEAD_BYTES, _HEAD_LINES = 2**16, 50
_LOWEST_HZ = 25
_UNVOICED = {"", "nan", "na", "--undefined--"}


class Curve(NamedTuple):
    time: np.ndarray  # seconds on the timeline, rising
    f0: np.ndarray
    component: str = ""
    channel: int = 0  # 0 if it is not given
    snr: float = np.nan  # dB
    call: str = ""  # its name for the call that this is part of, if it gives one


class Reference(NamedTuple):
    curves: list[Curve]
    silences: tuple[Curve, ...] = ()  # the rows that are said to be unvoiced

    def unvoiced(self, like: Curve) -> np.ndarray | None:
        """Their times in that curve's channel and component. None: wherever there is no curve."""
        own = [one.time for one in self.silences if one[2:4] == like[2:4]]
        return np.sort(np.concatenate(own)) if own else None


def read_reference(path: Path, timeline: Timeline) -> Reference:
    try:
        if path.stat().st_size > MOST_BYTES:
            raise ValueError(f"it is over {MOST_BYTES >> 20} MB; split it")
        data = path.read_bytes()
        if data.startswith(b"silbido!") or path.suffix.lower() in (".bin", ".ann", ".det"):
            curves = [Curve(timeline.from_joined(t), f0, "whistle") for t, f0 in _silbido(data)]
            reference = Reference(curves)
        elif "PitchTier" in (text := decode(data)[0])[:200]:
            time, f0 = _pitchtier(text)
            reference = Reference(_runs(timeline.from_joined(time), f0))
        else:
            reference = _table(lines_of(text), timeline)
        if not reference.curves:
            raise ValueError("it holds no contour")
        if (usual := np.median(np.concatenate([c.f0 for c in reference.curves]))) < _LOWEST_HZ:
            raise ValueError(f"its f0 is about {usual:g}; if that is kHz, head the column f0_khz")
        if min(curve.time[0] for curve in reference.curves) > timeline.end:
            raise ValueError(f"its contours lie after the recording's {timeline.end:g} s")
    except ValueError as error:
        raise GputrackError(f"{path}: {error}") from None
    return reference


def holds_boxes(path: Path) -> bool:
    """Whether a file is a table of selections, and not of contours."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    try:
        lines = [line for line in lines_of(decode(head)[0])[:_HEAD_LINES] if line.strip()]
    except ValueError:
        return False
    if head.startswith(b"silbido!") or any("PitchTier" in line for line in lines[:3]):
        return False
    if any(names_a_span(line) for line in lines):
        return True
    try:
        first, separator, _ = _layout(lines)
    except ValueError:
        return False
    if first and _named_columns(lines[first - 1], separator):
        return False
    # With no header, a word after two numbers is the label of an Audacity label or an audit.
    rows = [_cells(line, separator) for line in lines[first:]]
    return any(row[0] == "\\" or _is_word("".join(row[2:3])) for row in rows if row)


def _is_word(cell: str) -> bool:
    return not is_number(cell) and cell.lower() not in _UNVOICED | {"true", "false"}


def _runs(time: np.ndarray, f0: np.ndarray) -> list[Curve]:
    """Contours end at unvoiced rows, and where rows are missing."""
    order = np.argsort(time, kind="stable")
    time, f0, steps = time[order], f0[order], np.diff(time[order])
    usual = np.median(steps) if len(steps) else 0
    # Points that were placed one by one are far apart within a contour, too.
    on_a_grid = len(steps) > 0 and np.mean(np.abs(steps - usual) <= 0.25 * usual) > 0.8
    longest = max(2.5 * usual, 0.02 if on_a_grid else 0.3)
    edges = [0, *np.flatnonzero((steps > longest) | np.diff(f0 > 0)) + 1, len(time)]
    return [Curve(time[a:b], f0[a:b]) for a, b in pairwise(edges) if a < b and f0[a] > 0]


def _pitchtier(text: str) -> tuple[np.ndarray, np.ndarray]:
    body = re.sub(r"!.*|\[\d*\]", "", text.partition("PitchTier")[2])
    values = np.array(re.findall(r"(?<![\w.])-?\d+\.?\d*(?:[eE][-+]?\d+)?", body), float)
    if len(values) < 3 or len(values) != 3 + 2 * values[2]:
        raise ValueError("it is not a whole PitchTier in text form; save it as a text file")
    return values[3::2], values[4::2]


def _silbido(data: bytes) -> list[tuple[np.ndarray, np.ndarray]]:
    version, mask, place, curves = 0, 3, 0, []
    try:
        if data.startswith(b"silbido!"):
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


def _layout(lines: list[str]) -> tuple[int, str, dict[str, tuple[int, float]]]:
    """The first row of data, the separator, and each field's column and unit."""
    for place, line in enumerate(lines[:50]):
        for separator in "\t; ,":
            cells = _cells(line, separator)
            if columns := _named_columns(line, separator):
                return place + 1, separator, columns
            if (
                len(cells) > 1
                and is_number(cells[0])
                and (is_number(cells[1]) or cells[1].lower() in _UNVOICED)
            ):
                return place, separator, {"time": (0, 1), "f0": (1, 1)}
    raise ValueError("it has neither columns of time and Hz, nor a header such as time_s,f0_hz")


def _named_columns(line: str, separator: str) -> dict[str, tuple[int, float]]:
    """Each field's column and unit, if this line is a header."""
    names = map(plain_name, _cells(line, separator))
    known = {name: (n, unit) for n, (name, unit) in enumerate(names)}
    columns = {f: known[n] for f, names in _COLUMNS.items() for n in names[::-1] if n in known}
    is_header = {"time", "f0"} <= set(columns) and not (separator == " " and "," in line)
    return columns if is_header else {}


def _cells(line: str, separator: str) -> list[str]:
    return line.split() if separator == " " else split(line, separator)


def _table(lines: list[str], timeline: Timeline) -> Reference:
    first, separator, columns = _layout(lines)
    rows = [(n, _cells(line, separator)) for n, line in enumerate(lines[first:], first + 1)]
    rows = [(n, cells) for n, cells in rows if any(cells) and not cells[0].startswith("#")]
    numeric = [columns[field][0] for field in ("time", "f0")]
    mark = decimal_mark(
        (c for _, cells in rows[:5000] for k, c in enumerate(cells) if k in numeric), separator
    )
    points: dict[tuple[str | None, str, str, int], list[tuple[float, float, float]]] = {}
    width = max(
        len(cells)
        for cells in (_cells(line, separator) for line in lines[max(first - 1, 0) : first + 1])
    )
    for line, cells in rows:
        text = {field: "".join(cells[k : k + 1]) for field, (k, _) in columns.items()}
        with at_line(line):
            if any(cells[width:]):
                raise ValueError(f"it has {len(cells)} cells, and the rows before it {width}")
            f0, snr = (
                np.nan if text.get(f, "").lower() in _UNVOICED else number(text[f], mark)
                for f in ("f0", "snr")
            )
            key = (
                text.get("contour"),
                text.get("call", ""),
                text.get("component", "").lower(),
                int(number(text.get("channel", "0"), mark)),
            )
            point = number(text["time"], mark) * columns["time"][1], f0 * columns["f0"][1], snr
        points.setdefault(key, []).append(point)
    curves, unvoiced = [], []
    for (contour, call, component, channel), own in points.items():
        time, f0s, snrs = np.array(sorted(own)).T
        time = _from_unix(time, timeline) if time[0] > 1e8 and time[0] > timeline.end else time
        voiced = f0s > 0
        if contour is None:
            if np.mean(np.diff(time, prepend=-1) == 0) > 0.2:
                raise ValueError("its times repeat; give it a header such as contour,time_s,f0_hz")
            curves += [
                Curve(*c[:2], component, channel, _mean(snrs[np.isin(time, c.time)]), call)
                for c in _runs(time, f0s)
            ]
            unvoiced += (
                [Curve(time[~voiced], f0s[~voiced], component, channel)] if not voiced.all() else []
            )
        elif voiced.any():
            curves.append(Curve(time[voiced], f0s[voiced], component, channel, _mean(snrs), call))
    return Reference(curves, tuple(unvoiced))


def _mean(snrs: np.ndarray) -> float:
    return np.nan if np.isnan(snrs).all() else float(np.nanmean(snrs))


def _from_unix(time: np.ndarray, timeline: Timeline) -> np.ndarray:
    """ROCCA's times. If the recording's clock does not place them, its clip began on the second."""
    if timeline.started:
        own = time - (as_naive(timeline.started) - EPOCH).total_seconds()
        if 0 <= own[0] <= timeline.end:
            return own
    return np.asarray(time - np.floor(time[0]))
