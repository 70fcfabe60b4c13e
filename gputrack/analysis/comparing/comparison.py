"""A whole comparison: from the gathered sounds to their distances and types."""

from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gputrack.analysis.comparing import devices
from gputrack.analysis.comparing.call_types import Grouped, Labelled, by_labels, into_groups
from gputrack.analysis.comparing.distances import Ruler, distances, portraits_of
from gputrack.analysis.comparing.gathering import Gathered
from gputrack.analysis.comparing.grouping import UNGROUPED
from gputrack.analysis.comparing.limits import reach_of
from gputrack.analysis.comparing.pairs import AllPairs, NearPairs, Pairs
from gputrack.analysis.comparing.repertoire import Repertoire, shown_label, summarise
from gputrack.engine.devices.choosing import Placement
from gputrack.engine.runner import Runner, Threads
from gputrack.engine.watching import Watcher
from gputrack.store.results.opening import require_unchanged
from gputrack.store.results.saving import store_types
from gputrack.wording import count

_MOST_NOTES = 20  # about sounds with nothing to compare


@dataclass(frozen=True, eq=False)
class Compared:
    """What a comparison found. Each call has a row and a column, in the order of `names`."""

    method: str
    names: list[str]
    ruler: Ruler  # of the calls, and then of any catalogue
    distances: np.ndarray | None  # float32, in a temporary file; None until all pairs are measured
    by_neighbours: bool  # whether the types come from near pairs only
    grouped: Grouped | None  # if groups were asked for
    labelled: Labelled | None  # if any sound has a label
    repertoire: Repertoire | None  # of the groups, for their sheet

    def with_matrix(self, runner: Runner, watcher: Watcher) -> "Compared":
        """The same types, with the distances of all pairs."""
        if self.distances is not None:
            return self
        calls = len(self.names)
        return replace(self, distances=_matrix(self.ruler, runner, watcher)[:calls, :calls])

    def type_columns(self) -> dict[str, list[Any]]:
        """Of the table of types, without the names. Empty if there are no groups or labels."""
        columns = self.grouped.columns() if self.grouped else {}
        return columns | (self.labelled.columns() if self.labelled else {})

    def findings(self) -> list[str]:
        """A sentence for each thing that is known of the types."""
        sentences = []
        if self.grouped:
            sentences += _of_groups(self.grouped.groups)
        if self.labelled and np.isfinite(self.labelled.limit):
            sentences.append(
                f"Unknown: {count(self.labelled.unknown, 'call')}, "
                f"over {self.labelled.limit:.3g} from every known type."
            )
        if self.labelled and self.labelled.scored:
            sentences.append(
                f"Of {self.labelled.scored} labelled calls, {self.labelled.percent_right:.1f}% "
                "are nearest to one of their own type."
            )
        if self.labelled and self.labelled.mean_silhouette is not None:
            sentences.append(f"Mean silhouette: {self.labelled.mean_silhouette:.3f}")
        if self.by_neighbours:
            sentences.append(
                "These types are approximate: they come from neighbours, not all pairs."
            )
        return sentences


def _of_groups(groups: np.ndarray) -> list[str]:
    largest = f"; the largest has {np.sum(groups == 1)}" if groups.any() else ""
    sentences = [f"{count(int(groups.max()), 'group')}{largest}."]
    if ungrouped := int(np.sum(groups == UNGROUPED)):
        sentences.append(f"Ungrouped: {count(ungrouped, 'call')}.")
    if 2 * ungrouped > len(groups):
        sentences.append("Most calls are unlike all others; for looser groups, give their number.")
    return sentences


def local_placement(gathered: Gathered) -> Placement:
    """Where this process would measure distances. Raises GputrackError if it lacks a wanted GPU."""
    if not gathered.yardstick.warps:
        return Placement((), f"{gathered.options.method} runs only there")
    return devices.placement(gathered.options.device)


def compare(
    gathered: Gathered,
    threads: Threads,
    cluster: AbstractContextManager[Runner | None],
    watcher: Watcher,
) -> Compared:
    """Sounds are read on the threads. `cluster` is entered after that, for the distances alone."""
    options = gathered.options
    sounds = gathered.sounds
    ruler = _read(gathered, threads, watcher)
    empty = np.flatnonzero(ruler.is_empty).tolist()
    watcher.notes(
        f"{sounds[number].name} has nothing to compare, and is far from all"
        for number in empty[:_MOST_NOTES]
    )
    calls = len(gathered.calls)
    if gathered.by_neighbours and options.pairs == "auto":
        watcher.notes([f"with {count(calls, 'call')}, types come from neighbours, not all pairs"])

    reach = reach_of(ruler.on_cpu(), options.method) if gathered.wants_types else np.nan
    among_calls = None
    with ExitStack() as open_cluster:
        runner = open_cluster.enter_context(cluster) or threads
        if gathered.by_neighbours:
            pairs: Pairs = NearPairs(ruler, runner, watcher)
        else:
            matrix = _matrix(ruler, runner, watcher)
            open_cluster.close()  # the rest is work for this process alone
            among_calls = matrix[:calls, :calls]
            pairs = AllPairs(matrix)
        grouped = None
        if options.wants_groups and calls > 1:
            grouped = into_groups(pairs, ruler.is_empty[:calls], options, reach)
        labelled = (
            by_labels(pairs, gathered, ruler.is_empty, reach) if gathered.has_labels else None
        )
    repertoire = _repertoire(gathered, grouped, labelled, threads) if grouped else None
    if gathered.result:
        require_unchanged(gathered.result)
    return Compared(
        method=options.method,
        names=gathered.names,
        ruler=ruler if runner is threads else ruler.on_cpu(),  # a cluster's GPUs are not here
        distances=among_calls,
        by_neighbours=gathered.by_neighbours,
        grouped=grouped,
        labelled=labelled,
        repertoire=repertoire,
    )


def _repertoire(
    gathered: Gathered, grouped: Grouped, labelled: Labelled | None, threads: Threads
) -> Repertoire:
    labels = [""] * len(gathered.calls)
    if labelled:
        labels = list(map(shown_label, labelled.labels, labelled.nearest_labels))
    return summarise(gathered.calls, grouped, labels, gathered.yardstick, threads)


def _read(gathered: Gathered, threads: Threads, watcher: Watcher) -> Ruler:
    with watcher.progress("Reading") as progress:
        portraits = portraits_of(gathered.sounds, gathered.yardstick, threads, progress)
    return Ruler(portraits, gathered.yardstick, gathered.options.device)


def _matrix(ruler: Ruler, runner: Runner, watcher: Watcher) -> np.ndarray:
    with watcher.progress("Comparing") as progress:
        return distances(ruler, runner, progress)


def keep_types(gathered: Gathered, compared: Compared) -> list[str]:
    """Give a result the types of its calls, for its exports and its report. Returns any notes."""
    kept = ["group", "medoid", "nearest_label"]
    if gathered.options.labels:  # any others are its selections' own
        kept.append("label")
    columns = compared.type_columns()
    types = {name: columns[name] for name in kept if name in columns}
    return store_types(gathered.result, types) if gathered.result and types else []
