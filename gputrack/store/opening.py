"""Opening a finished result, and making sure that it is still the one that was opened."""

from typing import Any

from gputrack.errors import GputrackError
from gputrack.presets import BUILT_IN
from gputrack.store import ledger
from gputrack.store.checked_array import CheckedArray
from gputrack.store.contours import mean_call_confidence
from gputrack.store.finishing import check_metadata
from gputrack.store.layout import TABLE, Layout
from gputrack.store.location import Location
from gputrack.store.marks import OneRun, open_marks, open_run
from gputrack.store.result import Contents, Result, location_of, run_of
from gputrack.store.result_store import chunks_left_out
from gputrack.trackers.methods import METHODS


def open_result(location: Location) -> Result:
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
    if "call_confidence" not in table:
        table["call_confidence"] = mean_call_confidence(table)
    require_description(location, marks)
    return Result(Contents(marks, arrays, table, location))


def require_description(location: Location, marks: dict[str, Any]) -> None:
    """Older results have no checksum of these attributes, so see that they make sense."""
    names = ["archive", "notes", *(["device", "calls", "contours"] if marks["complete"] else [])]
    is_sound = "preset_definition" in marks or marks.get("preset") in BUILT_IN
    is_sound &= marks.get("method") in METHODS
    is_sound &= all(name in marks for name in names)
    if is_sound and marks["complete"]:
        is_sound = all(len(column) == marks["calls"] for column in marks.get("types", {}).values())
    if not is_sound:
        raise GputrackError(
            f"{location} is damaged in its attributes; make it again with --overwrite"
        )


def require_unchanged(result: Result) -> None:
    """Refuse a stored result that has been tracked again since it was opened."""
    if location := location_of(result):
        open_run(location, run_of(result))
