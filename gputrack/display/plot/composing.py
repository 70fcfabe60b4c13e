"""From what a user asks for to what a plot shows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.display.spectrograms.greys import Look
from gputrack.display.spectrograms.renderer import Area, checked_top
from gputrack.errors import GputrackError
from gputrack.formats.preset_files import find_preset
from gputrack.formats.recordings.inputs import ARRAY_NOT_KEPT, open_recording, recording_of
from gputrack.presets import DEFAULT, Preset
from gputrack.store.container.location import locate
from gputrack.store.container.marks import ROOT, kind_of, read_marks
from gputrack.store.corrections.view import open_corrected
from gputrack.store.results.calls import Contour
from gputrack.store.results.result import (
    Result,
    call_numbered,
    components_of,
    is_of_an_array,
    preset_of,
    rows_between,
    timeline_of,
    tracked_call_count,
)
from gputrack.store.timeline import Recording, Timeline

_NO_AUDIO = "the audio has moved or changed; give it with --audio for a spectrogram"

# Which seconds are shown, unless the user says. These are at scale 1.
_USUAL_SPAN = 15.0
_LONGEST_SHOWN_WHOLE = 45.0
_LEAD = 0.5  # before the first contour
_TAIL = 2.0  # at the end, in which a contour would start too late to be seen whole
_CALL_MARGIN = 0.25  # of a call's duration, on either side of it
_CALL_MARGIN_WINDOWS = 10  # and so many windows more

_USUAL_TOP = 1.5  # times that of the preset's report
_HEADROOM = 1.1  # the top of the picture over the highest contour, if that is above the usual


class Wishes(NamedTuple):
    """What a user has said. `Result.plot` describes each."""

    start: float | None = None
    end: float | None = None
    call: int | None = None
    channel: int | None = None
    max_hz: float | None = None
    window: float | None = None
    contrast: float | None = None
    range: float | None = None

    def look(self, preset: Preset) -> Look:
        usual_window = preset.report.window
        return Look.of(usual_window, window=self.window, contrast=self.contrast, range=self.range)


class Picture(NamedTuple):
    """What is to be drawn."""

    timeline: Timeline
    recording: Recording | None  # without one, the contours are drawn alone
    area: Area
    look: Look
    contours: list[Contour] | None = None  # those in view; None if the audio was not tracked
    components: Sequence[str] = ()
    tracked_calls: int = 0


def compose_place(
    place: str,
    wishes: Wishes,
    status: Sequence[str],
    original: bool,
    preset: str | None,
    audio: Sequence[str],
    notes: list[str],
) -> Picture:
    """Of a stored result, or of audio. `status` and `original` are as for `open_corrected`."""
    if _is_meant_as_result(place):
        if preset:
            raise GputrackError(f"{place} has its own preset; try --window and --max-hz")
        return compose(open_corrected(locate(place), status, original), wishes, audio, notes)
    if wishes.call is not None or status or original or audio:
        raise GputrackError(
            f"{place} is audio, and has no calls; give a result of `gputrack track`"
        )
    recording = open_recording([place])
    notes += recording.timeline.notes
    return _of_audio(recording, find_preset(preset or DEFAULT), wishes)


def _is_meant_as_result(place: str) -> bool:
    location = locate(place)
    if marks := read_marks(location):
        return kind_of(marks) != "archive"
    return location.exists(ROOT) or place.rstrip("/").endswith(".zarr")


def compose(result: Result, wishes: Wishes, audio: Sequence[str], notes: list[str]) -> Picture:
    """Complete and check what the user gave. `audio` is where the recording has moved to."""
    timeline = timeline_of(result)
    preset = preset_of(result)
    look = wishes.look(preset)
    if wishes.call is not None:
        wishes = _around_call(result, wishes.call, wishes, look)
    busiest_start = _busiest_start(result, timeline.end, preset.scale)
    start, end = _choose_span(timeline, wishes, busiest_start, preset.scale)
    channel = _checked_channel(wishes.channel, result.channels[0], timeline)
    rows = rows_between(result, channel, start, end)
    highest_hz = float(result.table["f0_max"][rows].max(initial=0))
    area = Area(channel, start, end, 0.0, _choose_top(wishes, preset, timeline, highest_hz))
    recording = recording_of(result, audio, (start, end), notes)
    if recording is None:
        notes.append(ARRAY_NOT_KEPT if is_of_an_array(result) else _NO_AUDIO)
    if channel not in result.channels:
        return Picture(timeline, recording, area, look)
    contours = [result.contours[row] for row in rows]
    return Picture(
        timeline, recording, area, look, contours, components_of(result), tracked_call_count(result)
    )


def _of_audio(recording: Recording, preset: Preset, wishes: Wishes) -> Picture:
    timeline = recording.timeline
    start, end = _choose_span(timeline, wishes, usual_start=0.0, scale=preset.scale)
    channel = _checked_channel(wishes.channel, 1, timeline)
    area = Area(channel, start, end, 0.0, _choose_top(wishes, preset, timeline, highest_hz=0.0))
    return Picture(timeline, recording, area, wishes.look(preset))


def _around_call(result: Result, number: int, wishes: Wishes, look: Look) -> Wishes:
    if wishes.start is not None or wishes.end is not None:
        raise GputrackError("give a call, or a start and an end, but not both")
    call = call_numbered(result, number)
    margin = _CALL_MARGIN * (call.end - call.start) + _CALL_MARGIN_WINDOWS * look.window
    channel = call.channel if wishes.channel is None else wishes.channel
    return wishes._replace(
        start=max(0, call.start - margin), end=call.end + margin, channel=channel
    )


def _checked_channel(channel: int | None, usual: int, timeline: Timeline) -> int:
    if channel is None:
        return usual
    if not 1 <= channel <= timeline.channels:
        raise GputrackError(
            f"there is no channel {channel}: the recording has {timeline.channels}; try {usual}"
        )
    return channel


def _choose_top(wishes: Wishes, preset: Preset, timeline: Timeline, highest_hz: float) -> float:
    usual = max(_USUAL_TOP * preset.report.top_hz, _HEADROOM * highest_hz)
    return checked_top(usual if wishes.max_hz is None else wishes.max_hz, timeline.sample_rate)


def _choose_span(
    timeline: Timeline, wishes: Wishes, usual_start: float, scale: float
) -> tuple[float, float]:
    """With nothing given: all of a short recording, or the usual span of a long one."""
    length = timeline.end
    usual_span = scale * _USUAL_SPAN
    start = wishes.start
    end = wishes.end
    if start is None:
        if end is not None:
            start = max(0.0, min(end, length) - usual_span)
        elif length <= scale * _LONGEST_SHOWN_WHOLE:
            return 0.0, length
        else:
            start = usual_start
    end = start + usual_span if end is None else end
    if not (0 <= start < length and start < end):
        raise GputrackError(
            f"{start:g} to {end:g} s is no part of the recording's {length:g} s; "
            f"try --start 0 --end {min(length, usual_span):g}"
        )
    return start, min(end, length)


def _busiest_start(result: Result, length: float, scale: float) -> float:
    """Of the usual span that holds the most confident frames."""
    starts = result.table["start"]
    if not len(starts):
        return 0.0
    worth_before = np.cumsum([0, *result.table["frames"] * result.table["confidence"]])
    first_out_of_view = np.searchsorted(starts, starts + scale * (_USUAL_SPAN - _TAIL))
    worth_in_view = worth_before[first_out_of_view] - worth_before[:-1]
    start = starts[worth_in_view.argmax()] - scale * _LEAD
    return float(np.clip(start, 0, length - scale * _USUAL_SPAN))
