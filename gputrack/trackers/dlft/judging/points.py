"""Which rows of each path are worth judging.

Those are the rows where a search found something, with a margin. The search for sweeps also wanders
through noise and loud calls, so its path is judged only near places where it shows something new.
"""

import numpy as np

from gputrack.kernels.spans import expand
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

# Scores are summed as whole numbers of this fraction. Sums of floats would be rounded differently
# according to what lies before them in the batch.
_SCORE_UNITS = 1024


def choose_points(paths: Paths, segments: Segments, settings: DlftSettings) -> Points:
    """The points to judge, ordered by path and then by row."""
    of_each_path = [_points_of(paths, path, segments, settings) for path in range(len(paths.f0))]
    return Points(*(np.concatenate(field) for field in zip(*of_each_path, strict=True)))


def _points_of(paths: Paths, path: int, segments: Segments, settings: DlftSettings) -> Points:
    found = paths.f0[path] > 0
    margin_steps = _STEADY_MARGIN_STEPS
    if path >= paths.lows + paths.highs:
        found &= _near_a_new_sweep(paths, path, segments, settings)
        margin_steps = _SWEEP_MARGIN_STEPS

    spans = segments.around(found, settings.frames_in(margin_steps))
    span_firsts, span_stops = spans.T
    rows = expand(spans)
    first, stop = np.repeat(spans, span_stops - span_firsts, axis=0).T
    nearest = _nearest_found(found, rows, first, stop)
    segment_first_and_last = (segments.spans - [0, 1]).astype(np.int32)
    return Points(
        path=np.full(len(rows), path, np.int32),
        row=rows.astype(np.int32),
        f0=paths.f0[path, nearest],
        level=paths.level[path, nearest],
        room=np.column_stack([rows - first, stop - 1 - rows]).astype(np.int32),
        segment=segment_first_and_last[segments.of(rows)],
    )


def _nearest_found(
    found: np.ndarray, rows: np.ndarray, first: np.ndarray, stop: np.ndarray
) -> np.ndarray:
    """For each of `rows`, the nearest row that is `found` within its span, `first` to `stop`."""
    is_found = found[rows]
    before_all = -len(found)
    after_all = 2 * len(found)
    before = np.maximum.accumulate(np.where(is_found, rows, before_all))
    after = np.minimum.accumulate(np.where(is_found, rows, after_all)[::-1])[::-1]

    has_before = before >= first
    has_after = after < stop
    before_is_nearer = rows - before <= after - rows
    return np.where(has_before & (before_is_nearer | ~has_after), before, after)


def _near_a_new_sweep(
    paths: Paths, path: int, segments: Segments, settings: DlftSettings
) -> np.ndarray:
    """For each row, whether this sweep moves fast nearby, at a pitch that no steady path has."""
    steady_paths = paths.lows + paths.highs
    f0 = paths.f0[path]
    rows = np.flatnonzero(f0)
    pitch = f0[rows]

    segment_first, _ = segments.spans[segments.of(rows)].T
    move_frames = max(1, settings.frames_in(_MOVE_STEPS))
    earlier_pitch = f0[np.maximum(rows - move_frames, segment_first)]
    moves = (earlier_pitch > 0) & (np.abs(pitch - earlier_pitch) > _LEAST_MOVE * pitch)
    differs = np.abs(paths.f0[:steady_paths, rows] - pitch) > TWIN_SHARE * pitch
    is_new = moves & differs.all(axis=0)
    is_low_sweep = path == steady_paths
    if is_low_sweep:  # the high one seldom wanders, so it needs no such test
        is_new &= _scores_well(paths, path, rows, segments, settings)

    marked = np.zeros(len(f0), bool)
    marked[rows[is_new]] = True
    spans = segments.around(marked, settings.frames_in(_SWEEP_CONTEXT_STEPS))
    is_near = np.zeros(len(f0), bool)
    is_near[expand(spans)] = True
    return is_near


def _scores_well(
    paths: Paths, path: int, rows: np.ndarray, segments: Segments, settings: DlftSettings
) -> np.ndarray:
    """For each of `rows`, whether a sweep scores too well to be noise or part of a louder call."""
    segment_first, segment_stop = segments.spans[segments.of(rows)].T
    whole_scores = (paths.score[path] * _SCORE_UNITS).astype(np.int64)
    sums = np.r_[0, np.cumsum(whole_scores)]

    def mean_score(steps_before: int, steps_after: int) -> np.ndarray:
        first = np.maximum(rows - settings.frames_in(steps_before), segment_first)
        stop = np.minimum(rows + settings.frames_in(steps_after) + 1, segment_stop)
        return (sums[stop] - sums[first]) / (_SCORE_UNITS * (stop - first))

    score = mean_score(_MOVE_STEPS, 0)
    first_low_score = paths.score[0, rows]
    holds_its_own = score > _LEAST_SCORE_SHARE * first_low_score
    stands_out = score > _STANDS_OUT * mean_score(_SURROUND_STEPS, _SURROUND_STEPS)
    return holds_its_own & (stands_out | (score > _CLEAR_SCORE))
