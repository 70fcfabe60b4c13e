"""Strands that are real, paired into calls.

A network judges each strand as a whole: whether it is an animal's at all, and whether it needs no
correction. A high strand then joins the low one that it starts and ends with.
"""

from collections.abc import Iterator
from enum import IntEnum
from math import log
from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.spans import expand
from gputrack.trackers.dlft.judge import Judged
from gputrack.trackers.dlft.links import Link, Strands, summaries
from gputrack.trackers.dlft.model import Network, chance
from gputrack.trackers.dlft.paths import decibels
from gputrack.trackers.dlft.pieces import Pieces
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.findings import Trace, TracedCall
from gputrack.trackers.voicing import runs

_END = 6  # steps that make up the start and the end of a strand
_SURE_LINK = 10.0  # log odds that stand for the weakest link of a strand that has none
_CLEARNESS_GAIN = 4.0  # the odds that a strand needs grow as this power of `clearness`
_BRIDGED = 0.9  # a bridged frame's confidence, over that of the frames on either side
_LEAST_SHARED = 0.25  # of the shorter voice, which must sound with the other in a call
_USUAL_LEAD = 0.1  # seconds by which a high voice starts before its low one


class Quality(IntEnum):
    """What the network says of a strand, each as log odds."""

    REAL = 0  # it is a voice of a call, or a good part of one
    WHOLE = 1  # it needs no correction


class Strand(NamedTuple):
    voice: int
    first: int  # row
    f0: np.ndarray  # NaN where the animal pauses
    confidence: np.ndarray
    snr: np.ndarray

    @property
    def stop(self) -> int:
        return self.first + len(self.f0)


def strand_inputs(
    kernels: Kernels, judged: Judged, pieces: Pieces, strands: Strands, settings: DlftSettings
) -> np.ndarray:
    """(strand, input)"""
    order, firsts = strands.order, strands.bounds[:-1]
    head, tail = order[firsts], order[strands.bounds[1:] - 1]
    members = pieces.members[
        expand(np.column_stack([pieces.bounds[order], pieces.bounds[order + 1]]))
    ]
    heard = np.add.reduceat(pieces.lengths[order], firsts)
    stops = np.cumsum(heard)
    starts = stops - heard
    end = np.minimum(heard, max(1, round(_END * settings.pace)))
    windows = [(starts, stops), (starts, starts + end), (stops - end, stops)]

    extent = pieces.last[tail] - pieces.first[head] + 1
    links = strands.link[order, Link.SAME]
    links[firsts] = _SURE_LINK
    margins = links - np.maximum(strands.rival_before[order], 0)
    odds = judged.verdicts[members, np.repeat(pieces.voice[head], heard)]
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
        np.log(np.add.reduceat(chance(-odds), starts) / heard + 0.001),
        np.maximum.reduceat(odds, starts),
        np.log(pitch_range + 0.002),
    ]
    means = [summaries(kernels, judged, members, np.column_stack(spans)) for spans in windows]
    return np.column_stack([*outline, *means]).astype(np.float32)


def assemble(judged: Judged, pieces: Pieces, strands: Strands, number: int) -> Strand:
    """A strand's frames. Gaps in which the voice went on unseen are bridged."""
    described = judged.described
    own = strands.order[strands.bounds[number] : strands.bounds[number + 1]].tolist()
    voice, first = int(pieces.voice[own[0]]), int(pieces.first[own[0]])
    members = np.concatenate([pieces.members[pieces.bounds[p] : pieces.bounds[p + 1]] for p in own])
    places = described.points.row[members] - first
    odds = judged.verdicts[members, voice]
    if len(own) > 1:  # where pieces overlap, the likelier frame is kept
        order = np.lexsort([-odds, places])
        order = order[np.diff(places[order], prepend=-1) > 0]
        members, places, odds = members[order], places[order], odds[order]
    every = np.arange(places[-1] + 1)
    f0 = np.exp(np.interp(every, places, np.log(described.points.f0[members], dtype=float)))
    confidence = _BRIDGED * np.interp(every, places, chance(odds))
    for earlier, later in zip(own, own[1:], strict=False):
        start = pieces.first[earlier] + pieces.bounds[earlier + 1] - pieces.bounds[earlier]
        gap = slice(start - first, pieces.first[later] - first)
        confidence[gap] *= chance(strands.link[later, Link.SOUNDS])
        if strands.link[later, Link.SOUNDS] < 0:
            f0[gap] = np.nan
    confidence[places] = chance(odds)
    return Strand(
        voice, first, f0, confidence, np.interp(every, places, decibels(described.snr[members]))
    )


def real_strands(
    kernels: Kernels,
    judged: Judged,
    pieces: Pieces,
    strands: Strands,
    network: Network,
    settings: DlftSettings,
) -> Iterator[tuple[Strand, float]]:
    """In the order in which they start, each with the chance that it needs no correction."""
    inputs = strand_inputs(kernels, judged, pieces, strands, settings)
    quality = kernels.infer(inputs, network, len(Quality))
    boldness = settings.clearness / DlftSettings().clearness
    least = _CLEARNESS_GAIN * log(boldness) if boldness else -np.inf
    for number in np.flatnonzero(quality[:, Quality.REAL] > least):
        whole = float(chance(quality[number, Quality.WHOLE]))
        yield assemble(judged, pieces, strands, number), whole


def into_calls(
    found: list[tuple[Strand, float]], origin: int, settings: DlftSettings
) -> list[TracedCall]:
    """The calls of one segment. `origin` is what its rows must be raised by to become frames."""
    shortest = round(settings.min_duration / settings.hop) + 1
    calls: list[TracedCall] = []
    lows: list[Strand] = []
    # The low voices first, and then the best of the high ones.
    for strand, whole in sorted(found, key=lambda pair: (pair[0].voice, -len(pair[0].f0))):
        traces = [
            Trace(
                origin + strand.first, strand.f0, strand.confidence, strand.snr, strand.voice
            ).part(*run)
            for run in runs(strand.f0 > 0)
            if run[1] - run[0] >= shortest
        ]
        if not traces:
            continue
        partner = _partner(strand, traces, lows, calls, settings.hop) if strand.voice else None
        if partner is None:
            calls.append(TracedCall(traces, whole))
            lows += [] if strand.voice else [strand]
        else:
            partner.traces.extend(traces)
    return calls


def _partner(
    high: Strand, traces: list[Trace], lows: list[Strand], calls: list[TracedCall], hop: float
) -> TracedCall | None:
    """The call that a high strand belongs to. `calls` begins with one for each of `lows`."""
    misfits = {}
    for number, low in enumerate(lows):
        shared = min(low.stop, high.stop) - max(low.first, high.first)
        if shared < _LEAST_SHARED * min(len(low.f0), len(high.f0)):
            continue
        others = [trace for trace in calls[number].traces if trace.voice]
        if not any(trace.overlaps(other) for trace in traces for other in others):
            lead = (low.first - high.first) * hop
            overhang = (high.stop - low.stop) * hop
            # A high voice often stops before its low one, and seldom after it.
            misfits[number] = abs(lead - _USUAL_LEAD) + max(2 * overhang, -0.5 * overhang)
    return calls[min(misfits, key=misfits.__getitem__)] if misfits else None
