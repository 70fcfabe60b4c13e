"""From a strand's pieces to its frames, and where it truly starts and ends.

All strands are worked on at once, laid end to end. A *place* is an index into that layout.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gputrack.trackers.dlft.calls.links import Link, Strands
from gputrack.trackers.dlft.judging.judge import Judged, Verdict
from gputrack.trackers.dlft.judging.model import chance
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.search.paths import decibels
from gputrack.trackers.findings import Trace

_BRIDGED_SHARE = 0.9  # a bridged frame has at most this share of the confidence around its gap

# Significant bits. Further ones would be noise, and would make a result more than twice as large.
_PITCH_BITS = 16
_OTHER_BITS = 8

_ECHO_FALL_DB = 7.0  # an echo lies at least this far below its call
# As the greatest SNR of a strand rises from faint to loud, its ends need more confidence.
_FAINT_TO_LOUD_DB = (5.0, 18.0)
_NEEDED_CONFIDENCE = (0.1, 0.5)

_NO_POINT = -1


class _StrandPlaces(NamedTuple):
    """Where the strands lie in the layout."""

    edges: np.ndarray  # strand n has the places from edges[n] up to edges[n + 1]
    row_to_place: np.ndarray  # what to add to a row of each strand to get its place

    @property
    def total(self) -> int:
        return int(self.edges[-1])


def trace_strands(judged: Judged, pieces: Pieces, strands: Strands) -> list[Trace]:
    """A trace of each strand, counted in rows, without the ends that are likely echo.

    A gap is bridged if the voice went on unseen. If it paused, the pitch there is NaN.
    """
    layout = _lay_end_to_end(pieces, strands)
    point_at = _surest_points(judged, pieces, strands, layout)
    heard = np.flatnonzero(point_at != _NO_POINT)
    heard_points = point_at[heard]

    def bridged(heard_values: np.ndarray) -> np.ndarray:
        return np.interp(np.arange(layout.total), heard, heard_values)

    f0 = np.exp(bridged(np.log(judged.points.f0[heard_points], dtype=float)))
    confidence = bridged(chance(judged.odds(heard_points)))
    snr = bridged(decibels(judged.points.level[heard_points]))
    chance_alone = bridged(chance(-judged.verdicts[heard_points, Verdict.CROWDED]))

    gaps = np.flatnonzero(point_at == _NO_POINT)
    sounding_odds = _sounding_odds(gaps, pieces, strands, layout)
    confidence[gaps] *= _BRIDGED_SHARE * chance(sounding_odds)

    f0 = _rounded(f0, _PITCH_BITS)
    confidence = _rounded(confidence, _OTHER_BITS)
    snr = _rounded(snr, _OTHER_BITS)
    pauses = gaps[sounding_odds < 0]
    f0[pauses] = np.nan

    traces = []
    for head, (start, stop) in zip(strands.heads, pairwise(layout.edges.tolist()), strict=True):
        trace = Trace(
            first=int(pieces.first_row[head]),
            f0=f0[start:stop],
            confidence=confidence[start:stop],
            snr=snr[start:stop],
            voice=int(pieces.voice[head]),
        )
        traces.append(_without_echo(trace, chance_alone[start:stop]))
    return traces


def _lay_end_to_end(pieces: Pieces, strands: Strands) -> _StrandPlaces:
    first_row = pieces.first_row[strands.heads]
    lengths = pieces.last_row[strands.tails] - first_row + 1
    edges = np.r_[0, np.cumsum(lengths)]
    return _StrandPlaces(edges, row_to_place=edges[:-1] - first_row)


def _surest_points(
    judged: Judged, pieces: Pieces, strands: Strands, layout: _StrandPlaces
) -> np.ndarray:
    """The point at each place, or _NO_POINT in a gap. Where pieces overlap, it is the likelier."""
    members, counts = strands.points(pieces)
    places = judged.points.row[members] + np.repeat(layout.row_to_place, counts)
    confidence = chance(judged.odds(members))
    best_confidence = np.zeros(layout.total, np.float32)
    np.maximum.at(best_confidence, places, confidence)

    is_best = confidence == best_confidence[places]
    point_at = np.full(layout.total, _NO_POINT)
    point_at[places[is_best]] = members[is_best]
    return point_at


def _sounding_odds(
    gaps: np.ndarray, pieces: Pieces, strands: Strands, layout: _StrandPlaces
) -> np.ndarray:
    """For each place in a gap, the log odds that the voice sounds there, from the link across."""
    row_to_place = np.repeat(layout.row_to_place, strands.piece_counts)
    piece_starts = pieces.first_row[strands.order] + row_to_place
    next_piece = strands.order[np.searchsorted(piece_starts, gaps)]
    return strands.link[next_piece, Link.SOUNDS]


def _without_echo(trace: Trace, chance_alone: np.ndarray) -> Trace:
    """Cut the unsure ends that are likely echo, given the chance that no other animal sounds.

    Little confidence is needed in a faint call, which has no echo to speak of, or beside another
    animal, where any frame is unsure.
    """
    loudest = trace.snr.max()
    has_fallen = np.minimum((loudest - trace.snr) / _ECHO_FALL_DB, 1)
    needed = np.interp(loudest, _FAINT_TO_LOUD_DB, _NEEDED_CONFIDENCE) * chance_alone * has_fallen

    # The trace stops where the running surplus is greatest, and starts where it was least before.
    surplus = np.cumsum(np.r_[0, trace.confidence - needed], dtype=float)
    stop = int(surplus[1:].argmax()) + 1
    start = int(surplus[:stop].argmin())
    return trace.part(start, stop)


def _rounded(values: np.ndarray, bits: int) -> np.ndarray:
    """As float32, with only this many significant bits."""
    fraction, exponent = np.frexp(values.astype(np.float32))
    return np.ldexp(np.rint(fraction * 2**bits), exponent - bits)
