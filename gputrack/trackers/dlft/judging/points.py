"""Which rows of each path are worth judging.

Those are the rows where a search found something, with a margin. The search for sweeps also wanders
through noise and loud calls, so its path is judged only near places where it shows something new.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.scalars import f32
from gputrack.kernels.specs import Paths, Points
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments

TWIN_SHARE = 0.03  # paths within this share of each other have the same pitch

# A call may begin or end too softly for the search, so a path is held at its pitch for a margin.
_STEADY_MARGIN_STEPS = 8
_SWEEP_MARGIN_STEPS = 3

_SWEEP_CONTEXT_STEPS = 9  # a sweep is judged this far on either side of where it shows something
_MOVE_STEPS = 4  # over which a sweep's movement and its score are measured
_LEAST_MOVE = 0.05  # the share of its pitch by which it must move in that time

# What more is asked of a low sweep. Raising any of the first three judges fewer rows.
_LEAST_SCORE_SHARE = 0.2  # its score, over that of the first low path
_CLEAR_SCORE = 1.2  # a template score that needs no comparison with its surroundings
_STANDS_OUT = 2.0  # a lesser score must be this many times the mean of its surroundings
_SURROUND_STEPS = 40  # those surroundings reach this far on either side

_SCORE_UNITS = 1024  # scores are summed as whole numbers of this fraction, so nothing is rounded
_NO_ROW = -1


class _Reach(NamedTuple):
    """The constants above that count steps, in rows."""

    steady_margin: int
    sweep_margin: int
    sweep_context: int
    move: int
    surround: int


class _Rows(NamedTuple):
    """Those of one segment."""

    first: int
    stop: int


def choose_points(paths: Paths, segments: Segments, settings: DlftSettings) -> Points:
    """The points to judge, ordered by path and then by row."""
    reach = _Reach(
        steady_margin=settings.frames_in(_STEADY_MARGIN_STEPS),
        sweep_margin=settings.frames_in(_SWEEP_MARGIN_STEPS),
        sweep_context=settings.frames_in(_SWEEP_CONTEXT_STEPS),
        move=settings.frames_in(_MOVE_STEPS),
        surround=settings.frames_in(_SURROUND_STEPS),
    )
    source = np.full(paths.f0.shape, _NO_ROW, np.int32)
    count = _find_sources(paths, segments.edges, reach, np.empty(segments.edges[-1], bool), source)
    points = Points(
        path=np.empty(count, np.int32),
        row=np.empty(count, np.int32),
        f0=np.empty(count, paths.f0.dtype),
        level=np.empty(count, paths.level.dtype),
        room=np.empty((count, 2), np.int32),
        segment=np.empty((count, 2), np.int32),
    )
    _list_points(paths, segments.edges, source, points)
    return points


@kernel
def _find_sources(
    paths: Paths, edges: np.ndarray, reach: _Reach, found: np.ndarray, source: np.ndarray
) -> int:
    """Give each (path, row) to judge the row that it takes its pitch from. Returns their number.

    `found` is room for a flag on each row.
    """
    count = 0
    for path in range(len(paths.f0)):
        is_sweep = path >= paths.lows + paths.highs
        margin = reach.sweep_margin if is_sweep else reach.steady_margin
        for segment in range(len(edges) - 1):
            rows = _Rows(edges[segment], edges[segment + 1])
            for row in range(rows.first, rows.stop):
                found[row] = not is_sweep and paths.f0[path, row] > 0
            if is_sweep:
                _mark_near_new_sweeps(paths, path, rows, reach, found)
            count += _spread(found, rows, margin, source[path])
    return count


@helper
def _spread(found: np.ndarray, rows: _Rows, margin: int, source: np.ndarray) -> int:
    """Give each row the nearest found one within `margin`, or of two the earlier. Counts them."""
    count = 0
    previous = _NO_ROW
    for row in range(rows.first, rows.stop):
        if not found[row]:
            continue
        first = max(row - margin, rows.first)
        if previous != _NO_ROW:
            first = max(first, (previous + row) // 2 + 1)
        for near in range(first, min(row + margin + 1, rows.stop)):
            count += source[near] == _NO_ROW
            source[near] = row
        previous = row
    return count


@helper
def _mark_near_new_sweeps(
    paths: Paths, path: int, rows: _Rows, reach: _Reach, found: np.ndarray
) -> None:
    """Mark the rows in which a sweep has a pitch, and shows something new nearby."""
    is_low_sweep = path == paths.lows + paths.highs
    unmarked = rows.first
    for row in range(rows.first, rows.stop):
        if paths.f0[path, row] == 0 or not _is_new(paths, path, row, rows, reach):
            continue
        # The high sweep seldom wanders, so it needs no such test.
        if is_low_sweep and not _scores_well(paths, path, row, rows, reach):
            continue
        first = max(row - reach.sweep_context, unmarked)
        unmarked = min(row + reach.sweep_context + 1, rows.stop)
        for near in range(first, unmarked):
            found[near] = paths.f0[path, near] > 0


@fused
def _is_new(paths: Paths, path: int, row: int, rows: _Rows, reach: _Reach) -> bool:
    """Whether a sweep moves fast in this row, at a pitch that no steady path has."""
    pitch = paths.f0[path, row]
    earlier_pitch = paths.f0[path, max(row - max(1, reach.move), rows.first)]
    is_new = earlier_pitch > 0 and abs(pitch - earlier_pitch) > f32(_LEAST_MOVE) * pitch
    for steady in range(paths.lows + paths.highs):
        is_new = is_new and abs(paths.f0[steady, row] - pitch) > f32(TWIN_SHARE) * pitch
    return is_new


@fused
def _scores_well(paths: Paths, path: int, row: int, rows: _Rows, reach: _Reach) -> bool:
    """Whether a sweep scores too well in this row to be noise or part of a louder call."""
    scores = paths.score[path]
    score = _mean_score(scores, row - reach.move, row, rows)
    holds_its_own = score > f32(_LEAST_SCORE_SHARE) * paths.score[0, row]
    return holds_its_own and (
        score > _CLEAR_SCORE
        or score
        > _STANDS_OUT * _mean_score(scores, row - reach.surround, row + reach.surround, rows)
    )


@helper
def _mean_score(scores: np.ndarray, first: int, last: int, rows: _Rows) -> float:
    """The mean from row `first` to row `last`, as far as the segment goes."""
    first = max(first, rows.first)
    stop = min(last + 1, rows.stop)
    total = 0
    for row in range(first, stop):
        total += int(scores[row] * f32(_SCORE_UNITS))
    return total / (_SCORE_UNITS * (stop - first))


@kernel
def _list_points(paths: Paths, edges: np.ndarray, source: np.ndarray, points: Points) -> None:
    """Fill `points` with one for each (path, row) that has a source."""
    point = 0
    for path in range(len(paths.f0)):
        for segment in range(len(edges) - 1):
            rows = _Rows(edges[segment], edges[segment + 1])
            first = rows.first
            while first < rows.stop:
                stop = first
                while stop < rows.stop and source[path, stop] != _NO_ROW:
                    stop += 1
                for row in range(first, stop):
                    points.path[point] = path
                    points.row[point] = row
                    points.f0[point] = paths.f0[path, source[path, row]]
                    points.level[point] = paths.level[path, source[path, row]]
                    points.room[point, 0] = row - first
                    points.room[point, 1] = stop - 1 - row
                    points.segment[point, 0] = rows.first
                    points.segment[point, 1] = rows.stop - 1
                    point += 1
                first = stop + 1
