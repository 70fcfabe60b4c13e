"""From what a user asks to have tracked, by a command, a pipeline file or Python, to a plan."""

import os
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from gputrack.engine.plan import Plan
from gputrack.errors import GputrackError
from gputrack.formats.preset_files import PresetName, find_preset
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import open_recording
from gputrack.presets import DEFAULT, Preset
from gputrack.store.results.reception import SPEED_IN_WATER, Hydrophones
from gputrack.store.timeline import Recording
from gputrack.trackers.choice import choose_tracker

READING_OPTIONS = [field.name for field in fields(RecordingOptions)]
REPEATABLE_OPTIONS = ("channel", "label", "columns")  # `make_plan` takes a list of each


def make_plan(
    inputs: Sequence[str | os.PathLike[str]],
    preset: PresetName | Preset = DEFAULT,
    **options: Any,
) -> Plan:
    """A plan for an archive, or for audio files and folders of them.

    `options` are those of `RecordingOptions` and `plan_for`, and None leaves one at its default.
    """
    given = {name: value for name, value in options.items() if value is not None}
    preset = find_preset(preset)
    reading = {name: given.pop(name) for name in READING_OPTIONS if name in given}
    recording = open_recording([os.fspath(name) for name in inputs], RecordingOptions(**reading))
    return plan_for(recording, preset, **given)


def plan_for(
    recording: Recording,
    preset: PresetName | Preset = DEFAULT,
    /,
    *,
    method: str | None = None,
    channel: Sequence[int | str] | None = None,
    device: str = "auto",
    chunk: float | None = None,
    selections: str | os.PathLike[str] | None = None,
    selections_format: str | None = None,
    strict_boxes: bool = False,
    label: Sequence[str] = (),
    label_column: str | None = None,
    columns: Sequence[str] = (),
    times_from: str | None = None,
    encoding: str | None = None,
    spacing: float | None = None,
    clip_level: float | None = None,
    sound_speed: float | None = None,
    changes: Sequence[str] = (),
    **settings: Any,
) -> Plan:
    """The keywords are the options of `gputrack track`, and any others the method's settings.

    `changes` gives more settings, each as "NAME=VALUE".
    """
    for change in changes:
        name, _, value = change.partition("=")
        settings[name.strip().replace("-", "_")] = value
    choice = choose_tracker(recording.timeline.sample_rate, find_preset(preset), method, settings)
    chosen = None
    notes: list[str] = []
    if selections is not None:
        # Only now, as the readers of tables are many, and most runs need none.
        from gputrack.formats.tables.selections import Selecting, read_selections

        asked = Selecting(
            table=Path(selections),
            format=selections_format,
            labels=tuple(label),
            label_column=label_column,
            columns=tuple(columns),
            times_from=times_from,
            encoding=encoding,
        )
        chosen = read_selections(asked, recording.timeline, notes)
    elif label or label_column or selections_format:
        raise GputrackError("labels come from a table of selections; add --selections")
    elif columns or times_from or encoding:
        raise GputrackError(
            "--column, --times-from and --encoding are for a table; add --selections"
        )
    if sound_speed is not None and spacing is None:
        raise GputrackError("the speed of sound is for bearings; add --spacing")
    speed = SPEED_IN_WATER if sound_speed is None else sound_speed
    hydrophones = Hydrophones(spacing, clip_level, speed)
    return Plan(recording, choice, channel, chunk, device, chosen, notes, strict_boxes, hydrophones)


# Every option of `make_plan` that is no setting of a method.
OPTIONS = [*(plan_for.__kwdefaults__ or ()), *READING_OPTIONS]
