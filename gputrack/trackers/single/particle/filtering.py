"""One run of the particle filter. A particle is a candidate for f0, numbered on the grid."""

import numpy as np

from gputrack.kernels.cpu.jit import allocator, kernel

_FRESH_SHARE = 0.1  # of the particles are drawn from the frame alone, so as to find a new sound
_JUMP_COST = 12.0  # log likelihood that a path pays to go anywhere; raising it makes jumps rarer
# The golden ratio less 1. Its multiples, modulo 1, are spread evenly however many are taken.
_GOLDEN_STEP = 0.6180339887


@kernel
def filtered_path(
    likelihoods: np.ndarray, proposals: np.ndarray, chance: np.ndarray, particle_count: int
) -> np.ndarray:
    """The likeliest path through the candidates that particles visit (Godsill's Viterbi).

    Parameters
    ----------
    likelihoods
        Of shape (frame, candidate). Each row sums to 1.
    proposals
        Of shape (frame, step), from the largest fall to the largest rise. Each row sums to 1.
    chance
        Of shape (frame, 2): uniform random numbers, one to move the particles and one to resample.
    particle_count
        How many particles there are.

    Returns
    -------
    ndarray of shape (frame,)
        The path's candidate in each frame.
    """
    frames, candidates = likelihoods.shape
    fresh_count = int(particle_count * _FRESH_SHARE)
    particles = np.zeros(particle_count, np.int64)
    moved = np.zeros(particle_count, np.int64)
    totals = np.zeros(candidates)
    origins = np.zeros((frames, candidates), np.int16)
    for row in range(frames):
        likelihood = likelihoods[row]
        proposal = proposals[row]
        move_chance, resample_chance = chance[row]
        drawn_afresh = particle_count if row == 0 else fresh_count
        _move(particles, likelihood, proposal, drawn_afresh, move_chance, moved)
        totals = _extend_paths(totals, moved, likelihood, proposal, origins[row])
        # The first particles are the ones drawn afresh. Rotating gives each its turn there.
        _resample(moved, likelihood, resample_chance, row * fresh_count, particles)

    path = np.full(frames, np.argmax(totals))
    for row in range(frames - 1, 0, -1):
        path[row - 1] = origins[row, path[row]]
    return path


@allocator
def _move(
    particles: np.ndarray,
    likelihood: np.ndarray,
    proposal: np.ndarray,
    drawn_afresh: int,
    chance: float,
    moved: np.ndarray,
) -> None:
    """Fill `moved`: the first few are drawn from the likelihood, and the others take a step."""
    last_candidate = len(likelihood) - 1
    reach = len(proposal) // 2
    summed_likelihood = np.cumsum(likelihood)
    summed_proposal = np.cumsum(proposal)
    for particle in range(len(particles)):
        draw = (chance + particle * _GOLDEN_STEP) % 1
        if particle < drawn_afresh:
            moved[particle] = min(np.searchsorted(summed_likelihood, draw), last_candidate)
        else:
            step = min(int(np.searchsorted(summed_proposal, draw)), 2 * reach) - reach
            moved[particle] = min(max(particles[particle] + step, 0), last_candidate)


@allocator
def _extend_paths(
    totals: np.ndarray,
    visited: np.ndarray,
    likelihood: np.ndarray,
    proposal: np.ndarray,
    origins: np.ndarray,
) -> np.ndarray:
    """One frame of the Viterbi search, over the visited candidates only.

    `totals` has the log likelihood of the best path to each candidate in the frame before. Those of
    this frame are returned, and `origins` is filled with the candidate that each path came from.
    """
    candidates = len(totals)
    reach = len(proposal) // 2
    log_proposal = np.log(proposal / proposal.max())
    leader = int(np.argmax(totals))
    new_totals = np.full(candidates, -np.inf)
    for candidate in visited:
        if new_totals[candidate] != -np.inf:
            continue
        best = totals[leader] - _JUMP_COST
        origin = leader
        for old in range(max(0, candidate - reach), min(candidates, candidate + reach + 1)):
            total = totals[old] + log_proposal[candidate - old + reach]
            if total > best:
                best = total
                origin = old
        new_totals[candidate] = best + np.log(likelihood[candidate])
        origins[candidate] = origin
    return new_totals


@allocator
def _resample(
    moved: np.ndarray, likelihood: np.ndarray, chance: float, rotation: int, particles: np.ndarray
) -> None:
    """Fill `particles` with evenly spaced draws from `moved`, weighted by their likelihood."""
    count = len(moved)
    summed_weights = np.cumsum(likelihood[moved])
    for draw in range(count):
        picked = np.searchsorted(summed_weights, (draw + chance) / count * summed_weights[-1])
        particles[(draw + rotation) % count] = moved[min(picked, count - 1)]
