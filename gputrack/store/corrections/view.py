"""A result with its corrections applied, or with only the calls of some status."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

import numpy as np

from gputrack.errors import GputrackError, unknown
from gputrack.store.container.location import Location
from gputrack.store.corrections.anchoring import fingerprint_of
from gputrack.store.corrections.carrying import carried
from gputrack.store.corrections.frames import corrected_arrays
from gputrack.store.corrections.history import Corrections, History
from gputrack.store.corrections.records import Correction, DrawnContour, Misfit
from gputrack.store.results.calls import REJECTED, REVIEWED, STATUSES, UNREVIEWED
from gputrack.store.results.opening import open_result
from gputrack.store.results.reception import Reception, as_columns
from gputrack.store.results.result import (
    Overlay,
    Result,
    contents_of,
    hydrophones_of,
    longest_row_of_call,
    selections_of,
    timeline_of,
    tracked_call_count,
    tracked_contents,
)
from gputrack.wording import count

Table = dict[str, np.ndarray]  # a row for each contour

_KEPT = tuple(status for status in STATUSES if status != REJECTED)
_ALL_REVIEWED = "reviewed"  # a user's word for the statuses in REVIEWED
_MISFITS_NAMED = 10


def open_corrected(
    location: Location, status: Iterable[str] = (), original: bool = False
) -> Result:
    """A finished result as it has been corrected, or else the `original`, as it was tracked.

    `status` is as for `with_status`. Raises GputrackError as `open_result` does, or if the
    corrections are damaged.
    """
    statuses = statuses_named(status)
    if original and statuses:
        raise GputrackError("the original calls have no status; ask for one or the other")
    result = open_result(location)
    return result if original else with_history(result, History(location), statuses)


def with_history(tracked: Result, history: History, statuses: Collection[str] = ()) -> Result:
    """As `open_corrected`, for a result and a journal that have been read already."""
    history.require_sound()
    return _corrected(tracked, corrections_of(tracked, history), statuses)


def corrections_of(tracked: Result, history: History) -> Corrections:
    """Those in the journal, carried over if they were made before the result was tracked again."""
    calls, misfits = history.corrections
    is_current = history.basis is None or history.basis == fingerprint_of(tracked)
    if history.stranded and is_current:
        # Carrying gives the same numbers again, so the later changes can be laid over it.
        earlier = carried(history.stranded, tracked)
        changed = history.changed_since(0)
        unchanged = {call: one for call, one in earlier.calls.items() if call not in changed}
        return Corrections(unchanged | calls, earlier.misfits + misfits)
    if history.stranded:
        waiting = [Misfit(correction, "") for correction in history.stranded.calls.values()]
        misfits = [*misfits, *waiting, *history.stranded.misfits]
    return history.corrections if is_current else carried(Corrections(calls, misfits), tracked)


def with_status(result: Result, status: Iterable[str]) -> Result:
    """Only the calls that have one of these statuses, even rejected ones. None changes nothing."""
    statuses = statuses_named(status)
    if not statuses:
        return result
    return _corrected(Result(tracked_contents(result)), _corrections_in(result), statuses)


def with_all_kept(result: Result) -> Result:
    """Every call that is not rejected, whichever of them the result shows."""
    overlay = contents_of(result).overlay
    return with_status(result, _KEPT) if overlay and set(overlay.shown) != set(_KEPT) else result


def with_corrections(result: Result, corrections: Corrections) -> Result:
    """With these in place of its own, and the same statuses shown."""
    overlay = contents_of(result).overlay
    shown = overlay.shown if overlay else ()
    return _corrected(Result(tracked_contents(result)), corrections, shown)


def statuses_named(names: Iterable[str]) -> set[str]:
    """From a user's words, each of which may list several with commas."""
    statuses: set[str] = set()
    for name in (part.strip().lower() for text in names for part in text.split(",")):
        if name not in (*STATUSES, _ALL_REVIEWED):
            raise unknown("status", name, [*STATUSES, _ALL_REVIEWED])
        statuses.update(REVIEWED if name == _ALL_REVIEWED else [name])
    return statuses


def tally(result: Result) -> Counter[str]:
    """How many calls have each status, whichever of them the result shows."""
    calls = _corrections_in(result).calls
    tracked_calls = tracked_call_count(result)
    counts = Counter(correction.status for correction in calls.values() if not correction.is_gone)
    counts[UNREVIEWED] += tracked_calls - sum(number <= tracked_calls for number in calls)
    return counts


def only_calls(result: Result, numbers: Collection[int]) -> Result:
    """With only these in its calls, contours and table. Its frame arrays stay as they are."""
    is_kept = np.isin(result.table["call"], list(numbers))
    table = {name: column[is_kept] for name, column in result.table.items()}
    return Result(replace(contents_of(result), table=table))


def misfits_of(result: Result) -> list[Misfit]:
    return _corrections_in(result).misfits


