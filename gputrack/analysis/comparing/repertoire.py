"""A summary of groups that is small enough to draw, however many calls there are."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from gputrack.analysis.comparing import grouping
from gputrack.analysis.comparing.call_types import UNKNOWN, Grouped
from gputrack.analysis.comparing.distances import Ruler, Yardstick, distances, portraits_of
from gputrack.analysis.comparing.features import SampledCall
from gputrack.analysis.comparing.neighbours import some_of
from gputrack.analysis.comparing.outlines import clear_part
from gputrack.analysis.comparing.portraits import weights_for
from gputrack.analysis.comparing.sounds import Sound, of_result
from gputrack.engine.runner import Threads
from gputrack.ranges import cut
from gputrack.store.results.result import Result, given_label_of, preset_of, type_of

_MOST_GROUPS = 400
_MOST_IN_TREE = 40
_MOST_EXAMPLES = 30  # of one group
_ALL_EXAMPLES = 1600  # of all groups together


class Group(NamedTuple):
    """One group, or else the ungrouped calls."""

    number: int  # `UNGROUPED` for those
    size: int
    label: str  # the commonest; blank if no call has one
    labelled: int  # calls that have that label
    medoid_name: str
    medoid: SampledCall | None  # None for the ungrouped calls
    examples: list[SampledCall]  # the clear parts of the other calls, or of a fair sample

    @property
    def drawn(self) -> list[SampledCall]:
        return [self.medoid, *self.examples] if self.medoid else self.examples


class Repertoire(NamedTuple):
    """The groups of some calls."""

    method: str  # by which the tree was measured
    calls: int
    group_count: int
    groups: list[Group]  # from the largest on; of very many, the smallest are left out
    ungrouped: Group
    tree: np.ndarray | None  # SciPy's linkage of the medoids of the first groups, if there are two


def summarise(
    sounds: Sequence[Sound],
    grouped: Grouped,
    labels: Sequence[str],
    yardstick: Yardstick,
    threads: Threads,
) -> Repertoire:
    """`grouped` and `labels` have an item for each sound. A group with no medoid is given one."""
    members_of_each = sorted(grouping.members_of_each(grouped.groups), key=len, reverse=True)
    shown = members_of_each[:_MOST_GROUPS]
    medoids = [_medoid(sounds, grouped, members, yardstick, threads) for members in shown]
    most = min(_MOST_EXAMPLES, _ALL_EXAMPLES // max(len(shown), 1))

    def clear_parts(numbers: np.ndarray) -> list[SampledCall]:
        calls = (sounds[number].call() for number in numbers)
        return [clear_part(call, yardstick.settings.step) for call in calls]

    def summary(place: range) -> Group:
        members = shown[place.start]
        medoid = medoids[place.start]
        tally = Counter(labels[member] for member in members if labels[member])
        label, labelled = tally.most_common(1)[0] if tally else ("", 0)
        others = some_of(members[members != medoid], most - 1)
        typical, *examples = clear_parts(np.r_[medoid, others])
        number = int(grouped.groups[medoid])
        return Group(number, len(members), label, labelled, sounds[medoid].name, typical, examples)

    odd = np.flatnonzero(grouped.groups == grouping.UNGROUPED)
    odd_examples = clear_parts(some_of(odd, _MOST_EXAMPLES))
    return Repertoire(
        method=yardstick.method,
        calls=len(sounds),
        group_count=len(members_of_each),
        groups=threads.map(summary, cut(len(shown), 1)) if shown else [],
        ungrouped=Group(grouping.UNGROUPED, len(odd), "", 0, "", None, odd_examples),
        tree=_tree([sounds[medoid] for medoid in medoids[:_MOST_IN_TREE]], yardstick, threads),
    )


def stored_repertoire(result: Result) -> Repertoire | None:
    """From the groups that a result keeps, and its calls as they are now. None if it has none."""
    types = [type_of(result, call.id) for call in result.calls]
    if not any(own.group for own in types):
        return None
    grouped = Grouped(
        groups=np.array([own.group for own in types]),
        is_medoid=np.array([own.is_medoid for own in types]),
    )
    sounds = of_result(result, moved_to=(), needs_audio=False, notes=[])
    labels = [
        shown_label(sound.label or given_label_of(result, call.id), own.nearest_label)
        for sound, call, own in zip(sounds, result.calls, types, strict=True)
    ]
    preset = preset_of(result)
    weights = weights_for(preset, has_only_clips=False)
    yardstick = Yardstick("contour", preset.compare, weights=weights)
    return summarise(sounds, grouped, labels, yardstick, Threads(1))


def shown_label(own: str, nearest: str) -> str:
    """A call's own label, or else the nearest one with a question mark."""
    return own or (f"{nearest}?" if nearest and nearest != UNKNOWN else nearest)


def _medoid(
    sounds: Sequence[Sound],
    grouped: Grouped,
    members: np.ndarray,
    yardstick: Yardstick,
    threads: Threads,
) -> int:
    """The one that `compare` found. If a review has removed that, the best of a sample."""
    found = members[grouped.is_medoid[members]]
    if len(found):
        return int(found[0])
    sample = some_of(members, _MOST_EXAMPLES)
    matrix = _matrix([sounds[member] for member in sample], yardstick, threads)
    return int(sample[matrix.sum(axis=1).argmin()])


def _tree(medoids: Sequence[Sound], yardstick: Yardstick, threads: Threads) -> np.ndarray | None:
    if len(medoids) < 2:
        return None
    matrix = _matrix(medoids, yardstick, threads)
    return linkage(squareform(matrix, checks=False), "average", optimal_ordering=True)


def _matrix(sounds: Sequence[Sound], yardstick: Yardstick, threads: Threads) -> np.ndarray:
    return distances(Ruler(portraits_of(sounds, yardstick, threads), yardstick), threads)
