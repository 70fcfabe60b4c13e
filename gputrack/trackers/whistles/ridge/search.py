"""The search along frequency and slope: from spectral peaks to ridges.

Each peak takes the best earlier peak as its predecessor, and inherits that one's Kalman estimate
of frequency and slope. Scores and costs are log odds of a whistle against peaks of noise.
"""

from math import log
from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.interface import PeakList

NO_RIDGE = 0
_NO_PEAK = -1

# How a whistle moves.
_LONGEST_GAP = 0.02  # seconds from a peak back to its predecessor
_STEEPEST = 150e3  # Hz/s
_FIRST_SLOPE_DEVIATION = _STEEPEST / 3  # Hz/s, at the start of a whistle
_WANDER = (2e9, 1e11)  # Hz^2/s^3: how fast the slope's variance grows as a rule, and at a turn
_TURN_COST = 2.5  # raising it keeps ridges straighter

# How well a peak's frequency is measured. A bin is 1 / window Hz wide.
_NOISE_DEVIATION = 0.2  # bins, for a peak at the threshold; it shrinks as the peak grows
_LEAST_DEVIATION = 0.1  # bins, however loud the peak is
_SMEAR = 0.1  # a further deviation, as a share of the Hz that a sweep covers within the window
_REACH_BINS = 2  # a predecessor may lie this much further off than the steepest slope explains
_GATE = 30  # a peak is no successor if its squared innovation is over this many variances

# What a peak's level adds: a straight line in its power over the threshold, up to a limit.
_GAIN_SLOPE = 1.6
_GAIN_OFFSET = 3.6
_MOST_GAIN = 4.0
_MOST_PROMINENCE = 6.0  # log power over the threshold; a louder peak counts as this

_RIVAL_WIDTH = 600.0  # Hz; a predicted peak is weighed against one that is anywhere within this
_BEST_FIT = 2.0  # about the most that agreeing with a prediction adds
_MISS_COST = 1.0  # of each frame that a ridge skips
_MOST_PAST = 12.0  # a ridge's past counts up to this, so that a loud one cannot capture others
_FRAMES_IN_WINDOW = 2.5  # that count as independent; frames that lie closer are each worth less
_LEAST_RIDGE = 10.0  # the score that a ridge needs; raising it drops faint and brief ones

# What is known at a peak about the best ridge that ends in it.
_STATE = np.dtype(
    [
        ("hz", "f8"),
        ("slope", "f8"),  # Hz/s
        ("hz_variance", "f8"),
        ("covariance", "f8"),  # of frequency and slope
        ("slope_variance", "f8"),
        ("score", "f8"),  # in which the past counts up to _MOST_PAST
    ]
)


class _PeakLinks(NamedTuple):
    """The best ridge that ends in each peak."""

    predecessor: np.ndarray  # or _NO_PEAK
    total: np.ndarray  # the ridge's score, in which all of its past counts


class _Sighting(NamedTuple):
    """A peak as a measurement of a whistle."""

    hz: float
    variance: float  # of that frequency, if the whistle is level
    gain: float  # what its level adds to a ridge's score
    worth: float  # of its frame, as a share of an independent one


class _Prediction(NamedTuple):
    """A state that is carried forward to a later peak, and compared with it."""

    slope: float
    hz_variance: float
    covariance: float
    slope_variance: float
    innovation: float  # Hz by which the peak lies above the prediction
    peak_variance: float  # of the peak's frequency, at this slope
    innovation_variance: float


def ridge_numbers(peaks: PeakList, hop: float, window: float) -> np.ndarray:
    """Each peak's ridge, counted from 1, or NO_RIDGE. `hop` and `window` are in seconds."""
    return _backtrace(_link_peaks(peaks, hop, window))


@kernel
def _link_peaks(peaks: PeakList, hop: float, window: float) -> _PeakLinks:
    """Give each peak, in order of time, the best predecessor among those within reach."""
    count = len(peaks.hz)
    links = _PeakLinks(np.full(count, _NO_PEAK), np.empty(count))
    states = np.empty(count, _STATE)
    worth = min(1.0, _FRAMES_IN_WINDOW * hop / window)
    most_back = max(1, round(_LONGEST_GAP / hop))
    for row in range(len(peaks.bounds) - 1):
        for peak in range(peaks.bounds[row], peaks.bounds[row + 1]):
            sighting = _sighting(peaks.hz[peak], peaks.prominence[peak], worth, window)
            _begin_ridge(states[peak], sighting)
            links.total[peak] = sighting.gain
            for back in range(1, min(row, most_back) + 1):
                seconds = back * hop
                miss_cost = worth * _MISS_COST * (back - 1)
                reach_hz = _STEEPEST * seconds + _REACH_BINS / window
                for earlier in range(peaks.bounds[row - back], peaks.bounds[row - back + 1]):
                    if peaks.hz[earlier] > sighting.hz + reach_hz:
                        break
                    if peaks.hz[earlier] >= sighting.hz - reach_hz:
                        _try_link(
                            earlier, peak, sighting, seconds, miss_cost, window, states, links
                        )
            states[peak]["score"] = min(states[peak]["score"], _MOST_PAST)
    return links


