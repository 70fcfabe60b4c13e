from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gputrack.cli import options, printing

if TYPE_CHECKING:
    from gputrack.store.timeline import Timeline

Rows = Iterator[tuple[str, str]]


@click.command()
@options.inputs
def info(inputs: tuple[Path, ...]) -> None:
    """Describe a result, an archive or audio files."""
    from gputrack.formats.inputs import open_recording
    from gputrack.store import container
    from gputrack.store.timeline import Timeline

    marks = container.read_marks(inputs[0]) if len(inputs) == 1 else None
    if marks is None:
        rows = list(_audio(open_recording(inputs).timeline))
    else:
        kind = container.kind_of(marks)
        marks = container.open_marks(inputs[0], kind)
        state = "complete" if marks["complete"] else "UNFINISHED: run the same command again"
        rows = [(kind, f"{state}; format version {marks['format_version']}")]
        rows += _audio(Timeline.from_json(marks["recording"]))
        rows += _tracking(marks) if kind == "result" else []
    for name, value in rows:
        click.echo(f"{name:<15}{value}")


def _audio(timeline: Timeline) -> Rows:
    channels = printing.count(timeline.channels, "channel")
    yield "audio", f"{printing.duration(timeline.seconds)}, {channels}, {timeline.sample_rate} Hz"
    yield "start time", timeline.start_time or "unknown"
    for source in timeline.sources:
        start, length = source.start / timeline.sample_rate, source.samples / timeline.sample_rate
        name = click.format_filename(source.path)
        yield "file", f"{start:.3f} to {start + length:.3f} s  {name}"


def _tracking(marks: dict[str, Any]) -> Rows:
    if marks["complete"]:
        calls = printing.count(marks["calls"], "call")
        yield "found", f"{calls} with {printing.count(marks['contours'], 'contour')}"
        yield "device", marks["device"]
    yield "channels", ", ".join(map(str, marks["channels"]))
    yield "components", ", ".join(dict.fromkeys(marks["components"]))
    yield "preset", marks["preset"]
    yield "method", marks["method"]
    for name, value in marks["settings"].items():
        yield name, "{:g} to {:g} Hz".format(*value) if isinstance(value, list) else str(value)
    for note in marks["notes"]:
        yield "note", note
