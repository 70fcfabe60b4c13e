"""The best path that passes through a person's points, and how far it is worth following.

Scores are compressed, so that a voice counts for being there more than for being loud. A path
then stays with the animal that was pointed at, even beside a louder one.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gputrack.kernels.cpu.search import search_scores
from gputrack.trackers.dlft.guided.scores import Evidence
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.settings import Band

# These are in compressed scores of frames one step apart. A clear voice scores about 2.
_JUMP_COST = 24.0
_STEP_COST_SHARE = 0.4  # of the tracker's own
_OLD_BONUS = 0.5  # for keeping to the contour as it was
_RIVAL_PENALTY = 0.25  # for following a voice that a point has turned down
_HEARD = 0.6  # a frame that scores more lengthens a contour
_MOST_GAIN = 0.5  # that one frame adds towards that
_LONGEST_LULL = 6.0  # a contour ends once its frames have fallen short by so much in all
_BOXED_LULL_SHARE = 0.6  # of what a frame falls short by, that counts within a box
_ALWAYS_VOICED = 100.0
_FORBIDDEN = -1e4

_CONTESTED_STEPS = 10  # on either side of a point, in which an old contour always gives way
_POOLED = 2  # candidates that are searched as one, so that a path can move as fast as a chirp

# Log ratios of pitches.
_PIN_PITCH = 0.025  # by which a path may miss a point
_PIN_BINS = 0.5  # or by so many bins of a plain FFT, if that is more, up to a leap
_SAME_PITCH = 0.04
_MEETING = 0.06  # two contours that come this near may change places
_ROUGH_BEND = 0.05  # in its slope from frame to frame; a path through noise changes more
_LEAP = 0.08  # between frames; a contour that moves more may have left its animal

_ECHO_FALL_DB = 14.0  # a frame this far below the loudest just before it is echo
_ECHO_STEPS = 40
_LEAST_SNR = 0.01  # as a power ratio


class Guide(NamedTuple):
    """What a person has said of a contour. Arrays have an f0 in Hz for each frame, or 0."""

    pins: Mapping[int, float]  # the Hz at which it passes these frames
    old_f0: np.ndarray  # the contour as it was
    others: Sequence[np.ndarray] = ()  # the other contours that sound meanwhile
    band: Band | None = None  # that it may not leave


class GuidedPath(NamedTuple):
    """It has a pitch in every frame."""

    f0: np.ndarray  # Hz
    snr: np.ndarray  # dB
    gain: np.ndarray  # what each frame speaks for the voice's sounding there, or against it

    def reach(self, frame: int, direction: int) -> int:
        """The furthest frame, later (1) or earlier (-1), to which the voice sounds on."""
        onward = self.gain[frame + 1 :] if direction > 0 else self.gain[:frame][::-1]
        totals = np.r_[0, np.cumsum(onward)]
        has_ended = np.maximum.accumulate(totals) - totals > _LONGEST_LULL
        stop = int(has_ended.argmax()) if has_ended.any() else len(totals)
        return frame + direction * int(totals[:stop].argmax())

    def heard(self) -> slice:
        """The frames from the voice's start to its end, if all were meant to hold one voice."""
        gain = np.where(self.gain < 0, _BOXED_LULL_SHARE * self.gain, self.gain)
        totals = np.r_[0, np.cumsum(gain)]
        stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
        return slice(int(totals[: stop + 1].argmin()), stop)


def guided_path(evidence: Evidence, guide: Guide, settings: DlftSettings) -> GuidedPath:
    """The best path through all frames of the evidence."""
    search = _Search(evidence, guide, settings)
    pins = guide.pins
    others = [_unless_pointed_at(f0, [guide.old_f0], pins) for f0 in guide.others]

    def path_without(astray: np.ndarray) -> GuidedPath:
        is_another_animal = not _is_harmonic(astray, pins)
        scores = _compressed(evidence.scores([*others, astray] if is_another_animal else others))
        bonus = _OLD_BONUS * search.near(np.where(astray > 0, 0, guide.old_f0))
        path = search.best(scores + search.limits + bonus - _RIVAL_PENALTY * search.near(astray))
        f0, snr = evidence.measure(path)
        snr_db = _in_decibels(snr)
        fit = scores[np.arange(len(path)), path]
        return GuidedPath(f0, snr_db, _gain(fit, f0, snr_db, settings))

    # A point also says where the contour is not: on its old self, or else on the loudest voice.
    rival = guide.old_f0
    if pins and not rival.any():
        rival = np.exp(evidence.log_hz[search.best(_compressed(evidence.scores(others)))])
    astray = _turned_down(rival, guide.others, pins)
    path = path_without(astray)
    if not astray.any():
        return path

    # But that is sure only while the voice that was pointed at is heard beside it.
    is_contested = np.zeros(len(astray), bool)
    margin = settings.frames_in(_CONTESTED_STEPS)
    for frame in pins:
        is_contested[max(0, path.reach(frame, -1) - margin) : path.reach(frame, 1) + margin] = True
    return path_without(np.where(is_contested, astray, 0)) if astray[~is_contested].any() else path


