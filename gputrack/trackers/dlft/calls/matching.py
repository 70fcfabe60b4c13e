"""Choosing links one to one. SciPy can too, but importing that takes longer than a clip's run.

Each source in turn is offered the targets. It may take one that is held, whose holder may then take
another, and so on. Of all such chains of moves, the one that gains most is made.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import inlined, kernel

_NONE = -1  # in place of a link, a source or a target
_LEAST_GAIN = 1e-9  # a chain that is better by less differs by rounding, and might loop for ever


class _Offers(NamedTuple):
    """The links to choose from."""

    source: np.ndarray
    target: np.ndarray
    gain: np.ndarray
    bounds: np.ndarray  # the links from source n are bounds[n] up to bounds[n + 1]


class _Chains(NamedTuple):
    """For each target, the best chain of moves found so far that ends by taking it."""

    gain: np.ndarray  # not counting what the target's holder loses; 0 if there is no such chain
    last_link: np.ndarray
    previous_target: np.ndarray  # that the chain took just before, or _NONE


@kernel
def best_matching(
    source: np.ndarray, target: np.ndarray, gain: np.ndarray, items: int
) -> np.ndarray:
    """The links with the greatest sum of gains, with at most one into and one out of an item.

    Parameters
    ----------
    source, target
        The item that each link leads from and to. Links must be ordered by their source.
    gain
        What each link is worth. Only those above 0 can be chosen.
    items
        How many items there are.

    Returns
    -------
    np.ndarray
        Whether each link is chosen.
    """
    offers = _Offers(source, target, gain, _link_bounds(source, items))
    chains = _Chains(np.zeros(items), np.full(items, _NONE), np.full(items, _NONE))
    link_into = np.full(items, _NONE)
    for newcomer in range(items):
        taken = _find_best_chain(newcomer, offers, link_into, chains)
        while taken != _NONE:
            link_into[taken] = chains.last_link[taken]
            taken = chains.previous_target[taken]

    chosen = np.zeros(len(gain), np.bool_)
    for link in link_into:
        if link != _NONE:
            chosen[link] = True
    return chosen


@inlined
def _link_bounds(source: np.ndarray, items: int) -> np.ndarray:
    bounds = np.zeros(items + 1, np.int64)
    for item in source:
        bounds[item + 1] += 1
    for item in range(items):
        bounds[item + 1] += bounds[item]
    return bounds


@inlined
def _find_best_chain(newcomer: int, offers: _Offers, link_into: np.ndarray, chains: _Chains) -> int:
    """The last target of the best chain that a new source can start, or _NONE if none gains.

    The chain can be followed back through `chains`, whose gains are left at 0 for the next source.
    """
    best_gain = 0.0
    best_end = _NONE
    # Each entry is a source that needs a target, and the target that was taken from it. The source
    # is _NONE if that target was free.
    queue = [(newcomer, _NONE)]
    served = 0
    while served < len(queue):
        mover, taken = queue[served]
        served += 1

        # The chain may end here, which leaves the mover with no link.
        so_far = 0.0
        if taken != _NONE:
            so_far = chains.gain[taken]
            if mover != _NONE:
                so_far -= offers.gain[link_into[taken]]
        if so_far > best_gain:
            best_gain = so_far
            best_end = taken
        if mover == _NONE:
            continue

        for link in range(offers.bounds[mover], offers.bounds[mover + 1]):
            wanted = offers.target[link]
            extended = so_far + offers.gain[link]
            if offers.gain[link] > 0 and extended > chains.gain[wanted] + _LEAST_GAIN:
                chains.gain[wanted] = extended
                chains.last_link[wanted] = link
                chains.previous_target[wanted] = taken
                held_by = link_into[wanted]
                displaced = _NONE if held_by == _NONE else offers.source[held_by]
                queue.append((displaced, wanted))

    for _, reached in queue[1:]:
        chains.gain[reached] = 0
    return best_end
