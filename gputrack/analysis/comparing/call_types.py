"""Call types from distances: groups of alike calls, and the nearest known labels."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from gputrack.analysis.comparing import grouping
from gputrack.analysis.comparing.pairs import Pairs
from gputrack.analysis.comparing.sounds import Sound


class Grouped(NamedTuple):
    """These have an item for each call."""

    groups: np.ndarray  # from 1, which is the largest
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

    def columns(self) -> dict[str, list[Any]]:
        return {
            "label": self.labels,
            "nearest_label": self.nearest_labels,
            "nearest": self.nearest_names,
            "distance": self.nearest_distances,
            "silhouette": self.silhouettes,
        }

    @property
    def mean_silhouette(self) -> float | None:
        return float(np.nanmean(self.silhouettes)) if np.isfinite(self.silhouettes).any() else None


def into_groups(pairs: Pairs, calls: int, count: int | None, cut: float | None) -> Grouped:
    """The first `calls` sounds into `count` groups, or else into those that are `cut` apart."""
    groups = pairs.groups(calls, count, cut)
    return Grouped(groups, pairs.medoids(groups))


def by_labels(
    pairs: Pairs, sounds: Sequence[Sound], calls: int, empty: Collection[int]
) -> Labelled:
    """For the first `calls` sounds. The rest are a catalogue.

    Those whose numbers are in `empty` had nothing to compare, and so are near to none.
    """
    labels = [sound.label for sound in sounds]
    nearest = pairs.nearest_labelled(labels)
    percent_right, scored = grouping.accuracy(labels, nearest.numbers, calls)
    nearest_labels = [""] * calls
    nearest_names = [""] * calls
    nearest_distances = [np.nan] * calls
    for call, other in enumerate(nearest.numbers[:calls]):
        if other >= 0 and call not in empty:
            nearest_labels[call] = labels[other]
            nearest_names[call] = sounds[other].name
            nearest_distances[call] = float(nearest.distances[call])
    return Labelled(
        labels=labels[:calls],
        nearest_labels=nearest_labels,
        nearest_names=nearest_names,
        nearest_distances=nearest_distances,
        silhouettes=pairs.silhouettes(labels)[:calls].tolist(),
        percent_right=percent_right,
        scored=scored,
    )
