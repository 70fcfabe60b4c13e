"""The frames that pass the judge, in pieces that surely belong to one animal.

The points of one row that agree on a voice and a pitch make a *spot*, which gives one frame. A
piece is a chain of spots. It ends where its path jumps, where paths meet or part, and where the
judge thinks that the path has changed animals.
"""

from typing import NamedTuple

import numpy as np

from gputrack.trackers.dlft.judging.judge import Judged, Verdict
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.settings import DlftSettings

# The log odds at which a point passes. They are low, as a gap costs a call more than a stray frame.
_PASSING_ODDS = -1.75
# The log odds of a change of animals at which a path is cut. They are low, as linking mends a
# needless cut but not a missed one.
_SWITCH_ODDS = -2.0
_SWEEP_HANDICAP = 1.5  # log odds by which a sweep must beat a steady path, to give a spot's pitch
_RANGE_SLACK = 1.02  # refinement may take a pitch out of its voice's range by this factor

# Log ratios of pitch. Sweeps are less exact than steady paths, and move further.
_STEADY_AGREEMENT = 0.02  # points this close are one spot
_SWEEP_AGREEMENT = 0.06
_STEADY_JUMP = 0.085  # a path that moves this far in a frame is cut
_SWEEP_JUMP = 0.3

_LOG_PITCH_BOUND = 16.0  # more than the natural logarithm of any pitch in Hz


class Pieces(NamedTuple):
    """Pieces, ordered by their first row. Each has one point for each of its rows."""

    members: np.ndarray  # the numbers of the points of all pieces, end to end
    bounds: np.ndarray  # piece n is members[bounds[n] : bounds[n + 1]]
    voice: np.ndarray  # of each piece: LOW_VOICE or HIGH_VOICE
    first_row: np.ndarray  # of each piece

    @property
    def total(self) -> int:
        """How many pieces there are."""
        return len(self.first_row)

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def last_row(self) -> np.ndarray:
        return self.first_row + self.lengths - 1

    @property
    def first_point(self) -> np.ndarray:
        """The number of the point with which each piece begins."""
        return self.members[self.bounds[:-1]]


class _Passed(NamedTuple):
    """The points that pass, ordered by row, voice and pitch. Each field has an item for each."""

    point: np.ndarray  # its number among all points
    row: np.ndarray
    voice: np.ndarray
    log_pitch: np.ndarray
    odds: np.ndarray
    is_sweep: np.ndarray


class _Moves(NamedTuple):
    """Pairs of spots in consecutive rows, between which some path goes smoothly."""

    source: np.ndarray
    target: np.ndarray


def cut_pieces(judged: Judged, settings: DlftSettings) -> Pieces:
    """Gather the points that pass the judge into pieces. There may be none."""
    passed = _passing_points(judged, settings)
    begins_spot = _begins_spot(passed)
    spot = np.cumsum(begins_spot) - 1
    merit = passed.odds - _SWEEP_HANDICAP * passed.is_sweep
    best_of_spot = _first_greatest(merit, spot, np.flatnonzero(begins_spot))

    spot_count = len(best_of_spot)
    head_of_spot = _piece_heads(_smooth_moves(judged, passed.point, spot), spot_count)
    spots_by_piece = np.argsort(head_of_spot, kind="stable")
    heads = np.flatnonzero(head_of_spot == np.arange(spot_count))
    starts = np.searchsorted(head_of_spot[spots_by_piece], heads)
    return Pieces(
        members=passed.point[best_of_spot[spots_by_piece]],
        bounds=np.r_[starts, spot_count],
        voice=passed.voice[best_of_spot[heads]],
        first_row=passed.row[best_of_spot[heads]].astype(np.int64),
    )


def chain_heads(predecessor: np.ndarray) -> np.ndarray:
    """The first item of each item's chain. An item that begins a chain is its own predecessor."""
    reached = predecessor
    while True:
        further = reached[reached]  # each pass looks twice as far back
        if np.array_equal(further, reached):
            return reached
        reached = further


