"""Cutting ridges where the search may have passed from one sound to another."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.trackers.whistles.ridge.chains import Chains
from gputrack.trackers.whistles.ridge.meetings import meets_rival

# A jump is a change of pitch from one peak to the next that the slope on neither side explains.
_SLOPE_PEAKS = 4  # on each side, over which that slope is taken
_LEAP_BINS = 8.0  # after a larger jump a ridge is another sound; raising it mixes more of them
_STEP_BINS = 2.0  # after a larger jump it may be; raising it runs more whistles into one

_LEAST_PEAKS = 3  # of what is left between two meetings


class Parts(NamedTuple):
    """The parts of some ridges that each surely belong to one sound, in order."""

    ridges: Chains
    spans: np.ndarray  # of each one's peaks among those of the ridges
    parents: np.ndarray  # the ridge that each is from
    steps: np.ndarray  # how many steps come before each, in all the ridges

    def are_parted_by_meeting(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """Whether each pair was one stretch of a ridge, with no step, until a meeting was cut."""
        is_stepless = self.steps[earlier] == self.steps[later]
        return np.asarray(self._are_consecutive(earlier, later) & is_stepless)

    def _are_consecutive(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """Whether each of the later parts came next after the earlier one in a ridge."""
        return np.asarray((later == earlier + 1) & (self.parents[earlier] == self.parents[later]))

    def mended(self, joins: np.ndarray) -> Chains:
        """The parts, with what was cut from their ridges wherever the joins agree with those."""
        earlier, later = joins.T
        spans = self.spans.copy()
        rejoined = earlier[self._are_consecutive(earlier, later)]
        spans[rejoined, 1] = spans[rejoined + 1, 0]

        firsts = np.flatnonzero(np.diff(self.parents, prepend=-1))
        free_firsts = np.setdiff1d(firsts, later, assume_unique=True)
        spans[free_firsts, 0] = self.ridges.bounds[self.parents[free_firsts]]

        lasts = np.flatnonzero(np.diff(self.parents, append=self.ridges.total))
        free_lasts = np.setdiff1d(lasts, earlier, assume_unique=True)
        spans[free_lasts, 1] = self.ridges.bounds[self.parents[free_lasts] + 1]
        return self.ridges.cut(spans)


def cut_at_leaps(ridges: Chains, window: float) -> Chains:
    """Cut each ridge where its pitch leaps. `window` is in seconds."""
    leaps = np.flatnonzero(_jumps(ridges) > _LEAP_BINS / window)
    return ridges.cut(_between(np.union1d(ridges.bounds, leaps)))


def parts_of(ridges: Chains, hop: float, window: float) -> Parts:
    """Cut each ridge at its steps, and cut out its meetings. `hop` and `window` are in seconds."""
    remnants = _between_meetings(ridges, hop)
    steps = np.flatnonzero(_jumps(ridges) > _STEP_BINS / window)
    spans = _between(np.union1d(remnants, steps))
    # A span lies within a remnant if it begins after an odd number of the remnants' ends.
    spans = spans[np.searchsorted(remnants.ravel(), spans[:, 0], side="right") % 2 == 1]
    firsts = spans[:, 0]
    return Parts(ridges, spans, ridges.holding(firsts), np.searchsorted(steps, firsts, "right"))


def _between(cuts: np.ndarray) -> np.ndarray:
    return np.column_stack([cuts[:-1], cuts[1:]])


def _between_meetings(ridges: Chains, hop: float) -> np.ndarray:
    """The spans of peaks that meet no rival. A ridge that has too few of them is kept whole."""
    runs = ridges.runs(~meets_rival(ridges, hop))
    firsts, stops = runs.T
    remnants = runs[stops - firsts >= _LEAST_PEAKS]
    uncut = np.delete(ridges.spans, ridges.holding(remnants[:, 0]), axis=0)
    spans = np.concatenate([remnants, uncut])
    return spans[np.argsort(spans[:, 0])]


@kernel
def _jumps(chains: Chains) -> np.ndarray:
    """The Hz by which each peak jumps from the one before, or at most 0 if it does not."""
    jumps = np.zeros(len(chains.rows))
    for chain in range(len(chains.origins)):
        first = chains.bounds[chain]
        last = chains.bounds[chain + 1] - 1
        for peak in range(first + 1, last + 1):
            before = _slope(chains, max(peak - 1 - _SLOPE_PEAKS, first), peak - 1)
            after = _slope(chains, peak, min(peak + _SLOPE_PEAKS, last))
            across = _slope(chains, peak - 1, peak)
            excess = max(across - max(before, after), min(before, after) - across)
            # The peaks of a steep sweep scatter more widely.
            scatter = abs(before) + abs(after)
            jumps[peak] = excess * (chains.rows[peak] - chains.rows[peak - 1]) - scatter
    return jumps


@helper
def _slope(chains: Chains, earlier: int, later: int) -> float:
    """From one peak to another, in Hz for each row."""
    rows = max(chains.rows[later] - chains.rows[earlier], 1)
    return float((chains.hz[later] - chains.hz[earlier]) / rows)
