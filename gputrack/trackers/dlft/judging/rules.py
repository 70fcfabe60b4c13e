"""Voicing by fixed rules, for birds, people and settings that the judge has not learnt.

Each voice has one path, and so follows whichever animal is clearest.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.trackers.base import Frames
from gputrack.trackers.dlft.search.paths import Proposal, decibels
from gputrack.trackers.dlft.search.voices import LOW_VOICE
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments
from gputrack.trackers.settings import CALL_GAP

_CLEARNESS_SECONDS = 0.08  # over which the score is averaged, to tell how clear a path is
# How far a contour may reach from a clear place. It is less than the overlap of segments, so that
# each segment can decide about its own cell.
_CLEAR_REACH_SECONDS = 0.7
_SILENT_SHARE = 0.8  # of the threshold; a path that scores less is crossing a silence
_LEAST_SILENCE_SECONDS = 0.06  # a silence this long breaks a contour
_FAINT_SHARE = 0.09  # of the best score nearby; an end that scores less is echo or hum
_CONFIDENCE_SECONDS = 0.025  # over which the score is averaged, to give the confidence
_EVEN_SCORE = 2.0  # the template score at which the confidence is one half


class _Rule(NamedTuple):
    """The numbers above for one voice, as template scores and rows."""

    silent_score: float
    clear_score: float
    hop: float  # seconds
    least_silence: float  # seconds
    clearness_reach: int  # on either side, over which the score is averaged
    silence_reach: int
    confidence_reach: int
    clear_reach: int
    min_frames: int


def keep_clear(proposal: Proposal, segments: Segments, settings: DlftSettings) -> Frames:
    """The frames of all cells, with a pitch where the voice's path is clear somewhere nearby."""
    paths = proposal.paths
    voice_count = len(paths.f0)
    frames = Frames.empty(voice_count, sum(map(len, segments.cells)))
    cell_rows = np.array([(cell.start, cell.stop) for _, cell, _ in segments])
    for voice in range(voice_count):
        path = (paths.f0[voice], paths.score[voice], paths.level[voice])
        own_frames = Frames(*(array[voice] for array in frames))
        _keep_clear(*path, _rule(voice, settings), segments.edges, cell_rows, own_frames)
    return frames._replace(snr=decibels(frames.snr))


def _rule(voice: int, settings: DlftSettings) -> _Rule:
    hop = settings.hop
    if voice == LOW_VOICE:
        threshold = settings.lfc_threshold
        clear_score = settings.clearness * threshold
    else:
        threshold = settings.hfc_threshold
        clear_score = -np.inf
    brevity = min(settings.longest_pause / CALL_GAP, 1)  # a short pause needs a closer look
    return _Rule(
        silent_score=_SILENT_SHARE * threshold,
        clear_score=float(clear_score),
        hop=float(hop),
        least_silence=brevity * _LEAST_SILENCE_SECONDS,
        clearness_reach=round(_CLEARNESS_SECONDS / hop) // 2,
        silence_reach=round(brevity * _CLEARNESS_SECONDS / hop) // 2,
        confidence_reach=round(_CONFIDENCE_SECONDS / hop) // 2,
        clear_reach=round(_CLEAR_REACH_SECONDS / hop),
        min_frames=settings.min_frames,
    )


@kernel
def _keep_clear(
    f0: np.ndarray,
    score: np.ndarray,
    level: np.ndarray,
    rule: _Rule,
    edges: np.ndarray,
    cell_rows: np.ndarray,
    frames: Frames,
) -> None:
    """Fill one voice's frames, but with the level in place of the SNR.

    `cell_rows` has the first and the stop row of each cell, counted within its segment.
    """
    place = 0
    for segment in range(len(cell_rows)):
        origin = edges[segment]
        first = cell_rows[segment, 0]
        stop = cell_rows[segment, 1]
        voiced = f0[origin : edges[segment + 1]] > 0
        if np.count_nonzero(voiced):
            sums = np.zeros(len(voiced) + 1)  # of the scores before each row
            for row in range(len(voiced)):
                sums[row + 1] = sums[row] + score[origin + row]
            _break_at_silences(voiced, sums, rule)
            _keep_near_clear_places(voiced, sums, rule)
            _trim_faint_ends(voiced, sums, rule)
            for row in range(first, stop):
                if voiced[row]:
                    frame = place + row - first
                    mean_score = max(_mean_score(sums, row, rule.confidence_reach), 0.0)
                    frames.f0[frame] = f0[origin + row]
                    frames.confidence[frame] = mean_score / (mean_score + _EVEN_SCORE)
                    frames.snr[frame] = level[origin + row]
        place += stop - first


