"""Opening a finished result, and making sure that it is still the one that was opened."""

from gputrack.errors import GputrackError
from gputrack.presets import BUILT_IN
from gputrack.store.container import ledger
from gputrack.store.container.checked_array import CheckedArray
from gputrack.store.container.finishing import check_metadata
from gputrack.store.container.location import Location
from gputrack.store.container.marks import Marks, OneRun, open_marks, open_run
from gputrack.store.numbering.contours import mean_call_confidence
from gputrack.store.results.layout import TABLE, Layout
from gputrack.store.results.reception import Reception, as_columns
from gputrack.store.results.result import Contents, Result, location_of, run_of
from gputrack.store.results.result_store import chunks_left_out
from gputrack.trackers.methods import METHODS

_MARKS_FROM_THE_START = ("archive", "notes")
_MARKS_ONCE_COMPLETE = ("device", "calls", "contours")


def open_result(location: Location) -> Result:
    """A finished result, whose table is read now and whose frames are read on demand.

    Raises GputrackError if there is none, or if it is unfinished or damaged.
    """
    marks = open_marks(location, "result")
    ledger.require_complete(location, marks)
    layout = Layout.of(marks)
    guard = OneRun(location, marks["run"]).reading
    with guard():
        check_metadata(location, layout.members)
        table = {name: CheckedArray(location, f"{TABLE}/{name}")[:] for name in layout.columns}
        arrays = {
            name: CheckedArray(location, name, chunks_left_out(marks, name), guard)
            for name in layout.frame_arrays
        }
    if "call_confidence" not in table:  # format version 1 has no such column
        table["call_confidence"] = mean_call_confidence(table)
    if "level" not in table:  # nor have versions 1 to 3 these
        table |= as_columns([Reception()] * len(table["call"]))
    require_description(location, marks)
    return Result(Contents(marks, arrays, table, location))


def require_description(location: Location, marks: Marks) -> None:
    """Raise GputrackError if the marks that describe a result make no sense.

    Older results have no checksum of these marks, so this is how their damage shows.
    """
    if not _is_well_described(marks):
        raise GputrackError(
            f"{location} is damaged in its attributes; make it again with --overwrite"
        )


def _is_well_described(marks: Marks) -> bool:
    has_preset = "preset_definition" in marks or marks.get("preset") in BUILT_IN
    if not has_preset or marks.get("method") not in METHODS:
        return False
    if not all(name in marks for name in _MARKS_FROM_THE_START):
        return False
    if not marks["complete"]:
        return True
    if not all(name in marks for name in _MARKS_ONCE_COMPLETE):
        return False
    # Calls that a review has added make a column longer.
    return all(len(column) >= marks["calls"] for column in marks.get("types", {}).values())


def require_unchanged(result: Result) -> None:
    """Refuse a stored result that has been tracked again since it was opened."""
    if location := location_of(result):
        open_run(location, run_of(result))
