"""The `gputrack` command. Each subcommand parses, calls the library and prints.

Subcommands import the library only once they run, so that `--help` answers at once.
"""

import gc
import io
import os
import signal
import sys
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
from gputrack.cli.run import run
from gputrack.cli.submit import submit
from gputrack.cli.track import track
from gputrack.cli.train import train
from gputrack.cli.verify import verify
from gputrack.version import __version__

_KILLED = 128  # a shell reports this plus the signal's number


class _OneLineErrors(click.Group):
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
        *(demo, ingest, track, export, info, plot, report, compare),
        *(evaluate, train, verify, run, submit, doctor),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gputrack")
def gputrack() -> None:
    """Find the calls in long recordings and trace their pitch contours.

    New here? Run `gputrack demo`.
    """


def _stop(number: int, _: object) -> None:
    """Leave as after an error, so that half-written files are removed."""
    sys.exit(_KILLED + number)


def main() -> None:
    # Idle BLAS threads spin, and collecting garbage among the objects that imports make is
    # a good part of a short run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)
    for stream in (sys.stdout, sys.stderr):  # file names need not be text
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    for name in ("SIGTERM", "SIGHUP"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), _stop)
    try:
        gputrack()
    except SystemExit as stop:
        # Every file is closed by now. Tearing down the modules would take another 0.15 s, and
        # after Ctrl-C it would wait for the running tasks.
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(int(stop.code or 0))
