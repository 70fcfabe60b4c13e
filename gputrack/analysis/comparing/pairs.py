"""The two sources of call types: the distances of all pairs, or those of near pairs and samples."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from gputrack.analysis.comparing import grouping, linkage, neighbours, sampling
from gputrack.analysis.comparing.distances import Ruler
from gputrack.engine.runner import Runner
from gputrack.engine.watching import Watcher


class Nearest(NamedTuple):
    """These have an item for each sound."""

    numbers: np.ndarray  # of the nearest other one that has a label, or -1
    distances: np.ndarray  # to that one, if there is one


class Pairs(Protocol):
    """The functions of `grouping` say what these give. `labels` has one for each sound."""

    def groups(self, calls: int, count: int | None, cut: float | None) -> np.ndarray:
        """Of the first `calls` sounds. The rest are a catalogue."""

    def medoids(self, groups: np.ndarray) -> np.ndarray: ...

    def nearest_labelled(self, labels: Sequence[str]) -> Nearest: ...

    def silhouettes(self, labels: Sequence[str]) -> np.ndarray: ...


class AllPairs:
    """Exact `Pairs`, from the matrix of all sounds."""

    def __init__(self, matrix: np.ndarray) -> None:
        self._matrix = matrix

    def groups(self, calls: int, count: int | None, cut: float | None) -> np.ndarray:
        return grouping.groups(self._matrix[:calls, :calls], count, cut)

    def medoids(self, groups: np.ndarray) -> np.ndarray:
        return grouping.medoids(self._matrix, groups)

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

    def groups(self, calls: int, count: int | None, cut: float | None) -> np.ndarray:
        grouping.require_enough(calls, count)
        near = neighbours.Neighbours(*(each[:calls] for each in self._nearest(np.arange(calls))))
        with self._watcher.progress("Grouping") as progress:
            clusters = linkage.clusters(self._ruler, near, count, cut, self._runner, progress)
        return grouping.largest_first(clusters)

    def medoids(self, groups: np.ndarray) -> np.ndarray:
        return sampling.medoids(self._ruler, groups, self._runner)

    def nearest_labelled(self, labels: Sequence[str]) -> Nearest:
        near = self._nearest(grouping.labelled(labels))
        return Nearest(near.numbers[:, 0], near.distances[:, 0])

    def silhouettes(self, labels: Sequence[str]) -> np.ndarray:
        return sampling.silhouettes(self._ruler, labels, self._runner)

    def _nearest(self, among: np.ndarray) -> neighbours.Neighbours:
        with self._watcher.progress("Finding neighbours") as progress:
            return neighbours.nearest(
                self._ruler, self._to_landmarks, among, self._runner, progress
            )
