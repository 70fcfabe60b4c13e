"""The search along frequency and slope: from spectral peaks to ridges.

Each peak takes the best earlier peak as its predecessor, and inherits that one's Kalman estimate
of frequency and slope. Only a peak with a positive score can be a predecessor or end a ridge. It is
kept as a node, and the rest, which are most, are forgotten.
"""

from math import exp, log
from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import (
    BEST_FIT,
    FIRST_SLOPE_DEVIATION,
    GAIN_OFFSET,
    GAIN_SLOPE,
    GATE,
    LEAST_DEVIATION,
    LEAST_RIDGE,
    MISS_COST,
    MOST_GAIN,
    MOST_PAST,
    MOST_PROMINENCE,
    NOISE_DEVIATION,
    REACH_BINS,
    RIVAL_WIDTH,
    SMEAR,
    STEEPEST,
    TURN_COST,
    TURN_DOUBT,
    TURN_WANDER,
    USUAL_WANDER,
)
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.specs import MAX_PEAKS, Linking

_NO_NODE = -1

# A peak, and what is known about the best ridge that ends in it.
_NODE = np.dtype(
    [
        ("hz", "f8"),  # the estimate
        ("slope", "f8"),  # Hz/s
        ("hz_variance", "f8"),
        ("covariance", "f8"),  # of frequency and slope
        ("slope_variance", "f8"),
        ("score", "f8"),  # in which the past counts up to MOST_PAST
        ("total", "f8"),  # in which all of the past counts
        ("peak", "i4"),
        ("row", "i4"),
        ("predecessor", "i4"),  # or _NO_NODE
        ("is_outdone", "?"),  # a successor has a higher total, so no ridge ends here
        ("is_taken", "?"),
    ],
    align=True,
)

# A peak as a measurement of a whistle.
_SIGHTING = np.dtype(
    [
        ("hz", "f8"),
        ("variance", "f8"),  # of that frequency, if the whistle is level
        ("gain", "f8"),  # what its level adds to a ridge's score
    ]
)


class _Prediction(NamedTuple):
    """A node that is carried forward to a later peak, and compared with it."""

    slope: float
    hz_variance: float
    covariance: float
    slope_variance: float
    innovation: float  # Hz by which the peak lies above the prediction
    peak_variance: float  # of the peak's frequency, at this slope
    innovation_variance: float


