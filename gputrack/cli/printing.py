"""Progress, notes and summaries as the commands show them.

This module is itself the watcher that the commands hand to the library.
"""

from __future__ import annotations

import errno
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gputrack.errors import GputrackError
from gputrack.wording import calls_with_contours, count, duration

if TYPE_CHECKING:
    from gputrack.engine.devices.choosing import Placement
    from gputrack.engine.jobs.track.tracking import TrackingSummary
    from gputrack.engine.jobs.work_done import WorkDone
    from gputrack.formats.exports import Exported

_BAR_STEPS = 1000
_LOG_EVERY = 15.0  # seconds between lines of progress, where there is no terminal
_WHOLE_SPEEDS_FROM = 10  # times real time; a lower speed is shown with a decimal
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    is_terminal = sys.stderr.isatty()
    last_logged = time.monotonic()
    steps_shown = 0
    bar = click.progressbar(length=_BAR_STEPS, label=label, file=sys.stderr, hidden=not is_terminal)

    def update(done: int, total: int) -> None:
        nonlocal last_logged, steps_shown
        steps = _BAR_STEPS * done // max(total, 1)
        bar.update(steps - steps_shown)
        steps_shown = steps
        if not is_terminal and time.monotonic() - last_logged > _LOG_EVERY:
            last_logged = time.monotonic()
            click.echo(f"{label} {100 * steps // _BAR_STEPS}%", err=True)

    with bar:
        yield update


def notes(texts: Iterable[str]) -> None:
    """Say what was skipped, changed or assumed, on standard error."""
    for text in texts:
        click.echo(f"Note: {text}", err=True)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """A list for the library to add notes to. They are printed at the end, even before an error."""
    texts: list[str] = []
    try:
        yield texts
    finally:
        notes(texts)


def device_chosen(placement: Placement) -> None:
    """Say where this process will track, and why."""
    device = "cuda" if placement.gpus else "cpu"
    click.echo(f"Using {device}: {placement.reason}.", err=True)


def ingested(work: WorkDone | None, output: str, started: float) -> None:
    """Say how much was copied, and how fast. `started` is a time of `time.monotonic`."""
    if work is None:
        click.echo(f"{output} already holds this audio; nothing to do.")
        return
    _say_if_resumed(work)
    click.echo(f"Ingested {_amount_and_speed(work, started)}: {output}")


def tracked(summary: TrackingSummary | None, output: str, started: float) -> None:
    """Say how much was tracked, how fast, and what was found. `started` is as for `ingested`."""
    if summary is not None:
        _say_if_resumed(summary.work)
        click.echo(
            f"Tracked {_amount_and_speed(summary.work, started)}, "
            f"on {summary.closing.device} with {count(summary.workers, 'worker')}."
        )
    found(summary, output)


def found(summary: TrackingSummary | None, output: str) -> None:
    """Say what a finished result holds, and those of its notes that are news."""
    if summary is None:
        already_tracked(output)
        return
    closing = summary.closing
    click.echo(f"Found {calls_with_contours(closing.calls, closing.contours)}: {output}")
    notes(summary.untold_notes)


def already_tracked(output: str) -> None:
    """Say that the output needs no work."""
    click.echo(f"{output} already holds this result; nothing to do.")


def exported(written: Exported, output: Path) -> None:
    """Say what an export holds."""
    notes(written.notes)
    click.echo(f"Wrote {calls_with_contours(written.calls, written.contours)}: {output}")


def explain(error: Exception) -> str | None:
    """One line for a failure that is no fault of the program. None for any other."""
    if isinstance(error, GputrackError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; try fewer --workers"
    if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
        place = f"{error.filename}: " if error.filename else ""
        remedy = "; make room, and run the same command again" if error.errno in _NO_ROOM else ""
        return f"{place}{error.strerror or error}{remedy}"
    return None


def _say_if_resumed(work: WorkDone) -> None:
    if work.kept:
        click.echo(f"Resumed: {work.kept:,} of {count(work.chunks, 'chunk')} were done already.")


def _amount_and_speed(work: WorkDone, started: float) -> str:
    elapsed = time.monotonic() - started
    speed = work.seconds / elapsed
    decimals = 0 if speed >= _WHOLE_SPEEDS_FROM else 1
    return f"{duration(work.seconds)} of audio in {elapsed:.1f} s, {speed:,.{decimals}f}x real time"
