"""The search for the recipe with the most merit. It changes one setting at a time."""

from collections.abc import Iterable, Mapping, Sequence
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from gputrack.analysis.tuning.examples import HIGH_VOICE, Example, pitch_range
from gputrack.analysis.tuning.fainter import fainter_copy
from gputrack.analysis.tuning.merit import Assessor, Tally
from gputrack.analysis.tuning.pauses import parting_pause
from gputrack.analysis.tuning.recipes import (
    BIPHONIC,
    JUDGED,
    JUDGED_TONES,
    RULED,
    RULED_TONES,
    TONAL,
    Kind,
    Recipe,
)
from gputrack.analysis.tuning.scenes import Scene, harmonics_heard
from gputrack.errors import GputrackError
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.trackers.choice import choose_tracker
from gputrack.trackers.settings import USABLE_SHARE, Band

# What is tried, each with the merit that it costs. A few examples say little of the calls that are
# yet to come, so a narrow range or an unusual window must earn its place.
_WINDOWS = {0.7: 0.0, 0.5: 0.02, 1.0: 0.02, 0.35: 0.07, 1.4: 0.1}  # over the usual one
_REACHES = {2.0: 0.02, 3.0: 0.0, 4.5: 0.04, 1.5: 0.08, 1.2: 0.17}  # beyond the examples' pitches
_TOPS = {1.0: 0.0, 2.0: 0.02, 0.5: 0.04}  # of the band, over the examples' highest harmonic
_HIGH_VOICE_REACH = 1.3
_HIGH_VOICE_HARMONICS = 2  # that the band holds
_LEAST_HARMONICS = 3  # of the examples' highest pitch, that the band holds
_MOST_TONAL_HARMONICS = 3  # calls with more are no whistles
# The highest pitch of a call over its lowest, below which it is level, or its like may be.
_LEVEL_SWEEP = 1.15
_GENTLE_SWEEP = 1.6
_CHANGE_COST = 0.025  # in merit, of each option that is not the usual one
_FEW_EXAMPLES = 4  # so few are also tried fainter
_SHORT_PAUSE = 0.3  # of the usual one
_PARTING_WORTH = 0.1  # in merit, of keeping the examples apart from their neighbours
_HOPELESS = 0.45  # merit behind the best kind, at which one is given up


class _Trial(NamedTuple):
    """A recipe, by how it differs from the examples."""

    kind: Kind
    window: float = 0.7  # a key of _WINDOWS
    reach: float = 3.0  # of _REACHES
    top: float = 1.0  # of _TOPS
    changes: Mapping[str, Any] = {}

    def cost(self, examples: int) -> float:
        """In merit. The more examples there are, the more they may decide."""
        shape = _WINDOWS[self.window] + _REACHES[self.reach] + _TOPS[self.top]
        return self.kind.handicap + (shape + _CHANGE_COST * len(self.changes)) / sqrt(examples)