@kernel
def trace_ridges(
    peaks: CpuPeaks, rule: Linking, edges: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bounds of the ridges, and the row and the number of each of their peaks."""
    peak_count = peaks.bounds[0, edges[-1]]
    bounds = np.empty(peak_count + 1, np.int64)
    rows = np.empty(peak_count, np.int64)
    members = np.empty(peak_count, np.int32)
    sightings = np.empty(MAX_PEAKS, _SIGHTING)
    bounds[0] = 0
    ridges = 0
    for segment in range(len(edges) - 1):
        first_row = edges[segment]
        stop_row = edges[segment + 1]
        room = np.empty(peaks.bounds[0, stop_row] - peaks.bounds[0, first_row], _NODE)
        nodes = room[: _link_peaks(peaks, rule, first_row, stop_row, sightings, room)]

        ends = np.empty(len(nodes), np.int64)
        losses = np.empty(len(nodes))
        end_count = _list_ends(nodes, ends, losses)
        for place in np.argsort(losses[:end_count], kind="mergesort"):
            length = _ridge_length(nodes, ends[place])
            if length:
                first = bounds[ridges]
                _take_ridge(nodes, ends[place], first, first + length, rows, members)
                ridges += 1
                bounds[ridges] = first + length
    return bounds[: ridges + 1], rows[: bounds[ridges]], members[: bounds[ridges]]


@helper
def _link_peaks(
    peaks: CpuPeaks,
    rule: Linking,
    first_row: int,
    stop_row: int,
    sightings: np.ndarray,
    nodes: np.ndarray,
) -> int:
    """Fill `nodes` in order of time, and return how many there are."""
    count = 0
    for row in range(first_row, stop_row):
        first_peak = peaks.bounds[0, row]
        in_row = peaks.bounds[0, row + 1] - first_peak
        if not in_row:
            continue
        # The row's peaks are tried out as nodes, after those that are kept.
        for n in range(in_row):
            peak = first_peak + n
            _measure(sightings[n], peaks.hz[peak], peaks.prominence[peak], rule)
            _begin_ridge(nodes[count + n], sightings[n], peak, row)

        # The latest row comes first, but within a row the lowest peak.
        stop = count
        while stop and row - nodes[stop - 1]["row"] <= rule.reach:
            first = stop - 1
            while first and nodes[first - 1]["row"] == nodes[first]["row"]:
                first -= 1
            for earlier in range(first, stop):
                earlier_hz = peaks.hz[nodes[earlier]["peak"]]
                _offer(earlier, earlier_hz, count, in_row, sightings, rule, nodes)
            stop = first
        count = _keep_scoring(nodes, count, count + in_row)
    return count


@fused
def _measure(sighting: np.void, hz: float, prominence: float, rule: Linking) -> None:
    power_ratio = exp(min(prominence, MOST_PROMINENCE))
    noise_variance = (NOISE_DEVIATION / rule.window) ** 2 / power_ratio
    sighting["hz"] = hz
    sighting["variance"] = noise_variance + (LEAST_DEVIATION / rule.window) ** 2
    sighting["gain"] = rule.worth * min(GAIN_SLOPE * power_ratio - GAIN_OFFSET, MOST_GAIN)


@fused
def _begin_ridge(node: np.void, sighting: np.void, peak: int, row: int) -> None:
    """Fill the node of a peak that has no predecessor."""
    node["hz"] = sighting["hz"]
    node["slope"] = 0.0
    node["hz_variance"] = sighting["variance"]
    node["covariance"] = 0.0
    node["slope_variance"] = FIRST_SLOPE_DEVIATION**2
    node["score"] = sighting["gain"]
    node["total"] = sighting["gain"]
    node["peak"] = peak
    node["row"] = row
    node["predecessor"] = _NO_NODE
    node["is_outdone"] = False
    node["is_taken"] = False


@fused
def _offer(
    earlier: int,
    earlier_hz: float,
    first: int,
    count: int,
    sightings: np.ndarray,
    rule: Linking,
    nodes: np.ndarray,
) -> None:
    """Offer a predecessor to the `count` nodes from `first` on, which are those of one row."""
    back = nodes[first]["row"] - nodes[earlier]["row"]
    miss_cost = rule.worth * MISS_COST * (back - 1)
    if nodes[earlier]["score"] <= miss_cost:
        return
    seconds = back * rule.hop
    reach_hz = STEEPEST * seconds + REACH_BINS / rule.window
    for n in range(count):
        if sightings[n]["hz"] > earlier_hz + reach_hz:
            return
        if sightings[n]["hz"] >= earlier_hz - reach_hz:
            _try_link(nodes[first + n], sightings[n], earlier, seconds, miss_cost, rule, nodes)


@fused
def _try_link(
    node: np.void,
    sighting: np.void,
    earlier: int,
    seconds: float,
    miss_cost: float,
    rule: Linking,
    nodes: np.ndarray,
) -> None:
    """Make `earlier` the node's predecessor, if that scores better than any tried so far."""
    past = nodes[earlier]["score"] - miss_cost
    if past + sighting["gain"] + rule.worth * BEST_FIT <= node["score"]:
        return
    for wander, turn_cost in ((USUAL_WANDER, 0.0), (TURN_WANDER, TURN_COST)):
        prediction = _predict(nodes[earlier], sighting, seconds, wander, rule.window)
        squared_innovation = prediction.innovation**2
        variance = prediction.innovation_variance
        if squared_innovation > GATE * variance:
            continue
        twice_fit = log(RIVAL_WIDTH**2 / (2 * np.pi * variance)) - squared_innovation / variance
        step = sighting["gain"] + 0.5 * rule.worth * twice_fit - turn_cost
        if past + step > node["score"]:
            _correct(node, prediction, sighting)
            if turn_cost:
                node["slope_variance"] += (TURN_DOUBT * (node["slope"] - prediction.slope)) ** 2
            node["score"] = past + step
            node["total"] = nodes[earlier]["total"] + step - miss_cost
            node["predecessor"] = earlier


@fused
def _predict(
    node: np.void, sighting: np.void, seconds: float, wander: float, window: float
) -> _Prediction:
    """The first half of a Kalman step, for a slope that wanders at random."""
    slope = node["slope"]
    growth = seconds * (2 * node["covariance"] + seconds * node["slope_variance"])
    hz_variance = node["hz_variance"] + growth + wander * seconds**3 / 3
    peak_variance = sighting["variance"] + (SMEAR * slope * window) ** 2
    covariance = node["covariance"] + seconds * node["slope_variance"] + wander * seconds**2 / 2
    return _Prediction(
        slope=slope,
        hz_variance=hz_variance,
        covariance=covariance,
        slope_variance=node["slope_variance"] + wander * seconds,
        innovation=sighting["hz"] - node["hz"] - slope * seconds,
        peak_variance=peak_variance,
        innovation_variance=hz_variance + peak_variance,
    )


@fused
def _correct(node: np.void, prediction: _Prediction, sighting: np.void) -> None:
    """The second half of a Kalman step: fill the node with the prediction, drawn to the peak."""
    innovation = prediction.innovation
    covariance = prediction.covariance
    peak_variance = prediction.peak_variance
    variance = prediction.innovation_variance
    node["hz"] = sighting["hz"] - innovation * peak_variance / variance
    node["slope"] = prediction.slope + innovation * covariance / variance
    node["hz_variance"] = prediction.hz_variance * peak_variance / variance
    node["covariance"] = covariance * peak_variance / variance
    node["slope_variance"] = prediction.slope_variance - covariance * covariance / variance


@fused
def _keep_scoring(nodes: np.ndarray, first: int, stop: int) -> int:
    """Close up those of these nodes that have a positive score, and return their new stop."""
    kept = first
    for tried in range(first, stop):
        node = nodes[tried]
        if node["score"] <= 0:
            continue
        node["score"] = min(node["score"], MOST_PAST)
        predecessor = node["predecessor"]
        if predecessor != _NO_NODE and node["total"] > nodes[predecessor]["total"]:
            nodes[predecessor]["is_outdone"] = True
        if kept < tried:
            nodes[kept] = node
        kept += 1
    return kept


@helper
def _list_ends(nodes: np.ndarray, ends: np.ndarray, losses: np.ndarray) -> int:
    """List the nodes in which a ridge may end, and their negated totals. Returns how many."""
    count = 0
    for number in range(len(nodes)):
        node = nodes[number]
        if node["score"] >= LEAST_RIDGE and not node["is_outdone"]:
            ends[count] = number
            losses[count] = -node["total"]
            count += 1
    return count


@helper
def _ridge_length(nodes: np.ndarray, end: int) -> int:
    """How many free nodes the ridge has that ends here, or 0 if they score too little.

    A ridge begins after the lowest total on its way, which drops a lead-in through noise.
    """
    lowest = np.inf
    length = 0
    walked = 0
    at = end
    while at != _NO_NODE and not nodes[at]["is_taken"]:
        at = nodes[at]["predecessor"]
        walked += 1
        total = 0.0 if at == _NO_NODE else nodes[at]["total"]
        if total < lowest:
            lowest = total
            length = walked
    return length if nodes[end]["total"] - lowest >= LEAST_RIDGE else 0


@helper
def _take_ridge(
    nodes: np.ndarray, end: int, first: int, stop: int, rows: np.ndarray, members: np.ndarray
) -> None:
    """Write the ridge that ends in a node to these places of `rows` and `members`."""
    at = end
    for place in range(stop - 1, first - 1, -1):
        node = nodes[at]
        node["is_taken"] = True
        rows[place] = node["row"]
        members[place] = node["peak"]
        at = node["predecessor"]