class _Search:
    """The tracker's search, with every frame voiced.

    Attributes
    ----------
    limits : ndarray
        To add to the scores: it forbids what lies outside the guide's band, or off its points.
    """

    def __init__(self, evidence: Evidence, guide: Guide, settings: DlftSettings) -> None:
        voice = evidence.voice
        self._log_hz = evidence.log_hz
        self._candidates = voice.candidates
        self._voice = voice._replace(
            candidates=ceil(voice.candidates / _POOLED),
            gain=voice.gain[:, ::_POOLED].copy(),  # only its width counts
            jump_cost=_JUMP_COST * settings.pace,
            step_cost=_POOLED * _STEP_COST_SHARE * voice.step_cost,
        )
        self.limits = np.zeros((len(guide.old_f0), len(self._log_hz)), np.float32)
        if guide.band:
            self.limits[:, ~self._candidates_within(*np.log(guide.band))] = _FORBIDDEN
        for frame, hz in guide.pins.items():
            slack = max(_PIN_PITCH, min(_PIN_BINS / (settings.window * hz), _LEAP))
            is_allowed = self._candidates_within(np.log(hz) - slack, np.log(hz) + slack)
            self.limits[frame, ~is_allowed] = _FORBIDDEN

    def _candidates_within(self, low: float, high: float) -> np.ndarray:
        """Between two logarithms of Hz, or else the nearest one."""
        distance = np.maximum(low - self._log_hz, self._log_hz - high)
        return distance <= max(0, distance[: self._candidates].min())

    def near(self, f0: np.ndarray) -> np.ndarray:
        """1 for each frame and candidate that lies on a contour, and 0 for the others."""
        frames = np.flatnonzero(f0)
        is_near = np.zeros(self.limits.shape, np.float32)
        is_near[frames] = np.abs(np.log(f0[frames])[:, None] - self._log_hz) < _SAME_PITCH
        return is_near

    def best(self, scores: np.ndarray) -> np.ndarray:
        """The candidate of each frame."""
        voiced = (scores + _ALWAYS_VOICED).astype(np.float32)
        voiced[:, self._candidates :] = _FORBIDDEN
        pools = voiced.reshape(len(voiced), -1, _POOLED)
        path = search_scores(reduce(np.maximum, np.moveaxis(pools, -1, 0)), self._voice)
        return _POOLED * path + pools[np.arange(len(path)), path].argmax(axis=1)


def _compressed(scores: np.ndarray) -> np.ndarray:
    return np.log1p(np.maximum(scores, 0))


def _pieces(f0: np.ndarray, others: Sequence[np.ndarray]) -> np.ndarray:
    """For each frame, the number of its piece: a run that surely follows one animal.

    A piece ends at a gap, at a leap, and where the contour meets another.
    """
    is_break = np.abs(np.diff(np.log(np.maximum(f0, 1)))) > _LEAP
    for other in others:
        is_meeting = np.abs(other - f0) < _MEETING * f0
        is_break |= is_meeting[1:] != is_meeting[:-1]
    return np.r_[0, np.cumsum(is_break)]


def _is_near(f0: float, hz: float, log_ratio: float) -> bool:
    return f0 > 0 and abs(np.log(f0 / hz)) < log_ratio


def _unless_pointed_at(
    f0: np.ndarray, others: Sequence[np.ndarray], pins: Mapping[int, float]
) -> np.ndarray:
    """Another contour, without those pieces of it that a point lies on."""
    pieces = _pieces(f0, others)
    taken = [pieces[at] for at, hz in pins.items() if _is_near(f0[at], hz, _SAME_PITCH)]
    return np.where(np.isin(pieces, taken), 0, f0)


def _turned_down(
    f0: np.ndarray, others: Sequence[np.ndarray], pins: Mapping[int, float]
) -> np.ndarray:
    """Those frames of a path whose nearest point, within their piece, lies off it."""
    pieces = _pieces(f0, others)
    frames = np.arange(len(f0))
    is_refused = np.zeros(len(f0), bool)
    nearest = np.full(len(f0), np.inf)
    for at, hz in pins.items():
        is_ruled = (pieces == pieces[at]) & (np.abs(frames - at) < nearest)
        nearest[is_ruled] = np.abs(frames - at)[is_ruled]
        is_refused[is_ruled] = not _is_near(f0[at], hz, _LEAP)
    return np.where(is_refused, f0, 0)


def _is_harmonic(f0: np.ndarray, pins: Mapping[int, float]) -> bool:
    """Whether a contour is a whole multiple or fraction of some point's pitch."""
    ratios = [max(f0[at] / hz, hz / f0[at]) for at, hz in pins.items() if f0[at] > 0]
    return any(_is_near(ratio, round(ratio), _SAME_PITCH) for ratio in ratios)


def _in_decibels(snr: np.ndarray) -> np.ndarray:
    """A frame in which no harmonic shows takes the level of those around it."""
    heard = np.flatnonzero(snr > 0)
    if len(heard):
        snr = np.interp(np.arange(len(snr)), heard, snr[heard])
    return 10 * np.log10(np.maximum(snr, _LEAST_SNR))


def _gain(
    fit: np.ndarray, f0: np.ndarray, snr_db: np.ndarray, settings: DlftSettings
) -> np.ndarray:
    reach = max(1, settings.frames_in(_ECHO_STEPS))
    earlier = sliding_window_view(np.pad(snr_db, (reach, 0), "edge"), reach + 1)
    is_echo = snr_db < earlier.max(axis=1) - _ECHO_FALL_DB
    bend = np.abs(np.diff(np.pad(np.log(f0), 1, "edge"), 2))
    gain = np.where(is_echo | (bend > _ROUGH_BEND), -_HEARD, np.minimum(fit - _HEARD, _MOST_GAIN))
    return gain / settings.pace
