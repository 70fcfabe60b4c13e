"""Average linkage without the whole matrix.

Its early merges are of near sounds, so it begins along the links between neighbours. Once few
*bunches* are left, all pairs of those are measured. The distance between two bunches is the mean
over pairs of their members, and a sample of those stands in where that is not already known.
"""

import heapq
from math import ceil

import numpy as np

from gputrack.analysis.comparing.distances import Ruler, distances
from gputrack.analysis.comparing.neighbours import Neighbours
from gputrack.engine.runner import Progress, Runner

# Raising any of these brings the groups nearer to those of the whole matrix, and takes longer.
_LINK_SAMPLE = 16  # members that stand for a bunch, when it gains a link
_BUNCH_SHARE = 1 / 16  # all pairs are measured when the bunches are this share of the sounds,
_BUNCH_LIMITS = (100, 1000)  # but within these numbers
_BUNCH_SAMPLE = 8  # members that stand for a bunch then. A large one has more:
_SAMPLE_SHARE = 1 / 8  # this share of its members

# These bound the matrix of those samples.
_MOST_BUNCHES = 3000  # more are left only by a low `cut`, and are then the clusters
_MOST_SAMPLED = 8000  # by `_BUNCH_SAMPLE`
_MOST_SAMPLED_BY_SHARE = 3000


def clusters(
    ruler: Ruler,
    neighbours: Neighbours,
    count: int | None,
    cut: float | None,
    runner: Runner,
    progress: Progress | None = None,
) -> np.ndarray:
    """For each sound that has a row of `neighbours`, a number that only its cluster has.

    There are `count` clusters, or if that is None, as many as lie more than `cut` apart.
    """
    sounds = len(neighbours.numbers)
    fewest = count or 1
    farthest = np.inf if cut is None else cut
    few = int(np.clip(_BUNCH_SHARE * sounds, *_BUNCH_LIMITS))
    graph = _Graph(ruler.on_cpu(), neighbours)  # its tables are too small for a GPU
    graph.merge(max(few, fewest), farthest)
    bunches = list(graph.members.values())
    cluster_of_bunch = np.arange(len(bunches))
    if len(bunches) > fewest and (count or len(bunches) <= _MOST_BUNCHES):
        between = _between(ruler, bunches, runner, progress)
        sizes = np.array([len(bunch) for bunch in bunches])
        cluster_of_bunch = weighted_linkage(between, sizes, fewest, farthest)
    cluster_of_sound = np.empty(sounds, int)
    for bunch, cluster in zip(bunches, cluster_of_bunch, strict=True):
        cluster_of_sound[bunch] = cluster
    return cluster_of_sound


def weighted_linkage(
    between: np.ndarray, sizes: np.ndarray, fewest: int, farthest: float
) -> np.ndarray:
    """Average linkage that starts from bunches of these sizes, which SciPy's cannot.

    The nearest two are merged until `fewest` are left, or none are within `farthest`. Returns for
    each bunch the first one of its cluster.
    """
    between = between.astype(float)
    sizes = sizes.copy()
    np.fill_diagonal(between, np.inf)
    cluster_of_bunch = np.arange(len(sizes))
    nearest = between.argmin(axis=1)
    gaps = between.min(axis=1)
    for _ in range(len(sizes) - fewest):
        closest = gaps.argmin()
        if gaps[closest] > farthest:
            break
        kept, gone = sorted([closest, nearest[closest]])
        merged = np.average(between[[kept, gone]], axis=0, weights=sizes[[kept, gone]])
        between[kept] = between[:, kept] = merged
        between[gone] = between[:, gone] = np.inf
        sizes[kept] += sizes[gone]
        cluster_of_bunch[cluster_of_bunch == gone] = kept
        # A mean is no less than both its parts, so no other bunch has a new nearest.
        is_stale = np.isin(nearest, [kept, gone]) & np.isfinite(gaps)
        is_stale[[kept, gone]] = True
        nearest[is_stale] = between[is_stale].argmin(axis=1)
        gaps[is_stale] = between[is_stale, nearest[is_stale]]
    return cluster_of_bunch


