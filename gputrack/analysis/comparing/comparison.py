"""A whole comparison: from the gathered sounds to their distances and types."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gputrack.analysis.comparing.call_types import Grouped, Labelled, by_labels, into_groups
from gputrack.analysis.comparing.distances import distances, is_empty, series_of
from gputrack.analysis.comparing.gathering import Gathered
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
    distances: np.ndarray  # float32, in a temporary file
    grouped: Grouped | None  # if groups were asked for
    labelled: Labelled | None  # if any sound has a label

    def type_columns(self) -> dict[str, list[Any]]:
        """Of the table of types, without the names. Empty if there are no groups or labels."""
        columns = self.grouped.columns() if self.grouped else {}
        return columns | (self.labelled.columns() if self.labelled else {})

    def findings(self) -> list[str]:
        """A sentence for each thing that is known of the types."""
        sentences = []
        if self.grouped:
            groups = self.grouped.groups
            largest = np.sum(groups == 1)
            sentences.append(f"{count(int(groups.max()), 'group')}; the largest has {largest}.")
        if self.labelled and self.labelled.scored:
            sentences.append(
                f"Of {self.labelled.scored} labelled calls, {self.labelled.percent_right:.1f}% "
                "are nearest to one of their own type."
            )
        if self.labelled and self.labelled.mean_silhouette is not None:
            sentences.append(f"Mean silhouette: {self.labelled.mean_silhouette:.3f}")
        return sentences


def compare(
    gathered: Gathered,
    threads: Threads,
    cluster: AbstractContextManager[Runner | None],
    watcher: Watcher,
) -> Compared:
    """Sounds are read on the threads. `cluster` is entered after that, for the distances alone."""
    options = gathered.options
    sounds = gathered.sounds
    with watcher.progress("Reading") as progress:
        series = series_of(sounds, gathered.yardstick, threads, progress)
    empty = [number for number, one in enumerate(series) if is_empty(one)]
    watcher.notes(
        f"{sounds[number].name} has nothing to compare, and is far from all"
        for number in empty[:_MOST_NOTES]
    )
    with cluster as remote, watcher.progress("Comparing") as progress:
        matrix = distances(series, gathered.yardstick, remote or threads, progress)

    calls = len(gathered.calls)
    among_calls = matrix[:calls, :calls]
    grouped = None
    if options.wants_groups and calls > 1:
        grouped = into_groups(among_calls, options.groups, options.cut)
    labelled = by_labels(matrix, sounds, calls, set(empty)) if gathered.has_labels else None
    if gathered.result:
        require_unchanged(gathered.result)
    return Compared(options.method, gathered.names, among_calls, grouped, labelled)


def keep_types(gathered: Gathered, compared: Compared) -> list[str]:
    """Give a result the types of its calls, for its exports and its report. Returns any notes."""
    kept = ["group", "medoid", "nearest_label"]
    if gathered.options.labels:  # any others are its selections' own
        kept.append("label")
    columns = compared.type_columns()
    types = {name: columns[name] for name in kept if name in columns}
    return store_types(gathered.result, types) if gathered.result and types else []
