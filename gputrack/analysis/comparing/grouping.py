"""Groups, nearest neighbours and their scores, from a square matrix of distances between sounds.

Where a function takes `labels`, there is one for each sound, which is blank if it has none.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import cut_tree, fcluster, linkage
from scipy.spatial.distance import squareform

from gputrack.errors import GputrackError

UNGROUPED = 0  # the group of a sound that has none
_LEAST_DISTANCE = 1e-30  # keeps the silhouette of identical sounds from dividing by zero


class LabelAccuracy(NamedTuple):
    """How often a sound's nearest neighbour has its label."""

    percent_right: float  # NaN if no sound was scored
    scored: int  # sounds whose type has another example


def groups(matrix: np.ndarray, count: int | None, cut: float | None) -> np.ndarray:
    """Each sound's group by average linkage, numbered from 1, which is the largest.

    There are `count` groups, or if that is None, as many as lie more than the distance `cut` apart.
    Raises GputrackError if there are too few sounds for `count`.
    """
    require_enough(len(matrix), count)
    tree = linkage(squareform(matrix, checks=False), "average")
    clusters = fcluster(tree, cut, "distance") if count is None else cut_tree(tree, count).ravel()
    return largest_first(clusters)


def require_enough(calls: int, count: int | None) -> None:
    """Raise GputrackError unless so many calls can form `count` groups."""
    if count is not None and not 1 <= count <= calls:
        raise GputrackError(f"{calls} calls cannot form {count} groups; ask for fewer")


def largest_first(clusters: np.ndarray) -> np.ndarray:
    """Number each sound's cluster from 1, which is the largest."""
    _, cluster_of_sound, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    by_size = np.argsort(-sizes, kind="stable")
    rank = np.argsort(by_size)
    return rank[cluster_of_sound] + 1


def members_of_each(grouped: np.ndarray) -> list[np.ndarray]:
    """The numbers of the sounds in each group, from the first group on."""
    order = np.argsort(grouped, kind="stable")
    order = order[grouped[order] != UNGROUPED]
    return np.split(order, np.flatnonzero(np.diff(grouped[order])) + 1) if len(order) else []


def in_order_of_groups(is_medoid: np.ndarray, grouped: np.ndarray) -> np.ndarray:
    """The number of each group's medoid, from the first group on."""
    numbers = np.flatnonzero(is_medoid)
    return numbers[np.argsort(grouped[numbers])]


def medoids(matrix: np.ndarray, grouped: np.ndarray) -> np.ndarray:
    """Whether each sound is the one nearest to the rest of its group, which `grouped` gives."""
    is_medoid = np.zeros(len(grouped), bool)
    for members in members_of_each(grouped):
        totals = [matrix[member, members].sum() for member in members]
        is_medoid[members[np.argmin(totals)]] = True
    return is_medoid


def nearest_labelled(matrix: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """For each sound, the index of the nearest other one that has a label, or -1."""
    known = labelled(labels)
    nearest = np.full(len(matrix), -1)
    for sound in range(len(matrix)):
        others = known[known != sound]
        if len(others):
            nearest[sound] = others[matrix[sound, others].argmin()]
    return nearest


def accuracy(
    labels: Sequence[str], nearest: np.ndarray, scored: int | None = None
) -> LabelAccuracy:
    """Leave-one-out accuracy, over the sounds whose type has another example.

    `nearest` is from `nearest_labelled`. If `scored` is given, only that many sounds count, as the
    rest are a catalogue.
    """
    types, sizes = np.unique(labels, return_counts=True)
    repeated = set(types[sizes > 1]) - {""}
    is_right = [
        label == labels[neighbour]
        for label, neighbour in zip(labels[:scored], nearest[:scored], strict=True)
        if label in repeated
    ]
    percent_right = 100 * float(np.mean(is_right)) if is_right else np.nan
    return LabelAccuracy(percent_right, len(is_right))


def silhouettes(matrix: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """Rousseeuw's silhouettes: from -1 to 1, how much nearer each sound is to its type than others.

    A sound gets 0 if it is its type's only example, and NaN if it has no label or there is no
    second type.
    """
    scores = np.full(len(matrix), np.nan)
    known = labelled(labels)
    names, types = np.unique(np.array(labels)[known], return_inverse=True)
    if len(names) < 2:
        return scores
    for sound, own_type in zip(known, types, strict=True):
        is_other = known != sound
        scores[sound] = silhouette(own_type, types[is_other], matrix[sound, known[is_other]])
    return scores


def silhouette(own_type: int, types: np.ndarray, distances: np.ndarray) -> float:
    """That of one sound, from its distances to others. Their types are numbered from 0."""
    if own_type not in types:
        return 0.0
    means = np.bincount(types, distances) / np.bincount(types)
    to_own = means[own_type]
    to_nearest_other = np.delete(means, own_type).min()
    return (to_nearest_other - to_own) / max(to_own, to_nearest_other, _LEAST_DISTANCE)


def labelled(labels: Sequence[str]) -> np.ndarray:
    """The numbers of the sounds that have a label."""
    return np.flatnonzero([bool(label) for label in labels])
