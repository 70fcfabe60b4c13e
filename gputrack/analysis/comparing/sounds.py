"""What is compared: clips with one call each, or the calls of a result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gputrack.engine.boxes.selections import Selections
from gputrack.engine.jobs.in_memory import track_in_memory
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.errors import GputrackError
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import open_recording, recording_of
from gputrack.formats.tables.selections import Selecting, read_selections
from gputrack.presets import Preset
from gputrack.store.calls import Call, Contour, longest_contour
from gputrack.store.contours import CALL_GAP
from gputrack.store.result import Result
from gputrack.store.timeline import Recording, read_around
from gputrack.trackers.choice import choose_tracker

_RANGE_DB = 60.0  # below its loudest frame, at which a voice counts for nothing
_LONGEST_CLIP = 60.0  # seconds


class Audio(NamedTuple):
    samples: np.ndarray
    rate: int
    masks: Selections | None


class Sound(NamedTuple):
    """Its call and audio are read only if the method needs them."""

    name: str
    label: str
    call: Callable[[], Call | None]
    audio: Callable[[], Audio]


def of_clips(
    paths: Sequence[Path], preset: Preset, tracker: str | None, masks: bool, judged: bool = False
) -> list[Sound]:
    """A clip holds one call, so its clearest path will do, except beside `judged` calls."""
    has_judge = preset.has_high_voice and (tracker or preset.method) == "dlft"
    settings: dict[str, Any] = {"judge": judged} if has_judge else {}
    names = [path.name for path in paths]
    names = names if len(set(names)) == len(names) else list(map(str, paths))
    choices = cache(partial(choose_tracker, preset=preset, method=tracker, changes=settings))
    sounds = []
    for name, path in zip(names, paths, strict=True):
        recording = open_recording([path], RecordingOptions(ignore_clocks=True))
        timeline = recording.timeline
        if timeline.seconds > _LONGEST_CLIP:
            raise GputrackError(
                f"{path} is too long for one call; track it, and compare the result"
            )
        mask = path.with_suffix(".ebl")
        chosen = read_selections(Selecting(mask), timeline, []) if masks and mask.exists() else None
        choice = choices(timeline.sample_rate)  # a tracker's templates are large, so clips share it
        plan = Plan(recording, choice, None, None, "cpu", chosen, strict_boxes=chosen is not None)
        audio = partial(_audio, recording, 1, 0, timeline.end, plan.grids[0].selections)
        sounds.append(Sound(name, "", partial(_main_call, plan), audio))
    return sounds


def _calls(result: Result) -> list[Call]:
    """With each frame's clearness as its confidence.

    That is what it is, except with the judge, which is as sure of a call's soft parts as of its
    loud ones.
    """
    return list(map(_by_loudness, result.calls) if result.settings.get("judge") else result.calls)


def _by_loudness(call: Call) -> Call:
    def weighed(contour: Contour) -> Contour:
        loudest = max(c.snr.max() for c in call.contours if c.component == contour.component)
        return replace(contour, confidence=np.maximum(1 - (loudest - contour.snr) / _RANGE_DB, 0))

    return replace(call, contours=tuple(map(weighed, call.contours)))


def _main_call(plan: Plan) -> Call | None:
    """With a mask, everything in it. Otherwise the clearest call, and any that touch it."""
    calls = _calls(track_in_memory(plan, Threads(1)))
    if not calls:
        return None
    if plan.selections:
        contours = tuple(contour for call in calls for contour in call.contours)
        return Call(1, 1, calls[0].start, calls[-1].end, contours)
    return max(_bouts(calls), key=lambda call: sum(c.confidence.sum() for c in call.contours))


def _bouts(calls: Sequence[Call]) -> list[Call]:
    """Calls that touch, as one: in a clip of one call, they are its parts."""
    bouts = [calls[0]]
    for call in calls[1:]:
        last = bouts[-1]
        if call.start - last.end > CALL_GAP:
            bouts.append(call)
        else:
            contours = last.contours + call.contours
            bouts[-1] = replace(last, end=max(last.end, call.end), contours=contours)
    return bouts


def of_result(
    result: Result, moved_to: Sequence[str], needs_audio: bool, notes: list[str]
) -> list[Sound]:
    recording = recording_of(result, moved_to, notes=notes) if needs_audio else None
    if needs_audio and recording is None:
        raise GputrackError("the audio has moved or changed; give it with --audio")
    return [
        Sound(
            f"call {call.id}",
            longest_contour(call).label,
            partial(lambda own: own, call),
            partial(_audio, recording, call.channel, call.start, call.end + result.hop, None),
        )
        for call in _calls(result)
    ]


def _audio(
    recording: Recording | None, channel: int, start: float, end: float, masks: Selections | None
) -> Audio:
    assert recording
    return Audio(
        read_around(recording, channel, start, start, end), recording.timeline.sample_rate, masks
    )
