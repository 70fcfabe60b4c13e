"""The chance that each frame of each path is right.

The search cannot tell a call from its echo, or from a boat: all are harmonic. A small network can,
from cues along the path. It runs only where there is a path.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gputrack.kernels.cues import Cueing
from gputrack.kernels.interface import Kernels
from gputrack.kernels.spans import expand
from gputrack.kernels.specs import DeviceArray, Points
from gputrack.trackers.dlft.judging.model import Network
from gputrack.trackers.dlft.judging.points import TWIN_SHARE, choose_points
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.search.paths import Proposal
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments

ODDS_LIMIT = 8.0  # log odds beyond this are as good as certain

# The bands in which the cues measure timbre.
_FIRST_BAND_TOP_HZ = 700.0
_BAND_RATIO = 1.5  # between the tops of neighbouring bands

_ALL = slice(None)


class Verdict(IntEnum):
    """What the judge says of a point, each as log odds. The first two are numbered as voices are.

    BEGAN, GOES_ON and CROWDED take for granted that the point is right.
    """

    LOW = 0  # an animal's low voice has this pitch now, and no earlier path follows it
    HIGH = 1  # the same for a high voice
    SWITCH = 2  # the path has just passed from one animal to another
    BEGAN = 3  # the voice has been sounding for a while
    GOES_ON = 4  # the voice will go on for a while
    CROWDED = 5  # another animal sounds too
    ECHO = 6  # a voice had this pitch shortly before


class Described(NamedTuple):
    """Points with their cues.

    `which` is the numbers of some points, or a slice of them. Without it, a method answers for all.
    """

    points: Points
    cues: DeviceArray  # (point, cue)
    low_paths: int  # how many steady paths the low voice has; they come first
    steady_paths: int  # how many both voices have; the low and then the high sweep follow

    def voice_of(self, which: np.ndarray | slice = _ALL) -> np.ndarray:
        """The voice of each point's path: LOW_VOICE or HIGH_VOICE."""
        path = self.points.path[which]
        is_low_sweep = path == self.steady_paths
        is_high = (path >= self.low_paths) & ~is_low_sweep
        return is_high.astype(np.int64)

    def is_sweep(self, which: np.ndarray | slice = _ALL) -> np.ndarray:
        """Whether each point lies on a sweep, and not on a steady path."""
        return self.points.path[which] >= self.steady_paths


class Judged(NamedTuple):
    """Points with their cues, and what the judge made of those."""

    described: Described
    verdicts: np.ndarray  # (point, Verdict)

    @property
    def points(self) -> Points:
        return self.described.points

    def odds(self, which: np.ndarray) -> np.ndarray:
        """The log odds that these points are right, each in the voice of its path."""
        return self.verdicts[which, self.described.voice_of(which)]


def describe(
    kernels: Kernels, proposal: Proposal, segments: Segments, settings: DlftSettings
) -> Described:
    """Choose the points of a proposal that are worth judging, and measure their cues."""
    paths = proposal.paths
    points = choose_points(paths, segments, settings)
    rule = Cueing(
        pace=settings.pace,
        first_band_hz=_FIRST_BAND_TOP_HZ,
        band_ratio=_BAND_RATIO,
        twin=TWIN_SHARE,
        claim=voices.claim(settings),
    )
    cues = kernels.describe(proposal.peaks, proposal.levels, paths, points, rule)
    return Described(points, cues, low_paths=paths.lows, steady_paths=paths.lows + paths.highs)


def judge(kernels: Kernels, described: Described, network: Network) -> Judged:
    """Run the network for frames along every path."""
    verdicts = kernels.infer(described.cues, network, len(Verdict), described.points.room)
    return Judged(described, verdicts)


def summaries(
    kernels: Kernels,
    judged: Judged,
    members: np.ndarray,
    groupings: list[tuple[np.ndarray, np.ndarray]],
) -> np.ndarray:
    """The mean cues and verdicts of groups of points.

    Parameters
    ----------
    members
        Numbers of points.
    groupings
        Each has the starts and the stops of equally many groups, `members[start:stop]`, none of
        them empty. Several are asked for at once, since each call waits for the device.

    Returns
    -------
    np.ndarray
        (grouping, group, value) float32: the mean of each cue, and then of each verdict.
    """
    starts, stops = np.concatenate(groupings, axis=1)
    spans = np.column_stack([starts, stops])
    mean_cues = kernels.average(judged.described.cues, members, spans)

    verdicts = judged.verdicts.take(members[expand(spans)], axis=0)
    verdicts.clip(-ODDS_LIMIT, ODDS_LIMIT, out=verdicts)
    lengths = stops - starts
    sums = np.add.reduceat(verdicts, np.cumsum(lengths) - lengths)
    mean_verdicts = sums / lengths[:, None].astype(np.float32)
    means = np.hstack([mean_cues, mean_verdicts])
    return means.reshape(len(groupings), -1, means.shape[1])
