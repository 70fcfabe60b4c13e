"""Telling apart stereotyped types that lie within the reach of each other.

Such types are *distinct*: there is a gap between them that is far wider than either. The calls of
one variable type grade into each other, and leave no such gap.
"""

from itertools import product

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from gputrack.analysis.comparing.neighbours import some_of
from gputrack.analysis.comparing.pairs import Pairs

_SAMPLE = 128  # of a group's members, among which gaps are sought
_FEWEST_MEMBERS = 4  # of a distinct type; fewer may be alike by chance, or be copies of one clip
_LEAST_SHARE = 2 / 3  # of a cluster, that its distinct types must hold; the rest are odd calls
_GAP_QUANTILE = 0.1  # of the distances between two types; that one is their gap
_GAP_OVER_WIDTH = 3  # a type's width is the median distance within it
_LEAST_GAP = 0.2  # of the reach


def distinct_types(pairs: Pairs, members: np.ndarray, reach: float) -> np.ndarray:
    """For each member of a group, a number that it shares with the others of its type."""
    if len(members) < 2 * _FEWEST_MEMBERS:
        return np.zeros(len(members), int)
    sample = some_of(members, _SAMPLE)
    table = pairs.table(sample, sample)
    types = _types_in(table, reach)
    medoids = [own[table[np.ix_(own, own)].sum(axis=1).argmin()] for own in types]
    return pairs.table(sample[medoids], members).argmin(axis=0)


def _types_in(table: np.ndarray, reach: float) -> list[list[int]]:
    """Follow average linkage upwards. A merge keeps the types of both sides if all are distinct."""
    clusters = [[call] for call in range(len(table))]
    types_of_each: list[list[list[int]]] = [[] for _ in clusters]
    merges = linkage(squareform(table, checks=False), "average")
    for one, other in merges[:, :2].astype(int).tolist():
        cluster = clusters[one] + clusters[other]
        types = types_of_each[one] + types_of_each[other]
        across = product(types_of_each[one], types_of_each[other])
        is_split = (
            len(types) > 1
            and sum(map(len, types)) >= _LEAST_SHARE * len(cluster)
            and all(_are_distinct(table, some, others, reach) for some, others in across)
        )
        if not is_split:
            types = [cluster] if len(cluster) >= _FEWEST_MEMBERS else []
        clusters.append(cluster)
        types_of_each.append(types)
    return types_of_each[-1]


def _are_distinct(table: np.ndarray, some: list[int], others: list[int], reach: float) -> bool:
    gap = np.quantile(table[np.ix_(some, others)], _GAP_QUANTILE)
    width = max(_width(table, some), _width(table, others))
    return bool(gap >= max(_GAP_OVER_WIDTH * width, _LEAST_GAP * reach))


def _width(table: np.ndarray, calls: list[int]) -> float:
    return float(np.median(squareform(table[np.ix_(calls, calls)], checks=False)))
