"""From the parts of ridges to whistles: they are joined by heading and level."""

from math import ceil
from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import USUAL_WANDER
from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.spans import expand
from gputrack.trackers.whistles.ridge.chains import Chains
from gputrack.trackers.whistles.ridge.company import Company
from gputrack.trackers.whistles.ridge.cutting import Parts
from gputrack.trackers.whistles.ridge.meetings import MEETING_SECONDS

# A chain's heading is a straight line through the peaks at one end.
_END_SECONDS = 0.04
_LEAST_DEVIATION = 35.0  # Hz, of the peaks from that line
_SLOPE_DOUBT = 0.5  # share of its slope by which it may be off; raising it joins sharper bends
_LOUDEST = 6.0  # log power; a louder end counts as this, as steep sweeps never seem louder
_LEAST_SPREAD = 1e-7  # s^2; is added to the spread of their times, so that one peak has a line

# The cost of a join. Raising a weight makes that kind of mismatch count for more.
_STEP_WEIGHT = 2.2  # of a step in frequency that the slopes do not explain
_TURN_WEIGHT = 1.5  # of a change of slope
_TAIL = 3  # variances, beyond which the cost of a step or a turn grows only as its logarithm
_SURE_HZ = 70  # a join costs more if its step is less certain than this, and less if it is more
_LEVEL_WEIGHT = 1.1  # for each unit of log power between the two ends
_GAP_WEIGHT = 5  # for each second between them
_REACH_WEIGHT = 0.5  # for each such second, over the weight of the lighter chain
_SILENCE_WEIGHT = 24  # for each second and unit of log power that is lacking between them
_UNHEARD_LEVEL = 1.5  # log power that a whistle may have where it has no peak
_MOST_COST = 7.0  # raising it joins more, and more wrongly
_MOST_COST_AT_MEETING = 6.0  # within a ridge; raising it trusts the search less at crossings
_LONGEST_GAP = 0.2  # seconds

_JOINS_AT_ONCE = 8000  # that are costed; raising it takes more memory, and fewer calls of a kernel


class _Headings(NamedTuple):
    """One end of each of several chains. Each array has an item for each chain."""

    time: np.ndarray  # seconds from the start of its segment
    hz: np.ndarray
    slope: np.ndarray  # Hz/s
    hz_variance: np.ndarray
    slope_variance: np.ndarray
    level: np.ndarray  # log power over the noise
    weight: np.ndarray  # of the whole chain

    def only(self, chains: np.ndarray) -> "_Headings":
        return _Headings(*(array[chains] for array in self))


def joined(parts: Parts, company: Company, hop: float) -> Chains:
    """Join parts end to start, making the smoothest joins first. `hop` is in seconds."""
    joins = _made_joins(_good_joins(parts, company, hop), len(parts.spans))
    chains = parts.mended(joins)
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
    bend_variance = USUAL_WANDER * _END_SECONDS / 3 + (_SLOPE_DOUBT * slope) ** 2
    return _Headings(
        time=(end_rows - chains.origins) * hop,
        hz=mean_hz - slope * mean_time,
        slope=slope,
        hz_variance=hz_variance,
        slope_variance=hz_variance / spread + bend_variance,
        level=np.minimum(near.means(near.level), _LOUDEST),
        weight=chains.weights(hop),
    )


def _good_joins(parts: Parts, company: Company, hop: float) -> np.ndarray:
    """The pairs of parts in which the second may continue the first, cheapest first."""
    chains = parts.ridges.cut(parts.spans)
    starts = _headings(chains, chains.first_rows, hop)
    ends = _headings(chains, chains.last_rows, hop)
    joins = _in_sequence(starts, ends, chains.overlapping(ceil(_LONGEST_GAP / hop)))

    costs = np.empty(len(joins))
    for first in range(0, len(joins), _JOINS_AT_ONCE):
        some = slice(first, first + _JOINS_AT_ONCE)
        earlier, later = joins[some].T
        own = _join_costs(ends.only(earlier), starts.only(later))
        was_one = parts.are_parted_by_meeting(earlier, later)
        own[was_one] = np.minimum(own[was_one], _MOST_COST_AT_MEETING)

        # A gap is searched only if the join is still in question, and no ridge ran through it.
        is_open = (own < _MOST_COST) & ~was_one
        earlier, later = joins[some][is_open].T
        gaps = np.column_stack([chains.last_rows[earlier] + 1, chains.first_rows[later]])
        lack = _lack_in(gaps, ends.only(earlier), starts.only(later), company)
        own[is_open] += _SILENCE_WEIGHT * hop * lack
        costs[some] = own
    cheapest_first = np.argsort(costs, kind="stable")
    return joins[cheapest_first[: np.sum(costs < _MOST_COST)]]


def _in_sequence(starts: _Headings, ends: _Headings, pairs: np.ndarray) -> np.ndarray:
    """Those of the pairs in which the second begins soon after the first ends."""
    earlier, later = pairs.T
    gaps = starts.time[later] - ends.time[earlier]
    is_later = (starts.time[later] > starts.time[earlier]) & (ends.time[later] > ends.time[earlier])
    is_close = (gaps > -MEETING_SECONDS) & (gaps <= _LONGEST_GAP)
    return pairs[is_later & is_close]


def _lack_in(gaps: np.ndarray, ends: _Headings, starts: _Headings, company: Company) -> np.ndarray:
    """For each span of rows, the summed level that is lacking on the line from an end to a start.

    A faint whistle may sink into the noise for a while, but a loud one that is not heard has ended.
    """
    firsts = gaps[:, 0]
    stops = gaps.max(axis=1)  # parts that overlap have no rows between them
    lengths = stops - firsts
    rows = expand(np.column_stack([firsts, stops]))
    gap = np.repeat(np.arange(len(gaps)), lengths)
    progress = (rows - firsts[gap] + 1) / (lengths[gap] + 1)
    hz = ends.hz[gap] + progress * (starts.hz - ends.hz)[gap]
    heard = np.maximum(company.levels(rows, hz), _UNHEARD_LEVEL)
    expected = (ends.level + starts.level) / 2
    return np.bincount(gap, np.maximum(expected[gap] - heard, 0), minlength=len(gaps))


@kernel
def _made_joins(joins: np.ndarray, chain_count: int) -> np.ndarray:
    """Those of the joins whose ends are still free when their turn comes."""
    is_continued = np.zeros(chain_count, np.bool_)
    is_preceded = np.zeros(chain_count, np.bool_)
    is_made = np.zeros(len(joins), np.bool_)
    for join in range(len(joins)):
        earlier = joins[join, 0]
        later = joins[join, 1]
        if not is_continued[earlier] and not is_preceded[later]:
            is_continued[earlier] = True
            is_preceded[later] = True
            is_made[join] = True
    return joins[is_made]


@kernel
def _heads(joins: np.ndarray, chain_count: int) -> np.ndarray:
    """The first chain of each one's whistle."""
    heads = np.arange(chain_count)  # at first, each one's predecessor or else itself
    for join in range(len(joins)):
        heads[joins[join, 1]] = joins[join, 0]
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
        + _REACH_WEIGHT * np.maximum(gap, 0) / np.minimum(ends.weight, starts.weight)
    )
