"""Progress, notes and figures as the commands show them."""

import errno
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import click

from gputrack.errors import GputrackError
from gputrack.wording import count

_LOG_EVERY = 15.0  # seconds between lines of progress, where there is no terminal


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    logged, shown = time.monotonic(), 0
    terminal = sys.stderr.isatty()
    with click.progressbar(length=1000, label=label, file=sys.stderr, hidden=not terminal) as bar:

        def update(done: int, total: int) -> None:
            nonlocal logged, shown
            share = 1000 * done // max(total, 1)
            bar.update(share - shown)
            shown = share
            if not terminal and time.monotonic() - logged > _LOG_EVERY:
                logged = time.monotonic()
                click.echo(f"{label} {share // 10}%", err=True)

        yield update


def notes(texts: Iterable[str]) -> None:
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


def duration(seconds: float) -> str:
    hours = f"{seconds / 3600:.2f} h"
    return hours if seconds >= 1800 else f"{seconds:.1f} s ({seconds / 3600:.2g} h)"


def speed(audio_seconds: float, started: float) -> str:
    elapsed = time.monotonic() - started
    factor = audio_seconds / elapsed
    return f"{elapsed:.1f} s, {factor:,.{0 if factor >= 10 else 1}f}x real time"


def found(calls: int, contours: int) -> str:
    return f"{count(calls, 'call')} with {count(contours, 'contour')}"


def resumed(computed: list[bool]) -> float:
    """Say what an earlier run had done. Returns the share that this one did."""
    if kept := computed.count(False):
        click.echo(f"Resumed: {kept:,} of {count(len(computed), 'chunk')} were done already.")
    return 1 - kept / max(len(computed), 1)


def explain(error: Exception) -> str | None:
    """One line for a failure that is no fault of the program."""
    if isinstance(error, GputrackError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; try fewer --workers"
    if isinstance(error, OSError) and not isinstance(error, BrokenPipeError):
        place = f"{error.filename}: " if error.filename else ""
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "; make room, and run the same command again" if full else ""
        return f"{place}{error.strerror or error}{remedy}"
    return None
