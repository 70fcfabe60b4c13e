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
from gputrack.kernels.specs import DeviceArray, Paths, Points
from gputrack.trackers.dlft.judging.model import Network
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.search.paths import Proposal
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments

ODDS_LIMIT = 8.0  # log odds beyond this say no more

# In steps. A path is held at its last pitch for a margin, as a call may begin too softly for it.
_MARGIN = 8
_SWEEP_MARGIN = 3
_TWIN = 0.03  # paths within this share of each other have the same pitch

# The search for sweeps also wanders through noise and loud calls, where judging would be wasted.
_SWEEP_CONTEXT = 9  # its path is judged this many steps from a place where no steady path is,
_SWEEP_STEPS = 4  # and where within this many steps
_LEAST_SWEEP = 0.05  # it moves by this share.
_LEAST_SHARE = 0.2  # A low one must also score this share of what the first low path does,
_CLEAR_SWEEP = 1.2  # and either this,
_STANDS_OUT = 2.0  # or this many times its mean
_SWEEP_SURROUND = 40  # over this many steps on either side
_SCORE_UNITS = 1024


class Verdict(IntEnum):
    """What the judge says of a point, each as log odds."""

    LOW = 0  # an animal's low voice has this pitch now, and no earlier path follows it
    HIGH = 1
    SWITCH = 2  # the path has just passed from one animal to another
    BEGAN = 3  # if the point is right: its voice has been sounding for a while,
    GOES_ON = 4  # will go on for a while,
    CROWDED = 5  # and another animal sounds too
    ECHO = 6  # a voice had this pitch shortly before


class Described(NamedTuple):
    points: Points
    cues: DeviceArray
    lows: int  # paths of the low voice
    steady: int  # paths that are no sweeps

    def voice_of(self, points: np.ndarray | slice) -> np.ndarray:
        """That of their paths: 0 for low and 1 for high, as in a Verdict."""
        path = self.points.path[points]
        return ((path >= self.lows) & (path != self.steady)).astype(np.int64)


class Judged(NamedTuple):
    described: Described
    verdicts: np.ndarray  # (point, Verdict)

    def odds(self, points: np.ndarray) -> np.ndarray:
        """The log odds that these points are right, each in the voice of its path."""
        return self.verdicts[points, self.described.voice_of(points)]


def describe(
    kernels: Kernels, proposal: Proposal, segments: Segments, settings: DlftSettings
) -> Described:
    paths = proposal.paths
    each = [_points_of(paths, path, segments, settings) for path in range(len(paths.f0))]
    points = Points(*map(np.concatenate, zip(*each, strict=True)))
    rule = Cueing(
        pace=settings.pace,
        first_band_hz=700.0,
        band_ratio=1.5,
        twin=_TWIN,
        claim=voices.claim(settings),
    )
    cues = kernels.describe(proposal.peaks, proposal.levels, paths, points, rule)
    return Described(points, cues, paths.lows, paths.lows + paths.highs)


def judge(kernels: Kernels, described: Described, network: Network) -> Judged:
    outputs = kernels.infer(described.cues, network, len(Verdict), described.points.room)
    return Judged(described, outputs)


def summaries(
    kernels: Kernels, judged: Judged, members: np.ndarray, spans: np.ndarray
) -> np.ndarray:
    """The mean cues and verdicts of the points in each span of `members`."""
    cues = kernels.average(judged.described.cues, members, spans)
    verdicts = np.clip(judged.verdicts[members[expand(spans)]], -ODDS_LIMIT, ODDS_LIMIT)
    lengths = spans[:, 1] - spans[:, 0]
    sums = np.add.reduceat(verdicts, np.cumsum(lengths) - lengths)
    return np.hstack([cues, sums / lengths[:, None].astype(np.float32)])


def _points_of(paths: Paths, path: int, segments: Segments, settings: DlftSettings) -> Points:
    found = paths.f0[path] > 0
    margin = _MARGIN
    if path >= paths.lows + paths.highs:
        found &= _near_a_sweep(paths, path, segments, settings)
        margin = _SWEEP_MARGIN
    spans = segments.around(found, round(margin * settings.pace))
    rows = expand(spans)
    first, stop = np.repeat(spans, spans[:, 1] - spans[:, 0], axis=0).T
    far = len(found)
    before = np.maximum.accumulate(np.where(found[rows], rows, -far))
    after = np.minimum.accumulate(np.where(found[rows], rows, 2 * far)[::-1])[::-1]
    takes_before = (before >= first) & ((rows - before <= after - rows) | (after >= stop))
    sources = np.where(takes_before, before, after)
    segment = segments.of(rows)
    return Points(
        path=np.full(len(rows), path, np.int32),
        row=rows.astype(np.int32),
        f0=paths.f0[path, sources],
        level=paths.level[path, sources],
        room=np.column_stack([rows - first, stop - 1 - rows]).astype(np.int32),
        segment=(segments.spans - [0, 1]).astype(np.int32)[segment],
    )


def _near_a_sweep(
    paths: Paths, path: int, segments: Segments, settings: DlftSettings
) -> np.ndarray:
    f0, score = paths.f0[path], paths.score[path]
    rows = np.flatnonzero(f0)
    first, stop = segments.spans[segments.of(rows)].T
    # Whole numbers, so that the sums do not depend on what lies before them in the batch.
    sums = np.r_[0, np.cumsum((score * _SCORE_UNITS).astype(np.int64))]

    def mean_score(before: int, after: int) -> np.ndarray:
        start = np.maximum(rows - round(before * settings.pace), first)
        end = np.minimum(rows + round(after * settings.pace) + 1, stop)
        return (sums[end] - sums[start]) / (_SCORE_UNITS * (end - start))

    earlier = f0[np.maximum(rows - max(1, round(_SWEEP_STEPS * settings.pace)), first)]
    steady = paths.f0[: paths.lows + paths.highs, rows]
    own = mean_score(_SWEEP_STEPS, 0)
    adds = (earlier > 0) & (np.abs(f0[rows] - earlier) > _LEAST_SWEEP * f0[rows])
    adds &= (np.abs(steady - f0[rows]) > _TWIN * f0[rows]).all(axis=0)
    if path == paths.lows + paths.highs:  # the high one seldom wanders
        stands_out = own > _STANDS_OUT * mean_score(_SWEEP_SURROUND, _SWEEP_SURROUND)
        adds &= (own > _LEAST_SHARE * paths.score[0, rows]) & (stands_out | (own > _CLEAR_SWEEP))
    sweeping = np.zeros(len(f0), bool)
    sweeping[rows[adds]] = True
    near = np.zeros(len(f0), bool)
    near[expand(segments.around(sweeping, round(_SWEEP_CONTEXT * settings.pace)))] = True
    return near
