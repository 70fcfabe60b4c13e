"""The frames that pass the judge, in pieces that surely belong to one animal.

Paths that agree on a pitch give one frame. A piece ends where its path jumps, where paths meet or
part, and where the judge thinks that the path has changed animals.
"""

from typing import NamedTuple

import numpy as np

from gputrack.trackers.dlft.judging.judge import Judged, Verdict
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.settings import DlftSettings

LEAST_ODDS = -1.75  # log odds at which a frame passes; a gap costs a call more than a stray frame
_LEAST_SWITCH = -2.0  # log odds. A needless cut is mended by linking, and a missed one is not.
_PITCH_ROOM = 16.0  # more than any log pitch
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
    # One key for row, voice and pitch sorts much faster than three, and a double holds it exactly.
    order = np.argsort((2 * points.row[passed] + voice) * _PITCH_ROOM + pitch, kind="stable")
    passed, voice, odds, pitch = passed[order], voice[order], odds[order], pitch[order]
    row = points.row[passed]
    sweep = points.path[passed] >= judged.described.steady

    # A spot is the points of one row that agree.
    begins = np.ones(len(passed), bool)
    tolerance = np.take(_SAME, sweep[1:] | sweep[:-1])
    begins[1:] = (np.diff(row) != 0) | (np.diff(voice) != 0) | (np.diff(pitch) > tolerance)
    spot = np.cumsum(begins) - 1
    best = _first_greatest(odds - _SWEEP_HANDICAP * sweep, spot, np.flatnonzero(begins))

    head = _heads(*_steps(judged, passed, spot), len(best))
    chain = np.argsort(head, kind="stable")
    heads = np.flatnonzero(head == np.arange(len(head)))
    bounds = np.r_[np.searchsorted(head[chain], heads), len(chain)]
    return Pieces(
        passed[best[chain]], bounds, voice[best[heads]], row[best[heads]].astype(np.int64)
    )


def _first_greatest(values: np.ndarray, group: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """The place of the greatest value in each group of neighbours."""
    greatest = np.flatnonzero(values == np.maximum.reduceat(values, starts)[group])
    return greatest[np.diff(group[greatest], prepend=-1) > 0]


def _passing(judged: Judged, settings: DlftSettings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points that pass, and the voice and log odds of each."""
    described = judged.described
    f0 = described.points.f0
    ranges = [(settings.lfc_range[0], voices.highest_low(settings)), settings.hfc_range]
    every = np.arange(len(f0))
    voice = described.voice_of(every)
    bottom, top = np.array(ranges)[voice].T
    odds = judged.odds(every)
    inside = (f0 >= bottom / _RANGE_SLACK) & (f0 <= top * _RANGE_SLACK)
    passed = np.flatnonzero(inside & (odds > LEAST_ODDS))
    return passed, voice[passed], odds[passed]


def _steps(judged: Judged, passed: np.ndarray, spot: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of spots that some path goes smoothly from and to."""
    points = judged.described.points
    place = np.full(len(points.row), -1)
    place[passed] = np.arange(len(passed))
    later = passed[points.room[passed, 0] > 0]
    later = later[place[later - 1] >= 0]
    earlier = later - 1
    limit = np.take(_JUMP, points.path[later] >= judged.described.steady)
    smooth = np.abs(np.log(points.f0[later] / points.f0[earlier])) < limit
    switch = judged.verdicts[:, Verdict.SWITCH]
    following = later + (points.room[later, 1] > 0)
    peaks = (switch[later] > switch[earlier]) & (switch[later] >= switch[following])
    smooth &= ~(peaks & (switch[later] > _LEAST_SWITCH))
    pairs = spot[place[earlier[smooth]]] * len(passed) + spot[place[later[smooth]]]
    pairs.sort(kind="stable")
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], max(len(passed), 1))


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
