"""The HTML that a notebook shows for results, calls and contours. All text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

_WIDTH = 320  # of a sketch, in pixels
_HEIGHT = 110
_MARGIN = 6
_HEADROOM = 1.1  # the top of a sketch, over its highest frequency
_COLOUR = "#e8590c"  # shows on light and dark pages alike


class Line(NamedTuple):
    time: np.ndarray  # seconds
    f0: np.ndarray  # Hz


def sketch(caption: str, lines: Sequence[Line]) -> str:
    """Frequency from 0 Hz up against time, without axes."""
    start = min(line.time[0] for line in lines)
    seconds = max(line.time[-1] for line in lines) - start or 1.0
    top_hz = _HEADROOM * max(line.f0.max() for line in lines)
    curves = []
    for line in lines:
        # A pixel holds one point, and a single frame is drawn twice so that it shows as a dot.
        shown = np.linspace(0, len(line.time) - 1, np.clip(len(line.time), 2, _WIDTH)).astype(int)
        xs = _MARGIN + (line.time[shown] - start) / seconds * (_WIDTH - 2 * _MARGIN)
        ys = (1 - line.f0[shown] / top_hz) * _HEIGHT
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
        curves.append(f'<polyline points="{points}"/>')
    return (
        f"<div>{escape(caption)}</div>"
        f'<svg width="{_WIDTH}" height="{_HEIGHT}" style="border: 1px solid #8888" fill="none" '
        f'stroke="{_COLOUR}" stroke-width="2" stroke-linecap="round">{"".join(curves)}</svg>'
    )


def table(
    caption: str, header: Sequence[str], rows: Sequence[Sequence[str]], remarks: Iterable[str]
) -> str:
    """A caption, the rows if there are any, and a line for each remark."""
    parts = [f"<div><b>{escape(caption)}</b></div>"]
    if rows:
        body = "".join(_row("td", row) for row in rows)
        parts.append(f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>")
    parts += [f"<div>{escape(remark)}</div>" for remark in remarks]
    return "".join(parts)


def _row(tag: str, cells: Sequence[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
