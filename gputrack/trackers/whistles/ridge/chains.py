"""Chains of spectral peaks, which the stages of `ridge` hand to one another."""

from typing import NamedTuple

import numpy as np


class Chain(NamedTuple):
    """Peaks in order of time: a ridge, some of one, or a whole whistle. It may skip frames."""

    rows: np.ndarray  # of each peak, within the segment
    hz: np.ndarray
    level: np.ndarray  # the natural logarithm of its power over the noise

    def only(self, kept: slice | np.ndarray) -> "Chain":
        """The peaks that this NumPy index picks."""
        return Chain(self.rows[kept], self.hz[kept], self.level[kept])

    def hz_at(self, rows: np.ndarray) -> np.ndarray:
        """Its frequency in these rows: interpolated between its peaks, and NaN beyond its ends."""
        return np.interp(rows, self.rows, self.hz, left=np.nan, right=np.nan)


def united(chains: list[Chain]) -> Chain:
    """One chain of all their peaks. Where several share a row, the first in the list counts."""
    everything = Chain(*(np.concatenate(arrays) for arrays in zip(*chains, strict=True)))
    _, first_in_each_row = np.unique(everything.rows, return_index=True)
    return everything.only(first_in_each_row)


def overlapping(chains: list[Chain], reach: int = 0) -> list[np.ndarray]:
    """For each chain, the numbers of the others that sound with it, or within `reach` rows."""
    firsts = np.array([chain.rows[0] for chain in chains])
    lasts = np.array([chain.rows[-1] for chain in chains])
    others = []
    for number in range(len(chains)):
        overlaps = (firsts <= lasts[number] + reach) & (lasts >= firsts[number] - reach)
        overlaps[number] = False
        others.append(np.flatnonzero(overlaps))
    return others
