"""Measuring the level and the bearing of every contour, once all are known whole.

These are tasks too. Each measures the contours that start in its chunk, unless the tracking did.
"""

from functools import cache, partial

import numpy as np

from gputrack.engine.levels.line import Line
from gputrack.engine.levels.pieces import Known
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Runner
from gputrack.engine.tasks.measuring import meter_for
from gputrack.engine.tasks.task import Store
from gputrack.store.numbering.contours import Joined
from gputrack.store.results.reception import Reception, as_columns
from gputrack.wording import count

_PLACE = ["channel", "lane", "first", "frames"]  # of a section in the frame arrays


def reception_columns(
    plan: Plan, store: Store, joined: Joined, known: Known, runner: Runner
) -> dict[str, np.ndarray]:
    """For the table of contours. The store must hold every chunk."""
    contours = _Contours(joined)
    chunks = [chunk for chunk in plan.chunks if contours.starting_in(chunk)]
    measured = runner.map(partial(_measure_chunk, plan, store, contours, known), chunks)
    return as_columns([reception for of_chunk in measured for reception in of_chunk])


def notes_on_bearings(plan: Plan, bearings: np.ndarray) -> list[str]:
    """One, if most contours lack a bearing that was asked for."""
    lacking = int(np.isnan(bearings).sum())
    if plan.hydrophones.spacing is None or 2 * lacking <= len(bearings):
        return []
    return [
        f"there is no bearing for {lacking:,} of {count(len(bearings), 'contour')}; check "
        "--spacing, and that each of the two channels has a working hydrophone of its own"
    ]


class _Contours:
    """Where each contour lies, by its row in the table. It holds no frames, as it goes to tasks."""

    def __init__(self, joined: Joined) -> None:
        table = joined.table
        self.channels = table["channel_number"]
        self.starts = table["start"]
        self._ends = table["end"]
        self._ends_so_far = np.maximum.accumulate(table["end"])
        self._first_frames = table["first_frame"]
        by_contour = np.argsort(joined.ids, kind="stable")
        self._sections = np.column_stack([joined.sections[name] for name in _PLACE])[by_contour]
        self._section_edges = np.cumsum(np.bincount(joined.ids))

    def starting_in(self, chunk: range) -> range:
        return range(*np.searchsorted(self._first_frames, [chunk.start, chunk.stop]))

    def near(self, rows: range, reach: float) -> list[int]:
        """Those rows, and the others that sound within so many seconds of their span."""
        start = self.starts[rows.start] - reach
        end = self._ends[rows.start : rows.stop].max() + reach
        first = np.searchsorted(self._ends_so_far, start)
        stop = np.searchsorted(self.starts, end, side="right")
        return [row for row in range(first, stop) if self._ends[row] >= start]

    def sections_of(self, row: int) -> list[list[int]]:
        """The `_PLACE` of each, in order of time."""
        return self._sections[self._section_edges[row] : self._section_edges[row + 1]].tolist()


def _measure_chunk(
    plan: Plan, store: Store, contours: _Contours, known: Known, chunk: range
) -> list[Reception]:
    meter = meter_for(plan)

    @cache
    def f0_from(start: int) -> np.ndarray:
        return store.read_f0(range(start, min(start + plan.chunk, plan.frames)))

    def line_of(row: int) -> Line:
        f0 = []
        for channel, lane, first, frames in contours.sections_of(row):
            into_chunk = first % plan.chunk
            f0.append(f0_from(first - into_chunk)[channel, lane, into_chunk:][:frames])
        return Line(row, contours.channels.item(row), contours.starts.item(row), np.concatenate(f0))

    own = contours.starting_in(chunk)
    lines = {row: line_of(row) for row in contours.near(own, meter.reach)}
    return meter.measure([lines[row] for row in own], list(lines.values()), known)
