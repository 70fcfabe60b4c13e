"""Pieces joined into strands, each of which is one voice of one call.

A network gives the odds that one piece continues another, from their pitches, slopes and timbres
and from what lies between them. The links with the best odds in all are then chosen, so that two
animals that cross are told apart together.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.spans import expand
from gputrack.trackers.dlft.judge import Judged
from gputrack.trackers.dlft.model import Network
from gputrack.trackers.dlft.pieces import Pieces, roots
from gputrack.trackers.dlft.settings import DlftSettings

# In steps.
_LONGEST_GAP = 70  # another animal can hide a call for this long
_MOST_OVERLAP = 8  # at a step in pitch, both pitches seem to sound
_NEAR = 4  # the end of a piece,
_FAR = 30  # and enough of it to tell its timbre

# Added to the log odds. Where several pieces may be the next, each is less likely than not.
_SAME_BONUS = 0.0
_NEXT_BONUS = 2.0
_ON_COURSE = 0.05  # log ratio of pitch
_ODDS_LIMIT = 8.0  # log odds beyond this say no more


class Link(IntEnum):
    """What the network says of a pair of pieces, each as log odds."""

    SAME = 0  # they are one voice of one call
    NEXT = 1  # and no other piece of it lies between them
    SOUNDS = 2  # if the same, the voice goes straight from one to the other, unseen


class Pairs(NamedTuple):
    """Pieces that might continue each other."""

    earlier: np.ndarray
    later: np.ndarray
    inputs: np.ndarray  # (pair, input)


class Strands(NamedTuple):
    """Strand n is the pieces order[bounds[n] : bounds[n + 1]]. The rest is for each piece."""

    order: np.ndarray
    bounds: np.ndarray
    link: np.ndarray  # (piece, Link) of the link that leads to it; 0 if there is none
    rival_before: np.ndarray  # the best log odds of a link to it that was not chosen,
    rival_after: np.ndarray  # and of one from it


class _End(NamedTuple):
    """One end of every piece. Slopes are in log pitch for each step, forwards in time."""

    pitch: np.ndarray
    slope: np.ndarray
    trend: np.ndarray
    near: np.ndarray  # the mean cues and verdicts
    far: np.ndarray


def summaries(
    kernels: Kernels, judged: Judged, members: np.ndarray, spans: np.ndarray
) -> np.ndarray:
    """The mean cues and verdicts of the points in each span of `members`."""
    cues = kernels.average(judged.described.cues, members, spans)
    verdicts = np.clip(judged.verdicts[members[expand(spans)]], -_ODDS_LIMIT, _ODDS_LIMIT)
    lengths = spans[:, 1] - spans[:, 0]
    sums = np.add.reduceat(verdicts, np.cumsum(lengths) - lengths)
    return np.hstack([cues, sums / lengths[:, None].astype(np.float32)])


def pair_up(kernels: Kernels, judged: Judged, pieces: Pieces, settings: DlftSettings) -> Pairs:
    pace = settings.pace
    earlier, later = _neighbours(judged, pieces, pace)
    ends = _End(*(values[earlier] for values in _end(kernels, judged, pieces, pace, last=True)))
    starts = _End(*(values[later] for values in _end(kernels, judged, pieces, pace, last=False)))
    gap = (pieces.first[later] - pieces.last[earlier]) / pace
    leap = starts.pitch - ends.pitch
    misses = [
        leap - slope * gap
        for slope in (0, ends.slope, starts.slope, (ends.trend + starts.trend) / 2)
    ]
    geometry = [
        gap,
        np.log(np.maximum(gap, 0) + 1),
        gap == 1 / pace,
        leap,
        *(np.log(np.abs(miss) + 0.005) for miss in misses),
        *(
            np.arcsinh(slope / 0.003)
            for slope in (ends.slope, ends.trend, starts.slope, starts.trend)
        ),
        np.log(np.abs(ends.slope - starts.slope) + 0.001),
        np.log(np.abs(ends.trend - starts.trend) + 0.0003),
        np.log(pieces.lengths[earlier] / pace),
        np.log(pieces.lengths[later] / pace),
        pieces.voice[earlier],
        *_between(judged, pieces, earlier, later),
    ]
    change = starts.far - ends.far
    inputs = np.column_stack([*geometry, ends.near, starts.near, change, np.abs(change)])
    return Pairs(earlier, later, inputs.astype(np.float32))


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

    def window(steps: int) -> np.ndarray:
        length = np.minimum(pieces.lengths, max(2, round(steps * pace)))
        first = pieces.bounds[1:] - length if last else pieces.bounds[:-1]
        return np.column_stack([first, first + length])

    def slope(spans: np.ndarray) -> np.ndarray:
        first, final = spans[:, 0], spans[:, 1] - 1
        return pace * (pitch[final] - pitch[first]) / np.maximum(final - first, 1)

    return _End(
        pitch=pitch[pieces.bounds[1:] - 1 if last else pieces.bounds[:-1]],
        slope=slope(window(_NEAR + 1)),
        trend=slope(window(_FAR // 2)),
        near=summaries(kernels, judged, pieces.members, window(_NEAR)),
        far=summaries(kernels, judged, pieces.members, window(_FAR)),
    )


def _between(
    judged: Judged, pieces: Pieces, earlier: np.ndarray, later: np.ndarray
) -> list[np.ndarray]:
    """What other pieces do in each gap: a call may be hidden there, or go on as one of them."""
    points = judged.described.points
    rows, pitch = points.row[pieces.members], np.log(points.f0[pieces.members])
    voice = np.repeat(pieces.voice, pieces.lengths)
    by_row = np.argsort(rows, kind="stable")
    # The gap takes in both of its ends, so that it is never empty.
    first = np.minimum(pieces.last[earlier], pieces.first[later])
    final = np.maximum(pieces.last[earlier], pieces.first[later])
    spans = np.searchsorted(rows[by_row], np.column_stack([first, final + 1]))
    pair = np.repeat(np.arange(len(earlier)), spans[:, 1] - spans[:, 0])
    inside = by_row[expand(spans)]
    length = final - first + 1
    start, stop = pitch[pieces.bounds[earlier + 1] - 1], pitch[pieces.bounds[later]]
    course = start[pair] + ((stop - start) / length)[pair] * (rows[inside] - first[pair])
    piece = np.repeat(np.arange(len(pieces.first)), pieces.lengths)[inside]
    other = (piece != earlier[pair]) & (piece != later[pair])
    same_voice = voice[inside] == pieces.voice[earlier][pair]
    kinds = [
        other & same_voice,
        other & same_voice & (np.abs(pitch[inside] - course) < _ON_COURSE),
        other
        & same_voice
        & (pieces.first[piece] < first[pair])
        & (pieces.last[piece] > final[pair]),
        other & ~same_voice,
    ]
    return [np.bincount(pair, kind, len(earlier)) / length for kind in kinds]


def join(
    kernels: Kernels, judged: Judged, pieces: Pieces, pairs: Pairs, network: Network
) -> Strands:
    odds = kernels.infer(pairs.inputs, network, len(Link))
    segment = judged.described.points.segment[pieces.members[pieces.bounds[:-1]], 0]
    gain = np.minimum(odds[:, Link.SAME] + _SAME_BONUS, odds[:, Link.NEXT] + _NEXT_BONUS)
    chosen = _choose(pairs, gain, segment[pairs.earlier])
    count = len(pieces.first)
    before = np.arange(count)
    before[pairs.later[chosen]] = pairs.earlier[chosen]
    link = np.zeros((count, len(Link)), np.float32)
    link[pairs.later[chosen]] = odds[chosen]
    rivals = np.full((2, count), -_ODDS_LIMIT, np.float32)
    for rival, piece in zip(rivals, (pairs.later, pairs.earlier), strict=True):
        np.maximum.at(rival, piece[~chosen], gain[~chosen])
    head = roots(before)
    order = np.argsort(head, kind="stable")
    bounds = np.r_[np.flatnonzero(np.diff(head[order], prepend=-1)), count]
    return Strands(order, bounds, link, *rivals)


def _choose(pairs: Pairs, odds: np.ndarray, segment: np.ndarray) -> np.ndarray:
    """The links with the greatest sum of log odds, with at most one into and out of a piece."""
    from scipy.optimize import linear_sum_assignment

    chosen = np.zeros(len(odds), bool)
    likely = np.flatnonzero(odds > 0)
    for own in np.split(likely, np.flatnonzero(np.diff(segment[likely])) + 1):
        earlier, row = np.unique(pairs.earlier[own], return_inverse=True)
        later, column = np.unique(pairs.later[own], return_inverse=True)
        gains = np.zeros((len(earlier), len(later)))
        gains[row, column] = odds[own]
        taken = np.zeros(gains.shape, bool)
        taken[linear_sum_assignment(gains, maximize=True)] = True
        chosen[own] = taken[row, column]
    return chosen
