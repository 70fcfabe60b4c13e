"""Groups whose number nobody gave, with odd calls left out.

Average linkage proposes them, at the *reach*: the distance by which calls of one type seldom
differ more. Its early merges cannot be undone, so each call then goes to the nearest medoid.
"""

import numpy as np

from gputrack.analysis.comparing import grouping
from gputrack.analysis.comparing.grouping import UNGROUPED
from gputrack.analysis.comparing.pairs import Pairs

_FEWEST_MEMBERS = 2
_ROUNDS = 3  # of moving calls to the nearest medoid; few move after that

# Types whose repeats are nearly the same may be told apart within the reach. Such a *core* is a
# cluster at a lower cut, whose *spread*, the median distance to its medoid, is far lower still.
_CORE_CUT = 0.45  # of the reach
_MOST_CORE_SPREAD = 0.15  # of the reach
_FEWEST_CORE_MEMBERS = 4  # fewer may be alike by chance, or be copies of one clip
_LEAST_SHARE_IN_CORES = 0.5  # of a group, for it to be split into its cores

# A group takes calls up to so many spreads from its medoid, but within these shares of the reach.
_RADIUS_SPREADS = 8
_RADIUS_LIMITS = (0.6, 1.1)


def discover(pairs: Pairs, is_empty: np.ndarray, reach: float) -> np.ndarray:
    """Each call's group from 1, which is the largest, or `UNGROUPED`.

    `is_empty` says of each call whether it has nothing to compare. Any further sounds of `pairs`
    are a catalogue.
    """
    proposed = _clusters(pairs, is_empty, reach)
    groups = _split_into_cores(proposed, _cores(pairs, is_empty, reach))
    for _ in range(_ROUNDS):
        moved = np.where(is_empty, UNGROUPED, _by_nearest_medoid(pairs, groups, reach))
        earlier = groups
        groups = _without_small(moved, _FEWEST_MEMBERS)
        if np.array_equal(groups, earlier):
            break
    return groups


def _clusters(pairs: Pairs, is_empty: np.ndarray, cut: float) -> np.ndarray:
    clusters = pairs.groups(len(is_empty), None, cut)
    return _without_small(np.where(is_empty, UNGROUPED, clusters), _FEWEST_MEMBERS)


def _cores(pairs: Pairs, is_empty: np.ndarray, reach: float) -> np.ndarray:
    """Each call's core, or `UNGROUPED`."""
    clusters = _without_small(_clusters(pairs, is_empty, _CORE_CUT * reach), _FEWEST_CORE_MEMBERS)
    spreads = _spreads(pairs, clusters, _medoids(pairs, clusters))
    tight = 1 + np.flatnonzero(spreads <= _MOST_CORE_SPREAD * reach)
    return np.where(np.isin(clusters, tight), clusters, UNGROUPED)


def _split_into_cores(groups: np.ndarray, cores: np.ndarray) -> np.ndarray:
    split = groups.copy()
    for members in grouping.members_of_each(groups):
        is_in_core = cores[members] != UNGROUPED
        if is_in_core.mean() >= _LEAST_SHARE_IN_CORES:
            split[members] = np.where(is_in_core, groups.max() + cores[members], UNGROUPED)
    return _without_small(split, _FEWEST_MEMBERS)


def _by_nearest_medoid(pairs: Pairs, groups: np.ndarray, reach: float) -> np.ndarray:
    """The group of each call's nearest medoid, or `UNGROUPED` if it lies outside that group."""
    medoids = _medoids(pairs, groups)
    if not len(medoids):
        return groups
    least, most = reach * np.array(_RADIUS_LIMITS)
    radii = np.clip(_RADIUS_SPREADS * _spreads(pairs, groups, medoids), least, most)
    nearest = pairs.nearest_medoid(groups, medoids)
    own_groups = groups[nearest.numbers]
    is_inside = (nearest.numbers >= 0) & (nearest.distances <= radii[own_groups - 1])
    return np.where(is_inside, own_groups, UNGROUPED)


def _medoids(pairs: Pairs, groups: np.ndarray) -> np.ndarray:
    return grouping.in_order_of_groups(pairs.medoids(groups), groups)


def _spreads(pairs: Pairs, groups: np.ndarray, medoids: np.ndarray) -> np.ndarray:
    """Of each group, from 1 on."""
    spreads = [
        np.median(pairs.table(np.array([medoid]), members[members != medoid]))
        for medoid, members in zip(medoids, grouping.members_of_each(groups), strict=True)
    ]
    return np.array(spreads)


def _without_small(groups: np.ndarray, fewest: int) -> np.ndarray:
    """Those that have enough members, numbered afresh."""
    is_kept = (np.bincount(groups)[groups] >= fewest) & (groups != UNGROUPED)
    kept = np.full(len(groups), UNGROUPED)
    kept[is_kept] = grouping.largest_first(groups[is_kept])
    return kept
