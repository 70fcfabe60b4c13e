"""Strands paired into calls: a high one joins the low one that it starts and ends with."""

from typing import NamedTuple

import numpy as np

from gputrack.trackers.dlft.search.voices import HIGH_VOICE, LOW_VOICE
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.findings import Trace, TracedCall
from gputrack.trackers.framing.voicing import runs

_LEAST_SHARED = 0.25  # the share of the shorter voice that must sound together with the other
_USUAL_LEAD = 0.1  # seconds by which a high voice starts before its low one
# Each second by which the lead is unusual adds 1 to the misfit of two voices. Their ends add these.
_OVERHANG_COST = 2.0  # for each second that the high voice ends after the low one, which is rare
_SHORTFALL_COST = 0.5  # for each second that it ends before the low one


class TracedStrand(NamedTuple):
    """One voice of one call, from its start to its end."""

    trace: Trace  # counted in rows, with an f0 of NaN where the animal pauses
    confidence: float  # the chance that it needs no correction


class _LowCall(NamedTuple):
    """A call that a high voice may join."""

    low: Trace  # its whole low voice, pauses included
    call: TracedCall


def into_calls(
    strands: list[TracedStrand], row_to_frame: int, settings: DlftSettings
) -> list[TracedCall]:
    """The calls of one segment. A high strand that fits no low one is a call of its own.

    Parameters
    ----------
    strands
        All those of the segment.
    row_to_frame
        What to add to a row of the segment to get its frame. The calls are counted in frames.
    """
    calls: list[TracedCall] = []
    low_calls: list[_LowCall] = []
    for strand in sorted(strands, key=_low_then_longest):
        whole = strand.trace._replace(first=strand.trace.first + row_to_frame)
        traces = _split_at_pauses(whole, settings.min_frames)
        partner = None
        if whole.voice == HIGH_VOICE:
            partner = _best_partner(whole, low_calls, settings.hop)

        if partner is not None:
            partner.traces.extend(traces)
        elif traces:
            call = TracedCall(traces, strand.confidence)
            calls.append(call)
            if whole.voice == LOW_VOICE:
                low_calls.append(_LowCall(whole, call))
    return calls


def _low_then_longest(strand: TracedStrand) -> tuple[int, int]:
    """A sort key. Low voices must exist before they are joined, and long high ones choose first."""
    return strand.trace.voice, -len(strand.trace.f0)


def _split_at_pauses(whole: Trace, min_frames: int) -> list[Trace]:
    is_sounding = whole.f0 > 0
    never_pauses = np.count_nonzero(is_sounding) == len(is_sounding)
    sounding = [[0, len(is_sounding)]] if never_pauses else runs(is_sounding)
    return [whole.part(start, stop) for start, stop in sounding if stop - start >= min_frames]


def _best_partner(high: Trace, low_calls: list[_LowCall], hop: float) -> TracedCall | None:
    """The call that a high strand fits best, among those that have no other high voice then."""
    best = None
    least_misfit = np.inf
    for low, call in low_calls:
        shared_frames = min(low.stop, high.stop) - max(low.first, high.first)
        if shared_frames < _LEAST_SHARED * min(len(low.f0), len(high.f0)):
            continue
        if any(trace.voice == HIGH_VOICE and trace.overlaps(high) for trace in call.traces):
            continue
        misfit = _misfit(low, high, hop)
        if misfit < least_misfit:
            best = call
            least_misfit = misfit
    return best


def _misfit(low: Trace, high: Trace, hop: float) -> float:
    """How far two voices are from starting and ending as those of one call do."""
    lead = (low.first - high.first) * hop
    overhang = (high.stop - low.stop) * hop
    end_misfit = max(_OVERHANG_COST * overhang, -_SHORTFALL_COST * overhang)
    return abs(lead - _USUAL_LEAD) + end_misfit
