"""Pieces that might continue each other, and what the network for links is told of each pair.

The shipped weights depend on the order and the scale of those inputs.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.interface import Kernels
from gputrack.kernels.spans import expand
from gputrack.trackers.dlft.judging.judge import Judged, summaries
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.settings import LONGEST_GAP, STEP, DlftSettings

_LONGEST_GAP_STEPS = round(LONGEST_GAP / STEP)
_MOST_OVERLAP_STEPS = 14  # where the pitch leaps, both pitches seem to sound for up to this long

# How far into a piece each measure of its end reaches.
_TIP_STEPS = 4
_TIMBRE_STEPS = 30
_SLOPE_STEPS = 5
_TREND_STEPS = 15
_HEADING_STEPS = (10, 34)  # from and to; a crossing at the end does not disturb the piece there

_HIDING_SHARE = 0.5  # of a gap, in which other pieces must sound to hide a voice
_ON_COURSE = 0.05  # log ratio of pitch, within which a frame lies on the line across a gap

# The network sees small differences on a log scale. Below these they are all alike to it.
_FINE_PITCH = 0.005  # log pitch; the others are log pitch in a step
_FINE_SLOPE = 0.003
_FINE_HEADING = 0.001
_FINE_SLOPE_CHANGE = 0.001
_FINE_TREND_CHANGE = 0.0003
_FINE_HEADING_CHANGE = 0.0002


class Pairs(NamedTuple):
    """Pieces that might continue each other, ordered by the earlier one."""

    earlier: np.ndarray  # the number of a piece
    later: np.ndarray
    inputs: np.ndarray  # (pair, input) float32, for the network
    open_gap: np.ndarray  # the steps between them, or 0 if another animal could hide a voice there


class _PieceEnds(NamedTuple):
    """One end of some pieces. Slopes are in log pitch for each step, forwards in time."""

    log_pitch: np.ndarray
    slope: np.ndarray  # at the very end
    trend: np.ndarray  # the slope over a longer time
    heading: np.ndarray  # the slope further in
    aim: np.ndarray  # the log pitch at the end, had the piece kept that heading

    def of(self, pieces: np.ndarray) -> "_PieceEnds":
        return _PieceEnds(*(values[pieces] for values in self))


class _Gaps(NamedTuple):
    """What lies between the pieces of each pair."""

    earlier: np.ndarray
    later: np.ndarray
    first: np.ndarray  # row
    last: np.ndarray
    from_pitch: np.ndarray  # the log pitch with which the earlier piece ends
    slope: np.ndarray  # of the straight line across the gap, in log pitch for each row
    first_piece: np.ndarray  # all pieces before this one end before the gap


class _GapContents(NamedTuple):
    """Counts of the frames of other pieces in each pair's gap, over the length of the gap."""

    same_voice: np.ndarray
    on_course: np.ndarray  # of the same voice, and on the straight line across the gap
    passing: np.ndarray  # of the same voice, in pieces that begin before the gap and end after it
    other_voice: np.ndarray


def pair_up(kernels: Kernels, judged: Judged, pieces: Pieces, settings: DlftSettings) -> Pairs:
    """Pair each piece with those of its voice that start near its end, and describe each pair."""
    pace = settings.pace
    earlier, later = _possible_pairs(judged, pieces, settings)
    log_pitch = np.log(judged.points.f0[pieces.members])
    ends = _End(pieces, settings, is_last=True)
    starts = _End(pieces, settings, is_last=False)
    end = ends.measure(log_pitch).of(earlier)
    start = starts.measure(log_pitch).of(later)
    gap_steps = (pieces.first_row[later] - pieces.last_row[earlier]) / pace  # below 0 for overlaps
    is_adjacent = gap_steps == 1 / pace
    contents = _gap_contents(pieces, log_pitch, earlier, later)

    groupings = [
        side.span(steps) for steps in (_TIP_STEPS, _TIMBRE_STEPS) for side in (ends, starts)
    ]
    end_tip, start_tip, end_timbre, start_timbre = summaries(
        kernels, judged, pieces.members, groupings
    )
    timbre_change = start_timbre[later] - end_timbre[earlier]

    single_inputs = [
        gap_steps,
        np.log(np.maximum(gap_steps, 0) + 1),
        is_adjacent,
        *_continuity(end, start, gap_steps),
        np.log(pieces.lengths[earlier] / pace),
        np.log(pieces.lengths[later] / pace),
        pieces.voice[earlier],
        *contents,
    ]
    columns = [np.array(single_inputs, np.float32).T]
    columns += [end_tip[earlier], start_tip[later], timbre_change, np.abs(timbre_change)]
    is_open = contents.same_voice < _HIDING_SHARE
    return Pairs(earlier, later, np.hstack(columns, dtype=np.float32), gap_steps * is_open)


def _possible_pairs(
    judged: Judged, pieces: Pieces, settings: DlftSettings
) -> tuple[np.ndarray, np.ndarray]:
    """The earlier and the later piece of each pair. Both lie in the same segment."""
    last_row = pieces.last_row
    _, segment_last_row = judged.points.segment[pieces.first_point].T
    # A successor must start within these rows.
    soonest = np.maximum(last_row - settings.frames_in(_MOST_OVERLAP_STEPS), pieces.first_row) + 1
    latest = np.minimum(last_row + settings.frames_in(_LONGEST_GAP_STEPS), segment_last_row)
    successors = np.searchsorted(pieces.first_row, np.column_stack([soonest, latest + 1]))
    earlier = np.repeat(np.arange(pieces.total), np.diff(successors).ravel())
    later = expand(successors)

    is_same_voice = pieces.voice[earlier] == pieces.voice[later]
    goes_further = last_row[later] > last_row[earlier]
    possible = is_same_voice & goes_further
    return earlier[possible], later[possible]


