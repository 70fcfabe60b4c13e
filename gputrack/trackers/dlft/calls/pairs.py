"""Pieces that might continue each other, and what is known of each such pair."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.spans import expand
from gputrack.trackers.dlft.judging.judge import Judged, summaries
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.settings import DlftSettings

# In steps.
_LONGEST_GAP = 70  # another animal can hide a call for this long
_MOST_OVERLAP = 14  # at a step in pitch, both pitches seem to sound
_TIP = 4  # the very end of a piece
_SLOPE, _TREND = 5, 15  # over which its slope there is measured, twice
_TIMBRE = 30  # enough of it to tell its timbre
_HEADING = (10, 34)  # from its end: beyond the reach of a crossing

_PAIRS_AT_ONCE = 1000  # each has all the frames in its gap, which are many at a short hop
_HIDDEN = 0.5  # the share of a gap in which another piece must sound, to hide a voice
_ON_COURSE = 0.05  # log ratio of pitch
# The network sees small differences on a log scale. Below these they are all alike to it.
_FINE_PITCH = 0.005
_FINE_SLOPE, _FINE_HEADING = 0.003, 0.001
_FINE_TURNS = {"slope": 0.001, "trend": 0.0003, "heading": 0.0002}


class Pairs(NamedTuple):
    """Pieces that might continue each other."""

    earlier: np.ndarray
    later: np.ndarray
    inputs: np.ndarray  # (pair, input)
    open_gap: np.ndarray  # the steps between them, unless another animal could hide a voice there


class _End(NamedTuple):
    """One end of every piece. Slopes are in log pitch for each step, forwards in time."""

    pitch: np.ndarray
    slope: np.ndarray
    trend: np.ndarray
    heading: np.ndarray  # the slope further in,
    aim: np.ndarray  # and the pitch that it would lead to at the end
    tip: np.ndarray  # the mean cues and verdicts
    timbre: np.ndarray

    def of(self, pieces: np.ndarray) -> "_End":
        return _End(*(values[pieces] for values in self))


class _Between(NamedTuple):
    """The frames of other pieces in each gap, over its length."""

    same_voice: np.ndarray
    on_course: np.ndarray  # of those, the ones on the straight line across the gap,
    passing: np.ndarray  # and the ones that began before it and go on after it
    other_voice: np.ndarray


def pair_up(kernels: Kernels, judged: Judged, pieces: Pieces, settings: DlftSettings) -> Pairs:
    pace = settings.pace
    earlier, later = _neighbours(judged, pieces, pace)
    end = _end(kernels, judged, pieces, pace, last=True).of(earlier)
    start = _end(kernels, judged, pieces, pace, last=False).of(later)
    gap = (pieces.first[later] - pieces.last[earlier]) / pace
    between = _between(judged, pieces, earlier, later)
    change = start.timbre - end.timbre
    inputs = [
        gap,
        np.log(np.maximum(gap, 0) + 1),
        gap == 1 / pace,
        *_continuity(end, start, gap),
        np.log(pieces.lengths[earlier] / pace),
        np.log(pieces.lengths[later] / pace),
        pieces.voice[earlier],
        *between,
        end.tip,
        start.tip,
        change,
        np.abs(change),
    ]
    open_gap = gap * (between.same_voice < _HIDDEN)
    columns = [values if values.ndim > 1 else values[:, None] for values in inputs]
    return Pairs(earlier, later, np.hstack(columns, dtype=np.float32), open_gap)


def _continuity(end: _End, start: _End, gap: np.ndarray) -> list[np.ndarray]:
    """How well pitch and slope carry on from one piece to the other."""
    leap = start.pitch - end.pitch
    guesses = (0, end.slope, start.slope, (end.trend + start.trend) / 2)
    misses = [leap - slope * gap for slope in guesses]
    misses.append(start.aim - end.aim - (end.heading + start.heading) / 2 * gap)
    slopes = (end.slope, end.trend, start.slope, start.trend)
    turns = [
        np.log(np.abs(getattr(end, name) - getattr(start, name)) + fine)
        for name, fine in _FINE_TURNS.items()
    ]
    return [
        leap,
        *(np.log(np.abs(miss) + _FINE_PITCH) for miss in misses),
        *(np.arcsinh(slope / _FINE_SLOPE) for slope in slopes),
        *turns,
        *(np.arcsinh(each.heading / _FINE_HEADING) for each in (end, start)),
    ]


def _neighbours(judged: Judged, pieces: Pieces, pace: float) -> tuple[np.ndarray, np.ndarray]:
    last = pieces.last
    segment_last = judged.described.points.segment[pieces.members[pieces.bounds[:-1]], 1]
    soonest = np.maximum(last - round(_MOST_OVERLAP * pace), pieces.first) + 1
    latest = np.minimum(last + round(_LONGEST_GAP * pace), segment_last)
    spans = np.searchsorted(pieces.first, np.column_stack([soonest, latest + 1]))
    earlier = np.repeat(np.arange(len(last)), spans[:, 1] - spans[:, 0])
    later = expand(spans)
    possible = (pieces.voice[earlier] == pieces.voice[later]) & (last[later] > last[earlier])
    return earlier[possible], later[possible]


def _end(kernels: Kernels, judged: Judged, pieces: Pieces, pace: float, last: bool) -> _End:
    pitch = np.log(judged.described.points.f0[pieces.members])
    tip = pieces.bounds[1:] - 1 if last else pieces.bounds[:-1]

    def inward(steps: int) -> np.ndarray:
        """The furthest member within that many steps of the end."""
        reach = np.minimum(pieces.lengths, max(2, round(steps * pace))) - 1
        return tip - reach if last else tip + reach

    def slope(outer: np.ndarray, inner: np.ndarray) -> np.ndarray:
        first, final = (inner, outer) if last else (outer, inner)
        return pace * (pitch[final] - pitch[first]) / np.maximum(final - first, 1)

    def mean(steps: int) -> np.ndarray:
        first, final = np.sort([tip, inward(steps)], axis=0)
        return summaries(kernels, judged, pieces.members, np.column_stack([first, final + 1]))

    outer, inner = map(inward, _HEADING)
    heading = slope(outer, inner)
    return _End(
        pitch=pitch[tip],
        slope=slope(tip, inward(_SLOPE)),
        trend=slope(tip, inward(_TREND)),
        heading=heading,
        aim=pitch[outer] + heading * ((tip - outer) / pace),
        tip=mean(_TIP),
        timbre=mean(_TIMBRE),
    )


def _between(judged: Judged, pieces: Pieces, earlier: np.ndarray, later: np.ndarray) -> _Between:
    """What other pieces do in each gap: a call may be hidden there, or go on as one of them."""
    points = judged.described.points
    rows = points.row[pieces.members]
    pitch = np.log(points.f0[pieces.members])
    voice = np.repeat(pieces.voice, pieces.lengths)
    piece_of = np.repeat(np.arange(len(pieces.first)), pieces.lengths)
    by_row = np.argsort(rows, kind="stable")
    sorted_rows = rows[by_row]

    def shares(earlier: np.ndarray, later: np.ndarray) -> list[np.ndarray]:
        # The gap takes in both of its ends, so that it is never empty.
        first = np.minimum(pieces.last[earlier], pieces.first[later])
        final = np.maximum(pieces.last[earlier], pieces.first[later])
        spans = np.searchsorted(sorted_rows, np.column_stack([first, final + 1]))
        pair = np.repeat(np.arange(len(earlier)), spans[:, 1] - spans[:, 0])
        inside = by_row[expand(spans)]
        length = final - first + 1
        start = pitch[pieces.bounds[earlier + 1] - 1]
        stop = pitch[pieces.bounds[later]]
        course = start[pair] + ((stop - start) / length)[pair] * (rows[inside] - first[pair])
        piece = piece_of[inside]
        other = (piece != earlier[pair]) & (piece != later[pair])
        rival = other & (voice[inside] == pieces.voice[earlier][pair])
        on_course = np.abs(pitch[inside] - course) < _ON_COURSE
        passing = (pieces.first[piece] < first[pair]) & (pieces.last[piece] > final[pair])
        kinds = (rival, rival & on_course, rival & passing, other & ~rival)
        return [np.bincount(pair, kind, len(earlier)) / length for kind in kinds]

    count = 1 + len(earlier) // _PAIRS_AT_ONCE
    blocks = map(shares, np.array_split(earlier, count), np.array_split(later, count))
    return _Between(*map(np.concatenate, zip(*blocks, strict=True)))
