"""Search segments: cells of frames with an overlap, laid end to end as rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from gputrack.kernels.specs import GROUP

OVERLAP = 0.96  # seconds; paths from different starts have merged well within this


class Segments:
    """Each cell is searched with an overlap on both sides, and only the cell is kept."""

    def __init__(self, cells: Sequence[range], stretch: range, hop: float) -> None:
        overlap = round(OVERLAP / hop)
        self.cells = cells
        self.frames = [
            range(
                max(cell.start - overlap, stretch.start) // GROUP * GROUP,
                -(-min(cell.stop + overlap, stretch.stop) // GROUP) * GROUP,
            )
            for cell in cells
        ]
        self.span = range(self.frames[0].start, self.frames[-1].stop)
        self.edges = np.cumsum([0, *map(len, self.frames)], dtype=np.int64)
        self.groups = np.concatenate(
            [np.arange(f.start, f.stop, GROUP, dtype=np.int64) for f in self.frames]
        )

    @property
    def spans(self) -> np.ndarray:
        """The first and the stop row of each segment."""
        return np.column_stack([self.edges[:-1], self.edges[1:]])

    @property
    def rows(self) -> np.ndarray:
        """The frame of each row."""
        return (self.groups[:, None] + np.arange(GROUP)).ravel()

    def of(self, rows: np.ndarray) -> np.ndarray:
        """The segment that each of these rows lies in."""
        return np.searchsorted(self.edges, rows, side="right") - 1

    def around(self, marked: np.ndarray, margin: int) -> np.ndarray:
        """Spans (first and stop row) that hold the marked rows and a margin, within segments."""
        rows = np.flatnonzero(marked)
        segment = self.of(rows)
        parted = (np.diff(rows) > 2 * margin + 1) | (np.diff(segment) > 0)
        firsts = np.flatnonzero(np.r_[True, parted][: len(rows)])
        lasts = np.flatnonzero(np.r_[parted, True][: len(rows)])
        starts = np.maximum(rows[firsts] - margin, self.edges[segment[firsts]])
        stops = np.minimum(rows[lasts] + margin + 1, self.edges[segment[lasts] + 1])
        return np.column_stack([starts, stops])

    def __iter__(self) -> Iterator[tuple[slice, slice, slice]]:
        """For each segment: its rows, its cell within those, and its cell among all cells."""
        origin = self.cells[0].start
        for cell, frames, edge in zip(self.cells, self.frames, self.edges, strict=False):
            yield (
                slice(edge, edge + len(frames)),
                slice(cell.start - frames.start, cell.stop - frames.start),
                slice(cell.start - origin, cell.stop - origin),
            )


def cell_frames(hop: float) -> int:
    """About 20 seconds, and fewer with a fine hop, to bound the memory of a search."""
    return min(4096, round(20.48 / hop / GROUP) * GROUP)


def segment_rows(cells: Sequence[range], hop: float) -> list[int]:
    """The most rows that each cell's segment has."""
    return [len(cell) + 2 * (round(OVERLAP / hop) + GROUP) for cell in cells]


def segment_margin(hop: float) -> float:
    """The seconds beyond its cell that a segment's frames may lie."""
    return OVERLAP + (GROUP + 1) * hop
