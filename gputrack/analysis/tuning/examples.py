"""A call that a preset should trace, and what a set of them have in common."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from gputrack.analysis.tuning.audio import Place
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.trackers.settings import Band

HIGH_VOICE = "hfc"
_OUTLYING_PERCENT = 1  # of the frames at each end of a range, which may be strays


class Role(Enum):
    FITTED = auto()
    KEPT_ASIDE = auto()  # it is only scored
    REJECTED = auto()  # it is no call, and should not be traced
    SPARE = auto()  # it may be traced or not


class Example(NamedTuple):
    name: str  # for messages, such as "selection 3"
    place: Place
    contours: list[ReferenceContour]  # of its fundamental, on the timeline
    box: Band | None = None  # if the contours were traced from a box, and not given
    role: Role = Role.FITTED

    @property
    def low_contours(self) -> list[ReferenceContour]:
        """All but a high voice, unless that is all there is."""
        return [one for one in self.contours if one.component != HIGH_VOICE] or self.contours

    @property
    def hz(self) -> float:
        """Its median pitch."""
        return float(np.median(np.hstack([one.f0 for one in self.low_contours])))

    @property
    def duration(self) -> float:
        """The seconds of its longest contour, as a box may hold several calls."""
        return max(float(one.time[-1] - one.time[0]) for one in self.low_contours)


def with_role(examples: Iterable[Example], *roles: Role) -> list[Example]:
    return [example for example in examples if example.role in roles]


def pitch_range(contours: Sequence[ReferenceContour]) -> Band:
    """The lowest and the highest pitch of any of them."""
    percents = [_OUTLYING_PERCENT, 100 - _OUTLYING_PERCENT]
    lows, highs = np.transpose([np.percentile(one.f0, percents) for one in contours])
    return float(lows.min()), float(highs.max())