@fused
def _sighting(hz: float, prominence: float, worth: float, window: float) -> _Sighting:
    power_ratio = np.exp(min(prominence, _MOST_PROMINENCE))
    variance = (_NOISE_DEVIATION / window) ** 2 / power_ratio + (_LEAST_DEVIATION / window) ** 2
    gain = worth * min(_GAIN_SLOPE * power_ratio - _GAIN_OFFSET, _MOST_GAIN)
    return _Sighting(hz, variance, gain, worth)


@fused
def _begin_ridge(state: np.void, sighting: _Sighting) -> None:
    """Fill the state of a peak that has no predecessor."""
    state["hz"] = sighting.hz
    state["slope"] = 0.0
    state["hz_variance"] = sighting.variance
    state["covariance"] = 0.0
    state["slope_variance"] = _FIRST_SLOPE_DEVIATION**2
    state["score"] = sighting.gain


@fused
def _try_link(
    earlier: int,
    peak: int,
    sighting: _Sighting,
    seconds: float,
    miss_cost: float,
    window: float,
    states: np.ndarray,
    links: _PeakLinks,
) -> None:
    """Make `earlier` the predecessor of `peak`, if that scores better than any tried so far."""
    state = states[peak]
    past = states[earlier]["score"] - miss_cost
    if past <= 0 or past + sighting.gain + sighting.worth * _BEST_FIT <= state["score"]:
        return
    for turns in range(len(_WANDER)):
        prediction = _predict(states[earlier], sighting, seconds, _WANDER[turns], window)
        squared_innovation = prediction.innovation**2
        variance = prediction.innovation_variance
        if squared_innovation > _GATE * variance:
            continue
        twice_fit = log(_RIVAL_WIDTH**2 / (2 * np.pi * variance)) - squared_innovation / variance
        step = sighting.gain + 0.5 * sighting.worth * twice_fit - _TURN_COST * turns
        if past + step > state["score"]:
            state["score"] = past + step
            _correct(state, prediction, sighting)
            links.predecessor[peak] = earlier
            links.total[peak] = links.total[earlier] + step - miss_cost


@fused
def _predict(
    state: np.void, sighting: _Sighting, seconds: float, wander: float, window: float
) -> _Prediction:
    """The first half of a Kalman step, for a slope that wanders at random."""
    slope = state["slope"]
    growth = seconds * (2 * state["covariance"] + seconds * state["slope_variance"])
    hz_variance = state["hz_variance"] + growth + wander * seconds**3 / 3
    peak_variance = sighting.variance + (_SMEAR * slope * window) ** 2
    covariance = state["covariance"] + seconds * state["slope_variance"] + wander * seconds**2 / 2
    return _Prediction(
        slope=slope,
        hz_variance=hz_variance,
        covariance=covariance,
        slope_variance=state["slope_variance"] + wander * seconds,
        innovation=sighting.hz - state["hz"] - slope * seconds,
        peak_variance=peak_variance,
        innovation_variance=hz_variance + peak_variance,
    )


@fused
def _correct(state: np.void, prediction: _Prediction, sighting: _Sighting) -> None:
    """The second half of a Kalman step: fill `state` with the prediction, drawn to the peak."""
    innovation = prediction.innovation
    covariance = prediction.covariance
    peak_variance = prediction.peak_variance
    variance = prediction.innovation_variance
    state["hz"] = sighting.hz - innovation * peak_variance / variance
    state["slope"] = prediction.slope + innovation * covariance / variance
    state["hz_variance"] = prediction.hz_variance * peak_variance / variance
    state["covariance"] = covariance * peak_variance / variance
    state["slope_variance"] = prediction.slope_variance - covariance * covariance / variance


@kernel
def _backtrace(links: _PeakLinks) -> np.ndarray:
    """Each peak's ridge. The best ridges take their peaks first, and no peak is taken twice."""
    predecessor, total = links
    ridge = np.full(len(total), NO_RIDGE)
    count = 0
    ends = np.flatnonzero(total >= _LEAST_RIDGE)
    for end in ends[np.argsort(-total[ends], kind="mergesort")]:
        # A ridge begins after the lowest score on its way, which drops a lead-in through noise.
        lowest = np.inf
        before_first = end
        peak = end
        while peak != _NO_PEAK and ridge[peak] == NO_RIDGE:
            peak = predecessor[peak]
            score = 0.0 if peak == _NO_PEAK else total[peak]
            if score < lowest:
                lowest = score
                before_first = peak
        if total[end] - lowest >= _LEAST_RIDGE:
            count += 1
            peak = end
            while peak != before_first:
                ridge[peak] = count
                peak = predecessor[peak]
    return ridge
