from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Any

import click

from gputrack.cli import options, printing
from gputrack.wording import count, setting_in_words

if TYPE_CHECKING:
    from gputrack.store.timeline import Timeline

Rows = Iterator[tuple[str, str]]


@click.command()
@options.inputs
@options.reading
def info(inputs: tuple[str, ...], **reading: Any) -> None:
    """Describe a result, an archive, or the timeline of audio files before any work."""
    from gputrack.formats.recordings.folders.deployment import RecordingOptions
    from gputrack.formats.recordings.inputs import open_recording
    from gputrack.store.ledger import Ledger
    from gputrack.store.location import locate
    from gputrack.store.marks import kind_of, open_marks, read_marks
    from gputrack.store.opening import require_description
    from gputrack.store.replacing import replacement_marks, replacement_of
    from gputrack.store.timeline import Timeline

    location = locate(inputs[0])
    if len(inputs) > 1 or read_marks(location) is None:
        timeline = open_recording(inputs, RecordingOptions(**reading)).timeline
        rows, notes = list(_audio(timeline)), timeline.notes
    elif kind_of(marks := open_marks(location)) == "matrix":
        rows = [
            ("matrix", "complete" if marks["complete"] else "UNFINISHED"),
            ("method", marks["method"]),
        ]
        notes = ()
    else:
        kind, timeline = kind_of(marks), Timeline.from_json(marks["recording"])
        state = "complete"
        if not marks["complete"]:
            tally = Ledger(location, marks["run"]).tally()
            state = f"UNFINISHED ({tally}): run the same command again"
        rows = [(kind, f"{state}; format version {marks['format_version']}"), *_audio(timeline)]
        if marks["complete"] and (new := replacement_marks(location)):
            tally = Ledger(replacement_of(location), new["run"]).tally()
            rows.insert(1, ("replacement", f"UNFINISHED ({tally}): run the same command again"))
        if kind == "result":
            require_description(location, marks)
            rows += _tracking(marks)
        notes = marks.get("notes", timeline.notes)
    for name, value in (*rows, *(("note", note) for note in notes)):
        click.echo(f"{name:<14} {value}")


def _audio(timeline: Timeline) -> Rows:
    rate, started, end = timeline.sample_rate, timeline.started, 0
    channels = count(timeline.channels, "channel")
    yield "audio", f"{printing.duration(timeline.seconds)}, {channels}, {rate} Hz"
    zone = "" if not started or started.tzinfo else " (zone unknown; see --utc-offset)"
    yield "start time", f"{timeline.start_time or 'unknown'}{zone}"
    for source in timeline.sources:
        if source.start > end:
            length = (source.start - end) / rate
            yield "gap", f"{end / rate:.3f} to {source.start / rate:.3f} s ({length:.3f} s)"
        end, when = source.start + source.samples, ""
        if started:
            time = started + timedelta(seconds=source.start / rate + source.lead)
            when = f"  {time.isoformat(timespec='milliseconds')}"
        span = f"{source.start / rate:.3f} to {end / rate:.3f} s"
        yield "file", f"{span}{when}  {source.name}  (from {source.clock})"


def _tracking(marks: dict[str, Any]) -> Rows:
    if marks["complete"]:
        yield "found", printing.found(marks["calls"], marks["contours"])
        yield "device", marks["device"]
    if marks["selections"] is not None:
        kind = ", strict" if marks.get("strict_boxes") else ""
        yield "selections", f"{len(marks['selections']):,}{kind}; nothing else was tracked"
    yield "channels", ", ".join(map(str, marks["channels"]))
    yield "components", ", ".join(dict.fromkeys(marks["components"]))
    yield "preset", marks["preset"]
    yield "method", marks["method"]
    for name, value in marks["settings"].items():
        yield name, str(setting_in_words(value))
