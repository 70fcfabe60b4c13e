"""From ridges to whistles: they are cut where they meet, and joined again by heading and level."""

from typing import NamedTuple

import numpy as np

from gputrack.trackers.framing.voicing import runs
from gputrack.trackers.whistles.ridge.chains import Chain, overlapping, united

# Two chains meet where they come this close.
_MEETING_HZ = 350.0
_MEETING_SECONDS = 0.012
_LEAST_PEAKS = 3  # of what is left between two meetings

# A chain's heading is a straight line through the peaks at one end.
_END_SECONDS = 0.04
_LEAST_DEVIATION = 35.0  # Hz, of the peaks from that line
_LEAST_SPREAD = 1e-7  # s^2; is added to the spread of their times, so that one peak has a line
_WANDER = 2e9  # Hz^2/s^3: how fast the variance of a whistle's slope grows

# The cost of a join. Raising a weight makes that kind of mismatch count for more.
_STEP_WEIGHT = 2.0  # of a step in frequency that the slopes do not explain
_TURN_WEIGHT = 1.5  # of a change of slope
_TAIL = 3  # variances, beyond which the cost of a step or a turn grows only as its logarithm
_SURE_HZ = 70  # a join costs more if its step is less certain than this, and less if it is more
_LEVEL_WEIGHT = 0.5  # for each unit of log power between the two ends
_GAP_WEIGHT = 10  # for each second between them
_MOST_COST = 7.0  # raising it joins more, and more wrongly
_LONGEST_GAP = 0.2  # seconds


class _Headings(NamedTuple):
    """One end of each of several chains. Each array has an item for each chain."""

    time: np.ndarray  # seconds
    hz: np.ndarray
    slope: np.ndarray  # Hz/s
    hz_variance: np.ndarray
    slope_variance: np.ndarray
    level: np.ndarray  # log power over the noise

    def only(self, chains: np.ndarray) -> "_Headings":
        return _Headings(*(array[chains] for array in self))


def cut_at_meetings(chains: list[Chain], hop: float) -> list[Chain]:
    """Cut out of each chain the peaks near another, where it may have changed whistles.

    A chain of which too little would be left is kept whole. `hop` is in seconds.
    """
    reach = max(1, round(_MEETING_SECONDS / hop))
    cut = []
    for chain, others in zip(chains, overlapping(chains, reach), strict=True):
        is_meeting = np.zeros(len(chain.rows), bool)
        for other in others:
            is_meeting |= _meets(chain, chains[other], reach)
        remnants = [
            chain.only(slice(start, stop))
            for start, stop in runs(~is_meeting)
            if stop - start >= _LEAST_PEAKS
        ]
        cut += remnants or [chain]
    return cut


def _meets(chain: Chain, other: Chain, reach: int) -> np.ndarray:
    """Whether each peak of a chain is near the other, whose ends are held for `reach` rows."""
    is_during = (chain.rows >= other.rows[0] - reach) & (chain.rows <= other.rows[-1] + reach)
    other_hz = np.interp(chain.rows, other.rows, other.hz)
    return is_during & (np.abs(chain.hz - other_hz) < _MEETING_HZ)


def joined(chains: list[Chain], hop: float) -> list[Chain]:
    """Join chains end to start, making the smoothest joins first. `hop` is in seconds."""
    if not chains:
        return []
    successors = _successors(_headings(chains, 0, hop), _headings(chains, -1, hop))
    continuations = set(successors.values())
    whistles = []
    for first in range(len(chains)):
        if first in continuations:
            continue
        members = [first]
        while members[-1] in successors:
            members.append(successors[members[-1]])
        whistles.append(united([chains[member] for member in members]))
    return whistles


def _headings(chains: list[Chain], end: int, hop: float) -> _Headings:
    """At each chain's first peak if `end` is 0, or at its last if `end` is -1."""
    headings = _Headings(*np.empty((len(_Headings._fields), len(chains))))
    for number, chain in enumerate(chains):
        end_row = chain.rows[end]
        near = chain.only(np.abs(chain.rows - end_row) <= _END_SECONDS / hop)
        times = (near.rows - end_row) * hop
        centred_times = times - times.mean()
        spread = centred_times @ centred_times + _LEAST_SPREAD
        slope = centred_times @ near.hz / spread
        residuals = near.hz - near.hz.mean() - slope * centred_times
        hz_variance = 2 * (_LEAST_DEVIATION**2 + np.mean(residuals**2))

        headings.time[number] = end_row * hop
        headings.hz[number] = near.hz.mean() - slope * times.mean()
        headings.slope[number] = slope
        headings.hz_variance[number] = hz_variance
        headings.slope_variance[number] = hz_variance / spread + _WANDER * _END_SECONDS / 3
        headings.level[number] = near.level.mean()
    return headings


def _successors(starts: _Headings, ends: _Headings) -> dict[int, int]:
    """The number of the chain that continues each one, for those that are continued."""
    # These arrays have a row for the earlier chain of a pair, and a column for the later.
    gaps = starts.time - ends.time[:, None]
    is_later = (starts.time > starts.time[:, None]) & (ends.time > ends.time[:, None])
    is_close = (gaps > -_MEETING_SECONDS) & (gaps <= _LONGEST_GAP)
    earlier, later = np.nonzero(is_later & is_close)
    costs = _join_costs(ends.only(earlier), starts.only(later))

    successors: dict[int, int] = {}
    continuations: set[int] = set()
    cheapest_first = np.argsort(costs, kind="stable")
    for pair in cheapest_first[: np.sum(costs < _MOST_COST)]:
        if earlier[pair] not in successors and later[pair] not in continuations:
            successors[earlier[pair]] = later[pair]
            continuations.add(later[pair])
    return successors


def _join_costs(ends: _Headings, starts: _Headings) -> np.ndarray:
    """How unlikely it is that each end runs on into the start that is paired with it."""
    gap = starts.time - ends.time
    gap_length = np.abs(gap)
    slope_variances = ends.slope_variance + starts.slope_variance

    step = starts.hz - ends.hz - gap * (ends.slope + starts.slope) / 2
    step_variance = (
        ends.hz_variance
        + starts.hz_variance
        + slope_variances * gap**2 / 4
        + _WANDER * gap_length**3 / 12
    )
    turn = starts.slope - ends.slope
    turn_variance = slope_variances + _WANDER * gap_length
    return (
        _STEP_WEIGHT * np.log1p(step**2 / step_variance / _TAIL)
        + _TURN_WEIGHT * np.log1p(turn**2 / turn_variance / _TAIL)
        + 0.5 * np.log(step_variance / _SURE_HZ**2)
        + _LEVEL_WEIGHT * np.abs(ends.level - starts.level)
        + _GAP_WEIGHT * gap_length
    )
