"""Where chains come close to one another: at a crossing, or in the smear around a loud whistle."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.whistles.ridge.chains import Chains

# Two chains meet where they come this close.
_MEETING_HZ = 350.0
MEETING_SECONDS = 0.012

# A chain's weight is its level summed over time, in log power times seconds.
_RIVAL_WEIGHT = 0.09  # a chain this heavy may be a whistle; raising it undoes fewer wrong crossings
_RIVAL_SHARE = 0.3  # so may a lighter one that has this share of the other's weight
_RIVAL_FAINTER = 1.5  # log power; a rival that is fainter by more cannot lead a chain astray

_SMEAR_WEIGHT = 0.33  # the most that a smear has, as a share of its source's; raising it drops more
_SMEAR_LOUDER = 0.5  # log power by which a peak of a smear may exceed its source
_SMEAR_SHARE = 0.6  # of a smear's peaks, that meet its source; raising it drops fewer


def without_smears(chains: Chains, hop: float) -> Chains:
    """Without the slight chains that cling to a heavier one. `hop` is in seconds.

    Reverberation and side bands make such chains. If kept, they would take their source's joins.
    """
    pairs = chains.overlapping()
    own, other = chains.weights(hop)[pairs].T
    is_meeting = _meetings(chains, pairs[own < _SMEAR_WEIGHT * other], _SMEAR_LOUDER, hop)
    return chains.only(chains.means(is_meeting) < _SMEAR_SHARE)


def meets_rival(chains: Chains, hop: float) -> np.ndarray:
    """Whether each peak is so near another chain that its own may have changed whistles there."""
    pairs = chains.overlapping(_reach(hop))
    own, other = chains.weights(hop)[pairs].T
    is_rival = other >= np.minimum(_RIVAL_SHARE * own, _RIVAL_WEIGHT)
    return _meetings(chains, pairs[is_rival], _RIVAL_FAINTER, hop)


def _reach(hop: float) -> int:
    return max(1, round(MEETING_SECONDS / hop))


def _meetings(chains: Chains, pairs: np.ndarray, most_louder: float, hop: float) -> np.ndarray:
    """Whether each peak meets a chain that its own is paired with, and is not much the louder."""
    return _mark_meetings(chains, chains.filled(), pairs, most_louder, _reach(hop))


@kernel
def _mark_meetings(
    chains: Chains, filled: Chains, pairs: np.ndarray, most_louder: float, reach: int
) -> np.ndarray:
    is_meeting = np.zeros(len(chains.rows), np.bool_)
    for pair in range(len(pairs)):
        own = pairs[pair, 0]
        other = pairs[pair, 1]
        first = filled.bounds[other]
        stop = filled.bounds[other + 1]
        for peak in range(chains.bounds[own], chains.bounds[own + 1]):
            beside = first + chains.rows[peak] - filled.rows[first]
            for place in range(max(beside - reach, first), min(beside + reach + 1, stop)):
                is_near = abs(chains.hz[peak] - filled.hz[place]) < _MEETING_HZ
                is_felt = chains.level[peak] - filled.level[place] < most_louder
                is_meeting[peak] |= is_near & is_felt
    return is_meeting