def notes_on_carrying(location: Location) -> list[str]:
    """What has become of a result's corrections, if it has been made again with other calls."""
    try:
        history = History(location)
        if history.basis is None:
            return []
        tracked = open_result(location)
        if history.basis == fingerprint_of(tracked):
            return []
        corrections = corrections_of(tracked, history)
    except GputrackError as error:  # the result is made, and the journal is as it was
        return [str(error)]
    misfits = corrections.misfits
    kept = sum(not correction.is_gone for correction in corrections.calls.values())
    notes = [f"the review of {count(kept, 'call')} has been carried over"]
    notes += [f"no longer fits: {misfit}" for misfit in misfits[:_MISFITS_NAMED]]
    if misfits:
        notes.append(
            f"the review of {count(len(misfits), 'call')} is kept but not applied; "
            "`gputrack info` lists all of those"
        )
    return notes


def _corrections_in(result: Result) -> Corrections:
    overlay = contents_of(result).overlay
    return overlay.corrections if overlay else Corrections({}, [])


def _corrected(tracked: Result, corrections: Corrections, statuses: Collection[str]) -> Result:
    if not (corrections.calls or corrections.misfits or statuses):
        return tracked
    statuses = statuses or _KEPT
    shown = {call: one for call, one in corrections.calls.items() if one.status in statuses}
    drawn = [(call, contour) for call, one in shown.items() for contour in one.contours or ()]

    calls = tracked.table["call"]
    stays = np.isin(calls, [call for call, one in shown.items() if one.contours is None])
    if UNREVIEWED in statuses:
        stays |= ~np.isin(calls, list(corrections.calls))
    table = {name: column[stays] for name, column in tracked.table.items()}
    if drawn:
        table = _in_order(table, _drawn_rows(tracked, shown, drawn))
    _relabel(table, shown)

    contents = contents_of(tracked)
    overlay = Overlay(
        tracked=contents,
        corrections=corrections,
        shown=statuses,
        statuses={call: one.status for call, one in shown.items()},
        drawn={contour.number: contour.values for _, contour in drawn},
    )
    arrays = contents.arrays
    if drawn or not stays.all():
        with_channels = [(shown[call].channel, contour) for call, contour in drawn]
        arrays = corrected_arrays(contents, tracked.table["contour"][~stays], with_channels)
    return Result(replace(contents, table=table, arrays=arrays, overlay=overlay))


def _drawn_rows(
    tracked: Result, shown: Mapping[int, Correction], drawn: list[tuple[int, DrawnContour]]
) -> Table:
    calls = np.array([call for call, _ in drawn])
    contours = [contour for _, contour in drawn]
    frames = np.array([len(contour.frames) for contour in contours])
    firsts = np.cumsum(frames) - frames
    f0, confidence, _ = np.concatenate([contour.values for contour in contours], axis=1)
    starts = np.array([contour.start for contour in contours])
    timeline = timeline_of(tracked)
    places = timeline.places(starts)
    hydrophones = hydrophones_of(tracked)
    columns = {
        "contour": [contour.number for contour in contours],
        "call": calls,
        "channel_number": [shown[call].channel for call, _ in drawn],
        "component": [contour.component for contour in contours],
        "first_frame": [contour.first_frame for contour in contours],
        "frames": frames,
        "start": starts,
        "end": [contour.end for contour in contours],
        "f0_min": np.minimum.reduceat(f0, firsts),
        "f0_mean": np.add.reduceat(f0, firsts, dtype=float) / frames,
        "f0_max": np.maximum.reduceat(f0, firsts),
        "confidence": np.add.reduceat(confidence, firsts, dtype=float) / frames,
        "call_confidence": np.ones(len(calls)),  # a person has seen to it
        "file": np.array(timeline.names, object)[places.source],
        "file_offset": places.offset,
        **_selection_columns(tracked, calls, starts),
        **as_columns([contour.reception(hydrophones) or Reception() for contour in contours]),
    }
    return {name: np.asarray(columns[name], like.dtype) for name, like in tracked.table.items()}


def _selection_columns(tracked: Result, calls: np.ndarray, starts: np.ndarray) -> Table:
    """A call keeps the selection of its longest contour. A new call takes the one around it."""
    numbers = np.zeros(len(calls), int)
    labels = np.full(len(calls), "", object)
    selections = selections_of(tracked)
    if not selections:
        return {"selection": numbers, "label": labels}
    for row, (call, start) in enumerate(zip(calls, starts, strict=True)):
        if call <= len(tracked.calls):
            longest = longest_row_of_call(tracked, call)
            numbers[row] = tracked.table["selection"][longest]
            labels[row] = tracked.table["label"][longest]
        else:
            nearest = min(selections, key=lambda one: max(one.start - start, start - one.end))
            numbers[row] = nearest.number
            labels[row] = nearest.label
    return {"selection": numbers, "label": labels}


def _in_order(table: Table, more: Table) -> Table:
    """The rows of both, in the order in which they start."""
    joined = {name: np.concatenate([column, more[name]]) for name, column in table.items()}
    order = np.lexsort([joined["contour"], joined["first_frame"]])
    return {name: column[order] for name, column in joined.items()}


def _relabel(table: Table, shown: Mapping[int, Correction]) -> None:
    labels = {call: one.label for call, one in shown.items() if one.label is not None}
    rows = np.flatnonzero(np.isin(table["call"], list(labels)))
    table["label"][rows] = [labels[call] for call in table["call"][rows].tolist()]
