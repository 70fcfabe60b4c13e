"""Reading a whole store to find its damage."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from gputrack.engine.runner import Progress, Runner
from gputrack.engine.watching import Watcher
from gputrack.store import archive, matrix
from gputrack.store.archive import Archive
from gputrack.store.container import ledger
from gputrack.store.container.damage import DamageError
from gputrack.store.container.finishing import check_metadata
from gputrack.store.container.location import Location
from gputrack.store.container.marks import MAKERS, Marks, kind_of, open_marks
from gputrack.store.corrections.history import History
from gputrack.store.results.layout import Layout
from gputrack.store.results.opening import require_description
from gputrack.store.results.result_store import ResultStore


class Verification(NamedTuple):
    """What is wrong with a store, and what repairs it."""

    damage: list[str]  # where, and how; empty if the store is sound
    maker: str  # the command that made the store, such as "gputrack track"


def verify(location: Location, runner: Runner, watcher: Watcher) -> Verification:
    """Check every checksum of a store. One that is sound but unfinished is a GputrackError."""
    marks = open_marks(location)
    with watcher.progress("Verifying") as progress:
        damage = find_damage(location, runner, progress)
    if not damage:
        ledger.require_complete(location, marks)
        history = History(location)
        history.require_sound()  # tracking again does not repair these
        watcher.notes(history.notes)
    return Verification(damage, MAKERS[kind_of(marks)])


def find_damage(location: Location, runner: Runner, progress: Progress | None = None) -> list[str]:
    """Each damaged place, in words. Of an unfinished store, only the finished chunks are read."""
    marks = open_marks(location)
    kind = kind_of(marks)
    if kind == "matrix":
        damage = damage_found_by(matrix.check, location)
        return [damage] if damage else []
    if kind == "result":
        require_description(location, marks)

    is_complete = marks["complete"]
    if not is_complete and not ledger.Ledger(location, marks["run"]).is_current:
        return []  # its run has finished no chunk yet
    try:
        store = _open_checking_metadata(location, marks)
    except DamageError as error:
        return [error.finding]

    check = _damage_in_finished_store if is_complete else _damage_in_unfinished_store
    damages = runner.map(partial(check, store), store.chunks, progress)
    if is_complete and isinstance(store, ResultStore):
        damages.append(damage_found_by(store.check_table))
    return [damage for damage in damages if damage]


def damage_found_by(check: Callable[..., Any], *arguments: Any) -> str | None:
    """Run a check that may raise a DamageError, and return what it found, if anything."""
    try:
        check(*arguments)
    except DamageError as error:
        return error.finding
    return None


def _open_checking_metadata(location: Location, marks: Marks) -> Archive | ResultStore:
    is_archive = kind_of(marks) == "archive"
    if marks["complete"]:
        members = archive.MEMBERS if is_archive else Layout.of(marks).members
        check_metadata(location, [*members, *ledger.MEMBERS])
    return Archive(location) if is_archive else ResultStore.attach(location, "r")


def _damage_in_finished_store(store: Archive | ResultStore, chunk: range) -> str | None:
    return damage_found_by(store.check, chunk)


def _damage_in_unfinished_store(store: Archive | ResultStore, chunk: range) -> str | None:
    if not store.entry(chunk):
        return None
    # A result's `check` also reads the contours' numbers, which are written last.
    check = store.check if isinstance(store, Archive) else store.read
    return damage_found_by(check, chunk)
