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
from gputrack.trackers.dlft import voices
from gputrack.trackers.dlft.model import Network
from gputrack.trackers.dlft.paths import Proposal
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.segments import Segments

# In steps. A path is held at its last pitch for a margin, as a call may begin too softly for it.
_MARGIN = 8
_SWEEP_MARGIN = 3
_SWEEP_CONTEXT = 12  # a sweep's path is judged this far from where it adds something,
_SWEEP_STEPS = 3  # which is where, within this many steps,
_LEAST_SWEEP = 0.035  # it moves by this share, and no steady path has its pitch
_TWIN = 0.03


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
    snr: np.ndarray  # of each point, as a power ratio
    cues: DeviceArray
    lows: int  # paths of the low voice
    steady: int  # paths that are no sweeps


class Judged(NamedTuple):
    described: Described
    verdicts: np.ndarray  # (point, Verdict)


def describe(
    kernels: Kernels, proposal: Proposal, segments: Segments, settings: DlftSettings
) -> Described:
    paths = proposal.paths
    each = [_points_of(paths, path, segments, settings) for path in range(len(paths.f0))]
    points = Points(*map(np.concatenate, zip(*(points for points, _ in each), strict=True)))
    sources = np.concatenate([sources for _, sources in each])
    rule = Cueing(
        pace=settings.pace,
        first_band_hz=700.0,
        band_ratio=1.5,
        twin=_TWIN,
        claim=voices.claim(settings),
    )
    cues = kernels.describe(proposal.peaks, proposal.levels, paths, points, rule)
    snr = proposal.snr[points.path, sources]
    return Described(points, snr, cues, paths.lows, paths.lows + paths.highs)


def judge(kernels: Kernels, described: Described, network: Network) -> Judged:
    outputs = kernels.infer(described.cues, network, len(Verdict), described.points.room)
    return Judged(described, outputs)


def _points_of(
    paths: Paths, path: int, segments: Segments, settings: DlftSettings
) -> tuple[Points, np.ndarray]:
    """One path's points, and the row that each takes its pitch from."""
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
    points = Points(
        path=np.full(len(rows), path, np.int32),
        row=rows.astype(np.int32),
        f0=paths.f0[path, sources],
        room=np.column_stack([rows - first, stop - 1 - rows]).astype(np.int32),
        segment=(segments.spans - [0, 1]).astype(np.int32)[segment],
    )
    return points, sources


def _near_a_sweep(
    paths: Paths, path: int, segments: Segments, settings: DlftSettings
) -> np.ndarray:
    f0 = paths.f0[path]
    rows = np.flatnonzero(f0)
    reach = max(1, round(_SWEEP_STEPS * settings.pace))
    earlier = f0[np.maximum(rows - reach, segments.edges[segments.of(rows)])]
    moves = (earlier > 0) & (np.abs(f0[rows] - earlier) > _LEAST_SWEEP * f0[rows])
    steady = paths.f0[: paths.lows + paths.highs, rows]
    is_new = (np.abs(steady - f0[rows]) > _TWIN * f0[rows]).all(axis=0)
    sweeping = np.zeros(len(f0), bool)
    sweeping[rows[moves & is_new]] = True
    near = np.zeros(len(f0), bool)
    near[expand(segments.around(sweeping, round(_SWEEP_CONTEXT * settings.pace)))] = True
    return near
