import time
from pathlib import Path
from typing import Any

import click

from gputrack.cli import options, printing

_SECONDS: dict[str, Any] = {"type": float, "metavar": "SECONDS"}
_HERTZ: dict[str, Any] = {"type": float, "nargs": 2, "metavar": "LOW HIGH"}
_SCORE: dict[str, Any] = {"type": float, "metavar": "SCORE"}


@click.command()
@options.inputs
@options.output("RESULT.zarr", "Where to write the result.")
@click.option(
    "--preset", metavar="NAME", default="orca", help="The kind of sound.  [default: orca]"
)
@click.option("--method", metavar="NAME", help="dlft or dlft-paper.  [default: the preset's]")
@click.option(
    "--channel",
    "channels",
    type=int,
    multiple=True,
    metavar="N",
    help="Counted from 1; repeat for several.  [default: 1]",
)
@click.option(
    "--device",
    metavar="auto|cpu|cuda",
    default="auto",
    help="auto uses a GPU if one works.  [default: auto]",
)
@options.workers
@click.option("--chunk", **_SECONDS, help="Audio for each task; the result does not depend on it.")
@options.overwrite
@click.option("--hop", **_SECONDS, help="Time between frames.")
@click.option("--window", **_SECONDS, help="Length of a frame.")
@click.option("--band", **_HERTZ, help="Hz in which harmonics are sought.")
@click.option("--lfc-range", **_HERTZ, help="Hz of the low voice's fundamental.")
@click.option("--hfc-range", **_HERTZ, help="Hz of the high voice's fundamental.")
@click.option("--lfc-threshold", **_SCORE, help="Higher finds fewer and clearer low contours.")
@click.option("--hfc-threshold", **_SCORE, help="The same for high contours.")
@click.option("--min-duration", **_SECONDS, help="Shorter contours are dropped.")
@click.option("--background", **_SECONDS, help="A tone steady for much longer than this is noise.")
@click.option("--lfc-setting", metavar="auto|I|II", help="For dlft-paper: the row of its Table I.")
def track(
    inputs: tuple[Path, ...],
    output: Path,
    preset: str,
    method: str | None,
    channels: tuple[int, ...],
    device: str,
    workers: int | None,
    chunk: float | None,
    overwrite: bool,
    **settings: Any,
) -> None:
    """Find the calls in a recording and trace their contours.

    INPUT is an archive, or WAV or FLAC files or a folder of them, on one timeline. The options
    from --hop on change the preset's settings; `gputrack info` shows those of a result.
    """
    started = time.monotonic()
    from gputrack.engine import jobs
    from gputrack.engine.plan import Plan
    from gputrack.engine.runner import Runner
    from gputrack.formats.inputs import open_recording
    from gputrack.trackers.presets import choose_tracker

    recording = open_recording(inputs)
    changes = {name: value for name, value in settings.items() if value is not None}
    choice = choose_tracker(recording.timeline.sample_rate, preset, method, changes)
    plan = Plan(recording, choice, channels, chunk, device)
    placement = plan.placement()
    runner, said = Runner(workers, len(placement.gpus)), [*plan.notes, *placement.warnings]
    printing.notes(said)
    click.echo(f"Using {'cuda' if placement.gpus else 'cpu'}: {placement.reason}.", err=True)
    with printing.progress("Tracking") as progress:
        found = jobs.track(plan, output, runner, overwrite, progress)
    if found is None:
        click.echo(f"{output} already holds this result; nothing to do.")
        return
    printing.notes(note for note in found["notes"] if note not in said)
    seconds = recording.timeline.seconds
    click.echo(
        f"Tracked {printing.duration(seconds)} of audio in {printing.speed(seconds, started)}, "
        f"on {found['device']} with {printing.count(runner.workers, 'worker')}.\n"
        f"Found {printing.count(found['calls'], 'call')} "
        f"with {printing.count(found['contours'], 'contour')}: {output}"
    )
