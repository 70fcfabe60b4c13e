"""Frames, contours and calls as CSV."""

from pathlib import Path

import numpy as np

from gputrack.formats.exports import origins
from gputrack.formats.exports.cells import decibel_cell, line, measure_cell, open_text, text_cell
from gputrack.formats.exports.chosen import Chosen
from gputrack.formats.exports.measures.contours import CONTOUR_COLUMNS, contour_measures
from gputrack.formats.exports.measures.pitch import (
    Measures,
    call_snr,
    component_columns,
    measure_components,
)
from gputrack.formats.exports.measures.surroundings import call_surroundings
from gputrack.store.results.calls import Contour, longest_contour
from gputrack.store.results.result import type_of

FRAME_COLUMNS = [
    "contour",
    "component",
    "time_s",
    "f0_hz",
    "confidence",
    "snr_db",
    "call",
    "channel",
]
CALL_COLUMNS = [
    "call",
    "channel",
    "start_s",
    "end_s",
    "duration_s",
    "components",
    "contours",
    "confidence",
    "snr_db",
]
_LAST_COLUMNS = [*origins.COLUMNS, "selection", "label", "group", "nearest_label", "status"]
# Calls have more columns after those, and older exports lack the status.
_HEADER_END = ",".join(_LAST_COLUMNS).replace(",status", "(,status(,level_db,.*,overlaps)?)?")
# A DataFrame that a user has saved has the same header, but its times are not rounded as here.
_FIRST_ROW = r"\d+,\w+,\d+\.\d{6},\d+\.(\d{6}|\d\d,\d\.\d{3}),"
_FIRST_CONTOUR = r"\d+,\d+,\d+,\w+,\d+\.\d{6},\d+\.\d{6},\d\.\d{3},"
# The three tables share it, so that any of them may replace another.
SIGNATURE = (
    rf"^({','.join(FRAME_COLUMNS)}|{','.join(CALL_COLUMNS)}.*),{_HEADER_END}\r?\n"
    rf"({_FIRST_ROW}|$)"
    rf"|^{','.join(CONTOUR_COLUMNS + _LAST_COLUMNS)}\r?\n({_FIRST_CONTOUR}|$)"
).encode()


def write_frames(chosen: Chosen, path: Path) -> None:
    """A row for each voiced frame."""
    places = origins.Origins(chosen.timeline)
    with open_text(path) as file:
        file.write(line(FRAME_COLUMNS + _LAST_COLUMNS))
        for contour in chosen.contours():
            # The cells that a contour's rows share are made once, as there are millions of rows.
            head = f"{contour.id},{contour.component}"
            middle = f"{contour.call},{contour.channel}"
            tail = line(_label_cells(chosen, contour))
            frames = zip(
                contour.time.tolist(),
                contour.f0.tolist(),
                contour.confidence.tolist(),
                map(decibel_cell, contour.snr.tolist()),
                places.in_csv(contour.time),
                strict=True,
            )
            file.writelines(
                f"{head},{time:.6f},{f0:.2f},{confidence:.3f},{snr},{middle},{origin},{tail}"
                for time, f0, confidence, snr, origin in frames
            )


def write_contours(chosen: Chosen, path: Path) -> None:
    """A row for each contour."""
    places = origins.Origins(chosen.timeline)
    with open_text(path) as file:
        file.write(line(CONTOUR_COLUMNS + _LAST_COLUMNS))
        for contour, measures in contour_measures(chosen):
            cells: list[object] = [contour.id, contour.call, contour.channel, contour.component]
            cells += map(measure_cell, measures, measures.values())
            cells += places.in_csv(contour.time[:1])
            cells += _label_cells(chosen, contour)
            file.write(line(cells))


def write_calls(chosen: Chosen, path: Path) -> None:
    """A row for each call, with the same measures for each component."""
    places = origins.Origins(chosen.timeline)
    surroundings = call_surroundings(chosen)
    header = [*CALL_COLUMNS, *component_columns(chosen.components), *_LAST_COLUMNS, *surroundings]
    with open_text(path) as file:
        file.write(line(header))
        for call, *own_surroundings in zip(chosen.calls(), *surroundings.values(), strict=True):
            measures = measure_components(call, chosen.components)
            cells = [
                call.id,
                call.channel,
                f"{call.start:.6f}",
                f"{call.end:.6f}",
                f"{call.end - call.start:.6f}",
                "+".join(measures),
                len(call.contours),
                f"{call.confidence:.3f}",
                decibel_cell(call_snr(measures)),
            ]
            for name in chosen.components:
                cells += _measure_cells(measures.get(name))
            cells += places.in_csv(np.array([call.start]))
            cells += _label_cells(chosen, longest_contour(call))
            cells += map(measure_cell, surroundings, own_surroundings)
            file.write(line(cells))


def _label_cells(chosen: Chosen, contour: Contour) -> list[object]:
    """The contour's selection and label, and its call's group, nearest label and status."""
    call_type = type_of(chosen.result, contour.call)
    return [
        contour.selection if chosen.has_selections else "",
        text_cell(contour.label),
        call_type.group or "",
        text_cell(call_type.nearest_label),
        contour.status,
    ]


def _measure_cells(measures: Measures | None) -> list[str]:
    if measures is None:
        return [""] * len(Measures._fields)
    return list(map(measure_cell, Measures._fields, measures))
