"""Choosing links one to one. SciPy can too, but importing that takes longer than a clip's run."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel

_NONE = -1
_LEAST_GAIN = 1e-9  # less is rounding, and could go round a loop for ever


@kernel
def best_matching(
    source: np.ndarray, target: np.ndarray, gain: np.ndarray, items: int
) -> np.ndarray:
    """The links with the greatest sum of gains, with at most one into and one out of an item.

    Links are ordered by their source. Each source in turn takes a target, whose holder may move
    on to another, and so on: the chain of moves that gains most is made.
    """
    holder = np.full(items, _NONE)  # the link into each target
    first_link = np.zeros(items + 1, np.int64)
    for item in source:
        first_link[item + 1] += 1
    for item in range(items):
        first_link[item + 1] += first_link[item]
    # For each target that a chain reaches: its gain so far, its last link, and the target before.
    total, by, after = np.zeros(items), np.full(items, _NONE), np.full(items, _NONE)
    for newcomer in range(items):
        moves = [(newcomer, _NONE)]  # a source that needs a target, and the one that it lost
        best, end, done = 0.0, _NONE, 0
        while done < len(moves):
            mover, lost = moves[done]
            done += 1
            so_far = 0.0 if lost == _NONE else total[lost]
            if lost != _NONE and mover != _NONE:
                so_far -= gain[holder[lost]]
            if so_far > best:
                best, end = so_far, lost
            if mover == _NONE:
                continue
            for link in range(first_link[mover], first_link[mover + 1]):
                wanted = target[link]
                if gain[link] > 0 and so_far + gain[link] > total[wanted] + _LEAST_GAIN:
                    total[wanted], by[wanted], after[wanted] = so_far + gain[link], link, lost
                    moves.append((source[holder[wanted]] if holder[wanted] >= 0 else _NONE, wanted))
        while end != _NONE:
            holder[end] = by[end]
            end = after[end]
        for _, reached in moves[1:]:
            total[reached] = 0
    chosen = np.zeros(len(gain), np.bool_)
    for link in holder:
        if link != _NONE:
            chosen[link] = True
    return chosen
