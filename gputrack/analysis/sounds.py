"""What is compared: clips with one call each, or the calls of a result."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.engine.memory import track_in_memory
from gputrack.engine.plan import Plan
from gputrack.engine.request import make_plan
from gputrack.engine.runner import Threads
from gputrack.engine.selections import Selections
from gputrack.errors import GputrackError
from gputrack.formats.inputs import recording_of
from gputrack.store.result import Call, Result
from gputrack.store.timeline import Recording, read_span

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


def of_clips(paths: Sequence[Path], preset: str, tracker: str | None, masks: bool) -> list[Sound]:
    names = [path.name for path in paths]
    names = names if len(set(names)) == len(names) else list(map(str, paths))
    sounds = []
    for name, path in zip(names, paths, strict=True):
        mask = path.with_suffix(".ebl") if masks and path.with_suffix(".ebl").exists() else None
        plan = make_plan([path], preset, tracker, device="cpu", selections=mask, ignore_clocks=True)
        if plan.recording.timeline.seconds > _LONGEST_CLIP:
            raise GputrackError(
                f"{path} is too long for one call; track it, and compare the result"
            )
        audio = partial(_audio, plan.recording, 1, 0, plan.recording.timeline.end, plan.selections)
        sounds.append(Sound(name, "", partial(_main_call, plan), audio))
    return sounds


def _main_call(plan: Plan) -> Call | None:
    """With a mask, everything in it. Otherwise the clearest call."""
    calls = track_in_memory(plan, Threads(1)).calls[:]
    if not calls:
        return None
    if plan.selections:
        contours = tuple(contour for call in calls for contour in call.contours)
        return Call(1, 1, calls[0].start, calls[-1].end, contours)
    return max(calls, key=lambda call: sum(c.confidence.sum() for c in call.contours))


def of_result(result: Result, moved_to: Sequence[str], needs_audio: bool) -> list[Sound]:
    recording = recording_of(result, moved_to) if needs_audio else None
    if needs_audio and recording is None:
        raise GputrackError("the audio has moved or changed; give it with --audio")
    return [
        Sound(
            f"call {call.id}",
            max(call.contours, key=lambda contour: len(contour.time)).label,
            partial(lambda own: own, call),
            partial(_audio, recording, call.channel, call.start, call.end + result.hop, None),
        )
        for call in result.calls
    ]


def _audio(
    recording: Recording | None, channel: int, start: float, end: float, masks: Selections | None
) -> Audio:
    assert recording
    return Audio(read_span(recording, channel, start, end), recording.timeline.sample_rate, masks)
