"""Reading the f0 of many contours at any time."""

from collections.abc import Sequence

import numpy as np

from gputrack.analysis.scoring.spans import SLACK_SECONDS, Spans
from gputrack.formats.tables.references.curves import ReferenceContour


class ContourLookup:
    """Contours, true or found, that are indexed by time.

    Parameters
    ----------
    contours
        In any order. They may overlap.
    hop
        Seconds between frames. A contour counts for half of this beyond each of its ends.
    """

    def __init__(self, contours: Sequence[ReferenceContour], hop: float) -> None:
        self.contours = list(contours)
        self._reach = hop / 2 + SLACK_SECONDS
        self._spans = Spans(
            start=np.array([contour.time[0] for contour in contours]),
            end=np.array([contour.time[-1] for contour in contours]),
        )

    def during(self, time: np.ndarray) -> list[int]:
        """The numbers of the contours that sound between the first and last of these times."""
        return self._spans.meeting(time[0] - self._reach, time[-1] + self._reach)

    def at(self, time: np.ndarray, target: np.ndarray | float = 0.0) -> np.ndarray:
        """The f0 in Hz at each time, or 0 where no contour sounds.

        Parameters
        ----------
        time
            In seconds, rising.
        target
            In Hz, for each time or for all. Where contours overlap, the one nearest to it counts,
            which by default is the lowest.
        """
        nearest = np.zeros(len(time))
        if not len(time):
            return nearest
        target = np.broadcast_to(target, time.shape)
        for number in self.during(time):
            contour = self.contours[number]
            start = contour.time[0] - self._reach
            end = contour.time[-1] + self._reach
            inside = slice(*np.searchsorted(time, [start, end]))
            f0 = np.interp(time[inside], contour.time, contour.f0)
            so_far = nearest[inside]
            is_nearer = abs(f0 - target[inside]) < abs(so_far - target[inside])
            nearest[inside] = np.where((so_far == 0) | is_nearer, f0, so_far)
        return nearest
