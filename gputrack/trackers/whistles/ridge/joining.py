"""From ridges to whistles: they are cut where they meet, and joined again by heading and level."""

from math import ceil
from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import USUAL_WANDER
from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.whistles.ridge.chains import Chains

# Two chains meet where they come this close.
_MEETING_HZ = 350.0
_MEETING_SECONDS = 0.012
_LEAST_PEAKS = 3  # of what is left between two meetings

# A chain's heading is a straight line through the peaks at one end.
_END_SECONDS = 0.04
_LEAST_DEVIATION = 35.0  # Hz, of the peaks from that line
_LEAST_SPREAD = 1e-7  # s^2; is added to the spread of their times, so that one peak has a line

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

    time: np.ndarray  # seconds from the start of its segment
    hz: np.ndarray
    slope: np.ndarray  # Hz/s
    hz_variance: np.ndarray
    slope_variance: np.ndarray
    level: np.ndarray  # log power over the noise

    def only(self, chains: np.ndarray) -> "_Headings":
        return _Headings(*(array[chains] for array in self))


def cut_at_meetings(chains: Chains, hop: float) -> Chains:
    """Cut out of each chain the peaks near another, where it may have changed whistles.

    A chain of which too little would be left is kept whole. `hop` is in seconds.
    """
    reach = max(1, round(_MEETING_SECONDS / hop))
    is_meeting = _meetings(chains, chains.filled(), chains.overlapping(reach), reach)
    runs = chains.runs(~is_meeting)
    firsts, stops = runs.T
    remnants = runs[stops - firsts >= _LEAST_PEAKS]
    uncut = np.delete(chains.spans, chains.holding(remnants[:, 0]), axis=0)
    spans = np.concatenate([remnants, uncut])
    return chains.cut(spans[np.argsort(spans[:, 0])])


@kernel
def _meetings(chains: Chains, filled: Chains, pairs: np.ndarray, reach: int) -> np.ndarray:
    """Whether each peak is near a chain that its own is paired with.

    The ends of that other chain are held for `reach` rows.
    """
    is_meeting = np.zeros(len(chains.rows), np.bool_)
    for pair in range(len(pairs)):
        own = pairs[pair, 0]
        other = pairs[pair, 1]
        first = filled.bounds[other]
        last = filled.bounds[other + 1] - 1
        for peak in range(chains.bounds[own], chains.bounds[own + 1]):
            beside = first + chains.rows[peak] - filled.rows[first]
            if first - reach <= beside <= last + reach:
                other_hz = filled.hz[min(max(beside, first), last)]
                is_meeting[peak] |= abs(chains.hz[peak] - other_hz) < _MEETING_HZ
    return is_meeting


def joined(chains: Chains, hop: float) -> Chains:
    """Join chains end to start, making the smoothest joins first. `hop` is in seconds."""
    starts = _headings(chains, chains.first_rows, hop)
    ends = _headings(chains, chains.last_rows, hop)
    joins = _good_joins(starts, ends, chains.overlapping(ceil(_LONGEST_GAP / hop)))
    heads = _heads(joins, chains.total)
    # Where two that are joined overlap, the earlier one's peaks count.
    order = np.lexsort((chains.first_rows, heads))
    return chains.only(order).united(np.searchsorted(heads[order], heads[order]))


def _headings(chains: Chains, end_rows: np.ndarray, hop: float) -> _Headings:
    """At the end of each chain that lies in these rows."""
    near = chains.only_peaks(np.abs(chains.rows - chains.spread(end_rows)) <= _END_SECONDS / hop)
    times = (near.rows - near.spread(end_rows)) * hop
    mean_time = near.means(times)
    mean_hz = near.means(near.hz)
    centred_times = times - near.spread(mean_time)
    spread = near.sums(centred_times**2) + _LEAST_SPREAD
    slope = near.sums(centred_times * near.hz) / spread
    residuals = near.hz - near.spread(mean_hz) - near.spread(slope) * centred_times
    hz_variance = 2 * (_LEAST_DEVIATION**2 + near.means(residuals**2))
    return _Headings(
        time=(end_rows - chains.origins) * hop,
        hz=mean_hz - slope * mean_time,
        slope=slope,
        hz_variance=hz_variance,
        slope_variance=hz_variance / spread + USUAL_WANDER * _END_SECONDS / 3,
        level=near.means(near.level),
    )


def _good_joins(starts: _Headings, ends: _Headings, pairs: np.ndarray) -> np.ndarray:
    """Those of the pairs of chains in which the second may continue the first, cheapest first."""
    earlier, later = pairs.T
    gaps = starts.time[later] - ends.time[earlier]
    is_later = (starts.time[later] > starts.time[earlier]) & (ends.time[later] > ends.time[earlier])
    is_close = (gaps > -_MEETING_SECONDS) & (gaps <= _LONGEST_GAP)
    joins = pairs[is_later & is_close]
    earlier, later = joins.T
    costs = _join_costs(ends.only(earlier), starts.only(later))
    cheapest_first = np.argsort(costs, kind="stable")
    return joins[cheapest_first[: np.sum(costs < _MOST_COST)]]


@kernel
def _heads(joins: np.ndarray, chain_count: int) -> np.ndarray:
    """Make each join whose ends are still free, and give the first chain of each one's whistle."""
    heads = np.arange(chain_count)  # until the end, each one's predecessor or else itself
    is_continued = np.zeros(chain_count, np.bool_)
    for join in range(len(joins)):
        earlier = joins[join, 0]
        later = joins[join, 1]
        if not is_continued[earlier] and heads[later] == later:
            is_continued[earlier] = True
            heads[later] = earlier
    for chain in range(chain_count):
        while heads[heads[chain]] != heads[chain]:
            heads[chain] = heads[heads[chain]]
    return heads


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
        + USUAL_WANDER * gap_length**3 / 12
    )
    turn = starts.slope - ends.slope
    turn_variance = slope_variances + USUAL_WANDER * gap_length
    return (
        _STEP_WEIGHT * np.log1p(step**2 / step_variance / _TAIL)
        + _TURN_WEIGHT * np.log1p(turn**2 / turn_variance / _TAIL)
        + 0.5 * np.log(step_variance / _SURE_HZ**2)
        + _LEVEL_WEIGHT * np.abs(ends.level - starts.level)
        + _GAP_WEIGHT * gap_length
    )