@fused
def _mean_score(sums: np.ndarray, row: int, reach: int) -> float:
    """Over the rows within `reach`, with zeros beyond the segment."""
    total = sums[min(row + reach + 1, len(sums) - 1)] - sums[max(row - reach, 0)]
    return total / (2 * reach + 1)


@fused
def _clearness(sums: np.ndarray, row: int, rule: _Rule) -> float:
    return _mean_score(sums, row, rule.clearness_reach)


@helper
def _next_run(voiced: np.ndarray, start: int) -> tuple[int, int]:
    """The first run of voiced rows from `start` on. If there is none, it is empty."""
    while start < len(voiced) and not voiced[start]:
        start += 1
    stop = start
    while stop < len(voiced) and voiced[stop]:
        stop += 1
    return start, stop


@helper
def _unvoice(voiced: np.ndarray, start: int, stop: int) -> None:
    for row in range(start, stop):
        voiced[row] = False


@helper
def _break_at_silences(voiced: np.ndarray, sums: np.ndarray, rule: _Rule) -> None:
    """The search would rather cross a short silence than pay to stop and start again."""
    silent_rows = 0
    for row in range(len(voiced) + 1):
        is_voiced = row < len(voiced) and voiced[row]
        if is_voiced and _mean_score(sums, row, rule.silence_reach) < rule.silent_score:
            silent_rows += 1
        elif silent_rows:
            if silent_rows * rule.hop >= rule.least_silence:
                _unvoice(voiced, row - silent_rows, row)
            silent_rows = 0


@helper
def _keep_near_clear_places(voiced: np.ndarray, sums: np.ndarray, rule: _Rule) -> None:
    """Keep the voiced rows that lie within reach of a clear one in the same run.

    A low threshold follows a call through its faint parts, but alone it would also follow the
    faint, wandering tones of ships.
    """
    start, stop = _next_run(voiced, 0)
    while start < stop:
        unreached = start  # the first row that the clear ones so far do not reach
        for row in range(start, stop):
            if _clearness(sums, row, rule) >= rule.clear_score:
                _unvoice(voiced, unreached, row - rule.clear_reach)
                unreached = row + rule.clear_reach + 1
        _unvoice(voiced, unreached, stop)
        start, stop = _next_run(voiced, stop)


@helper
def _trim_faint_ends(voiced: np.ndarray, sums: np.ndarray, rule: _Rule) -> None:
    """Trim each run of voiced rows, and drop it if too few are left."""
    start, stop = _next_run(voiced, 0)
    while start < stop:
        reach = min(rule.clear_reach, stop - start)
        trimmed_start = _first_not_faint(sums, range(start, start + reach), rule)
        trimmed_stop = _first_not_faint(sums, range(stop - 1, stop - 1 - reach, -1), rule) + 1
        if trimmed_stop - trimmed_start < rule.min_frames:
            _unvoice(voiced, start, stop)
        _unvoice(voiced, start, trimmed_start)
        _unvoice(voiced, trimmed_stop, stop)
        start, stop = _next_run(voiced, stop)


@helper
def _first_not_faint(sums: np.ndarray, rows: range, rule: _Rule) -> int:
    """The first of the rows that is not so faint beside the best of them as to be echo or hum."""
    best = -np.inf
    for row in rows:
        best = max(best, _clearness(sums, row, rule))
    for row in rows:
        if _clearness(sums, row, rule) >= _FAINT_SHARE * best:
            return row
    return rows.start
