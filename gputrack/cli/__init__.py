"""The `gputrack` command. Each subcommand parses, calls the library and prints.

Subcommands import the library only once they run, so that `--help` answers at once.
"""

import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

import click

from gputrack.cli.compare import compare
from gputrack.cli.demo import demo
from gputrack.cli.doctor import doctor
from gputrack.cli.evaluate import evaluate
from gputrack.cli.export import export
from gputrack.cli.info import info
from gputrack.cli.ingest import ingest
from gputrack.cli.plot import plot
from gputrack.cli.printing import explain
from gputrack.cli.report import report
from gputrack.cli.review import review
from gputrack.cli.run import run
from gputrack.cli.submit import submit
from gputrack.cli.track import track
from gputrack.cli.train import train
from gputrack.cli.tune import tune
from gputrack.cli.verify import verify
from gputrack.version import __version__

_KILLED = 128  # a shell reports this plus the signal's number
_ROOMY_FRAME_WORDS = 2**15
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000  # more than the imports make


class _OneLineErrors(click.Group):
    """Shows a failure that is no fault of the program as one line, with no traceback."""

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except Exception as error:
            if line := explain(error):
                raise click.ClickException(line) from error
            raise


@click.group(
    cls=_OneLineErrors,
    commands=[
        compare,
        demo,
        doctor,
        evaluate,
        export,
        info,
        ingest,
        plot,
        report,
        review,
        run,
        submit,
        track,
        train,
        tune,
        verify,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gputrack")
def gputrack() -> None:
    """Find the calls in long recordings and trace their pitch contours.

    New here? Run `gputrack demo`.
    """


def main() -> None:
    """Run the command as a process of its own, which this ends."""
    _tune_for_short_runs()
    _allow_any_file_name()
    _clean_up_when_killed()
    try:
        _on_roomy_stack(gputrack)
    except SystemExit as stop:
        _exit_at_once(int(stop.code or 0))


def _tune_for_short_runs() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads spin
    # Collecting garbage among the objects that imports make is a good part of a short run.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def _on_roomy_stack(command: Callable[[], object]) -> None:
    """CPython maps and unmaps memory whenever a call crosses the end of a 16 kB block of its stack.

    If a busy loop of an import lies just there, that takes 0.2 s. A huge frame gets a huge block,
    and leaves half of it to the calls within.
    """

    def call() -> None:
        command()

    call.__code__ = call.__code__.replace(co_stacksize=_ROOMY_FRAME_WORDS)
    call()


def _allow_any_file_name() -> None:
    """A file's name need not be valid text, and printing it must not fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _clean_up_when_killed() -> None:
    """Leave as after an error, so that half-written files are removed."""

    def leave(number: int, _frame: object) -> None:
        sys.exit(_KILLED + number)

    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        # A signal that is ignored, as under nohup, stays so.
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, leave)


def _exit_at_once(status: int) -> None:
    """Skip Python's own shutdown, as every file is closed by now.

    Tearing down the modules would take another 0.15 s, and after Ctrl-C it would wait for the
    running tasks.
    """
    with suppress(OSError):
        sys.stdout.flush()
        sys.stderr.flush()
    os._exit(status)
