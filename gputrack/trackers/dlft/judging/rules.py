"""Voicing by fixed rules, for birds, people and settings that the judge has not learnt.

Each voice has one path, and so follows whichever animal is clearest.
"""

import numpy as np

from gputrack.trackers.base import Frames
from gputrack.trackers.dlft.search.paths import Proposal, decibels
from gputrack.trackers.dlft.search.voices import LOW_VOICE
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments
from gputrack.trackers.framing.voicing import moving_mean, runs

_CLEARNESS_SECONDS = 0.08  # over which the score is averaged, to tell how clear a path is
# How far a contour may reach from a clear place. It is less than the overlap of segments, so that
# each segment can decide about its own cell.
_CLEAR_REACH_SECONDS = 0.7
_SILENT_SHARE = 0.8  # of the threshold; a path that scores less is crossing a silence
_LEAST_SILENCE_SECONDS = 0.06  # a silence this long breaks a contour
_FAINT_SHARE = 0.09  # of the best score nearby; an end that scores less is echo or hum
_CONFIDENCE_SECONDS = 0.025  # over which the score is averaged, to give the confidence
_EVEN_SCORE = 2.0  # the template score at which the confidence is one half


def keep_clear(proposal: Proposal, segments: Segments, settings: DlftSettings) -> Frames:
    """The frames of all cells, with a pitch where the voice's path is clear somewhere nearby."""
    paths = proposal.paths
    voice_count = len(paths.f0)
    frames = Frames.empty(voice_count, sum(map(len, segments.cells)))
    confidence_frames = round(_CONFIDENCE_SECONDS / settings.hop)
    for voice in range(voice_count):
        for rows, cell, place in segments:
            f0 = paths.f0[voice, rows]
            if not f0.any():
                continue
            score = paths.score[voice, rows]
            kept = np.flatnonzero(_is_voiced(f0, score, voice, settings)[cell])
            in_segment = kept + cell.start
            in_frames = kept + place.start
            mean_score = np.maximum(moving_mean(score, confidence_frames)[in_segment], 0)
            frames.f0[voice, in_frames] = f0[in_segment]
            frames.confidence[voice, in_frames] = mean_score / (mean_score + _EVEN_SCORE)
            frames.snr[voice, in_frames] = decibels(paths.level[voice, rows][in_segment])
    return frames


def _is_voiced(f0: np.ndarray, score: np.ndarray, voice: int, settings: DlftSettings) -> np.ndarray:
    """Which rows of one segment's path belong to a contour."""
    hop = settings.hop
    if voice == LOW_VOICE:
        threshold = settings.lfc_threshold
        clear_score = settings.clearness * threshold
    else:
        threshold = settings.hfc_threshold
        clear_score = -np.inf
    mean_score = moving_mean(score, round(_CLEARNESS_SECONDS / hop))

    # The search would rather cross a short silence than pay to stop and start again.
    voiced = f0 > 0
    for start, stop in runs(voiced & (mean_score < _SILENT_SHARE * threshold)):
        if (stop - start) * hop >= _LEAST_SILENCE_SECONDS:
            voiced[start:stop] = False

    reach = round(_CLEAR_REACH_SECONDS / hop)
    voiced = _near_a_clear_place(voiced, mean_score >= clear_score, reach)
    return _without_faint_ends(voiced, mean_score, reach, settings.min_frames)


def _near_a_clear_place(voiced: np.ndarray, is_clear: np.ndarray, reach: int) -> np.ndarray:
    """The voiced rows that lie within `reach` rows of a clear one in the same run.

    A low threshold follows a call through its faint parts, but alone it would also follow the
    faint, wandering tones of ships.
    """
    is_near = np.zeros(len(voiced), bool)
    for start, stop in runs(voiced):
        run = is_near[start:stop]
        for clear_start, clear_stop in runs(is_clear[start:stop]):
            run[max(clear_start - reach, 0) : clear_stop + reach] = True
    return is_near


def _without_faint_ends(
    voiced: np.ndarray, score: np.ndarray, reach: int, min_frames: int
) -> np.ndarray:
    """Trim each run of voiced rows, and drop it if fewer than `min_frames` are left."""
    kept = np.zeros(len(voiced), bool)
    for start, stop in runs(voiced):
        forwards = score[start:stop]
        backwards = forwards[::-1]
        trimmed_start = start + _count_faint(forwards[:reach])
        trimmed_stop = stop - _count_faint(backwards[:reach])
        if trimmed_stop - trimmed_start >= min_frames:
            kept[trimmed_start:trimmed_stop] = True
    return kept


def _count_faint(score: np.ndarray) -> int:
    """How many of the first scores are so faint beside the best that they are echo or hum."""
    return int(np.argmax(score >= _FAINT_SHARE * score.max()))