class Fitter:
    """Tries recipes on some scenes.

    Parameters
    ----------
    scenes
        Their spectrograms have the usual window for such calls.
    allowed
        The range in which the user says that the fundamentals lie.
    """

    def __init__(self, scenes: Sequence[Scene], allowed: Band | None) -> None:
        self._allowed = allowed
        self._window = scenes[0].spectrogram.window
        self._nyquist = USABLE_SHARE * scenes[0].audio.rate
        examples = [one for scene in scenes for one in scene.fitted]
        self._pitches = pitch_range([one for example in examples for one in example.low_contours])
        self._hfc_range = _high_range(examples, self._nyquist)
        self._example_count = len(examples)
        ranges = [pitch_range(example.low_contours) for example in examples]
        self._sweep = float(np.median([high / low for low, high in ranges]))
        durations = [example.duration for example in examples]
        self._durations = (min(durations), max(durations))
        self._harmonics = harmonics_heard(scenes)
        self._scenes = list(scenes)
        if len(examples) <= _FEW_EXAMPLES:
            pairs = [(scene, example) for scene in scenes for example in scene.fitted]
            self._scenes += [fainter_copy(*pair, self._harmonics) for pair in pairs]
        self._assessor = Assessor(self._scenes, self._harmonics)
        self._tallies: dict[str, Tally | None] = {}
        self._usual_clear = 0.0

    def best(self) -> Recipe:
        """Each kind gets its window, and those that keep up get all the rest."""
        starts = [_Trial(kind) for kind in self._kinds()]
        tallies = [self._tally(trial) for trial in starts]
        self._usual_clear = max((tally.clear for tally in tallies if tally), default=0.0)
        shaped = [self._with_best("window", _WINDOWS, trial) for trial in starts]
        least = max(map(self._merit, shaped)) - _HOPELESS
        if least == -np.inf:
            raise GputrackError("no settings suit these examples; give calls of one kind of animal")
        hopeful = [self._shaped(trial) for trial in shaped if self._merit(trial) >= least]
        finished = [self._shaped(self._with_options(trial)) for trial in hopeful]
        return self._recipe(self._with_pause(max(finished, key=self._merit)))

    def _with_pause(self, trial: _Trial) -> _Trial:
        """With a shorter pause, if the examples run into other calls or lie close to them."""
        if trial.kind.method != "dlft":
            return trial
        recipe = self._recipe(trial)

        def pausing(seconds: float) -> _Trial:
            longest_pause = max(seconds, recipe.window)
            return trial._replace(changes={**trial.changes, "longest_pause": longest_pause})

        parting = parting_pause(self._scenes, contours_found(recipe, self._scenes))
        if parting >= recipe.usual_pause:
            return max(trial, pausing(_SHORT_PAUSE * recipe.usual_pause), key=self._merit)
        is_harmless = self._merit(pausing(parting)) > self._merit(trial) - _PARTING_WORTH
        return pausing(parting) if is_harmless else trial

    def _kinds(self) -> list[Kind]:
        if self._hfc_range:
            return [BIPHONIC]
        if self._harmonics[-1] > _MOST_TONAL_HARMONICS:
            return [JUDGED, RULED_TONES if self._sweep < _LEVEL_SWEEP else RULED]
        return [JUDGED_TONES if self._sweep < _GENTLE_SWEEP else JUDGED, RULED_TONES, TONAL]

    def _shaped(self, trial: _Trial) -> _Trial:
        for name, values in [("reach", _REACHES), ("top", _TOPS), ("window", _WINDOWS)]:
            trial = self._with_best(name, values, trial)
        return trial

    def _with_best(self, name: str, values: Iterable[Any], trial: _Trial) -> _Trial:
        others = [trial._replace(**{name: value}) for value in values]
        return max([trial, *others], key=self._merit)

    def _with_options(self, trial: _Trial) -> _Trial:
        for name, (_, *values) in trial.kind.options.items():
            others = [trial._replace(changes={**trial.changes, name: value}) for value in values]
            trial = max([trial, *others], key=self._merit)
        return trial

    def _recipe(self, trial: _Trial) -> Recipe:
        lowest, highest = self._pitches
        low, high = self._allowed or (lowest / trial.reach, highest * trial.reach)
        top_hz = trial.top * max(int(self._harmonics[-1]) + 1, _LEAST_HARMONICS) * highest
        if self._hfc_range:
            top_hz = max(top_hz, _HIGH_VOICE_HARMONICS * self._hfc_range[1])
        return Recipe(
            kind=trial.kind,
            window=trial.window * self._window,
            f0_range=(low, min(high, self._nyquist)),
            top_hz=min(top_hz, self._nyquist),
            durations=self._durations,
            changes=trial.changes,
            hfc_range=self._hfc_range,
        )

    def _merit(self, trial: _Trial) -> float:
        tally = self._tally(trial)
        if tally is None:
            return -np.inf
        return self._assessor.merit(tally, self._usual_clear) - trial.cost(self._example_count)

    def _tally(self, trial: _Trial) -> Tally | None:
        """None if the method refuses these settings."""
        recipe = self._recipe(trial)
        key = str(recipe.table())
        if key not in self._tallies:
            try:
                self._tallies[key] = self._assessor.tally(contours_found(recipe, self._scenes))
            except GputrackError:
                self._tallies[key] = None
        return self._tallies[key]


def contours_found(recipe: Recipe, scenes: Sequence[Scene]) -> list[list[ReferenceContour]]:
    """In each scene."""
    choice = choose_tracker(scenes[0].audio.rate, recipe.preset())
    return [scene.audio.contours(choice) for scene in scenes]


def _high_range(examples: Sequence[Example], nyquist: float) -> Band | None:
    """None unless the examples have two voices."""
    contours = [contour for example in examples for contour in example.contours]
    high = [contour for contour in contours if contour.component == HIGH_VOICE]
    if not high or len(high) == len(contours):
        return None
    bottom, top = pitch_range(high)
    return bottom / _HIGH_VOICE_REACH, min(top * _HIGH_VOICE_REACH, nyquist)
