"""Call types from a matrix of distances."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.hierarchy import cut_tree, fcluster, linkage
from scipy.spatial.distance import squareform

from gputrack.errors import GputrackError


def groups(matrix: np.ndarray, count: int | None, cut: float | None) -> np.ndarray:
    """By average linkage, into `count` groups or at the distance `cut`. Group 1 is the largest."""
    if count is not None and not 1 <= count <= len(matrix):
        raise GputrackError(f"{len(matrix)} calls cannot form {count} groups; ask for fewer")
    tree = linkage(squareform(matrix, checks=False), "average")
    found = fcluster(tree, cut, "distance") if count is None else cut_tree(tree, count).ravel()
    _, members, sizes = np.unique(found, return_inverse=True, return_counts=True)
    return np.argsort(np.argsort(-sizes, kind="stable"))[members] + 1


def medoids(matrix: np.ndarray, grouped: np.ndarray) -> np.ndarray:
    """Whether each sound is the one nearest to the rest of its group."""
    chosen = np.zeros(len(grouped), bool)
    for group in np.unique(grouped):
        members = np.flatnonzero(grouped == group)
        chosen[members[np.argmin([matrix[one, members].sum() for one in members])]] = True
    return chosen


def nearest_labelled(matrix: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """For each sound, the nearest other one that has a label, or -1."""
    known = np.flatnonzero([bool(label) for label in labels])
    others = (known[known != one] for one in range(len(matrix)))
    return np.array(
        [own[matrix[n, own].argmin()] if len(own) else -1 for n, own in enumerate(others)]
    )


def accuracy(
    labels: Sequence[str], nearest: np.ndarray, scored: int | None = None
) -> tuple[float, int]:
    """Leave-one-out percent, over the sounds whose type has another example; and their count.

    Only the first `scored` sounds count: the rest are a catalogue.
    """
    names, sizes = np.unique(labels, return_counts=True)
    common = set(names[sizes > 1]) - {""}
    right = [
        label == labels[other]
        for label, other in zip(labels[:scored], nearest[:scored], strict=True)
        if label in common
    ]
    return 100 * float(np.mean(right)) if right else np.nan, len(right)


def silhouettes(matrix: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """Rousseeuw's. NaN without a label or a second type, and 0 for a type's only example."""
    out, known = np.full(len(matrix), np.nan), np.flatnonzero([bool(label) for label in labels])
    names, kinds, sizes = np.unique(
        np.array(labels)[known], return_inverse=True, return_counts=True
    )
    for one, kind in zip(known, kinds, strict=True) if len(names) > 1 else ():
        sums = np.bincount(kinds, matrix[one, known])
        within, between = sums[kind] / max(sizes[kind] - 1, 1), np.delete(sums / sizes, kind).min()
        out[one] = (between - within) / max(within, between, 1e-30) if sizes[kind] > 1 else 0
    return out
