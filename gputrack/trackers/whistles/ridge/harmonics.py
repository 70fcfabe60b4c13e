"""Bringing the chains that are harmonics down to their fundamentals."""

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.trackers.whistles.ridge.chains import Chains
from gputrack.trackers.whistles.ridge.echoes import are_echoes

_LEAST_PEAKS_IN_RANGE = 3  # that a fundamental needs above the bottom of `f0_range`

# Whether a harmonic that was brought down is the same whistle as another chain.
_SAME_PITCH = 0.015  # relative difference
_LEAST_SAME_PEAKS = 3
_LEAST_SAME_SHARE = 0.35  # of its peaks that sound while the other does

# A harmonic whose fundamental is not heard is often an echo, which came by a way that favours it.
_ECHO_DELAY = 0.1  # seconds by which it may follow its source
_ECHO_HANDICAP = 1.5  # log power that is taken off it for that test; raising it drops louder ones


def fundamentals(chains: Chains, numbers: np.ndarray, low_hz: float, hop: float) -> Chains:
    """Divide each chain by the number of its harmonic, and unite those that are one whistle.

    Those whose fundamental lies below `low_hz` are dropped. `hop` is in seconds.
    """
    # Lower harmonics come first, so that theirs are the peaks that count when chains are united.
    order = np.lexsort((numbers, chains.origins))
    lowered = chains._replace(hz=chains.hz / chains.spread(numbers)).only(order)
    was_lowered = numbers[order] > 1

    pairs = lowered.overlapping()
    own, other = pairs.T
    pairs = pairs[was_lowered[own] & (other < own)]
    leaders = _leaders(lowered, lowered.filled(), pairs)
    united = _united(lowered, leaders, hop)
    is_lone = was_lowered[np.unique(leaders)]
    is_in_range = united.sums(united.hz >= low_hz) >= _LEAST_PEAKS_IN_RANGE
    return _without_lone_echoes(united.only(is_in_range), is_lone[is_in_range], hop)


def _united(chains: Chains, leaders: np.ndarray, hop: float) -> Chains:
    """One chain for each leader. A lighter harmonic is left out, as it would add mostly errors."""
    weights = chains.weights(hop)
    kept = np.flatnonzero(weights >= weights[leaders])
    return chains.only(kept).united(np.searchsorted(kept, leaders[kept]))


def _without_lone_echoes(chains: Chains, is_lone: np.ndarray, hop: float) -> Chains:
    """Without the echoes among the lone chains, which were heard only as harmonics."""
    if not is_lone.any():
        return chains
    handicapped = chains._replace(level=chains.level - _ECHO_HANDICAP * chains.spread(is_lone))
    return chains.only(~are_echoes(handicapped, is_lone, _ECHO_DELAY, hop))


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
