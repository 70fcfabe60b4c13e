"""Pieces that might continue each other, and what the network for links is told of each pair.

The shipped weights depend on the order and the scale of those inputs.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.spans import expand
from gputrack.trackers.dlft.judging.judge import Judged, summaries
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.settings import DlftSettings

_LONGEST_GAP_STEPS = 70  # another animal can hide a call for this long
_MOST_OVERLAP_STEPS = 14  # where the pitch leaps, both pitches seem to sound for up to this long

# How far into a piece each measure of its end reaches.
_TIP_STEPS = 4
_TIMBRE_STEPS = 30
_SLOPE_STEPS = 5
_TREND_STEPS = 15
_HEADING_STEPS = (10, 34)  # from and to; a crossing at the end does not disturb the piece there

_PAIRS_AT_ONCE = 1000  # bounds memory: a pair lists all frames in its gap, many at a short hop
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
    tip: np.ndarray  # (piece, value): the mean cues and verdicts at the very end
    timbre: np.ndarray  # the same over a longer time

    def of(self, pieces: np.ndarray) -> "_PieceEnds":
        return _PieceEnds(*(values[pieces] for values in self))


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
    end = _measure_ends(kernels, judged, pieces, settings, is_last=True).of(earlier)
    start = _measure_ends(kernels, judged, pieces, settings, is_last=False).of(later)
    gap_steps = (pieces.first_row[later] - pieces.last_row[earlier]) / pace  # below 0 for overlaps
    is_adjacent = gap_steps == 1 / pace
    contents = _gap_contents(judged, pieces, earlier, later)
    timbre_change = start.timbre - end.timbre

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
    columns = [values[:, None] for values in single_inputs]
    columns += [end.tip, start.tip, timbre_change, np.abs(timbre_change)]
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
    earlier, later = _find_within(pieces.first_row, soonest, latest)

    is_same_voice = pieces.voice[earlier] == pieces.voice[later]
    goes_further = last_row[later] > last_row[earlier]
    possible = is_same_voice & goes_further
    return earlier[possible], later[possible]


def _find_within(
    sorted_rows: np.ndarray, first: np.ndarray, last: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Every (n, place) for which first[n] <= sorted_rows[place] <= last[n], as two arrays."""
    spans = np.searchsorted(sorted_rows, np.column_stack([first, last + 1]))
    starts, stops = spans.T
    return np.repeat(np.arange(len(spans)), stops - starts), expand(spans)


def _measure_ends(
    kernels: Kernels, judged: Judged, pieces: Pieces, settings: DlftSettings, is_last: bool
) -> _PieceEnds:
    """Measure the last or else the first end of every piece. Places count in `pieces.members`."""
    log_pitch = np.log(judged.points.f0[pieces.members])
    tip = pieces.bounds[1:] - 1 if is_last else pieces.bounds[:-1]

    def inward(steps: int) -> np.ndarray:
        """The furthest place in the piece that is within that many steps of the tip."""
        reach = np.minimum(pieces.lengths, max(2, settings.frames_in(steps))) - 1
        return tip - reach if is_last else tip + reach

    def in_time_order(outer: np.ndarray, inner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (inner, outer) if is_last else (outer, inner)

    def slope(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        first, last = in_time_order(outer, inner)
        return settings.pace * (log_pitch[last] - log_pitch[first]) / np.maximum(last - first, 1)

    def summary(steps: int) -> np.ndarray:
        first, last = in_time_order(tip, inward(steps))
        return summaries(kernels, judged, pieces.members, first, last + 1)

    heading_outer, heading_inner = map(inward, _HEADING_STEPS)
    heading = slope(heading_outer, heading_inner)
    steps_to_tip = (tip - heading_outer) / settings.pace
    return _PieceEnds(
        log_pitch=log_pitch[tip],
        slope=slope(tip, inward(_SLOPE_STEPS)),
        trend=slope(tip, inward(_TREND_STEPS)),
        heading=heading,
        aim=log_pitch[heading_outer] + heading * steps_to_tip,
        tip=summary(_TIP_STEPS),
        timbre=summary(_TIMBRE_STEPS),
    )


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
    judged: Judged, pieces: Pieces, earlier: np.ndarray, later: np.ndarray
) -> _GapContents:
    """What other pieces do in each gap: a call may be hidden there, or go on as one of them."""
    surveyor = _GapSurveyor(judged, pieces)
    group_count = 1 + len(earlier) // _PAIRS_AT_ONCE
    groups = zip(
        np.array_split(earlier, group_count), np.array_split(later, group_count), strict=True
    )
    of_each_group = [surveyor.contents(*group) for group in groups]
    return _GapContents(*(np.concatenate(field) for field in zip(*of_each_group, strict=True)))


class _GapSurveyor:
    """The members of all pieces, sorted by row so that those in any gap are quick to find."""

    def __init__(self, judged: Judged, pieces: Pieces) -> None:
        self._pieces = pieces
        # These three have an item for each member.
        self._row = judged.points.row[pieces.members]
        self._log_pitch = np.log(judged.points.f0[pieces.members])
        self._piece = np.repeat(np.arange(pieces.total), pieces.lengths)
        self._by_row = np.argsort(self._row, kind="stable")
        self._sorted_rows = self._row[self._by_row]

    def contents(self, earlier: np.ndarray, later: np.ndarray) -> _GapContents:
        pieces = self._pieces
        last_row = pieces.last_row
        # A gap takes in both of its ends, so that it is never empty.
        gap_first = np.minimum(last_row[earlier], pieces.first_row[later])
        gap_last = np.maximum(last_row[earlier], pieces.first_row[later])
        gap_length = gap_last - gap_first + 1
        from_pitch = self._log_pitch[pieces.bounds[earlier + 1] - 1]
        to_pitch = self._log_pitch[pieces.bounds[later]]
        gap_slope = (to_pitch - from_pitch) / gap_length

        # From here on, arrays have an item for each member that lies in each pair's gap.
        pair, place = _find_within(self._sorted_rows, gap_first, gap_last)
        member = self._by_row[place]
        piece = self._piece[member]
        is_other = (piece != earlier[pair]) & (piece != later[pair])
        is_rival = is_other & (pieces.voice[piece] == pieces.voice[earlier][pair])
        course = from_pitch[pair] + gap_slope[pair] * (self._row[member] - gap_first[pair])
        is_on_course = np.abs(self._log_pitch[member] - course) < _ON_COURSE
        began_before = pieces.first_row[piece] < gap_first[pair]
        ends_after = last_row[piece] > gap_last[pair]

        def share(counted: np.ndarray) -> np.ndarray:
            return np.bincount(pair, weights=counted, minlength=len(earlier)) / gap_length

        return _GapContents(
            same_voice=share(is_rival),
            on_course=share(is_rival & is_on_course),
            passing=share(is_rival & began_before & ends_after),
            other_voice=share(is_other & ~is_rival),
        )
