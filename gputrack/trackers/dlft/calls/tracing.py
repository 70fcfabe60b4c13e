"""From a strand's pieces to its frames, and where it truly starts and ends.

All strands are worked on at once, laid end to end. A *place* is an index into that layout.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import kernel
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
    gaps = np.flatnonzero(point_at == _NO_POINT)

    def bridged(heard_values: np.ndarray) -> np.ndarray:
        values = np.empty(layout.total)
        values[heard] = heard_values
        values[gaps] = np.interp(gaps, heard, heard_values)
        return values

    f0 = np.exp(bridged(np.log(judged.points.f0[heard_points], dtype=float)))
    confidence = bridged(chance(judged.odds(heard_points)))
    snr = bridged(decibels(judged.points.level[heard_points]))
    chance_alone = bridged(chance(-judged.verdicts[heard_points, Verdict.CROWDED]))

    sounding_odds = _sounding_odds(gaps, pieces, strands, layout)
    confidence[gaps] *= _BRIDGED_SHARE * chance(sounding_odds)

    f0 = _rounded(f0, _PITCH_BITS)
    confidence = _rounded(confidence, _OTHER_BITS)
    snr = _rounded(snr, _OTHER_BITS)
    pauses = gaps[sounding_odds < 0]
    f0[pauses] = np.nan

    kept = _without_echo(confidence, snr, chance_alone, layout.edges)
    first_rows = kept[:, 0] - layout.row_to_place
    voices = pieces.voice[strands.heads]
    return [
        Trace(first_row, f0[start:stop], confidence[start:stop], snr[start:stop], voice)
        for first_row, (start, stop), voice in zip(
            first_rows.tolist(), kept.tolist(), voices.tolist(), strict=True
        )
    ]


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


def _without_echo(
    confidence: np.ndarray, snr: np.ndarray, chance_alone: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    """The span of places that each strand keeps, without the unsure ends that are likely echo.

    Little confidence is needed in a faint call, which has no echo to speak of, or beside another
    animal, where any frame is unsure. `chance_alone` is the chance that no other animal sounds.
    """
    lengths = np.diff(edges)
    loudest = np.maximum.reduceat(snr, edges[:-1])
    has_fallen = np.minimum((np.repeat(loudest, lengths) - snr) / _ECHO_FALL_DB, 1)
    needed_if_alone = np.repeat(np.interp(loudest, _FAINT_TO_LOUD_DB, _NEEDED_CONFIDENCE), lengths)
    needed = needed_if_alone * chance_alone * has_fallen
    kept = np.empty((len(lengths), 2), np.int64)
    _find_best_spans(confidence - needed, edges, kept)
    return kept


@kernel
def _find_best_spans(surplus: np.ndarray, edges: np.ndarray, spans: np.ndarray) -> None:
    """A span stops where the running surplus is greatest, and starts where it was least before."""
    for strand in range(len(spans)):
        running = 0.0
        greatest = -np.inf
        least = np.inf
        least_at = edges[strand]
        for place in range(edges[strand], edges[strand + 1]):
            if running < least:
                least = running
                least_at = place
            running += surplus[place]
            if running > greatest or place == edges[strand]:
                greatest = running
                spans[strand, 0] = least_at
                spans[strand, 1] = place + 1


def _rounded(values: np.ndarray, bits: int) -> np.ndarray:
    """As float32, with only this many significant bits."""
    fraction, exponent = np.frexp(values.astype(np.float32))
    return np.ldexp(np.rint(fraction * 2**bits), exponent - bits)
