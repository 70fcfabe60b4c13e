"""The `gputrack` command. Each subcommand parses, calls the library and prints.

Subcommands import the library only once they run, so that `--help` answers at once.
"""

import gc
import os
import sys
from contextlib import suppress

import click

from gputrack.cli.demo import demo
from gputrack.cli.doctor import doctor
from gputrack.cli.export import export
from gputrack.cli.info import info
from gputrack.cli.ingest import ingest
from gputrack.cli.plot import plot
from gputrack.cli.track import track
from gputrack.errors import GputrackError
from gputrack.version import __version__


class _OneLineErrors(click.Group):
    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except GputrackError as error:
            raise click.ClickException(str(error)) from error
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            raise click.ClickException(f"{place}{error.strerror or error}") from error
        except MemoryError as error:
            raise click.ClickException("out of memory; try fewer --workers") from error


@click.group(
    cls=_OneLineErrors,
    commands=[demo, ingest, track, export, info, plot, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="gputrack")
def gputrack() -> None:
    """Find the calls in long recordings and trace their pitch contours.

    New here? Run `gputrack demo`.
    """


def main() -> None:
    # Idle BLAS threads spin, and collecting garbage among the objects that imports make is
    # a good part of a short run.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(1_000_000)
    try:
        gputrack()
    except SystemExit as stop:
        # Every file is closed by now. Tearing down the modules would take another 0.15 s, and
        # after Ctrl-C it would wait for the running tasks.
        with suppress(OSError):
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(int(stop.code or 0))
