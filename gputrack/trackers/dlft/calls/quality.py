"""Which strands are an animal's at all, and the chance that each needs no correction.

A network judges each strand as a whole, which shows what no frame can: that it is as straight as a
sonar's sweep, say, or one of a series of chirps.
"""

from enum import IntEnum
from math import log

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.trackers.dlft.calls.links import Link, Strands
from gputrack.trackers.dlft.judging.judge import Judged, Verdict, summaries
from gputrack.trackers.dlft.judging.model import chance
from gputrack.trackers.dlft.judging.pieces import Pieces
from gputrack.trackers.dlft.search.voices import RESOLVED
from gputrack.trackers.dlft.settings import DlftSettings

_END = 6  # steps that make up the start and the end of a strand
_COMPANY = 140  # steps on either side of it, in which other strands are counted
_SURE_LINK = 10.0  # log odds that stand for the weakest link of a strand that has none
_CLEARNESS_GAIN = 4.0  # the odds that a strand needs grow as this power of `clearness`
# The benefit of the doubt, in log odds. Chosen on real calls and real noise.
_DENSE_ODDS = 1.0  # against it
_CUT_OUT_ODDS = 1.5
_LONG_ODDS = 1.4
_BRIEF_TO_LONG = (40, 100)  # steps
_COMPANY_ODDS = 2.5
_SURE_CALL = 2.0  # log odds beyond those that are needed
_NO_ECHO_TO_ECHO = (-2.0, -1.0)  # the mean log odds of that verdict
_SURELY_NO_ECHO = (-3.0, -2.0)  # the same beside a sure call, which is where echoes are
# The network sees small amounts on a log scale. Below these they are all alike to it.
_FINE_DOUBT = 0.001
_FINE_RANGE, _FINE_SPREAD = 0.002, 0.0005  # of log pitch
_FEW_FRAMES = 3


class Quality(IntEnum):
    """What the network says of a strand, each as log odds."""

    REAL = 0  # it is a voice of a call, or a good part of one
    WHOLE = 1  # it needs no correction


def real_strands(
    judged: Judged,
    pieces: Pieces,
    strands: Strands,
    odds: np.ndarray,
    settings: DlftSettings,
    is_cut_out: bool,
) -> np.ndarray:
    """Which strands to keep, given their log odds of being real.

    More is asked of a comb so dense that noise fits it by chance. Any other strand that is no echo
    gets the benefit of the doubt in three cases. Someone has selected or cut out the sound. It is
    long, so more would be lost. Or it is a sweep or a high voice beside a sure call, and so is
    less likely to be a ping.
    """
    points = judged.described.points
    members, heard = strands.points(pieces)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, np.cumsum(heard) - heard, dtype=float) / heard

    strictness = settings.clearness / DlftSettings().clearness
    margin = odds - (_CLEARNESS_GAIN * log(strictness) if strictness else -np.inf)
    is_resolved = mean(points.f0[members]) * settings.window > RESOLVED[1]
    for_length = np.interp(heard / settings.pace, _BRIEF_TO_LONG, (0, _LONG_ODDS))
    is_ping_like = mean(points.path[members] >= judged.described.lows) > 0.5
    in_company = _near(judged, pieces, strands, margin > _SURE_CALL, settings.pace) & is_ping_like
    echo = mean(judged.verdicts[members, Verdict.ECHO])
    for_company = _COMPANY_ODDS * in_company * np.interp(echo, _SURELY_NO_ECHO, (1, 0))
    benefit = np.maximum(_CUT_OUT_ODDS * is_cut_out, for_company) + for_length
    benefit *= np.interp(echo, _NO_ECHO_TO_ECHO, (1, 0))
    return np.where(is_resolved, margin + benefit > 0, margin > _DENSE_ODDS)


def _reach(judged: Judged, pieces: Pieces, strands: Strands, pace: float) -> np.ndarray:
    """Four rows for each strand: where its company begins, it begins, it stops, and that stops."""
    first, last = pieces.first[strands.heads], pieces.last[strands.tails]
    segment = judged.described.points.segment[pieces.members[pieces.bounds[strands.heads]]]
    since = np.maximum(first - round(_COMPANY * pace), segment[:, 0])
    until = np.minimum(last + round(_COMPANY * pace), segment[:, 1])
    return np.array([since, first, last + 1, until + 1])


