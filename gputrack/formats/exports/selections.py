"""The selections that were tracked, and whether anything was found in each."""

from collections import Counter
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.exports import origins
from gputrack.formats.exports.cells import line, open_text, text_cell
from gputrack.formats.exports.chosen import Chosen
from gputrack.store.results.result import empty_selections_of, selections_of

COLUMNS = ["selection", "found", "contours", "start_s", "end_s", "low_hz", "high_hz", "channel"]
SIGNATURE = f"^{','.join(COLUMNS)}".encode()


def write_selections(chosen: Chosen, path: Path) -> None:
    """A row for each selection."""
    selections = selections_of(chosen.result)
    if selections is None:
        raise GputrackError("the result was tracked without selections; try --format calls")
    empty = empty_selections_of(chosen.result)
    contours = Counter(chosen.column("selection").tolist())
    places = origins.Origins(chosen.timeline)
    with open_text(path) as file:
        file.write(line([*COLUMNS, *origins.COLUMNS, "label"]))
        for place, selection in enumerate(selections):
            is_found = place not in empty
            cells = [
                selection.number,
                "yes" if is_found else "no",
                contours[selection.number] if is_found else 0,
                f"{selection.start:.6f}",
                f"{selection.end:.6f}",
                f"{selection.low_hz:.2f}" if selection.low_hz else "",
                f"{selection.high_hz:.2f}" if selection.high_hz else "",
                selection.channel or "",
                *places.in_csv(np.array([selection.start])),
                text_cell(selection.label),
            ]
            file.write(line(cells))