def _passing_points(judged: Judged, settings: DlftSettings) -> _Passed:
    points = judged.points
    voice = judged.described.voice_of()
    low_odds = judged.verdicts[:, Verdict.LOW]
    odds = np.where(voice == voices.HIGH_VOICE, judged.verdicts[:, Verdict.HIGH], low_odds)
    likely = np.flatnonzero(odds > _PASSING_ODDS)
    bottoms, tops = np.transpose([voices.low_range_with_sweeps(settings), settings.hfc_range])
    f0 = points.f0[likely]
    is_high_enough = f0 >= (bottoms / _RANGE_SLACK)[voice[likely]]
    is_low_enough = f0 <= (tops * _RANGE_SLACK)[voice[likely]]
    passed = likely[is_high_enough & is_low_enough]

    # One key for row, voice and pitch sorts much faster than three, and a double holds it exactly.
    log_pitch = np.log(points.f0[passed])
    row_and_voice = 2 * points.row[passed] + voice[passed]
    order = np.argsort(row_and_voice * _LOG_PITCH_BOUND + log_pitch, kind="stable")
    passed = passed[order]
    return _Passed(
        point=passed,
        row=points.row[passed],
        voice=voice[passed],
        log_pitch=log_pitch[order],
        odds=odds[passed],
        is_sweep=judged.described.is_sweep(passed),
    )


def _begins_spot(passed: _Passed) -> np.ndarray:
    """Whether each point differs from the one before in its row, its voice or its pitch."""
    either_is_sweep = passed.is_sweep[1:] | passed.is_sweep[:-1]
    agreement = np.where(either_is_sweep, _SWEEP_AGREEMENT, _STEADY_AGREEMENT)
    begins = np.ones(len(passed.point), bool)
    begins[1:] = (
        (np.diff(passed.row) != 0)
        | (np.diff(passed.voice) != 0)
        | (np.diff(passed.log_pitch) > agreement)
    )
    return begins


def _first_greatest(values: np.ndarray, group: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Where the greatest value of each group first occurs. Groups are runs, from `starts` on."""
    greatest = np.maximum.reduceat(values, starts)
    places = np.flatnonzero(values == greatest[group])
    is_first_of_group = np.diff(group[places], prepend=-1) > 0
    return places[is_first_of_group]


def _smooth_moves(judged: Judged, passed: np.ndarray, spot: np.ndarray) -> _Moves:
    """The moves between spots, each once. `spot` has an item for each of the points `passed`."""
    points = judged.points
    no_spot = -1
    spot_of_point = np.full(len(points.row), no_spot)
    spot_of_point[passed] = spot

    # Neighbouring points of a path have consecutive numbers.
    room_before, _ = points.room.T
    later = passed[room_before[passed] > 0]
    later = later[spot_of_point[later - 1] != no_spot]
    jump = np.where(judged.described.is_sweep(later), _SWEEP_JUMP, _STEADY_JUMP)
    is_smooth = np.abs(np.log(points.f0[later] / points.f0[later - 1])) < jump
    later = later[is_smooth & ~_changes_animal(judged, later)]

    # Several paths may make the same move. As single numbers, the repeats are quick to drop.
    base = max(len(passed), 1)
    codes = spot_of_point[later - 1] * base + spot_of_point[later]
    codes.sort(kind="stable")
    distinct = codes[np.diff(codes, prepend=-1) > 0]
    source, target = np.divmod(distinct, base)
    return _Moves(source, target)


def _changes_animal(judged: Judged, which: np.ndarray) -> np.ndarray:
    """Whether the verdict SWITCH has a high peak at each point. None may begin its run."""
    switch = judged.verdicts[:, Verdict.SWITCH]
    _, room_after = judged.points.room.T
    following = which + (room_after[which] > 0)
    here = switch[which]
    is_peak = (here > switch[which - 1]) & (here >= switch[following])
    return is_peak & (here > _SWITCH_ODDS)


def _piece_heads(moves: _Moves, spot_count: int) -> np.ndarray:
    """The first spot of each spot's piece. A move counts if it is the only one at both its ends."""
    is_only_way_out = np.bincount(moves.source)[moves.source] == 1
    is_only_way_in = np.bincount(moves.target)[moves.target] == 1
    is_only_move = is_only_way_out & is_only_way_in
    predecessor = np.arange(spot_count)
    predecessor[moves.target[is_only_move]] = moves.source[is_only_move]
    return chain_heads(predecessor)
