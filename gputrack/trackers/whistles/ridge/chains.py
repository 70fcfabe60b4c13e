"""Chains of spectral peaks, which the stages of `ridge` hand to one another.

All the chains of a batch lie end to end in a few arrays, so that a stage is a few calls of NumPy
or of compiled code, however many chains there are.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.spans import expand


class Chains(NamedTuple):
    """Each is peaks in order of time: a ridge, some of one, or a whole whistle. It may skip rows.

    No chain is empty, and those of one segment come before those of the next.
    """

    bounds: np.ndarray  # the peaks of chain c are items bounds[c] to bounds[c + 1]
    origins: np.ndarray  # for each chain, the first row of its segment
    rows: np.ndarray  # of each peak
    hz: np.ndarray
    level: np.ndarray  # the natural logarithm of its power over the noise

    @property
    def total(self) -> int:
        """How many chains there are."""
        return len(self.origins)

    @property
    def lengths(self) -> np.ndarray:
        """How many peaks each has."""
        return self.bounds[1:] - self.bounds[:-1]

    @property
    def spans(self) -> np.ndarray:
        """The first and the stop of each one's peaks, of shape (chain, 2)."""
        return np.column_stack([self.bounds[:-1], self.bounds[1:]])

    @property
    def first_rows(self) -> np.ndarray:
        """The row of each one's first peak."""
        return self.rows[self.bounds[:-1]]

    @property
    def last_rows(self) -> np.ndarray:
        """The row of each one's last peak."""
        return self.rows[self.bounds[1:] - 1]

    def holding(self, peaks: np.ndarray) -> np.ndarray:
        """The number of the chain that each of these peaks is in."""
        return np.searchsorted(self.bounds, peaks, side="right") - 1

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From a value for each chain to one for each peak."""
        return np.repeat(values, self.lengths)

    def sums(self, values: np.ndarray) -> np.ndarray:
        """From a value for each peak to their sum for each chain."""
        return np.add.reduceat(values, self.bounds[:-1], dtype=float)

    def means(self, values: np.ndarray) -> np.ndarray:
        """From a value for each peak to their mean for each chain."""
        return self.sums(values) / self.lengths

    def deviations(self, values: np.ndarray) -> np.ndarray:
        """From a value for each peak to their standard deviation for each chain."""
        return np.sqrt(self.means((values - self.spread(self.means(values))) ** 2))

    def weights(self, hop: float) -> np.ndarray:
        """Each one's level summed over time, for rows that are `hop` seconds apart."""
        return self.sums(self.level) * hop

    def runs(self, is_marked: np.ndarray) -> np.ndarray:
        """The spans of marked peaks that follow each other in a chain, of shape (span, 2)."""
        is_cut = np.ones(len(is_marked) + 1, bool)
        is_cut[1:-1] = is_marked[1:] != is_marked[:-1]
        is_cut[self.bounds] = True
        cuts = np.flatnonzero(is_cut)
        return np.column_stack([cuts[:-1], cuts[1:]])[is_marked[cuts[:-1]]]

    def cut(self, spans: np.ndarray) -> "Chains":
        """A chain for each span of peaks, which must lie within one of these chains."""
        firsts, stops = spans.T
        return self._gather(expand(spans), stops - firsts, self.holding(firsts))

    def only(self, chains: np.ndarray) -> "Chains":
        """The chains that this NumPy index picks."""
        return self.cut(self.spans[chains])

    def only_peaks(self, is_kept: np.ndarray) -> "Chains":
        """Without the other peaks, and without the chains that then have none."""
        lengths = self.sums(is_kept).astype(np.int64)
        remaining = np.flatnonzero(lengths)
        return self._gather(np.flatnonzero(is_kept), lengths[remaining], remaining)

    def united(self, leaders: np.ndarray) -> "Chains":
        """One chain of all those that have the same leader, in the order of the leaders.

        `leaders` has the number of a chain in the same segment for each chain. Where several that
        are united have a peak in one row, the first of them counts.
        """
        leader = self.spread(leaders)
        row_count = self.rows.max(initial=0) + 1
        _, peaks = np.unique(leader * row_count + self.rows, return_index=True)
        lengths = np.bincount(leader[peaks])
        remaining = np.flatnonzero(lengths)
        return self._gather(peaks, lengths[remaining], remaining)

    def filled(self, steps: int = 1) -> "Chains":
        """With `steps` peaks for each row, on straight lines between these. Rows count in steps."""
        if not self.total:
            return self
        spans = np.column_stack([steps * self.first_rows, steps * self.last_rows + 1])
        firsts, stops = spans.T
        bounds = _bounds(stops - firsts)
        places = steps * self.rows + self.spread(bounds[:-1] - firsts)
        every_place = np.arange(bounds[-1])
        hz = np.interp(every_place, places, self.hz)
        level = np.interp(every_place, places, self.level)
        return Chains(bounds, steps * self.origins, expand(spans), hz, level)

    def overlapping(self, reach: int = 0) -> np.ndarray:
        """Each chain with every other of its segment that sounds with it, or within `reach` rows.

        Returns
        -------
        ndarray of shape (pair, 2)
            The numbers of the two, in ascending order of the first and then of the second.
        """
        peers_from = np.searchsorted(self.origins, self.origins, side="left")
        peers_to = np.searchsorted(self.origins, self.origins, side="right")
        return _overlapping(self.first_rows, self.last_rows + reach, peers_from, peers_to)

    def _gather(self, peaks: np.ndarray, lengths: np.ndarray, parents: np.ndarray) -> "Chains":
        """Chains of these peaks and lengths, each in the segment of its parent."""
        origins = self.origins[parents]
        return Chains(
            _bounds(lengths), origins, self.rows[peaks], self.hz[peaks], self.level[peaks]
        )


def _bounds(lengths: np.ndarray) -> np.ndarray:
    bounds = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=bounds[1:])
    return bounds


@kernel
def _overlapping(
    firsts: np.ndarray, lasts: np.ndarray, peers_from: np.ndarray, peers_to: np.ndarray
) -> np.ndarray:
    pairs = []
    for own in range(len(firsts)):
        for other in range(peers_from[own], peers_to[own]):
            if (firsts[other] <= lasts[own]) & (firsts[own] <= lasts[other]) & (other != own):
                pairs.append((own, other))
    listed = np.empty((len(pairs), 2), np.int64)
    for number, (own, other) in enumerate(pairs):
        listed[number, 0] = own
        listed[number, 1] = other
    return listed


@kernel
def moving_means(bounds: np.ndarray, values: np.ndarray, reach: int) -> np.ndarray:
    """From a value for each peak to its mean over the peaks of the same chain within `reach`."""
    means = np.empty(len(values))
    sums = np.empty(len(values) + 1)  # of the chain's values before each peak
    for chain in range(len(bounds) - 1):
        own = range(bounds[chain], bounds[chain + 1])
        sums[own.start] = 0
        for peak in own:
            sums[peak + 1] = sums[peak] + values[peak]
        for peak in own:
            first = max(peak - reach, own.start)
            stop = min(peak + reach + 1, own.stop)
            means[peak] = (sums[stop] - sums[first]) / (stop - first)
    return means
