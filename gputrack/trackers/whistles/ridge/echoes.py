"""Dropping echoes: chains that are a fainter copy of others, a little later."""

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.trackers.whistles.ridge.chains import Chains

_LONGEST_DELAY = 0.06  # seconds
_DELAYS_IN_FRAME = 2  # delays are tried in steps of half a frame
_SAME_HZ = 110.0  # a copy lies within this of its source
_LEAST_FAINTER = 0.5  # log power by which a copy is fainter than its source
_ECHO_SHARE = 0.6  # share of an echo's peaks that are copies at one delay; raising it drops fewer


def without_echoes(chains: Chains, hop: float) -> Chains:
    """The chains that are no echoes of the others. `hop` is in seconds."""
    return chains.only(~are_echoes(chains, np.ones(chains.total, bool), _LONGEST_DELAY, hop))


def are_echoes(chains: Chains, is_suspect: np.ndarray, within: float, hop: float) -> np.ndarray:
    """Whether each chain is a suspect that echoes others, at most `within` seconds after them."""
    longest_delay = round(within / hop)
    own, other = chains.overlapping(longest_delay).T
    lowest_hz = np.minimum.reduceat(chains.hz, chains.bounds[:-1])
    highest_hz = np.maximum.reduceat(chains.hz, chains.bounds[:-1])
    reaches_down = lowest_hz[other] - _SAME_HZ < highest_hz[own]
    reaches_up = highest_hz[other] + _SAME_HZ > lowest_hz[own]
    may_copy = is_suspect[own] & reaches_down & reaches_up & (chains.lengths[other] > 1)

    source_bounds = np.searchsorted(own[may_copy], np.arange(chains.total + 1))
    delays = _DELAYS_IN_FRAME * longest_delay + 1
    filled = chains.filled(_DELAYS_IN_FRAME)
    most_copies = _most_copies(chains, filled, other[may_copy], source_bounds, delays)
    return np.asarray(most_copies >= _ECHO_SHARE * chains.lengths)


@kernel
def _most_copies(
    chains: Chains, filled: Chains, sources: np.ndarray, source_bounds: np.ndarray, delays: int
) -> np.ndarray:
    """How many peaks of each chain copy any of its sources, at the delay at which most do.

    The sources of chain c are items source_bounds[c] to source_bounds[c + 1].
    """
    most = np.zeros(len(chains.origins), np.int64)
    for chain in range(len(most)):
        copies = np.zeros(delays, np.int64)
        latest_copy = np.full(delays, -1)  # so that a peak counts once, whatever it copies
        for peak in range(chains.bounds[chain], chains.bounds[chain + 1]):
            for source in sources[source_bounds[chain] : source_bounds[chain + 1]]:
                _count_copies(chains, peak, filled, source, copies, latest_copy)
        most[chain] = copies.max()
    return most


@helper
def _count_copies(
    chains: Chains,
    peak: int,
    filled: Chains,
    source: int,
    copies: np.ndarray,
    latest_copy: np.ndarray,
) -> None:
    """Count a peak at each delay at which it copies the source."""
    first = filled.bounds[source]
    last = filled.bounds[source + 1] - 1
    now = first + _DELAYS_IN_FRAME * chains.rows[peak] - filled.rows[first]
    for delay in range(max(now - last, 0), min(now - first + 1, len(copies))):
        is_near = abs(filled.hz[now - delay] - chains.hz[peak]) < _SAME_HZ
        is_copy = is_near and filled.level[now - delay] - chains.level[peak] > _LEAST_FAINTER
        if is_copy and latest_copy[delay] != peak:
            latest_copy[delay] = peak
            copies[delay] += 1
