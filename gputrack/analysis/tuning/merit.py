"""How well a tracker does in some scenes.

On the examples, it should follow the known contours. Elsewhere nobody has said what is a call, so
the spectrogram judges: a frame counts for it on a clear partial, and against it in noise or echo.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.analysis.tuning.examples import Example, Role
from gputrack.analysis.tuning.scenes import Scene
from gputrack.analysis.tuning.spectrogram import Spectrogram
from gputrack.formats.tables.references.curves import ReferenceContour

# A frame is right within this share of its pitch, or so many bins, give or take so many windows.
_RIGHT_SHARE = 0.04
_RIGHT_BINS = 0.4
_RIGHT_WINDOWS = 0.2
_SAME_PITCH = 0.1  # log ratio, within which a frame is the example's own and is not judged again

# Each of these is taken from the share of an example's frames that are right.
_PIECE_COST = 0.05  # for each contour but one that traces some of a true one
_LEAST_PIECE = 0.03  # of its frames, that such a contour has
_OVERRUN_COST = 0.8  # for running on beyond its box for as long again
_CONTOUR_OVERRUN_COST = 0.2  # the same beyond a given contour, which often stops before its call
_HARMONIC_COST = 0.5  # for tracing one of its harmonics or undertones throughout

# A frame elsewhere counts for a tracker only if it is nearly as clear as the examples.
_FAINTER_DB = 28.0  # at which it begins to count
_FAINTER_STEP_DB = 18.0  # above that, at which it counts in full
_CONTRAST_SHARE = 0.3
_CONTRAST_STEP_DB = 4.0
_LONGEST_OTHER = 1.5  # times the longest example: the most that one contour earns
_CLEAR_PERCENT = 75  # the percentile that is taken as the examples' level and contrast
_ECHO_DB = 15.0  # a frame this far under a recent one at its frequency is echo
_ECHO_WINDOWS = np.geomspace(1, 40, 24)  # how long ago
_ECHO_WORTH = -0.3
_OCTAVE_WORTH = -0.5  # of a frame whose contour seems to be an octave off
_HALVED_SHARE = 0.3  # a contour whose odd harmonics have less of the even ones' contrast is halved
_DOUBLED_DB = 5.0  # one with so much contrast between its harmonics is doubled

# A contour or a leap that is not known to be right costs as much as so many frames of noise.
_LEAP = 0.2  # log ratio
_EXTRA_SHARE = 0.15  # of an example's duration
_MOST_EXTRA_WINDOWS = 8

_ELSEWHERE_WEIGHT = 0.7  # of finding all the other calls, against tracing the examples


class _Bar(NamedTuple):
    """What a frame must show, in dB."""

    level: float  # over the noise
    contrast: float  # with its flanks
    level_step: float

    def cleared_by(self, level: np.ndarray, contrast: np.ndarray) -> np.ndarray:
        """From -1, a step below it in either, to 1, a step above it in both."""
        by_level = (level - self.level) / self.level_step
        by_contrast = (contrast - self.contrast) / _CONTRAST_STEP_DB
        return np.minimum(by_level, by_contrast).clip(-1, 1)


# A frame below this counts against a tracker.
_NOISE = _Bar(level=9.0, contrast=4.0, level_step=6.0)


class Tally(NamedTuple):
    """Of some contours."""

    on_examples: float  # about the share of their frames that are right
    clear: float  # seconds on other sounds that may be calls
    false: float  # seconds that are traced wrongly, or their like in other faults


class Assessor:
    """Tallies what trackers find in some scenes. It learns only from the examples that are fitted.

    `harmonics` are the numbers of those that the animal is known to have.
    """

    def __init__(self, scenes: Sequence[Scene], harmonics: np.ndarray) -> None:
        self._scenes = scenes
        self._harmonics = np.union1d([1], harmonics)
        shown = [(scene, one) for scene in scenes for one in scene.fitted]
        true = [
            (scene.spectrogram, one) for scene, example in shown for one in example.low_contours
        ]
        heard = [spectrogram.hearing(contour, self._harmonics) for spectrogram, contour in true]
        level, contrast, _ = np.percentile(np.hstack(heard), _CLEAR_PERCENT, axis=1)
        self._noise = _NOISE._replace(level=min(_NOISE.level, level / 2))
        self._alike = _Bar(level - _FAINTER_DB, _CONTRAST_SHARE * contrast, _FAINTER_STEP_DB)
        # An octave is not held against other calls if the examples seem to be off by one too.
        self._octave_faults = [
            fault
            for fault in (_seems_halved, _seems_doubled)
            if not any(fault(contour, spectrogram) for spectrogram, contour in true)
        ]
        durations = [example.duration for _, example in shown]
        self._seconds = sum(durations)
        self._most_clear = _LONGEST_OTHER * max(durations)
        most_extra = _MOST_EXTRA_WINDOWS * scenes[0].spectrogram.window
        self._extra = min(_EXTRA_SHARE * float(np.median(durations)), most_extra)
        # Whoever traces contours traces most of those nearby, but nobody boxes every call.
        self._seeks_others = any(example.box for _, example in shown)

    def tally(self, found: Sequence[Sequence[ReferenceContour]]) -> Tally:
        """`found` has the contours of each scene."""
        merits = []
        clear = 0.0
        false = 0.0
        for scene, contours in zip(self._scenes, found, strict=True):
            window = scene.spectrogram.window
            merits += [_merit_on(example, contours, window) for example in scene.fitted]
            for contour in contours:
                worth = self._worth_elsewhere(contour, scene) * np.diff(contour.time[:2])
                is_known = len(worth) < len(contour.time)
                leaps = np.sum(np.abs(np.diff(np.log(contour.f0))) > _LEAP)
                clear += min(worth[worth > 0].sum(), self._most_clear * (not is_known))
                false += self._extra * (leaps + (not is_known)) - worth[worth < 0].sum()
        return Tally(float(np.mean(merits)), clear, false)

    def merit(self, tally: Tally, usual_clear: float) -> float:
        """It is 1 for the examples alone. `usual_clear` is about the seconds of other calls."""
        seconds = self._seconds + max(usual_clear * self._seeks_others, self._seconds)
        gain = tally.clear * self._seeks_others - tally.false
        return tally.on_examples + _ELSEWHERE_WEIGHT * gain / seconds

    def _worth_elsewhere(self, contour: ReferenceContour, scene: Scene) -> np.ndarray:
        """From -1 to 1, for each of its frames that is no example's."""
        worth = self._worth(contour, scene.spectrogram)
        is_unknown = np.ones(len(worth), bool)
        for example in scene.examples:
            if not example.place.holds(contour.time).any():
                continue
            if example.role is Role.REJECTED:
                worth[_lies_on(contour, example)] = -1
            elif example.role is Role.FITTED:
                is_unknown &= ~_lies_on(contour, example)
            else:
                is_unknown &= ~example.place.holds(contour.time)
        return worth[is_unknown]

    def _worth(self, contour: ReferenceContour, spectrogram: Spectrogram) -> np.ndarray:
        level, contrast, hz = spectrogram.hearing(contour, self._harmonics)
        likeness = np.maximum(self._alike.cleared_by(level, contrast), 0)
        worth = np.minimum(self._noise.cleared_by(level, contrast), likeness)

        earlier = contour.time - spectrogram.window * _ECHO_WINDOWS[:, None]
        is_echo = spectrogram.decibels_at(earlier, hz).max(axis=0) - level > _ECHO_DB
        worth[is_echo] = np.minimum(worth[is_echo], _ECHO_WORTH)
        is_octave_off = any(fault(contour, spectrogram) for fault in self._octave_faults)
        return np.minimum(worth, _OCTAVE_WORTH) if is_octave_off else worth


