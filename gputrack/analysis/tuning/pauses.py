"""The longest pause within a call. An example is one call, so the next sound is another."""

from collections.abc import Iterator, Sequence

import numpy as np

from gputrack.analysis.tuning.examples import Example
from gputrack.analysis.tuning.scenes import Scene
from gputrack.formats.tables.references.curves import ReferenceContour

_LEAST_NEIGHBOUR = 0.4  # of an example's duration; anything shorter may be a scrap of its echo
_CHANCE_SHARE = 0.25  # of many examples, so many may lie close to another animal's call by chance
_SHARE_OF_GAP = 0.5  # other calls may follow each other more closely than these


def parting_pause(scenes: Sequence[Scene], found: Sequence[Sequence[ReferenceContour]]) -> float:
    """In seconds: it parts the examples from their neighbours, but keeps each of them whole.

    `found` has the contours of each scene. The pause is infinite if nothing needs parting.
    """
    gaps = [
        min(_gaps_to_neighbours(example, contours), default=np.inf)
        for scene, contours in zip(scenes, found, strict=True)
        for example in scene.fitted
    ]
    pause = _SHARE_OF_GAP * sorted(gaps)[int(_CHANCE_SHARE * len(gaps))]
    inner = max(_longest_pause_in(example) for scene in scenes for example in scene.fitted)
    return pause if pause > inner else np.inf


def _gaps_to_neighbours(example: Example, found: Sequence[ReferenceContour]) -> Iterator[float]:
    start = min(contour.time[0] for contour in example.contours)
    end = max(contour.time[-1] for contour in example.contours)
    for contour in found:
        gap = float(max(contour.time[0] - end, start - contour.time[-1]))
        if gap > 0 and np.ptp(contour.time) > _LEAST_NEIGHBOUR * example.duration:
            yield gap


def _longest_pause_in(example: Example) -> float:
    starts = np.sort([contour.time[0] for contour in example.contours])
    ends = np.sort([contour.time[-1] for contour in example.contours])
    return float(np.max(starts[1:] - ends[:-1], initial=0))
