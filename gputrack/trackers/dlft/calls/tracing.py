"""From a strand's pieces to its frames, and where it truly starts and ends."""

from itertools import pairwise

import numpy as np

from gputrack.trackers.dlft.calls.links import Link, Strands
from gputrack.trackers.dlft.judging.judge import Judged, Verdict
from gputrack.trackers.dlft.judging.model import chance
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.search.paths import decibels
from gputrack.trackers.findings import Trace

_BRIDGED = 0.9  # a bridged frame's confidence, over that of the frames on either side
# Significant bits. Further ones would be noise, and would make a result more than twice as large.
_PITCH_BITS = 16
_OTHER_BITS = 8
_ECHO_FALL = 7.0  # dB by which an echo lies below its call, at least
_FAINT_TO_LOUD = (5.0, 18.0)  # the greatest SNR of a strand in dB,
_END_CONFIDENCE = (0.1, 0.5)  # and the mean confidence that an end of it then needs


def assemble(judged: Judged, pieces: Pieces, strands: Strands) -> list[Trace]:
    """A trace of each strand, counted in rows.

    A gap is bridged if the voice went on unseen. If it paused, the pitch there is NaN.
    """
    points = judged.described.points
    first = pieces.first[strands.heads]
    # The strands are laid end to end, and `shift` takes a row of each to its place there.
    edges = np.r_[0, np.cumsum(pieces.last[strands.tails] - first + 1)]
    shift = edges[:-1] - first
    members, counts = strands.points(pieces)
    places = points.row[members] + np.repeat(shift, counts)
    sureness = chance(judged.odds(members))
    surest = np.zeros(edges[-1], np.float32)
    np.maximum.at(surest, places, sureness)
    source = np.full(edges[-1], -1)  # where pieces overlap, the likelier point is kept
    source[places[sureness == surest[places]]] = members[sureness == surest[places]]
    heard = np.flatnonzero(source >= 0)
    gaps = np.flatnonzero(source < 0)

    def bridged(values: np.ndarray) -> np.ndarray:
        return np.interp(np.arange(edges[-1]), heard, values)

    f0 = np.exp(bridged(np.log(points.f0[source[heard]], dtype=float)))
    confidence = bridged(surest[heard])
    snr = bridged(decibels(points.level[source[heard]]))
    alone = bridged(chance(-judged.verdicts[source[heard], Verdict.CROWDED]))
    starts = pieces.first[strands.order] + np.repeat(shift, np.diff(strands.bounds))
    sounds = strands.link[strands.order[np.searchsorted(starts, gaps)], Link.SOUNDS]
    confidence[gaps] *= _BRIDGED * chance(sounds)
    f0 = _rounded(f0, _PITCH_BITS)
    f0[gaps[sounds < 0]] = np.nan
    laid = Trace(0, f0, _rounded(confidence, _OTHER_BITS), _rounded(snr, _OTHER_BITS))
    traces = []
    for head, (start, stop) in zip(strands.heads, pairwise(edges.tolist()), strict=True):
        trace = laid.part(start, stop)
        trace = trace._replace(first=int(pieces.first[head]), voice=int(pieces.voice[head]))
        traces.append(_trimmed(trace, alone[start:stop]))
    return traces


def _trimmed(trace: Trace, alone: np.ndarray) -> Trace:
    """Without the unsure ends that are likely echo, given each frame's chance of being alone.

    A faint call has no echo to speak of, and beside another animal any frame is unsure.
    """
    loudest = trace.snr.max()
    has_fallen = np.minimum((loudest - trace.snr) / _ECHO_FALL, 1)
    needed = np.interp(loudest, _FAINT_TO_LOUD, _END_CONFIDENCE) * alone * has_fallen
    gains = np.cumsum(np.r_[0, trace.confidence - needed], dtype=float)
    stop = int(gains[1:].argmax()) + 1
    return trace.part(int(gains[:stop].argmin()), stop)


def _rounded(values: np.ndarray, bits: int) -> np.ndarray:
    fraction, exponent = np.frexp(values.astype(np.float32))
    return np.ldexp(np.rint(fraction * 2**bits), exponent - bits)