class _End:
    """The last or else the first end of every piece. Places count in `pieces.members`."""

    def __init__(self, pieces: Pieces, settings: DlftSettings, is_last: bool) -> None:
        self._lengths = pieces.lengths
        self._settings = settings
        self._is_last = is_last
        self._tip = pieces.bounds[1:] - 1 if is_last else pieces.bounds[:-1]

    def span(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The start and the stop of the places that are within that many steps of the tip."""
        first, last = self._in_time_order(self._tip, self._inward(steps))
        return first, last + 1

    def measure(self, log_pitch: np.ndarray) -> _PieceEnds:
        """From the log pitch at each place."""
        pace = self._settings.pace
        tip = self._tip

        def slope(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
            first, last = self._in_time_order(outer, inner)
            return pace * (log_pitch[last] - log_pitch[first]) / np.maximum(last - first, 1)

        heading_outer, heading_inner = map(self._inward, _HEADING_STEPS)
        heading = slope(heading_outer, heading_inner)
        steps_to_tip = (tip - heading_outer) / pace
        return _PieceEnds(
            log_pitch=log_pitch[tip],
            slope=slope(tip, self._inward(_SLOPE_STEPS)),
            trend=slope(tip, self._inward(_TREND_STEPS)),
            heading=heading,
            aim=log_pitch[heading_outer] + heading * steps_to_tip,
        )

    def _inward(self, steps: int) -> np.ndarray:
        """The furthest place in the piece that is within that many steps of the tip."""
        reach = np.minimum(self._lengths, max(2, self._settings.frames_in(steps))) - 1
        return self._tip - reach if self._is_last else self._tip + reach

    def _in_time_order(self, outer: np.ndarray, inner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (inner, outer) if self._is_last else (outer, inner)


def _continuity(end: _PieceEnds, start: _PieceEnds, gap_steps: np.ndarray) -> list[np.ndarray]:
    """Inputs that say how well pitch and slope carry on from one piece to the other."""
    leap = start.log_pitch - end.log_pitch
    mean_trend = (end.trend + start.trend) / 2
    mean_heading = (end.heading + start.heading) / 2
    # By how much the later piece is missed, under several guesses at the course across the gap.
    misses = [
        leap.astype(float),
        leap - end.slope * gap_steps,
        leap - start.slope * gap_steps,
        leap - mean_trend * gap_steps,
        start.aim - end.aim - mean_heading * gap_steps,
    ]
    slopes = [end.slope, end.trend, start.slope, start.trend]
    return [
        leap,
        *(_log_size(miss, _FINE_PITCH) for miss in misses),
        *(np.arcsinh(slope / _FINE_SLOPE) for slope in slopes),
        _log_size(end.slope - start.slope, _FINE_SLOPE_CHANGE),
        _log_size(end.trend - start.trend, _FINE_TREND_CHANGE),
        _log_size(end.heading - start.heading, _FINE_HEADING_CHANGE),
        np.arcsinh(end.heading / _FINE_HEADING),
        np.arcsinh(start.heading / _FINE_HEADING),
    ]


def _log_size(difference: np.ndarray, fine: float) -> np.ndarray:
    return np.log(np.abs(difference) + fine)


def _gap_contents(
    pieces: Pieces, log_pitch: np.ndarray, earlier: np.ndarray, later: np.ndarray
) -> _GapContents:
    """What other pieces do in each gap: a call may be hidden there, or go on as one of them."""
    last_row = pieces.last_row
    # A gap takes in both of its ends, so that it is never empty.
    first = np.minimum(last_row[earlier], pieces.first_row[later])
    last = np.maximum(last_row[earlier], pieces.first_row[later])
    length = last - first + 1
    from_pitch = log_pitch[pieces.bounds[earlier + 1] - 1]
    slope = (log_pitch[pieces.bounds[later]] - from_pitch) / length
    first_piece = np.searchsorted(np.maximum.accumulate(last_row), first)
    gaps = _Gaps(earlier, later, first, last, from_pitch, slope, first_piece)

    counts = _GapContents(*np.zeros((len(_GapContents._fields), len(earlier))))
    _count_in_gaps(pieces, log_pitch, gaps, counts)
    return _GapContents(*(count / length for count in counts))


@kernel
def _count_in_gaps(
    pieces: Pieces, log_pitch: np.ndarray, gaps: _Gaps, counts: _GapContents
) -> None:
    """Add to `counts` the frames of other pieces that lie in each gap."""
    for pair in range(len(gaps.earlier)):
        gap_first = gaps.first[pair]
        gap_last = gaps.last[pair]
        for piece in range(gaps.first_piece[pair], len(pieces.first_row)):
            first_row = pieces.first_row[piece]
            if first_row > gap_last:
                break
            row_to_place = pieces.bounds[piece] - first_row
            last_row = pieces.bounds[piece + 1] - 1 - row_to_place
            first = max(first_row, gap_first)
            stop = min(last_row, gap_last) + 1
            if first >= stop or piece == gaps.earlier[pair] or piece == gaps.later[pair]:
                continue
            if pieces.voice[piece] != pieces.voice[gaps.earlier[pair]]:
                counts.other_voice[pair] += stop - first
                continue
            counts.same_voice[pair] += stop - first
            if first_row < gap_first and last_row > gap_last:
                counts.passing[pair] += stop - first
            for row in range(first, stop):
                course = gaps.from_pitch[pair] + gaps.slope[pair] * (row - gap_first)
                counts.on_course[pair] += abs(log_pitch[row + row_to_place] - course) < _ON_COURSE
