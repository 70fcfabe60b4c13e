"""What is compared: clips with one call each, or the calls of a result."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gputrack.engine.boxes.selections import Selections
from gputrack.engine.jobs.track.in_memory import track_in_memory
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.errors import GputrackError
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import ARRAY_NOT_KEPT, open_recording, recording_of
from gputrack.formats.tables.selections import Selecting, read_selections
from gputrack.presets import Preset
from gputrack.store.results.calls import Call, Contour, longest_contour
from gputrack.store.results.result import Result, is_of_an_array
from gputrack.store.selection import Selection
from gputrack.store.timeline import Recording, Timeline, read_around
from gputrack.trackers.choice import choose_tracker

_LOUD_QUANTILE = 0.9  # of a voice's frames, by SNR: those from here up are fully loud
_LOUDNESS_RANGE_DB = 40.0  # this far below them, a frame has the least loudness
_LEAST_LOUDNESS = 0.01  # above 0, which would mean that the voice is silent
_LONGEST_CLIP_SECONDS = 60.0


class SoundAudio(NamedTuple):
    """The samples of one sound."""

    samples: np.ndarray  # float32, of one channel
    rate: int  # Hz
    masks: Selections | None  # of a clip, if only what lies in them is to be compared


class Sound(NamedTuple):
    """One thing to compare. Its call and its audio are read only if the method needs them."""

    name: str
    label: str  # blank if it has none
    call: Callable[[], Call | None]  # gives None if nothing is found in a clip
    audio: Callable[[], SoundAudio]


def of_clips(
    paths: Sequence[Path], preset: Preset, tracker: str | None, masks: bool, judged: bool = False
) -> list[Sound]:
    """A sound without a label for each clip. Raises GputrackError if one is too long for a call.

    Parameters
    ----------
    paths : sequence of Path
        Audio files that hold one call each.
    preset : Preset
    tracker : str or None
        The method that traces them, if not the preset's own.
    masks : bool
        Whether a clip that has an .ebl file beside it is limited to the masks in that.
    judged : bool
        Whether to trace with the judge of `dlft`, to match calls that were traced so. Otherwise the
        clearest path will do, as a clip has only one call.
    """
    has_judge = (tracker or preset.method) == "dlft"
    changes: dict[str, Any] = {"judge": judged} if has_judge else {}
    # A tracker's templates are large, so clips of one sample rate share a tracker.
    choice_for_rate = cache(partial(choose_tracker, preset=preset, method=tracker, changes=changes))
    sounds = []
    for name, path in zip(_distinct_names(paths), paths, strict=True):
        recording = _open_clip(path, preset.scale)
        timeline = recording.timeline
        selections = _read_masks(path, timeline) if masks else None
        choice = choice_for_rate(timeline.sample_rate)
        is_masked = selections is not None
        plan = Plan(recording, choice, None, None, "cpu", selections, strict_boxes=is_masked)
        audio = partial(
            _read_audio,
            recording,
            channel=1,
            start=0,
            end=timeline.end,
            masks=plan.grids[0].selections,
        )
        traced_once = cache(partial(_main_call, plan))
        sounds.append(Sound(name, label="", call=traced_once, audio=audio))
    return sounds


def of_result(
    result: Result, moved_to: Sequence[str], needs_audio: bool, notes: list[str]
) -> list[Sound]:
    """A sound for each call of a result, with the label of the selection that it was found in.

    Parameters
    ----------
    result : Result
    moved_to : sequence of str
        Where its audio is now, if that has moved.
    needs_audio : bool
        Whether the sounds' audio will be read. If so, audio that cannot be found is an error.
    notes : list of str
        Remarks about the audio are added to this.
    """
    recording = recording_of(result, moved_to, notes=notes) if needs_audio else None
    if needs_audio and recording is None:
        moved = "the audio has moved or changed; give it with --audio"
        raise GputrackError(ARRAY_NOT_KEPT if is_of_an_array(result) else moved)
    return [_of_call(_with_clearness(call, result), recording, result.hop) for call in result.calls]


def _of_call(call: Call, recording: Recording | None, hop: float) -> Sound:
    return Sound(
        name=f"call {call.id}",
        label=longest_contour(call).label,
        call=lambda: call,
        audio=partial(_read_audio, recording, call.channel, call.start, call.end + hop, masks=None),
    )


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """The names of the files, or their whole paths if any two have one name."""
    names = [path.name for path in paths]
    return names if len(set(names)) == len(names) else [str(path) for path in paths]


def _open_clip(path: Path, scale: float) -> Recording:
    recording = open_recording([path], RecordingOptions(ignore_clocks=True))
    if recording.timeline.seconds > _LONGEST_CLIP_SECONDS * max(scale, 1):
        raise GputrackError(f"{path} is too long for one call; track it, and compare the result")
    return recording


def _read_masks(clip: Path, timeline: Timeline) -> list[Selection] | None:
    path = clip.with_suffix(".ebl")
    return read_selections(Selecting(path), timeline, []) if path.exists() else None


def _read_audio(
    recording: Recording | None, channel: int, start: float, end: float, masks: Selections | None
) -> SoundAudio:
    assert recording, "the method must say that it needs audio"
    samples = read_around(recording, channel, moment=start, start=start, end=end)
    return SoundAudio(samples, recording.timeline.sample_rate, masks)


def _main_call(plan: Plan) -> Call | None:
    """Track a clip. Its call is all that its masks keep, or else its clearest bout."""
    result = track_in_memory(plan, Threads(1))
    calls = result.calls
    if not calls:
        return None
    if plan.selections:
        contours = tuple(contour for call in calls for contour in call.contours)
        kept = Call(id=1, channel=1, start=calls[0].start, end=calls[-1].end, contours=contours)
        return _with_clearness(kept, result)
    gap = plan.choice.longest_pause
    bouts = (_with_clearness(bout, result) for bout in _bouts(calls, gap))
    return max(bouts, key=_total_confidence)


def _bouts(calls: Sequence[Call], gap: float) -> list[Call]:
    """Merge the calls within `gap` seconds of each other, as in a clip they are all one call."""
    bouts = [calls[0]]
    for call in calls[1:]:
        last = bouts[-1]
        if call.start - last.end > gap:
            bouts.append(call)
        else:
            contours = last.contours + call.contours
            bouts[-1] = replace(last, end=max(last.end, call.end), contours=contours)
    return bouts


def _total_confidence(call: Call) -> float:
    return sum(contour.confidence.sum() for contour in call.contours)


def _with_clearness(call: Call, result: Result) -> Call:
    """A call of this result, with a confidence that says how clear each frame is.

    That is its loudness times the tracker's confidence. The judge is as sure of a call's soft
    frames as of its loud ones, so its confidence is left out.
    """
    is_judged = result.settings.get("judge")
    contours = []
    for contour in call.contours:
        loudness = _loudness(contour, call)
        clearness = loudness if is_judged else loudness * contour.confidence
        contours.append(replace(contour, confidence=clearness))
    return replace(call, contours=tuple(contours))


def _loudness(contour: Contour, call: Call) -> np.ndarray:
    """1 where its component is at its loudest or has no SNR, and less as the SNR falls."""
    alike = [other.snr for other in call.contours if other.component == contour.component]
    snr = np.sort(np.concatenate(alike))
    known = snr[np.isfinite(snr)]
    loud_db = known[int(_LOUD_QUANTILE * len(known))] if len(known) else np.nan
    softer_db = np.fmax(loud_db - contour.snr, 0)
    return np.maximum(1 - softer_db / _LOUDNESS_RANGE_DB, _LEAST_LOUDNESS)
