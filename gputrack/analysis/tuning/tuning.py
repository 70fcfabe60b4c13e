"""From a recording and its examples to a preset, and to what a user should know of that."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gputrack.analysis.tuning.examples import Example, Role, pitch_range, with_role
from gputrack.analysis.tuning.fitting import Fitter, contours_found
from gputrack.analysis.tuning.kept_aside import Score, score_aside
from gputrack.analysis.tuning.merit import share_traced
from gputrack.analysis.tuning.recipes import Recipe, usual_window
from gputrack.analysis.tuning.scenes import Scene, scenes_around
from gputrack.analysis.tuning.sources import Source, read_lessons
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.store.timeline import Recording
from gputrack.wording import hertz, some

_MOST_HARMONICS = 24  # of the highest pitch, that the scenes hold
_SHOWN_WINDOW = 0.8  # over the usual one
_WELL_TRACED = 0.75  # the share of an example's frames below which the user is told
_FAR_APART = 6  # the ratio of two examples' pitches at which they may be of different animals


class Shown(NamedTuple):
    """An example, and what the preset makes of it."""

    example: Example
    found: list[ReferenceContour]  # in all of its scene
    share: float  # of its frames that are traced
    scene_span: tuple[float, float]  # seconds


class Tuned(NamedTuple):
    recipe: Recipe
    shown_window: float  # seconds; it shows the calls best, whatever suits the tracker
    shown: list[Shown]  # in order of time
    doubts: list[str]  # each a clause, with what to do about it
    score: Score | None


def tune(recording: Recording, source: Source, notes: list[str]) -> Tuned:
    """Fit a preset. `notes` get what was assumed on the way."""
    lessons = read_lessons(recording, source, notes)
    seen = with_role(lessons.examples, Role.FITTED)
    window = float(np.median([usual_window(example.duration, example.hz) for example in seen]))
    _, highest_hz = pitch_range([contour for example in seen for contour in example.contours])
    scenes = scenes_around(recording, lessons.examples, window, _MOST_HARMONICS * highest_hz)

    recipe = Fitter(scenes, source.f0_range).best()
    found = contours_found(recipe, scenes)
    shown = [one for pair in zip(scenes, found, strict=True) for one in _shown(*pair)]
    shown.sort(key=lambda one: one.example.place)
    score = score_aside(scenes, found, recipe.table()["settings"]["hop"])
    return Tuned(
        recipe, _SHOWN_WINDOW * window, shown, [*lessons.doubts, *_doubts(shown, score)], score
    )


def _shown(scene: Scene, found: list[ReferenceContour]) -> Iterator[Shown]:
    for example in with_role(scene.examples, Role.FITTED, Role.KEPT_ASIDE):
        share = share_traced(example, found, scene.spectrogram.window)
        yield Shown(example, found, share, (scene.audio.start, scene.audio.end))


def _doubts(shown: list[Shown], score: Score | None) -> Iterator[str]:
    seen = [one for one in shown if one.example.role is Role.FITTED]
    if poor := [
        f"{one.example.name} ({one.share:.0%})" for one in seen if one.share < _WELL_TRACED
    ]:
        yield f"the preset traces only part of {some(poor)}; try a closer box, or a clearer call"
    by_pitch = sorted((one.example for one in seen), key=lambda example: example.hz)
    lowest = by_pitch[0]
    highest = by_pitch[-1]
    if highest.hz > _FAR_APART * lowest.hz:
        yield (
            f"{lowest.name} lies near {hertz(lowest.hz)}, and {highest.name} near "
            f"{hertz(highest.hz)}; if they are of different animals, tune for each by --label"
        )
    if score is None and not seen[0].example.box:
        yield "one call leaves none to keep aside, so there is no score; give three or more"
