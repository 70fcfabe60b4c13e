"""Call types from distances: groups of alike calls, and the nearest known labels."""

from typing import Any, NamedTuple

import numpy as np

from gputrack.analysis.comparing import grouping
from gputrack.analysis.comparing.discovery import discover
from gputrack.analysis.comparing.gathering import Gathered
from gputrack.analysis.comparing.limits import known_limit
from gputrack.analysis.comparing.options import AUTO, CompareOptions
from gputrack.analysis.comparing.pairs import Pairs

UNKNOWN = "unknown"  # the nearest label of a call that is too far from every example


class Grouped(NamedTuple):
    """These have an item for each call."""

    groups: np.ndarray  # from 1, which is the largest; 0 for a call that is left ungrouped
    is_medoid: np.ndarray  # whether it is the one nearest to the rest of its group

    def columns(self) -> dict[str, list[Any]]:
        return {"group": self.groups.tolist(), "medoid": self.is_medoid.astype(int).tolist()}


class Labelled(NamedTuple):
    """The lists have an item for each call. What is not known is blank or NaN."""

    labels: list[str]  # its own
    nearest_labels: list[str]  # these three are of the nearest other sound that has a label
    nearest_names: list[str]
    nearest_distances: list[float]
    silhouettes: list[float]
    percent_right: float  # of the scored calls, those nearest to one of their own type
    scored: int  # calls whose type has another example
    limit: float  # beyond this distance, the nearest label is UNKNOWN; infinite if it never is

    def columns(self) -> dict[str, list[Any]]:
        return {
            "label": self.labels,
            "nearest_label": self.nearest_labels,
            "nearest": self.nearest_names,
            "distance": self.nearest_distances,
            "silhouette": self.silhouettes,
        }

    @property
    def unknown(self) -> int:
        """How many calls lie beyond the limit."""
        return sum(distance > self.limit for distance in self.nearest_distances)

    @property
    def mean_silhouette(self) -> float | None:
        return float(np.nanmean(self.silhouettes)) if np.isfinite(self.silhouettes).any() else None


def into_groups(
    pairs: Pairs, is_empty: np.ndarray, options: CompareOptions, reach: float
) -> Grouped:
    """`is_empty` says of each call whether it has nothing to compare."""
    if options.groups == AUTO:
        groups = discover(pairs, is_empty, reach)
    else:
        groups = pairs.groups(len(is_empty), options.group_count, options.cut)
    return Grouped(groups, pairs.medoids(groups))


def by_labels(pairs: Pairs, gathered: Gathered, is_empty: np.ndarray, reach: float) -> Labelled:
    """`is_empty` says of each sound whether it has nothing to compare, and so is near to none."""
    sounds = gathered.sounds
    calls = len(gathered.calls)
    labels = [sound.label for sound in sounds]
    nearest = pairs.nearest_labelled(labels)
    percent_right, scored = grouping.accuracy(labels, nearest.numbers, calls)
    if gathered.options.unknown == AUTO and gathered.options.catalogue:
        examples = np.setdiff1d(grouping.labelled(labels), np.flatnonzero(is_empty))
        limit = known_limit(pairs, np.array(labels), examples, reach)
    else:
        limit = gathered.options.given_limit
    nearest_labels = [""] * calls
    nearest_names = [""] * calls
    nearest_distances = [np.nan] * calls
    for call, other in enumerate(nearest.numbers[:calls]):
        if other >= 0 and not is_empty[call]:
            nearest_names[call] = sounds[other].name
            nearest_distances[call] = float(nearest.distances[call])
            nearest_labels[call] = labels[other] if nearest_distances[call] <= limit else UNKNOWN
    return Labelled(
        labels=labels[:calls],
        nearest_labels=nearest_labels,
        nearest_names=nearest_names,
        nearest_distances=nearest_distances,
        silhouettes=pairs.silhouettes(labels)[:calls].tolist(),
        percent_right=percent_right,
        scored=scored,
        limit=limit,
    )
