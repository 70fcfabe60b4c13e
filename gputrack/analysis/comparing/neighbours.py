"""Each sound's nearest others, without measuring all pairs.

Alike sounds lie at alike distances from a few *landmarks*, so those distances, a sound's *profile*,
give its first candidates. Then the neighbours of its neighbours are tried, round after round. Every
distance that is kept is exact, but now and then a near sound is never tried.
"""

from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from gputrack.analysis.comparing.distances import Ruler, task_rows
from gputrack.engine.runner import Progress, Runner
from gputrack.kernels.warping import NOBODY
from gputrack.ranges import cut

# Raising any of these four finds the very nearest more often, and takes longer.
_LANDMARKS = 128
_FIRST_CANDIDATES = 64
_KEPT = 16  # neighbours of each sound
_MOST_ROUNDS = 4

_MOST_TO_TRY_ALL = 500  # with no more to choose from, a search would save nothing
_LEAST_DISTANCE = 0.2  # of the median; added to a profile, so that its logs stay in bounds
_LEAST_SPREAD = 1e-6  # keeps a flat profile from dividing by zero
# Profiles are whole numbers, so many to a standard deviation. Their products are then exact in
# float32, in whatever order a worker's BLAS adds them.
_PROFILE_LEVELS = 32
_TASK_PROFILE_PAIRS = 2**21
_SEED = 0


class Neighbours(NamedTuple):
    """Both arrays are (sound, neighbour), from the nearest on."""

    numbers: np.ndarray  # `NOBODY` where there are no more
    distances: np.ndarray  # float32, and infinite there


def some_of(numbers: np.ndarray, most: int) -> np.ndarray:
    """A fair sample, in order, that is the same on every run."""
    return np.sort(np.random.default_rng(_SEED).permutation(numbers)[:most])


def landmark_distances(ruler: Ruler, runner: Runner) -> np.ndarray:
    """From every sound to a few of them, as (sound, landmark)."""
    landmarks = some_of(np.arange(len(ruler)), _LANDMARKS)
    task = partial(_to_landmarks, ruler, landmarks)
    return np.concatenate(runner.map(task, task_rows(len(ruler), len(landmarks))))


def nearest(
    ruler: Ruler, to_landmarks: np.ndarray, among: np.ndarray, runner: Runner, progress: Progress
) -> Neighbours:
    """Search for the neighbours of every sound of a ruler.

    Parameters
    ----------
    ruler : Ruler
    to_landmarks : ndarray
        From `landmark_distances`, with no NaN.
    among : ndarray
        The numbers of the sounds that may be neighbours. None is its own.
    runner : Runner
    progress : callable
        Hears of each round.
    """
    count = len(ruler)
    if len(among) <= _MOST_TO_TRY_ALL:
        return _measure(ruler, _links(np.tile(among, (count, 1))), runner)

    task = partial(_alike_profiles, _profiles(to_landmarks), among)
    blocks = cut(count, ceil(_TASK_PROFILE_PAIRS / len(among)))
    tried = _links(np.concatenate(runner.map(task, blocks)))
    best = _measure(ruler, tried, runner)
    may_be_neighbour = np.isin(np.arange(count), among)
    for finished in range(_MOST_ROUNDS):
        progress(finished + 1, _MOST_ROUNDS + 1)
        chosen = _links(best.numbers)
        choosers = _links(np.where(may_be_neighbour[:, None], best.numbers, NOBODY)).T
        linked = chosen + choosers
        untried = (linked + linked @ chosen) > tried
        if not untried.nnz:
            break
        found = _measure(ruler, untried, runner)
        both = Neighbours(*map(np.hstack, zip(best, found, strict=True)))
        best = _nearest_of(both, range(count), count)
        tried += untried
    progress(1, 1)
    return best


def _to_landmarks(ruler: Ruler, landmarks: np.ndarray, rows: range) -> np.ndarray:
    return ruler.table(np.array(rows), landmarks)


def _profiles(to_landmarks: np.ndarray) -> np.ndarray:
    """Near landmarks say the most, so these are logs. Each has the same mean and spread."""
    logs = np.log(to_landmarks + (_LEAST_DISTANCE * np.median(to_landmarks) or 1))
    logs -= logs.mean(axis=1, keepdims=True)
    return np.rint(_PROFILE_LEVELS * logs / (logs.std(axis=1, keepdims=True) + _LEAST_SPREAD))


def _alike_profiles(profiles: np.ndarray, among: np.ndarray, rows: range) -> np.ndarray:
    """The first candidates of these sounds, as (sound, candidate)."""
    others = profiles[among]
    unlikeness = np.sum(others**2, axis=1) - 2 * profiles[rows.start : rows.stop] @ others.T
    ranking = unlikeness.astype(np.int64) * len(profiles) + _turns(among, rows, len(profiles))
    return among[np.argpartition(ranking, _FIRST_CANDIDATES)[:, :_FIRST_CANDIDATES]]


def _links(numbers: np.ndarray) -> csr_array:
    """A square matrix that is true from each sound to those in its row of `numbers`."""
    sounds, places = np.nonzero(numbers != NOBODY)
    is_linked = np.ones(len(sounds), bool)
    return csr_array((is_linked, (sounds, numbers[sounds, places])), shape=(len(numbers),) * 2)


def _measure(ruler: Ruler, candidates: csr_array, runner: Runner) -> Neighbours:
    task = partial(_nearest_candidates, ruler, candidates)
    found = runner.map(task, task_rows(len(ruler), int(np.diff(candidates.indptr).max())))
    return Neighbours(*map(np.concatenate, zip(*found, strict=True)))


def _nearest_candidates(ruler: Ruler, candidates: csr_array, rows: range) -> Neighbours:
    own = candidates[rows.start : rows.stop]
    counts = np.diff(own.indptr)
    numbers = np.full((len(rows), max(counts.max(), _KEPT)), NOBODY)
    numbers[np.arange(numbers.shape[1]) < counts[:, None]] = own.indices
    sounds = np.array(rows)[:, None]
    numbers[numbers == sounds] = NOBODY
    measured = Neighbours(numbers, ruler.tables(sounds, numbers)[:, 0])
    return _nearest_of(measured, rows, len(ruler))


def _nearest_of(measured: Neighbours, rows: range, count: int) -> Neighbours:
    order = np.lexsort((_turns(measured.numbers, rows, count), measured.distances))[:, :_KEPT]
    return Neighbours(*(np.take_along_axis(each, order, axis=1) for each in measured))


def _turns(numbers: np.ndarray, rows: range, count: int) -> np.ndarray:
    """What breaks ties: how soon after each sound of `rows` the others come, counting round.

    So of many identical sounds, none becomes the neighbour of all the rest.
    """
    ahead = numbers - np.array(rows)[:, None]
    return np.where(ahead > 0, ahead, ahead + count)
