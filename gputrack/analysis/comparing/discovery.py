"""Groups whose number nobody gave, with odd calls left out.

Average linkage proposes them, at the *reach*: the distance by which calls of one type seldom
differ more. A group with gaps in it is split. Early merges cannot be undone, so each call then goes
to the nearest medoid.
"""

import numpy as np

from gputrack.analysis.comparing import grouping
from gputrack.analysis.comparing.grouping import UNGROUPED
from gputrack.analysis.comparing.pairs import Pairs
from gputrack.analysis.comparing.splitting import distinct_types

_FEWEST_MEMBERS = 2
_ROUNDS = 3  # of moving calls to the nearest medoid; few move after that

# A group's *spread* is the median distance to its medoid. It takes calls up to so many spreads from
# that, but within these shares of the reach.
_RADIUS_SPREADS = 8
_RADIUS_LIMITS = (0.6, 1.1)


def discover(pairs: Pairs, is_empty: np.ndarray, reach: float) -> np.ndarray:
    """Each call's group from 1, which is the largest, or `UNGROUPED`.

    `is_empty` says of each call whether it has nothing to compare. Any further sounds of `pairs`
    are a catalogue.
    """
    clusters = pairs.groups(len(is_empty), None, reach)
    proposed = _without_small(np.where(is_empty, UNGROUPED, clusters))
    groups = _split(pairs, proposed, reach)
    for _ in range(_ROUNDS):
        moved = np.where(is_empty, UNGROUPED, _by_nearest_medoid(pairs, groups, reach))
        earlier = groups
        groups = _without_small(moved)
        if np.array_equal(groups, earlier):
            break
    return groups


def _split(pairs: Pairs, groups: np.ndarray, reach: float) -> np.ndarray:
    """With a group for each distinct type."""
    split = np.full(len(groups), UNGROUPED)
    for members in grouping.members_of_each(groups):
        split[members] = split.max() + 1 + distinct_types(pairs, members, reach)
    return _without_small(split)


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


def _without_small(groups: np.ndarray) -> np.ndarray:
    """Those that have enough members, numbered afresh."""
    is_kept = (np.bincount(groups)[groups] >= _FEWEST_MEMBERS) & (groups != UNGROUPED)
    kept = np.full(len(groups), UNGROUPED)
    kept[is_kept] = grouping.largest_first(groups[is_kept])
    return kept
