"""Strands paired into calls: a high one joins the low one that it starts and ends with."""

from typing import NamedTuple

import numpy as np

from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.findings import Trace, TracedCall
from gputrack.trackers.framing.voicing import runs

_LEAST_SHARED = 0.25  # of the shorter voice, which must sound with the other in a call
_USUAL_LEAD = 0.1  # seconds by which a high voice starts before its low one
# For each second by which a high voice ends after its low one, which is rare, or before it.
_OVERHANG_COST = 2.0
_SHORTFALL_COST = 0.5


class Voiced(NamedTuple):
    strand: Trace  # with NaN where the animal pauses
    whole: float  # the chance that it needs no correction


def into_calls(found: list[Voiced], origin: int, settings: DlftSettings) -> list[TracedCall]:
    """The calls of one segment. `origin` is what its rows must be raised by to become frames."""
    shortest = round(settings.min_duration / settings.hop) + 1
    calls: list[TracedCall] = []
    lows: list[tuple[Trace, TracedCall]] = []
    # The low voices first, and then the high ones from the longest down.
    for strand, whole in sorted(found, key=lambda one: (one.strand.voice, -len(one.strand.f0))):
        strand = strand._replace(first=origin + strand.first)
        sounding = runs(strand.f0 > 0)
        traces = [strand.part(start, stop) for start, stop in sounding if stop - start >= shortest]
        if strand.voice and (partner := _partner(strand, lows, settings.hop)):
            partner.traces.extend(traces)
        elif traces:
            calls.append(TracedCall(traces, whole))
            if not strand.voice:
                lows.append((strand, calls[-1]))
    return calls


def _partner(high: Trace, lows: list[tuple[Trace, TracedCall]], hop: float) -> TracedCall | None:
    """The call that a high strand belongs to."""
    best = None
    least_misfit = np.inf
    for low, call in lows:
        shared = min(low.stop, high.stop) - max(low.first, high.first)
        if shared < _LEAST_SHARED * min(len(low.f0), len(high.f0)):
            continue
        if any(trace.voice and trace.overlaps(high) for trace in call.traces):
            continue
        lead = (low.first - high.first) * hop
        overhang = (high.stop - low.stop) * hop
        misfit = abs(lead - _USUAL_LEAD) + max(
            _OVERHANG_COST * overhang, -_SHORTFALL_COST * overhang
        )
        if misfit < least_misfit:
            best, least_misfit = call, misfit
    return best
