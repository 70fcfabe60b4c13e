"""The search along frequency and slope: from spectral peaks to pieces of whistles.

Each peak takes the best earlier peak as its predecessor, and inherits that one's Kalman estimate
of frequency and slope. Scores are log odds of a whistle against noise peaks.
"""

from math import log

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.interface import PeakList

_LONGEST_GAP = 0.02  # seconds
_STEEPEST = 150e3  # Hz/s; the spread of slopes at a whistle's start is a third of this
_WANDER = (2e9, 1e11)  # Hz^2/s^3: how fast slope changes as a rule, and at a turn
_TURN_COST = 2.5
_SURE = 12.0  # a ridge's past counts up to this, so that a loud one cannot capture its neighbours
_LOUDEST = 4.0  # the most that one peak's level adds
_MISS = 1.0
_BEST_FIT = 2.0  # about the most that agreeing with a prediction adds
_WIDTH = 600.0  # Hz; an innovation's density is weighed against that of a peak anywhere within this


@kernel
def chain(peaks: PeakList, hop: float, window: float) -> tuple[np.ndarray, np.ndarray]:
    """Each peak's predecessor (or -1), and the score of the chain that ends in it."""
    bounds, hz, prominence = peaks.bounds, peaks.hz, peaks.prominence
    before, total = np.full(len(hz), -1), np.empty(len(hz))
    state = np.empty((len(hz), 6))  # frequency, slope, their covariance (3), capped score
    worth = min(1.0, 2.5 * hop / window)  # frames that overlap are not independent
    for row in range(len(bounds) - 1):
        for n in range(bounds[row], bounds[row + 1]):
            ratio = np.exp(min(prominence[n], 6.0))
            gain = worth * min(1.6 * ratio - 3.6, _LOUDEST)
            error = (0.2 / window) ** 2 / ratio + (0.1 / window) ** 2
            best, total[n] = gain, gain
            state[n, 0], state[n, 1], state[n, 2] = hz[n], 0.0, error
            state[n, 3], state[n, 4] = 0.0, (_STEEPEST / 3) ** 2
            for back in range(1, min(row, max(1, round(_LONGEST_GAP / hop))) + 1):
                dt = back * hop
                gate, first, stop = (
                    _STEEPEST * dt + 2 / window,
                    bounds[row - back],
                    bounds[row - back + 1],
                )
                while first < stop and hz[first] < hz[n] - gate:
                    first += 1
                for m in range(first, stop):
                    if hz[m] > hz[n] + gate:
                        break
                    past = state[m, 5] - worth * _MISS * (back - 1)
                    if past <= 0 or past + gain + worth * _BEST_FIT <= best:
                        continue
                    f, slope, ff, fs, ss, _ = state[m]
                    innovation = hz[n] - f - slope * dt
                    noise = error + (0.1 * slope * window) ** 2
                    for turn in range(2):
                        q = _WANDER[turn]
                        pff = ff + dt * (2 * fs + dt * ss) + q * dt**3 / 3
                        pfs, spread = fs + dt * ss + q * dt**2 / 2, pff + noise
                        if innovation**2 > 30 * spread:
                            continue
                        fit = log(_WIDTH**2 / (2 * np.pi * spread)) - innovation**2 / spread
                        step = gain + 0.5 * worth * fit - _TURN_COST * turn
                        if past + step > best:
                            best, before[n] = past + step, m
                            total[n] = total[m] + step - worth * _MISS * (back - 1)
                            state[n, 0] = hz[n] - innovation * noise / spread
                            state[n, 1] = slope + innovation * pfs / spread
                            state[n, 2], state[n, 3] = pff * noise / spread, pfs * noise / spread
                            state[n, 4] = ss + q * dt - pfs * pfs / spread
            state[n, 5] = min(best, _SURE)
    return before, total


@kernel
def backtrace(before: np.ndarray, total: np.ndarray, least: float) -> np.ndarray:
    """Each peak's ridge, counted from 1, or 0. The best chains take their peaks first."""
    ridge, count = np.zeros(len(total), np.int64), 0
    ends = np.flatnonzero(total >= least)
    for end in ends[np.argsort(-total[ends], kind="mergesort")]:
        # A ridge begins after the lowest score on its way, which drops a lead-in through noise.
        n, lowest, stop = end, np.inf, end
        while n >= 0 and not ridge[n]:
            n = before[n]
            score = total[n] if n >= 0 else 0.0
            if score < lowest:
                lowest, stop = score, n
        if total[end] - lowest >= least:
            count, n = count + 1, end
            while n != stop:
                ridge[n], n = count, before[n]
    return ridge