def _seems_halved(contour: ReferenceContour, spectrogram: Spectrogram) -> bool:
    odd = _best_contrast(contour, spectrogram, [1, 3, 5])
    return odd < _HALVED_SHARE * _best_contrast(contour, spectrogram, [2, 4, 6])


def _seems_doubled(contour: ReferenceContour, spectrogram: Spectrogram) -> bool:
    return _best_contrast(contour, spectrogram, [0.5, 1.5]) > _DOUBLED_DB


def _best_contrast(
    contour: ReferenceContour, spectrogram: Spectrogram, ratios: list[float]
) -> float:
    """Of the partials at these multiples of a contour, each over its whole length."""
    contrast = spectrogram.contrast_at(contour.time, np.outer(ratios, contour.f0))
    return float(contrast.mean(axis=1).max())


def _f0_at(contour: ReferenceContour, times: np.ndarray) -> np.ndarray:
    """NaN beyond its ends."""
    return np.interp(times, contour.time, contour.f0, left=np.nan, right=np.nan)


def _lies_on(contour: ReferenceContour, example: Example) -> np.ndarray:
    """For each of its frames."""
    ratios = [contour.f0 / _f0_at(true, contour.time) for true in example.contours]
    return np.any(np.abs(np.log(ratios)) < _SAME_PITCH, axis=0)


def _right_frames(true: ReferenceContour, found: ReferenceContour, window: float) -> np.ndarray:
    """Whether each frame of a true contour is traced by one that was found."""
    shifts = _RIGHT_WINDOWS * window * np.array([[-1], [0], [1]])
    misses = np.abs(_f0_at(found, true.time + shifts) - true.f0)
    return np.any(misses < np.maximum(_RIGHT_SHARE * true.f0, _RIGHT_BINS / window), axis=0)


def share_traced(example: Example, found: Sequence[ReferenceContour], window: float) -> float:
    """Of the example's frames."""
    is_traced = [_traced_by(true, found, window).any(axis=0) for true in example.contours]
    return float(np.hstack(is_traced).mean())


def _traced_by(
    true: ReferenceContour, found: Sequence[ReferenceContour], window: float
) -> np.ndarray:
    """(found, true frame): whether that one is right there."""
    is_right = [_right_frames(true, contour, window) for contour in found]
    return np.array(is_right, bool).reshape(len(found), len(true.time))


def _merit_on(example: Example, found: Sequence[ReferenceContour], window: float) -> float:
    place = example.place
    meanwhile = [one for one in found if one.time[0] <= place.end and one.time[-1] >= place.start]
    merit = share_traced(example, meanwhile, window)
    for true in example.contours:
        is_piece = _traced_by(true, meanwhile, window).mean(axis=1) > _LEAST_PIECE
        merit -= _PIECE_COST * max(is_piece.sum() - 1, 0)
    overrun_cost = _OVERRUN_COST if example.box else _CONTOUR_OVERRUN_COST
    for contour in meanwhile:
        if _lies_on(contour, example).any():
            overrun = np.ptp(contour.time) * np.mean(~place.widened(window).holds(contour.time))
            merit -= overrun_cost * min(overrun / place.duration, 1)
        merit -= _HARMONIC_COST * _seconds_on_harmonics(contour, example) / place.duration
    return merit


def _seconds_on_harmonics(contour: ReferenceContour, example: Example) -> float:
    ratios = np.array([contour.f0 / _f0_at(true, contour.time) for true in example.contours])
    ratios = np.fmax(ratios, 1 / ratios)
    is_whole = np.any(np.abs(ratios - np.rint(ratios)) < _SAME_PITCH, axis=0)
    return float(np.ptp(contour.time) * np.mean(is_whole & ~_lies_on(contour, example)))
