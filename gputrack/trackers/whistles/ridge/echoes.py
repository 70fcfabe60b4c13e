"""Dropping echoes: chains that are a fainter copy of others, a little later."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.whistles.ridge.chains import Chain, overlapping

_LONGEST_DELAY = 0.06  # seconds
_DELAYS_IN_FRAME = 2  # delays are tried in steps of half a frame
_SAME_HZ = 110.0  # a copy lies within this of its source
_LEAST_FAINTER = 0.5  # log power by which a copy is fainter than its source
_ECHO_SHARE = 0.6  # share of an echo's peaks that are copies at one delay; raising it drops fewer


def without_echoes(chains: list[Chain], hop: float) -> list[Chain]:
    """The chains that are no echoes of the others. `hop` is in seconds."""
    longest_delay = round(_LONGEST_DELAY / hop)
    delays = _DELAYS_IN_FRAME * longest_delay + 1
    lowest_hz = np.array([chain.hz.min() for chain in chains])
    highest_hz = np.array([chain.hz.max() for chain in chains])
    kept = []
    for number, others in enumerate(overlapping(chains, longest_delay)):
        chain = chains[number]
        reaches_down = lowest_hz[others] - _SAME_HZ < highest_hz[number]
        reaches_up = highest_hz[others] + _SAME_HZ > lowest_hz[number]
        is_copy = np.zeros((delays, len(chain.rows)), bool)
        for other in others[reaches_down & reaches_up]:
            _mark_copies(chain, chains[other], is_copy)
        most_copies = is_copy.sum(axis=1).max()
        if most_copies < _ECHO_SHARE * len(chain.rows):
            kept.append(chain)
    return kept


@kernel
def _mark_copies(chain: Chain, source: Chain, is_copy: np.ndarray) -> None:
    """Set `is_copy`, of shape (delay, peak), where a peak of the chain copies the source."""
    if len(source.rows) < 2:
        return
    for delay in range(len(is_copy)):
        before = 0  # the source's peak that comes just before the moment in question
        for peak in range(len(chain.rows)):
            row = chain.rows[peak] - delay / _DELAYS_IN_FRAME
            if not source.rows[0] <= row <= source.rows[-1]:
                continue
            while source.rows[before + 1] < row:
                before += 1
            after = before + 1
            share = (row - source.rows[before]) / (source.rows[after] - source.rows[before])
            hz = source.hz[before] + share * (source.hz[after] - source.hz[before])
            level = source.level[before] + share * (source.level[after] - source.level[before])
            if level - chain.level[peak] > _LEAST_FAINTER and abs(hz - chain.hz[peak]) < _SAME_HZ:
                is_copy[delay, peak] = True
