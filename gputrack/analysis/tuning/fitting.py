"""The search for the recipe with the most merit. It changes one setting at a time."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from gputrack.analysis.tuning.examples import HIGH_VOICE, Example, pitch_range
from gputrack.analysis.tuning.merit import Judge, Tally
from gputrack.analysis.tuning.recipes import BIPHONIC, JUDGED, RULED, TONAL, Kind, Recipe
from gputrack.analysis.tuning.scenes import Scene, harmonics_heard
from gputrack.errors import GputrackError
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.trackers.choice import choose_tracker
from gputrack.trackers.settings import USABLE_SHARE, Band

# What is tried. The first of each is kept unless another does clearly better.
_WINDOWS = (0.7, 0.35, 0.5, 1, 1.4)  # over the usual one
_REACHES = (2.0, 1.2, 1.5, 3.0)  # of the range beyond the examples' pitches, as a ratio
_TOPS = (1, 0.5, 2)  # of the band, over the examples' highest harmonic
_HIGH_VOICE_REACH = 1.3
_LEAST_HARMONICS = 3  # of the examples' highest pitch, that the band holds
_MOST_TONAL_HARMONICS = 3  # calls with more are no whistles
_LEAST_GAIN = 0.02  # in merit, for which a setting is changed
_HOPELESS = 0.35  # merit behind the best kind, at which one is given up

Move = Callable[[Recipe], Recipe]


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
        self._scenes = scenes
        self._allowed = allowed
        self._window = scenes[0].spectrogram.window
        self._nyquist = USABLE_SHARE * scenes[0].audio.rate
        examples = [one for scene in scenes for one in scene.examples if not one.is_kept_aside]
        self._pitches = pitch_range([one for example in examples for one in example.low_contours])
        self._hfc_range = _high_range(examples, self._nyquist)
        durations = [example.duration for example in examples]
        self._durations = (min(durations), max(durations))
        self._harmonics = harmonics_heard(scenes)
        self._judge = Judge(scenes, self._harmonics)
        self._tallies: dict[str, Tally | None] = {}
        self._usual_clear = 0.0

    def best(self) -> Recipe:
        """Each kind gets its window and its range, and those that keep up get all the rest."""
        starts = [self._start(kind) for kind in self._kinds()]
        tallies = [self._tally(recipe) for recipe in starts]
        self._usual_clear = max((tally.clear for tally in tallies if tally), default=0.0)
        shapes = [
            [partial(self._with_window, factor) for factor in _WINDOWS],
            [partial(self._with_reach, reach) for reach in _REACHES],
            [partial(self._with_top, factor) for factor in _TOPS],
        ]
        shaped = [self._improved(recipe, shapes) for recipe in starts]
        least = max(map(self._merit, shaped)) - _HOPELESS
        if least == -np.inf:
            raise GputrackError("no settings suit these examples; give calls of one kind of animal")
        finished = [
            self._improved(recipe, [*_options(recipe.kind), *shapes])
            for recipe in shaped
            if self._merit(recipe) >= least
        ]
        return max(finished, key=self._merit)

    def _kinds(self) -> list[Kind]:
        if self._hfc_range:
            return [BIPHONIC]
        is_tonal = self._harmonics[-1] <= _MOST_TONAL_HARMONICS
        return [JUDGED, RULED, TONAL] if is_tonal else [JUDGED, RULED]

    def _start(self, kind: Kind) -> Recipe:
        recipe = Recipe(kind, 0, self._pitches, 0, self._durations, {}, self._hfc_range)
        recipe = self._with_window(_WINDOWS[0], recipe)
        return self._with_top(_TOPS[0], self._with_reach(_REACHES[0], recipe))

    def _with_window(self, factor: float, recipe: Recipe) -> Recipe:
        return recipe._replace(window=factor * self._window)

    def _with_reach(self, reach: float, recipe: Recipe) -> Recipe:
        low, high = self._pitches
        low, high = self._allowed or (low / reach, high * reach)
        return recipe._replace(f0_range=(low, min(high, self._nyquist)))

    def _with_top(self, factor: float, recipe: Recipe) -> Recipe:
        _, high = self._pitches
        top_hz = factor * max(self._harmonics[-1] + 1, _LEAST_HARMONICS) * high
        if self._hfc_range:
            top_hz = max(top_hz, 2 * self._hfc_range[1])
        return recipe._replace(top_hz=min(float(top_hz), self._nyquist))

    def _improved(self, recipe: Recipe, choices: Sequence[Sequence[Move]]) -> Recipe:
        for moves in choices:
            best = max((move(recipe) for move in moves), key=self._merit)
            if self._merit(best) > self._merit(recipe) + _LEAST_GAIN:
                recipe = best
        return recipe

    def _merit(self, recipe: Recipe) -> float:
        tally = self._tally(recipe)
        if tally is None:
            return -np.inf
        return self._judge.merit(tally, self._usual_clear) - recipe.kind.handicap

    def _tally(self, recipe: Recipe) -> Tally | None:
        """None if the method refuses these settings."""
        key = str(recipe.table())
        if key not in self._tallies:
            try:
                self._tallies[key] = self._judge.tally(contours_found(recipe, self._scenes))
            except GputrackError:
                self._tallies[key] = None
        return self._tallies[key]


def contours_found(recipe: Recipe, scenes: Sequence[Scene]) -> list[list[ReferenceContour]]:
    """In each scene."""
    choice = choose_tracker(scenes[0].audio.rate, recipe.preset())
    return [scene.audio.contours(choice) for scene in scenes]


def _options(kind: Kind) -> Iterator[list[Move]]:
    def changing(name: str, value: Any) -> Move:
        return lambda recipe: recipe.changed(**{name: value})

    for name, values in kind.options.items():
        yield [changing(name, value) for value in values]


def _high_range(examples: Sequence[Example], nyquist: float) -> Band | None:
    """None unless the examples have two voices."""
    contours = [contour for example in examples for contour in example.contours]
    high = [contour for contour in contours if contour.component == HIGH_VOICE]
    if not high or len(high) == len(contours):
        return None
    bottom, top = pitch_range(high)
    return bottom / _HIGH_VOICE_REACH, min(top * _HIGH_VOICE_REACH, nyquist)
