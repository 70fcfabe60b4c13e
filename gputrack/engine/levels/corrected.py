"""Levels and bearings of contours that a person has changed.

A review measures them as it saves them. That leaves those that it made without the audio, and those
of a result that has since been tracked with other hydrophones.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from gputrack.engine.levels.line import Line
from gputrack.errors import GputrackError
from gputrack.formats.recordings.inputs import ARRAY_NOT_KEPT, recording_of
from gputrack.store.corrections.records import Correction, DrawnContour, Measured
from gputrack.store.corrections.view import with_corrections, with_status
from gputrack.store.results.calls import STATUSES
from gputrack.store.results.result import (
    Result,
    contents_of,
    hydrophones_of,
    is_of_an_array,
    preset_of,
    rows_between,
)
from gputrack.store.timeline import Recording
from gputrack.wording import count

if TYPE_CHECKING:
    from gputrack.engine.levels.meter import Meter

_NO_AUDIO = "the audio has moved or changed; give it to `export` or `review` with --audio"


def meter_for(result: Result, recording: Recording | None) -> "Meter | None":
    """None if there is no audio, or the result is from before levels were measured."""
    hydrophones = hydrophones_of(result)
    if recording is None or hydrophones is None:
        return None
    from gputrack.engine.levels.meter import Meter  # Numba is slow to import

    return Meter(recording, hydrophones, preset_of(result), result.hop)


def measured(correction: Correction, nearby: Sequence[Line], meter: "Meter | None") -> Correction:
    """With its contours measured afresh, or marked as not measured if there is no meter."""
    contours = correction.contours or ()
    found: Sequence[Measured | None] = [None] * len(contours)
    if meter:
        receptions = meter.measure([line_of(one, correction.channel) for one in contours], nearby)
        found = [Measured(reception, meter.hydrophones) for reception in receptions]
    pairs = zip(contours, found, strict=True)
    return correction._replace(contours=tuple(one._replace(measured=new) for one, new in pairs))


def line_of(contour: DrawnContour, channel: int) -> Line:
    return Line(contour.number, channel, contour.start, contour.f0)


def needs_measuring(correction: Correction, result: Result) -> bool:
    hydrophones = hydrophones_of(result)
    contours = correction.contours or ()
    return bool(hydrophones) and any(one.reception(hydrophones) is None for one in contours)


def with_levels(result: Result, audio: Sequence[str], notes: list[str]) -> Result:
    """The result, with any changed contours measured that the review has not. Nothing is stored.

    `audio` is where the recording is, if it has moved. Without it they stay blank, with a note.
    """
    overlay = contents_of(result).overlay
    if overlay is None:
        return result
    corrections = overlay.corrections.calls
    lacking = [call for call, one in corrections.items() if needs_measuring(one, result)]
    if not lacking:
        return result
    meter = meter_for(result, _recording_if_any(result, audio, notes))
    if meter is None:
        blanks = f"there is no level or bearing for {count(len(lacking), 'corrected call')}"
        notes.append(f"{blanks}: {ARRAY_NOT_KEPT if is_of_an_array(result) else _NO_AUDIO}")
        return result
    every = with_status(result, STATUSES)  # a neighbour sounds whether or not it is shown
    fresh = {
        call: measured(corrections[call], _lines_near(corrections[call], every, meter), meter)
        for call in lacking
    }
    return with_corrections(result, overlay.corrections._replace(calls=corrections | fresh))


def _recording_if_any(result: Result, audio: Sequence[str], notes: list[str]) -> Recording | None:
    """Audio that has been edited is as good as gone, unless the user has pointed to it."""
    try:
        return recording_of(result, audio, notes=notes)
    except GputrackError:
        if audio:
            raise
        return None


def _lines_near(correction: Correction, result: Result, meter: "Meter") -> list[Line]:
    start = correction.start - meter.reach
    rows = rows_between(result, correction.channel, start, correction.end + meter.reach)
    contours = (result.contours[row] for row in rows.tolist())
    return [Line(one.id, one.channel, one.start, one.f0) for one in contours]
