"""Reading a whole store to find its damage."""

from collections.abc import Callable
from functools import partial
from typing import Any

from gputrack.engine.runner import Progress, Runner
from gputrack.store import archive, ledger, matrix
from gputrack.store.archive import Archive
from gputrack.store.damage import DamageError
from gputrack.store.finishing import check_metadata
from gputrack.store.layout import Layout
from gputrack.store.location import Location
from gputrack.store.marks import kind_of, open_marks
from gputrack.store.opening import require_description
from gputrack.store.result_store import ResultStore


def find_damage(location: Location, runner: Runner, progress: Progress | None = None) -> list[str]:
    """Each damaged span. Of an unfinished store, only the finished chunks are read."""
    marks = open_marks(location)
    if kind_of(marks) == "matrix":
        return [text for text in [finding(matrix.check, location)] if text]
    is_archive, complete = kind_of(marks) == "archive", marks["complete"]
    if not is_archive:
        require_description(location, marks)
    if not complete and not ledger.Ledger(location, marks["run"]).is_current:
        return []
    try:
        if complete:
            members = archive.MEMBERS if is_archive else Layout.of(marks).members
            check_metadata(location, [*members, *ledger.MEMBERS])
        store = Archive(location) if is_archive else ResultStore.attach(location, "r")
    except DamageError as damage:
        return [damage.finding]
    findings = runner.map(partial(_check_chunk, store, complete), store.chunks, progress)
    if complete and isinstance(store, ResultStore):
        findings.append(finding(store.check_table))
    return [text for text in findings if text]


def _check_chunk(store: Archive | ResultStore, complete: bool, chunk: range) -> str | None:
    if complete:
        return finding(store.check, chunk)
    check = store.check if isinstance(store, Archive) else store.read
    return finding(check, chunk) if store.entry(chunk) else None


def finding(check: Callable[..., Any], *arguments: Any) -> str | None:
    try:
        check(*arguments)
    except DamageError as damage:
        return damage.finding
    return None
