"""What a reference holds, whatever its format."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

_MOST_STEPS = 2.5  # of the usual length, that one step within a contour may take
_GRID_TOLERANCE = 0.25  # of a step
_GRID_SHARE = 0.8  # of the steps are the usual one, if the points lie on a grid
_PAUSE_ON_A_GRID = 0.02  # seconds that never part a contour
_PAUSE_BY_HAND = 0.3  # points that were placed one by one are far apart within a contour, too


class ReferenceContour(NamedTuple):
    time: np.ndarray  # seconds on the timeline, rising
    f0: np.ndarray
    component: str = ""
    channel: int = 0  # 0 if it is not given
    snr: float = np.nan  # dB
    call: str = ""  # its name for the call that this is part of, if it gives one


class Reference(NamedTuple):
    curves: list[ReferenceContour]
    silences: tuple[ReferenceContour, ...] = ()  # the rows that are said to be unvoiced

    def unvoiced(self, like: ReferenceContour) -> np.ndarray | None:
        """Their times in that curve's channel and component. None: wherever there is no curve."""
        own = [
            one.time
            for one in self.silences
            if one.component == like.component and one.channel == like.channel
        ]
        return np.sort(np.concatenate(own)) if own else None


def runs(time: np.ndarray, f0: np.ndarray) -> list[slice]:
    """The contours among ordered points. They end where points are unvoiced or missing."""
    steps = np.diff(time)
    usual = np.median(steps) if len(steps) else 0
    is_usual = np.abs(steps - usual) <= _GRID_TOLERANCE * usual
    on_a_grid = len(steps) > 0 and np.mean(is_usual) > _GRID_SHARE
    longest = max(_MOST_STEPS * usual, _PAUSE_ON_A_GRID if on_a_grid else _PAUSE_BY_HAND)
    edges = [0, *np.flatnonzero((steps > longest) | np.diff(f0 > 0)) + 1, len(time)]
    return [slice(first, stop) for first, stop in pairwise(edges) if first < stop and f0[first] > 0]
