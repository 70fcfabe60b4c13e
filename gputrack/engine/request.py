"""What a user asks to have tracked, whether by a command, a pipeline file or Python."""

import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from gputrack.engine.plan import Plan
from gputrack.errors import GputrackError
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import open_recording
from gputrack.formats.tables.selections import Selecting, read_selections
from gputrack.trackers.choice import choose_tracker

READING_OPTIONS = [field.name for field in fields(RecordingOptions)]


def make_plan(
    inputs: Sequence[str | os.PathLike[str]],
    preset: str = "orca",
    method: str | None = None,
    channel: Sequence[int | str] | None = None,
    device: str = "auto",
    chunk: float | None = None,
    selections: str | os.PathLike[str] | None = None,
    selections_format: str | None = None,
    label: Sequence[str] = (),
    label_column: str | None = None,
    changes: Sequence[str] = (),
    strict_boxes: bool = False,
    columns: Sequence[str] = (),
    times_from: str | None = None,
    encoding: str | None = None,
    **options: Any,
) -> Plan:
    """The other options are `RecordingOptions`, and the method's settings. None is the default."""
    settings = {name: value for name, value in options.items() if value is not None}
    for name, _, value in (change.partition("=") for change in changes):
        settings[name.strip().replace("-", "_")] = value
    reading = RecordingOptions(
        **{name: settings.pop(name) for name in READING_OPTIONS if name in settings}
    )
    recording = open_recording([os.fspath(name) for name in inputs], reading)
    choice = choose_tracker(recording.timeline.sample_rate, preset, method, settings)
    chosen, notes = None, list[str]()
    if selections is not None:
        how = (label_column, tuple(columns), times_from, encoding)
        asked = Selecting(Path(selections), selections_format, tuple(label), *how)
        chosen = read_selections(asked, recording.timeline, notes)
    elif label or label_column or selections_format:
        raise GputrackError("labels come from a table of selections; add --selections")
    elif columns or times_from or encoding:
        raise GputrackError(
            "--column, --times-from and --encoding are for a table; add --selections"
        )
    return Plan(recording, choice, channel, chunk, device, chosen, notes, strict_boxes)