def _near(
    judged: Judged, pieces: Pieces, strands: Strands, sure: np.ndarray, pace: float
) -> np.ndarray:
    """Whether each strand has a `sure` one in its company."""
    since, first, stop, until = _reach(judged, pieces, strands, pace)
    begun = np.searchsorted(np.sort(first[sure]), until)
    ended = np.searchsorted(np.sort(stop[sure]), since, side="right")
    return np.asarray(begun > ended)


def strand_inputs(
    kernels: Kernels, judged: Judged, pieces: Pieces, strands: Strands, settings: DlftSettings
) -> np.ndarray:
    """(strand, input): its outline, then the mean cues of all of it, its start and its end."""
    order = strands.order
    firsts = strands.bounds[:-1]
    head, tail = strands.heads, strands.tails
    members, heard = strands.points(pieces)
    stops = np.cumsum(heard)
    starts = stops - heard
    end = np.minimum(heard, max(1, round(_END * settings.pace)))
    windows = [(starts, stops), (starts, starts + end), (stops - end, stops)]

    extent = pieces.last[tail] - pieces.first[head] + 1
    links = strands.link[order, Link.SAME]
    links[firsts] = _SURE_LINK
    margins = links - np.maximum(strands.rival_before[order], 0)
    odds = judged.odds(members)
    pitch = np.log(judged.described.points.f0[members])
    pitch_range = np.maximum.reduceat(pitch, starts) - np.minimum.reduceat(pitch, starts)
    outline = [
        pieces.voice[head],
        np.log(extent / settings.pace),
        heard / extent,
        np.log(np.diff(strands.bounds)),
        np.minimum.reduceat(links, firsts),
        np.minimum.reduceat(margins, firsts),
        np.maximum.reduceat(np.maximum(strands.rival_after[order], 0), firsts),
        strands.rival_before[head],
        strands.rival_after[tail],
        np.log(np.add.reduceat(chance(-odds), starts) / heard + _FINE_DOUBT),
        np.maximum.reduceat(odds, starts),
        np.log(pitch_range + _FINE_RANGE),
        *_company(judged, pieces, strands, settings.pace),
        *(np.log(spread + _FINE_SPREAD) for spread in _spreads(judged, members, starts, heard)),
    ]
    means = [summaries(kernels, judged, members, np.column_stack(spans)) for spans in windows]
    return np.column_stack([*outline, *means]).astype(np.float32)


def _company(judged: Judged, pieces: Pieces, strands: Strands, pace: float) -> list[np.ndarray]:
    """How many sure frames, and sure frames of sweeps, lie before, during and after each strand.

    Chirps come in series and calls in bouts, but noise and machines keep no company.
    """
    points = judged.described.points
    sure = pieces.members[judged.odds(pieces.members) > 0]
    edges = _reach(judged, pieces, strands, pace)
    counts = []
    for kind in (sure, sure[points.path[sure] >= judged.described.steady]):
        counts += list(np.diff(np.searchsorted(np.sort(points.row[kind]), edges), axis=0))
    return [np.log(count / pace + _FEW_FRAMES) for count in counts]


def _spreads(
    judged: Judged, members: np.ndarray, starts: np.ndarray, heard: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How far each strand's log pitch lies along a straight line, and how far off it.

    Machines hold their pitch, or sweep in straight lines.
    """

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts) / heard

    def centred(values: np.ndarray) -> np.ndarray:
        values = values - np.repeat(values[starts], heard)
        return values - np.repeat(mean(values), heard)

    points = judged.described.points
    time = centred(points.row[members])
    pitch = centred(np.log(points.f0[members], dtype=float))
    along = mean(time * pitch) ** 2 / np.maximum(mean(time**2), np.finfo(float).tiny)
    return np.sqrt(along), np.sqrt(np.maximum(mean(pitch**2) - along, 0))
