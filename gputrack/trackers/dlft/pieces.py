"""The frames that pass the judge, in pieces that surely belong to one animal.

Paths that agree on a pitch give one frame. A piece ends where its path jumps, where paths meet or
part, and where the judge thinks that the path has changed animals.
"""

from typing import NamedTuple

import numpy as np

from gputrack.trackers.dlft import voices
from gputrack.trackers.dlft.judge import Judged, Verdict
from gputrack.trackers.dlft.settings import DlftSettings

LEAST_ODDS = -0.5  # log odds at which a frame passes; a gap costs a call more than a stray frame
_LEAST_SWITCH = -2.0  # log odds. A needless cut is mended by linking, and a missed one is not.
_RANGE_SLACK = 1.02  # refinement may leave a range by this factor
# As log ratios of pitch, for steady paths and for sweeps, which are less exact and move further.
_SAME = (0.02, 0.06)
_JUMP = (0.085, 0.3)
_SWEEP_HANDICAP = 1.5  # log odds by which a sweep must beat a steady path, to give the pitch


class Pieces(NamedTuple):
    """Piece n is the points members[bounds[n] : bounds[n + 1]], one for each row.

    Pieces are ordered by their first row.
    """

    members: np.ndarray
    bounds: np.ndarray
    voice: np.ndarray  # 0 for low, 1 for high
    first: np.ndarray  # row

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def last(self) -> np.ndarray:
        return self.first + self.lengths - 1


def cut_pieces(judged: Judged, settings: DlftSettings) -> Pieces:
    points = judged.described.points
    passed, voice, odds = _passing(judged, settings)
    pitch = np.log(points.f0[passed])
    order = np.lexsort([pitch, voice, points.row[passed]])
    passed, voice, odds, pitch = passed[order], voice[order], odds[order], pitch[order]
    row = points.row[passed]
    sweep = points.path[passed] >= judged.described.steady

    # A spot is the points of one row that agree.
    begins = np.ones(len(passed), bool)
    tolerance = np.take(_SAME, sweep[1:] | sweep[:-1])
    begins[1:] = (np.diff(row) != 0) | (np.diff(voice) != 0) | (np.diff(pitch) > tolerance)
    spot = np.cumsum(begins) - 1
    best = np.lexsort([_SWEEP_HANDICAP * sweep - odds, spot])[begins]

    head = _heads(*_steps(judged, passed, spot, voice), len(best))
    chain = np.argsort(head, kind="stable")
    heads = np.flatnonzero(head == np.arange(len(head)))
    bounds = np.r_[np.searchsorted(head[chain], heads), len(chain)]
    return Pieces(
        passed[best[chain]], bounds, voice[best[heads]], row[best[heads]].astype(np.int64)
    )


def _passing(judged: Judged, settings: DlftSettings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points that pass, and the voice and log odds of each."""
    described = judged.described
    f0 = described.points.f0
    ranges = [(settings.lfc_range[0], voices.highest_low(settings))]
    ranges += [settings.hfc_range] if described.steady > described.lows else []
    odds = np.full((2, len(f0)), -np.inf, np.float32)
    for voice, (bottom, top) in enumerate(ranges):
        inside = (f0 >= bottom / _RANGE_SLACK) & (f0 <= top * _RANGE_SLACK)
        odds[voice] = np.where(inside, judged.verdicts[:, voice], -np.inf)
    best = np.maximum(*odds)
    passed = np.flatnonzero(best > LEAST_ODDS)
    return passed, (odds[1] > odds[0])[passed].astype(np.int64), best[passed]


def _steps(
    judged: Judged, passed: np.ndarray, spot: np.ndarray, voice: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of spots that some path goes smoothly from and to."""
    points = judged.described.points
    place = np.full(len(points.row), -1)
    place[passed] = np.arange(len(passed))
    later = passed[points.room[passed, 0] > 0]
    later = later[place[later - 1] >= 0]
    earlier = later - 1
    limit = np.take(_JUMP, points.path[later] >= judged.described.steady)
    smooth = np.abs(np.log(points.f0[later] / points.f0[earlier])) < limit
    smooth &= voice[place[later]] == voice[place[earlier]]
    switch = judged.verdicts[:, Verdict.SWITCH]
    following = later + (points.room[later, 1] > 0)
    peaks = (switch[later] > switch[earlier]) & (switch[later] >= switch[following])
    smooth &= ~(peaks & (switch[later] > _LEAST_SWITCH))
    pairs = np.unique(spot[place[earlier[smooth]]] * len(passed) + spot[place[later[smooth]]])
    return np.divmod(pairs, max(len(passed), 1))


def _heads(source: np.ndarray, target: np.ndarray, spots: int) -> np.ndarray:
    """The first spot of each spot's piece. A step counts if it is the only one at both its ends."""
    only = (np.bincount(source)[source] == 1) & (np.bincount(target)[target] == 1)
    before = np.arange(spots)
    before[target[only]] = source[only]
    return roots(before)


def roots(before: np.ndarray) -> np.ndarray:
    """Where each chain begins. An item that begins one is its own predecessor."""
    while ((further := before[before]) != before).any():
        before = further
    return before
