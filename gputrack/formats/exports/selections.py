"""The selections that were tracked, and whether anything was found in each."""

from collections import Counter
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.exports import origins
from gputrack.formats.exports.choice import Chosen
from gputrack.formats.exports.tables import quoted
from gputrack.formats.text import as_cell
from gputrack.store.result import empty_selections_of, selections_of

COLUMNS = ["selection", "found", "contours", "start_s", "end_s", "low_hz", "high_hz", "channel"]


def write_selections(chosen: Chosen, path: Path) -> None:
    selections = selections_of(chosen.result)
    if selections is None:
        raise GputrackError("the result was tracked without selections; try --format calls")
    empty = empty_selections_of(chosen.result)
    contours = Counter(chosen.column("selection").tolist())
    places = origins.Origins(chosen.timeline)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join([*COLUMNS, *origins.COLUMNS, "label"]) + "\n")
        for item, selection in enumerate(selections):
            is_found = item not in empty
            cells = [
                selection.number,
                "yes" if is_found else "no",
                contours[selection.number] if is_found else 0,
                *(f"{time:.6f}" for time in (selection.start, selection.end)),
                *(f"{hz:.2f}" if hz else "" for hz in (selection.low_hz, selection.high_hz)),
                selection.channel or "",
                *places.of(selection.start),
                as_cell(selection.label),
            ]
            file.write(",".join(quoted(str(cell)) for cell in cells) + "\n")
