"""Groups, nearest neighbours and their scores, from a square matrix of distances between sounds.

Where a function takes `labels`, there is one for each sound, which is blank if it has none.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import cut_tree, fcluster, linkage
from scipy.spatial.distance import squareform

from gputrack.errors import GputrackError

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
    if count is not None and not 1 <= count <= len(matrix):
        raise GputrackError(f"{len(matrix)} calls cannot form {count} groups; ask for fewer")
    tree = linkage(squareform(matrix, checks=False), "average")
    clusters = fcluster(tree, cut, "distance") if count is None else cut_tree(tree, count).ravel()
    _, cluster_of_sound, sizes = np.unique(clusters, return_inverse=True, return_counts=True)
    largest_first = np.argsort(-sizes, kind="stable")
    rank = np.argsort(largest_first)
    return rank[cluster_of_sound] + 1


def medoids(matrix: np.ndarray, grouped: np.ndarray) -> np.ndarray:
    """Whether each sound is the one nearest to the rest of its group, which `grouped` gives."""
    is_medoid = np.zeros(len(grouped), bool)
    for group in np.unique(grouped):
        members = np.flatnonzero(grouped == group)
        totals = [matrix[member, members].sum() for member in members]
        is_medoid[members[np.argmin(totals)]] = True
    return is_medoid


def nearest_labelled(matrix: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """For each sound, the index of the nearest other one that has a label, or -1."""
    labelled = _labelled(labels)
    nearest = np.full(len(matrix), -1)
    for sound in range(len(matrix)):
        others = labelled[labelled != sound]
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
    labelled = _labelled(labels)
    given = np.array(labels)[labelled]
    _, types, sizes = np.unique(given, return_inverse=True, return_counts=True)
    if len(sizes) < 2:
        return scores
    for sound, own_type in zip(labelled, types, strict=True):
        if sizes[own_type] == 1:
            scores[sound] = 0
            continue
        totals = np.bincount(types, matrix[sound, labelled])  # of its distances to each type
        to_own = totals[own_type] / (sizes[own_type] - 1)
        to_nearest_other = np.delete(totals / sizes, own_type).min()
        scores[sound] = (to_nearest_other - to_own) / max(to_own, to_nearest_other, _LEAST_DISTANCE)
    return scores


def _labelled(labels: Sequence[str]) -> np.ndarray:
    return np.flatnonzero([bool(label) for label in labels])