class _Graph:
    """Bunches, each known by its first sound, and the distances between those that are linked."""

    def __init__(self, ruler: Ruler, neighbours: Neighbours) -> None:
        self._ruler = ruler
        self.members = {sound: [sound] for sound in range(len(neighbours.numbers))}
        self._links: dict[int, dict[int, float]] = {sound: {} for sound in self.members}
        self._queue: list[tuple[float, int, int]] = []  # a heap of links, some out of date
        for sound, (others, gaps) in enumerate(zip(*neighbours, strict=True)):
            for other, gap in zip(others.tolist(), gaps.tolist(), strict=True):
                if other in self.members and other not in self._links[sound]:
                    self._link(sound, other, gap)

    def merge(self, fewest: int, farthest: float) -> None:
        """Merge the nearest two until `fewest` are left, or no link is within `farthest`."""
        while self._queue and len(self.members) > fewest:
            gap, kept, gone = heapq.heappop(self._queue)
            if gap > farthest:
                return
            if kept in self.members and self._links[kept].get(gone) == gap:
                self._absorb(kept, gone)

    def _link(self, one: int, other: int, gap: float) -> None:
        self._links[one][other] = self._links[other][one] = gap
        heapq.heappush(self._queue, (gap, min(one, other), max(one, other)))

    def _absorb(self, kept: int, gone: int) -> None:
        others = sorted((self._links[kept].keys() | self._links[gone].keys()) - {kept, gone})
        gaps = [self._gaps(bunch, others) for bunch in (kept, gone)]
        sizes = [len(self.members[bunch]) for bunch in (kept, gone)]
        for other in self._links.pop(gone):
            del self._links[other][gone]
        self.members[kept] += self.members.pop(gone)
        for other, gap in zip(others, (np.dot(sizes, gaps) / sum(sizes)).tolist(), strict=True):
            self._link(kept, other, gap)

    def _gaps(self, bunch: int, others: list[int]) -> list[float]:
        """From a bunch to some others. Those that it has no link to are measured."""
        known = self._links[bunch]
        unknown = [other for other in others if other not in known]
        if unknown:
            own = np.array(_spread(self.members[bunch], _LINK_SAMPLE))
            samples = [_spread(self.members[other], _LINK_SAMPLE) for other in unknown]
            table = self._ruler.table(own, np.concatenate(samples))
            means = _means(table.mean(axis=0), samples)
            known = known | dict(zip(unknown, means.tolist(), strict=True))
        return [known[other] for other in others]


def _between(
    ruler: Ruler, bunches: list[list[int]], runner: Runner, progress: Progress | None
) -> np.ndarray:
    """The distances between all bunches, by a sample of each."""
    least = min(_BUNCH_SAMPLE, ceil(_MOST_SAMPLED / len(bunches)))
    share = min(_SAMPLE_SHARE, _MOST_SAMPLED_BY_SHARE / sum(map(len, bunches)))
    samples = [_spread(bunch, max(least, ceil(share * len(bunch)))) for bunch in bunches]
    matrix = distances(ruler, runner, progress, among=np.concatenate(samples))
    means = _means(_means(matrix, samples).T, samples)
    return np.minimum(means, means.T)  # rounding may differ between the two halves


def _spread(members: list[int], most: int) -> list[int]:
    """Members lie in the order in which they merged, so these come from all over their bunch."""
    if len(members) <= most:
        return members
    return [members[int((part + 0.5) * len(members) / most)] for part in range(most)]


def _means(values: np.ndarray, samples: list[list[int]]) -> np.ndarray:
    """Along the last axis, which has the members of these samples end to end."""
    sizes = np.array([len(sample) for sample in samples], np.float32)
    starts = (np.cumsum(sizes) - sizes).astype(int)
    return np.add.reduceat(values, starts, axis=-1) / sizes
