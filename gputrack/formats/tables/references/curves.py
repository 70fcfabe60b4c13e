"""What a reference holds, whatever its format, and where its points fall into contours."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

_MOST_STEPS = 2.5  # a step within a contour may be so many times as long as the usual one
# Points lie on a grid if more than _GRID_SHARE of their steps are the usual one, give or take
# _GRID_TOLERANCE of it.
_GRID_SHARE = 0.8
_GRID_TOLERANCE = 0.25
# A step of up to so many seconds never parts a contour. Points off a grid were placed one by one,
# and lie far apart even within a contour.
_LONGEST_PAUSE_ON_A_GRID = 0.02
_LONGEST_PAUSE_OFF_A_GRID = 0.3


class ReferenceContour(NamedTuple):
    """A contour that is taken as right."""

    time: np.ndarray  # seconds on the timeline, rising
    f0: np.ndarray  # Hz, at each of those times
    component: str = ""  # empty if it is not given
    channel: int = 0  # from 1; 0 if it is not given
    snr: float = np.nan  # dB
    call: str = ""  # the reference's name for the call that this is part of, if it gives one

    def only(self, points: slice | np.ndarray) -> "ReferenceContour":
        """With just the points that a slice or a Boolean array picks."""
        return self._replace(time=self.time[points], f0=self.f0[points])


class Reference(NamedTuple):
    """All that a file of reference contours holds."""

    curves: list[ReferenceContour]
    silences: tuple[ReferenceContour, ...] = ()  # the points that it says are unvoiced

    def unvoiced(self, like: ReferenceContour) -> np.ndarray | None:
        """The rising times that are said to be unvoiced, in the channel and component of `like`.

        None if the reference names none. All that lies outside its contours is then unvoiced.
        """
        times = [
            silence.time
            for silence in self.silences
            if silence.component == like.component and silence.channel == like.channel
        ]
        return np.sort(np.concatenate(times)) if times else None


def contour_slices(time: np.ndarray, f0: np.ndarray) -> list[slice]:
    """Where the contours lie among points in order of time.

    A contour ends at a pause, or at an unvoiced point: one whose f0 is not above 0.
    """
    steps = np.diff(time)
    is_voiced = f0 > 0
    voicing_changes = np.diff(is_voiced)
    is_break = (steps > _longest_step_in_a_contour(steps)) | voicing_changes
    edges = [0, *(np.flatnonzero(is_break) + 1), len(time)]
    return [
        slice(first, stop) for first, stop in pairwise(edges) if first < stop and is_voiced[first]
    ]


def _longest_step_in_a_contour(steps: np.ndarray) -> float:
    if not len(steps):
        return _LONGEST_PAUSE_OFF_A_GRID
    usual_step = float(np.median(steps))
    is_usual = np.abs(steps - usual_step) <= _GRID_TOLERANCE * usual_step
    is_on_a_grid = np.mean(is_usual) > _GRID_SHARE
    longest_pause = _LONGEST_PAUSE_ON_A_GRID if is_on_a_grid else _LONGEST_PAUSE_OFF_A_GRID
    return max(_MOST_STEPS * usual_step, longest_pause)
