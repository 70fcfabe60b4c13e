"""One run of the particle filter. A particle is a candidate for f0, numbered on the grid."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.simd import LANES, largest, load, maximum, splat
from gputrack.ranges import round_up

_QUANTILES = 128  # of each density, from which the particles draw
_HALFWAY = 0.5  # each quantile lies in the middle of its share

_FRESH_SHARE = 0.1  # of the particles are drawn from the frame alone, so as to find a new sound
# The log likelihood that a path pays to go anywhere. Raising it makes jumps rarer.
_JUMP_COST = np.float32(12)
# The golden ratio less 1. Its multiples, modulo 1, are spread evenly however many are taken.
_GOLDEN_STEP = 0.6180339887


class Evidence(NamedTuple):
    """The densities of each frame, in the forms that all runs of the filter share."""

    likelihoods: np.ndarray  # float32 (frame, candidate)
    log_likelihoods: np.ndarray
    fresh_candidates: np.ndarray  # int16 (frame, quantile) of those
    steps: np.ndarray  # int16 (frame, quantile) of the proposal, in candidates upwards
    # The log proposal, by where a path comes from: from `reach` below on upwards. It is padded to
    # whole vectors with minus infinity.
    arrivals: np.ndarray
    reach: int  # the longest step

    @classmethod
    def of(cls, likelihoods: np.ndarray, proposals: np.ndarray) -> "Evidence":
        """From what `candidate_likelihoods` and `step_proposals` give."""
        frames, step_count = proposals.shape
        reach = step_count // 2
        arrivals = np.full((frames, round_up(step_count, LANES)), -np.inf, np.float32)
        arrivals[:, :step_count] = np.log(proposals[:, ::-1])
        steps = _quantiles(proposals) - np.int16(reach)
        fresh_candidates = _quantiles(likelihoods)
        return cls(likelihoods, np.log(likelihoods), fresh_candidates, steps, arrivals, reach)


@kernel
def _quantiles(densities: np.ndarray) -> np.ndarray:
    """For each row, the items at which its running sum passes evenly spaced shares of the whole."""
    quantiles = np.empty((len(densities), _QUANTILES), np.int16)
    picks = np.empty(_QUANTILES + 1, np.int64)
    for row, density in enumerate(densities):
        _draw_evenly(density, _HALFWAY, picks)
        for quantile in range(_QUANTILES):
            quantiles[row, quantile] = picks[quantile]
    return quantiles


@fused
def _draw_evenly(weights: np.ndarray, chance: float, picks: np.ndarray) -> None:
    """Fill all but the last of `picks` with evenly spaced draws of the weights' items.

    Each item marks the first draw beyond it, and the marks are then carried forward. A search for
    each draw would branch unpredictably, which is slow.
    """
    count = len(picks) - 1
    whole = 0.0
    for weight in weights:
        whole += weight
    draws_in_weight = count / whole
    for draw in range(count):
        picks[draw] = 0
    passed = 0.0
    for item in range(len(weights) - 1):
        passed += weights[item]
        picks[min(np.uint64(passed * draws_in_weight + chance), np.uint64(count))] = item + 1
    latest = 0
    for draw in range(count):
        latest = max(latest, picks[draw])
        picks[draw] = latest


@kernel
def filtered_path(evidence: Evidence, chance: np.ndarray, particle_count: int) -> np.ndarray:
    """The likeliest path through the candidates that particles visit (Godsill's Viterbi).

    Parameters
    ----------
    evidence
        Of consecutive frames.
    chance
        Of shape (frame, 2): uniform random numbers, one to move the particles and one to resample.
    particle_count
        How many particles there are.

    Returns
    -------
    ndarray of shape (frame,)
        The path's candidate in each frame.
    """
    frames, candidates = evidence.likelihoods.shape
    fresh_count = int(particle_count * _FRESH_SHARE)
    particles = np.zeros(particle_count, np.int64)
    moved = np.zeros(particle_count, np.int64)
    weights = np.zeros(particle_count, np.float32)
    picks = np.zeros(particle_count + 1, np.int64)
    # The log likelihood of the best path to each candidate, which is item `reach + candidate`.
    # Row 0 is before the first frame, and each row is counted from the best of the row before.
    totals = np.full((frames + 1, candidates + evidence.arrivals.shape[1]), -np.inf, np.float32)
    totals[0] = 0
    leaders = np.zeros(frames + 1, np.int64)  # the best candidate of each row
    for row in range(frames):
        move_chance, resample_chance = chance[row]
        drawn_afresh = particle_count if row == 0 else fresh_count
        _move(particles, evidence, row, drawn_afresh, move_chance, moved)
        leaders[row + 1] = _extend_paths(moved, evidence, row, leaders[row], totals)

        for particle, candidate in enumerate(moved):
            weights[particle] = evidence.likelihoods[row, candidate]
        _draw_evenly(weights, resample_chance, picks)
        # The first particles are the ones drawn afresh. Rotating gives each its turn there.
        place = row * fresh_count % particle_count
        for draw in range(particle_count):
            particles[place] = moved[picks[draw]]
            place = place + 1 if place + 1 < particle_count else 0

    path = np.full(frames, leaders[frames])
    for row in range(frames - 1, 0, -1):
        path[row - 1] = _origin(path[row], evidence, row, leaders[row], totals[row])
    return path


@fused
def _move(
    particles: np.ndarray,
    evidence: Evidence,
    row: int,
    drawn_afresh: int,
    chance: float,
    moved: np.ndarray,
) -> None:
    """Fill `moved`: the first few are drawn from the likelihood, and the others take a step."""
    last_candidate = evidence.likelihoods.shape[1] - 1
    for particle in range(len(particles)):
        quantile = int((chance + particle * _GOLDEN_STEP) * _QUANTILES) % _QUANTILES
        if particle < drawn_afresh:
            moved[particle] = evidence.fresh_candidates[row, quantile]
        else:
            stepped = particles[particle] + evidence.steps[row, quantile]
            moved[particle] = min(max(stepped, 0), last_candidate)


@fused
def _extend_paths(
    visited: np.ndarray, evidence: Evidence, row: int, leader: int, totals: np.ndarray
) -> int:
    """Fill this frame's totals for the visited candidates, and return the best of those."""
    before = totals[row]
    now = totals[row + 1]
    arrivals = evidence.arrivals[row]
    reach = evidence.reach
    lead = before[reach + leader]
    highest = np.float32(-np.inf)
    new_leader = visited[0]
    # A candidate that several particles visit is worked out again, which is quicker than asking.
    for candidate in visited:
        best = splat(lead - _JUMP_COST)
        for first in range(0, len(arrivals), LANES):
            best = maximum(load(before, candidate + first) + load(arrivals, first), best)
        total = largest(best) - lead + evidence.log_likelihoods[row, candidate]
        now[reach + candidate] = total
        new_leader = candidate if total > highest else new_leader
        highest = max(highest, total)
    return new_leader


@helper
def _origin(candidate: int, evidence: Evidence, row: int, leader: int, before: np.ndarray) -> int:
    """The candidate of the frame before, from which the best path came to this one."""
    reach = evidence.reach
    origin = leader
    best = before[reach + leader] - _JUMP_COST
    for place in range(2 * reach + 1):
        total = before[candidate + place] + evidence.arrivals[row, place]
        if total > best:
            best = total
            origin = candidate + place - reach
    return origin
