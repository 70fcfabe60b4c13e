"""Which of the contours in a box's time the box picks, by their fundamentals or their harmonics."""

from math import inf
from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.contours import BoxedContour
from gputrack.engine.boxes.harmonics import TakeChannel, audible_harmonics_in
from gputrack.engine.boxes.selections import Box

_MOSTLY = 0.5  # the share of a contour's frames that a box must touch to pick it for sure
_FEWEST_GRAZED_FRAMES = 3  # that a box must touch to pick a contour at all
# A box is snug if its ratio of high to low Hz is at most this many times that of the fundamentals
# in it. It was then drawn around those, and not around another voice's harmonics that pass through.
_SNUG_RATIO = 1.75


class Picked(NamedTuple):
    """The contours that a box picks, if any."""

    contours: list[int]  # their numbers
    is_sure: bool  # False if the box only grazes its contour, or has none


def pick(box: Box, contours: dict[int, BoxedContour], audio: TakeChannel) -> Picked:
    """Choose among numbered contours those that a box was drawn around.

    Those are the contours whose fundamental or audible harmonics mostly lie in the box. If there
    are none, it is the one contour that the box touches in the most frames.
    """
    by_fundamental = [
        number for number, contour in contours.items() if _mostly(box.in_band(contour.f0))
    ]
    settled_frames = _frames_if_snug(box, [contours[number] for number in by_fundamental])

    touches = {}  # for each other contour, whether the box touches it at each of its frames
    for number, contour in contours.items():
        if number in by_fundamental or _mostly(np.isin(contour.frames, settled_frames)):
            continue
        touches[number] = box.in_band(contour.f0) | audible_harmonics_in(box, contour, audio)
    by_harmonics = [number for number, touched in touches.items() if _mostly(touched)]
    if by_fundamental or by_harmonics:
        return Picked(by_fundamental + by_harmonics, is_sure=True)
    return Picked(_most_grazed(touches), is_sure=False)


def _mostly(flags: np.ndarray) -> bool:
    return bool(flags.mean() >= _MOSTLY)


def _frames_if_snug(box: Box, fundamentals: list[BoxedContour]) -> np.ndarray:
    """The frames of these contours if the box is snug around them, and otherwise none."""
    if fundamentals:
        f0 = np.concatenate([contour.f0 for contour in fundamentals])
        box_ratio = box.high_hz / box.low_hz if box.low_hz else inf
        if box_ratio <= _SNUG_RATIO * f0.max() / f0.min():
            return np.concatenate([contour.frames for contour in fundamentals])
    return np.empty(0, int)


def _most_grazed(touches: dict[int, np.ndarray]) -> list[int]:
    """The one contour that is touched in the most frames, or none if those are too few."""
    counts = {number: touched.sum() for number, touched in touches.items()}
    grazed = [number for number, count in counts.items() if count >= _FEWEST_GRAZED_FRAMES]
    if not grazed:
        return []
    return [max(grazed, key=lambda number: counts[number])]
