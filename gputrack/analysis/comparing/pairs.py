"""The two sources of call types: the distances of all pairs, or those of near pairs and samples."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.analysis.comparing import grouping, linkage, neighbours, sampling
from gputrack.analysis.comparing.distances import Ruler, task_rows
from gputrack.engine.runner import Runner
from gputrack.engine.watching import Watcher
from gputrack.kernels.warping import NOBODY


class Nearest(NamedTuple):
    """These have an item for each sound."""

    numbers: np.ndarray  # of the nearest one among those that were sought, or -1
    distances: np.ndarray  # to that one, if there is one


class Pairs(Protocol):
    """The functions of `grouping` say what these give. `labels` has one for each sound."""

    def groups(self, calls: int, count: int | None, cut: float | None) -> np.ndarray:
        """Of the first `calls` sounds. The rest are a catalogue."""

    def table(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The exact distances from each of some sounds to each of some others."""

    def medoids(self, groups: np.ndarray) -> np.ndarray: ...

    def nearest_medoid(self, groups: np.ndarray, medoids: np.ndarray) -> Nearest:
        """For each call, which may be that medoid itself. There is one for each group, in order."""

    def nearest_labelled(self, labels: Sequence[str]) -> Nearest: ...

    def silhouettes(self, labels: Sequence[str]) -> np.ndarray: ...


class AllPairs:
    """Exact `Pairs`, from the matrix of all sounds."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._matrix = matrix

    def groups(self, calls: int, count: int | None, cut: float | None) -> np.ndarray:
        return grouping.groups(self._matrix[:calls, :calls], count, cut)

    def table(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._matrix[np.ix_(rows, columns)]

    def medoids(self, groups: np.ndarray) -> np.ndarray:
        return grouping.medoids(self._matrix, groups)

    def nearest_medoid(self, groups: np.ndarray, medoids: np.ndarray) -> Nearest:
        numbers = medoids[[row[medoids].argmin() for row in self._matrix[: len(groups)]]]
        return Nearest(numbers, self._matrix[np.arange(len(groups)), numbers])

    def nearest_labelled(self, labels: Sequence[str]) -> Nearest:
        numbers = grouping.nearest_labelled(self._matrix, labels)
        return Nearest(numbers, self._matrix[np.arange(len(numbers)), numbers])

    def silhouettes(self, labels: Sequence[str]) -> np.ndarray:
        return grouping.silhouettes(self._matrix, labels)


class NearPairs:
    """Approximate `Pairs`, which measure a few hundred distances for each sound as they go."""

    def __init__(self, ruler: Ruler, runner: Runner, watcher: Watcher) -> None:
        self._runner = runner
        self._watcher = watcher
        found = neighbours.landmark_distances(ruler, runner)
        self._ruler = ruler.with_far(float(np.nanmax(found, initial=0)))
        self._to_landmarks = np.nan_to_num(found, nan=self._ruler.far)
        self._among_calls: dict[int, neighbours.Neighbours] = {}  # by the number of calls

    def groups(self, calls: int, count: int | None, cut: float | None) -> np.ndarray:
        grouping.require_enough(calls, count)
        near = self._neighbours_of(calls)
        with self._watcher.progress("Grouping") as progress:
            clusters = linkage.clusters(self._ruler, near, count, cut, self._runner, progress)
        return grouping.largest_first(clusters)

    def table(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self._ruler.on_cpu().table(rows, columns)  # a cluster's GPUs are not here

    def medoids(self, groups: np.ndarray) -> np.ndarray:
        return sampling.medoids(self._ruler, groups, self._runner)

    def nearest_medoid(self, groups: np.ndarray, medoids: np.ndarray) -> Nearest:
        """Only those of a call's own group and of its neighbours' groups are tried."""
        own_medoids = np.where(groups == grouping.UNGROUPED, NOBODY, medoids[groups - 1])
        near = self._neighbours_of(len(groups)).numbers
        theirs = np.where(near == NOBODY, NOBODY, own_medoids[near])
        candidates = np.sort(np.column_stack([own_medoids, theirs]))
        candidates[:, 1:][np.diff(candidates) == 0] = NOBODY
        task = partial(_to_candidates, self._ruler, candidates)
        found = np.concatenate(self._runner.map(task, task_rows(*candidates.shape)))
        return Nearest(candidates[np.arange(len(groups)), found.argmin(axis=1)], found.min(axis=1))

    def nearest_labelled(self, labels: Sequence[str]) -> Nearest:
        near = self._nearest(grouping.labelled(labels))
        return Nearest(near.numbers[:, 0], near.distances[:, 0])

    def silhouettes(self, labels: Sequence[str]) -> np.ndarray:
        return sampling.silhouettes(self._ruler, labels, self._runner)

    def _neighbours_of(self, calls: int) -> neighbours.Neighbours:
        if calls not in self._among_calls:
            of_all = self._nearest(np.arange(calls))
            self._among_calls[calls] = neighbours.Neighbours(*(each[:calls] for each in of_all))
        return self._among_calls[calls]

    def _nearest(self, among: np.ndarray) -> neighbours.Neighbours:
        with self._watcher.progress("Finding neighbours") as progress:
            return neighbours.nearest(
                self._ruler, self._to_landmarks, among, self._runner, progress
            )


def _to_candidates(ruler: Ruler, candidates: np.ndarray, rows: range) -> np.ndarray:
    return ruler.tables(np.array(rows)[:, None], candidates[rows.start : rows.stop])[:, 0]
