"""Voicing by fixed rules, for birds, people and settings that the judge has not learnt.

Each voice has one path, and so follows whichever animal is clearest.
"""

import numpy as np

from gputrack.trackers.base import Frames
from gputrack.trackers.dlft.search.paths import Proposal, decibels
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments
from gputrack.trackers.framing.voicing import moving_mean, runs

_STEADY = 0.08  # seconds over which a score is averaged, to tell how clear a path is
_CLEAR_REACH = 0.7  # seconds that a contour may lie from a clear place; less than the overlap
_HOLLOW = 0.8  # times the threshold: below this a path is crossing a silence,
_LONGEST_HOLLOW = 0.06  # which parts it if it lasts this many seconds
_FAINT = 0.09  # times the best score nearby: an end below this is echo or hum
_CONFIDENCE_SECONDS = 0.025
_EVEN_SCORE = 2.0  # the score at which confidence is one half


def keep_clear(proposal: Proposal, segments: Segments, settings: DlftSettings) -> Frames:
    """The frames of each cell that belong to a path that is clear somewhere nearby."""
    paths = proposal.paths
    hop = settings.hop
    frames = Frames.empty(len(paths.f0), sum(map(len, segments.cells)))
    for voice in range(len(paths.f0)):
        for rows, cell, place in segments:
            f0, score = paths.f0[voice, rows], paths.score[voice, rows]
            if not f0.any():
                continue
            kept = np.flatnonzero(_voiced(f0 > 0, score, voice == 0, settings)[cell])
            source, target = kept + cell.start, kept + place.start
            smooth = np.maximum(moving_mean(score, round(_CONFIDENCE_SECONDS / hop))[source], 0)
            frames.f0[voice, target] = f0[source]
            frames.confidence[voice, target] = smooth / (smooth + _EVEN_SCORE)
            frames.snr[voice, target] = decibels(paths.level[voice, rows][source])
    return frames


def _voiced(found: np.ndarray, score: np.ndarray, low: bool, settings: DlftSettings) -> np.ndarray:
    hop = settings.hop
    threshold = settings.lfc_threshold if low else settings.hfc_threshold
    steady = moving_mean(score, round(_STEADY / hop))
    # The search would rather cross a short silence than pay to stop and start again.
    for start, stop in runs(found & (steady < _HOLLOW * threshold)):
        found[start:stop] = (stop - start) * hop < _LONGEST_HOLLOW
    clear = settings.clearness * threshold if low else -np.inf
    shortest = round(settings.min_duration / hop) + 1
    return _confirmed(found, steady, clear, round(_CLEAR_REACH / hop), shortest)


def _confirmed(
    voiced: np.ndarray, score: np.ndarray, clear: float, reach: int, shortest: int
) -> np.ndarray:
    """The voiced frames within `reach` of a `clear` score in their run, if `shortest` in a row.

    A low threshold follows a call through its faint parts, but alone it would also follow
    the faint, wandering tones of ships. The reach is bounded so that a segment can decide.
    """
    near = np.zeros(len(voiced), bool)
    for start, stop in runs(voiced):
        for begin, end in runs(score[start:stop] >= clear):
            near[max(start, start + begin - reach) : min(stop, start + end + reach)] = True
    kept = np.zeros(len(voiced), bool)
    for start, stop in runs(near):
        run = score[start:stop]
        start, stop = start + _faint(run[:reach]), stop - _faint(run[::-1][:reach])
        kept[start:stop] = stop - start >= shortest
    return kept


def _faint(score: np.ndarray) -> int:
    """How many frames at this end of a call are so faint beside it that they are echo or hum."""
    return int(np.argmax(score >= _FAINT * score.max()))
