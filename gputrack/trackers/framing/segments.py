"""Search segments: cells of frames with an overlap, laid end to end as rows."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import GROUP
from gputrack.ranges import among, round_up, shared

# Seconds that are searched on each side of a cell. Paths from different starts merge well within
# this, so two neighbouring cells agree on a call that crosses their border.
OVERLAP = 0.96

_CELL_SECONDS = 20.48
_MOST_CELL_FRAMES = 4096  # bounds the memory of a search when the hop is short


class SegmentSlices(NamedTuple):
    """Where one segment lies. Its cell is copied by `out[place] = values[rows][cell]`."""

    rows: slice  # among the rows of all the segments
    cell: slice  # its cell, among its own rows
    place: slice  # its cell, among the frames of all the cells


class Segments:
    """The rows that are searched for consecutive cells.

    Each cell is searched with an overlap on both sides, and only the cell is kept. A frame near a
    border therefore has two rows, one in each segment.

    Parameters
    ----------
    cells
        The frames of each cell.
    stretch
        The frames of the whole stretch. The overlap ends with the group in which this ends.
    hop
        Seconds between frames.

    Attributes
    ----------
    frames : list of range
        The frames of each segment, in whole groups of `GROUP`.
    span : range
        From the first of those frames to the last.
    edges : ndarray of int64
        The first row of each segment, and then the number of rows.
    groups : ndarray of int64
        The first frame of each group of rows.
    """

    def __init__(self, cells: Sequence[range], stretch: range, hop: float) -> None:
        self.cells = cells
        self.frames = [_in_whole_groups(with_overlap(cell, stretch, hop)) for cell in cells]
        self.span = range(self.frames[0].start, self.frames[-1].stop)
        self.edges = np.cumsum([0, *map(len, self.frames)], dtype=np.int64)
        self.groups = np.concatenate(
            [np.arange(frames.start, frames.stop, GROUP, dtype=np.int64) for frames in self.frames]
        )

    @property
    def spans(self) -> np.ndarray:
        """The first and the stop row of each segment, of shape (segment, 2)."""
        return np.column_stack([self.edges[:-1], self.edges[1:]])

    @property
    def rows(self) -> np.ndarray:
        """The frame of each row."""
        return (self.groups[:, None] + np.arange(GROUP)).ravel()

    def of(self, rows: np.ndarray) -> np.ndarray:
        """The segment that each of these rows lies in."""
        return np.searchsorted(self.edges, rows, side="right") - 1

    def around(self, marked: np.ndarray, margin: int) -> np.ndarray:
        """The spans that hold the marked rows, with `margin` rows on either side.

        Spans that would touch are merged, but none crosses from one segment into the next.

        Returns
        -------
        ndarray of shape (span, 2)
            The first and the stop row of each.
        """
        rows = np.flatnonzero(marked)
        segment = self.of(rows)
        is_parted = (np.diff(rows) > 2 * margin + 1) | (np.diff(segment) > 0)
        begins_span = np.ones(len(rows), bool)
        begins_span[1:] = is_parted
        ends_span = np.ones(len(rows), bool)
        ends_span[:-1] = is_parted
        starts = np.maximum(rows[begins_span] - margin, self.edges[segment[begins_span]])
        stops = np.minimum(rows[ends_span] + margin + 1, self.edges[segment[ends_span] + 1])
        return np.column_stack([starts, stops])

    def __iter__(self) -> Iterator[SegmentSlices]:
        all_cells = range(self.cells[0].start, self.cells[-1].stop)
        for cell, frames, first_row in zip(self.cells, self.frames, self.edges[:-1], strict=True):
            yield SegmentSlices(
                rows=slice(first_row, first_row + len(frames)),
                cell=among(cell, frames),
                place=among(cell, all_cells),
            )


def _in_whole_groups(frames: range) -> range:
    return range(frames.start // GROUP * GROUP, round_up(frames.stop, GROUP))


def overlap_frames(hop: float) -> int:
    """`OVERLAP` in frames that are `hop` seconds apart."""
    return round(OVERLAP / hop)


def with_overlap(cell: range, stretch: range, hop: float) -> range:
    """A cell's frames and the overlap on both sides, as far as the stretch goes."""
    overlap = overlap_frames(hop)
    return shared(range(cell.start - overlap, cell.stop + overlap), stretch)


def cell_frames(hop: float) -> int:
    """The frames in a cell: about 20 seconds in whole groups, or less if the hop is short."""
    return min(_MOST_CELL_FRAMES, round(_CELL_SECONDS / hop / GROUP) * GROUP)


def segment_rows(cells: Sequence[range], hop: float) -> list[int]:
    """The most rows that each cell's segment has."""
    return [len(cell) + 2 * (overlap_frames(hop) + GROUP) for cell in cells]


def segment_margin(hop: float) -> float:
    """The seconds beyond its cell that a segment's frames may lie."""
    return OVERLAP + (GROUP + 1) * hop
