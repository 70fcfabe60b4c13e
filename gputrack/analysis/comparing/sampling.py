"""Medoids and silhouettes without the whole matrix: samples stand in for whole groups and types."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gputrack.analysis.comparing import grouping
from gputrack.analysis.comparing.distances import Ruler, task_rows
from gputrack.analysis.comparing.neighbours import some_of
from gputrack.engine.runner import Runner

_MEDOID_SAMPLE = 128  # members against which every member of a group is measured
_MEDOID_FINALISTS = 64  # the best by that, which are measured against all
_SILHOUETTE_SAMPLE = 2000  # labelled sounds, of all types together
_LEAST_TYPE_SAMPLE = 4  # of those, unless the type has fewer


def medoids(ruler: Ruler, groups: np.ndarray, runner: Runner) -> np.ndarray:
    """As `grouping.medoids`."""
    members = grouping.members_of_each(groups)
    if not members:
        return np.zeros(len(groups), bool)
    task = partial(_medoids_of, ruler, members)
    found = runner.map(task, task_rows(len(members), len(groups)))
    return np.isin(np.arange(len(groups)), np.concatenate(found))


def silhouettes(ruler: Ruler, labels: Sequence[str], runner: Runner) -> np.ndarray:
    """As `grouping.silhouettes`, and exact unless the sample leaves labelled sounds out."""
    scores = np.full(len(labels), np.nan)
    labelled = grouping.labelled(labels)
    _, types = np.unique(np.array(labels)[labelled], return_inverse=True)
    members = grouping.members_of_each(types + 1)
    if len(members) < 2:
        return scores
    share = max(_SILHOUETTE_SAMPLE // len(members), _LEAST_TYPE_SAMPLE)
    most = share if len(labelled) > _SILHOUETTE_SAMPLE else len(labelled)
    sample = np.concatenate([some_of(of_type, most) for of_type in members])
    task = partial(_silhouettes_of, ruler, labelled, types, sample)
    scores[labelled] = np.concatenate(runner.map(task, task_rows(len(labelled), len(sample))))
    return scores


def _medoids_of(ruler: Ruler, members: list[np.ndarray], groups: range) -> list[int]:
    return [_medoid(ruler, members[group]) for group in groups]


def _medoid(ruler: Ruler, members: np.ndarray) -> int:
    finalists = members
    if len(members) > _MEDOID_SAMPLE + _MEDOID_FINALISTS:
        totals = ruler.table(members, some_of(members, _MEDOID_SAMPLE)).sum(axis=1)
        finalists = np.sort(members[np.argsort(totals, kind="stable")[:_MEDOID_FINALISTS]])
    return int(finalists[ruler.table(finalists, members).sum(axis=1).argmin()])


def _silhouettes_of(
    ruler: Ruler, labelled: np.ndarray, types: np.ndarray, sample: np.ndarray, rows: range
) -> list[float]:
    """`sample` and `rows` are places in `labelled`, and `types` has an item for each of those."""
    table = ruler.table(labelled[rows.start : rows.stop], labelled[sample])
    scores = []
    for row, to_sample in zip(rows, table, strict=True):
        is_other = sample != row
        scores.append(grouping.silhouette(types[row], types[sample[is_other]], to_sample[is_other]))
    return scores
