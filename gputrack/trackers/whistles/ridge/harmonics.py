"""Bringing the chains that are harmonics down to their fundamentals."""

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.trackers.whistles.ridge.chains import Chains

# Whether a harmonic that was brought down is the same whistle as another chain.
_SAME_PITCH = 0.015  # relative difference
_LEAST_SAME_PEAKS = 3
_LEAST_SAME_SHARE = 0.6  # of its peaks that sound while the other does


def fundamentals(chains: Chains, numbers: np.ndarray) -> Chains:
    """Divide each chain by the number of its harmonic, and unite those that are one whistle."""
    # Lower harmonics come first, so that theirs are the peaks that count when chains are united.
    order = np.lexsort((numbers, chains.origins))
    lowered = chains._replace(hz=chains.hz / chains.spread(numbers)).only(order)
    was_lowered = numbers[order] > 1

    pairs = lowered.overlapping()
    own, other = pairs.T
    pairs = pairs[was_lowered[own] & (other < own)]
    return lowered.united(_leaders(lowered, lowered.filled(), pairs))


@kernel
def _leaders(chains: Chains, filled: Chains, pairs: np.ndarray) -> np.ndarray:
    """For each chain, the first that is the same whistle, directly or by way of others."""
    leaders = np.arange(len(chains.origins))
    for pair in range(len(pairs)):
        own = pairs[pair, 0]
        other = pairs[pair, 1]
        if _lies_on(chains, own, filled, other):
            own = _leader_of(own, leaders)
            other = _leader_of(other, leaders)
            leaders[max(own, other)] = min(own, other)
    for chain in range(len(leaders)):
        leaders[chain] = _leader_of(chain, leaders)
    return leaders


@helper
def _leader_of(chain: int, leaders: np.ndarray) -> int:
    while leaders[chain] != chain:
        chain = leaders[chain]
    return chain


@helper
def _lies_on(chains: Chains, own: int, filled: Chains, other: int) -> bool:
    first = filled.bounds[other]
    shared_peaks = 0
    same_peaks = 0
    for peak in range(chains.bounds[own], chains.bounds[own + 1]):
        beside = first + chains.rows[peak] - filled.rows[first]
        if first <= beside < filled.bounds[other + 1]:
            shared_peaks += 1
            same_peaks += abs(filled.hz[beside] / chains.hz[peak] - 1) < _SAME_PITCH
    return same_peaks >= max(_LEAST_SAME_PEAKS, _LEAST_SAME_SHARE * shared_peaks)
