"""What the network for strands is told of each strand.

A strand as a whole shows what no frame can: that it is as straight as a sonar's sweep, say, or one
of a series of chirps. The shipped weights depend on the order and the scale of these inputs.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.trackers.dlft.calls.links import Link, StrandPoints, Strands
from gputrack.trackers.dlft.judging.judge import Judged, summaries
from gputrack.trackers.dlft.judging.model import chance
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.settings import DlftSettings

_END_STEPS = 6  # that make up the start of a strand, and its end
_COMPANY_STEPS = 140  # on either side of a strand, in which other sounds are its company
_SURE_LINK = 10.0  # log odds that stand in for the link to a first piece, which has none

# The network sees small amounts on a log scale. Below these they are all alike to it.
_FINE_DOUBT = 0.001  # a chance
_FINE_RANGE = 0.002  # log pitch
_FINE_SPREAD = 0.0005  # log pitch
_FINE_COMPANY = 3  # steps


class Surroundings(NamedTuple):
    """The rows of each strand, and those around it in which other sounds are its company."""

    company_first: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    company_stop: np.ndarray


def surroundings(
    judged: Judged, pieces: Pieces, strands: Strands, settings: DlftSettings
) -> Surroundings:
    """Where each strand and its company lie. The company ends at the edges of the segment."""
    first = pieces.first_row[strands.heads]
    last = pieces.last_row[strands.tails]
    segment_first, segment_last = judged.points.segment[pieces.first_point[strands.heads]].T
    reach = settings.frames_in(_COMPANY_STEPS)
    return Surroundings(
        company_first=np.maximum(first - reach, segment_first),
        first=first,
        stop=last + 1,
        company_stop=np.minimum(last + reach, segment_last) + 1,
    )


def strand_inputs(
    kernels: Kernels, judged: Judged, pieces: Pieces, strands: Strands, settings: DlftSettings
) -> np.ndarray:
    """(strand, input) float32: its outline, then summaries of all of it, its start and its end."""
    points = strands.points(pieces)
    around = surroundings(judged, pieces, strands, settings)
    length = around.stop - around.first
    outline = [
        pieces.voice[strands.heads],
        np.log(length / settings.pace),
        points.counts / length,
        np.log(strands.piece_counts),
        *_link_inputs(strands),
        *_sureness_inputs(judged, points),
        _pitch_range_input(judged, points),
        *_company_inputs(judged, pieces, around, settings.pace),
        *_straightness_inputs(judged, points),
    ]

    starts = points.starts
    stops = points.stops
    end_length = np.minimum(points.counts, max(1, settings.frames_in(_END_STEPS)))
    groupings = [(starts, stops), (starts, starts + end_length), (stops - end_length, stops)]
    of_each_part = summaries(kernels, judged, points.members, groupings)
    return np.column_stack([*outline, *of_each_part]).astype(np.float32)


def _link_inputs(strands: Strands) -> list[np.ndarray]:
    """How weak each strand's links are, and how nearly other links were chosen."""
    starts = strands.bounds[:-1]
    link_odds = strands.link[strands.order, Link.SAME]
    link_odds[starts] = _SURE_LINK
    lead_over_rival = link_odds - np.maximum(strands.rival_before[strands.order], 0)
    rival_onwards = np.maximum(strands.rival_after[strands.order], 0)
    return [
        np.minimum.reduceat(link_odds, starts),
        np.minimum.reduceat(lead_over_rival, starts),
        np.maximum.reduceat(rival_onwards, starts),
        strands.rival_before[strands.heads],
        strands.rival_after[strands.tails],
    ]


def _sureness_inputs(judged: Judged, points: StrandPoints) -> list[np.ndarray]:
    """How much the judge doubts each strand's points on average, and how sure it is of the best."""
    odds = judged.odds(points.members)
    mean_doubt = np.add.reduceat(chance(-odds), points.starts) / points.counts
    best_odds = np.maximum.reduceat(odds, points.starts)
    return [np.log(mean_doubt + _FINE_DOUBT), best_odds]


def _pitch_range_input(judged: Judged, points: StrandPoints) -> np.ndarray:
    log_pitch = np.log(judged.points.f0[points.members])
    highest = np.maximum.reduceat(log_pitch, points.starts)
    lowest = np.minimum.reduceat(log_pitch, points.starts)
    return np.log(highest - lowest + _FINE_RANGE)


def _company_inputs(
    judged: Judged, pieces: Pieces, around: Surroundings, pace: float
) -> list[np.ndarray]:
    """How many sure frames, and sure frames of sweeps, lie before, during and after each strand.

    Chirps come in series and calls in bouts, but noise and machines keep no company.
    """
    sure = pieces.members[judged.odds(pieces.members) > 0]
    sure_sweeps = sure[judged.described.is_sweep(sure)]
    edges = np.array(around)
    inputs = []
    for counted in (sure, sure_sweeps):
        rows = np.sort(judged.points.row[counted])
        before, during, after = np.diff(np.searchsorted(rows, edges), axis=0)
        inputs += [np.log(count / pace + _FINE_COMPANY) for count in (before, during, after)]
    return inputs


def _straightness_inputs(judged: Judged, points: StrandPoints) -> list[np.ndarray]:
    """How far each strand's log pitch spreads along a straight line, and how far off it.

    Machines hold their pitch, or sweep in straight lines.
    """

    def centred(values: np.ndarray) -> np.ndarray:
        # Counting from a strand's first value keeps its place in the batch out of the rounding.
        from_first = values - np.repeat(values[points.starts], points.counts)
        return from_first - np.repeat(points.mean(from_first), points.counts)

    time = centred(judged.points.row[points.members])
    log_pitch = centred(np.log(judged.points.f0[points.members], dtype=float))
    time_variance = np.maximum(points.mean(time**2), np.finfo(float).tiny)
    variance_along = points.mean(time * log_pitch) ** 2 / time_variance
    variance_off = np.maximum(points.mean(log_pitch**2) - variance_along, 0)
    return [np.log(np.sqrt(variance) + _FINE_SPREAD) for variance in (variance_along, variance_off)]
