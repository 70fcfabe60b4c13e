"""A result's frames, contours and calls as pandas tables, with the columns of its CSV exports."""

from collections.abc import Callable, Sequence
from math import nan

import numpy as np
import pandas as pd

from gputrack.formats.exports.chosen import Chosen
from gputrack.formats.exports.csv_tables import CALL_COLUMNS, FRAME_COLUMNS
from gputrack.formats.exports.measures.contours import CONTOUR_COLUMNS, contour_measures
from gputrack.formats.exports.measures.pitch import (
    Measures,
    call_snr,
    component_columns,
    measure_components,
)
from gputrack.formats.exports.measures.surroundings import call_surroundings
from gputrack.formats.exports.origins import dates_at
from gputrack.store.results.calls import Contour, longest_contour
from gputrack.store.results.result import type_of
from gputrack.store.timeline import Timeline

_ABSENT = Measures(*[nan] * len(Measures._fields))  # of a component that a call lacks
# The type of every column that does not hold floats, so that an empty table has it too.
_TYPES = {
    "contour": "int64",
    "call": "int64",
    "channel": "int64",
    "contours": "int64",
    "inflections": "int64",
    "steps": "int64",
    "strongest_harmonic": "Int64",
    "clipped": "boolean",
    "overlaps": "bool",
    "component": "str",
    "components": "str",
    "selection": "Int64",
    "label": "str",
    "group": "Int64",
    "nearest_label": "str",
    "status": "str",
}


def frames_table(chosen: Chosen) -> pd.DataFrame:
    """A row for each voiced frame."""
    contours = list(chosen.contours())
    identities = [(one.id, one.component, one.call, one.channel) for one in contours]
    by_contour = _table(identities, ["contour", "component", "call", "channel"])
    owner = np.repeat(np.arange(len(contours)), [len(contour.time) for contour in contours])

    frames = by_contour.iloc[owner].reset_index(drop=True)
    frames["time_s"] = _joined([contour.time for contour in contours])
    frames["f0_hz"] = _joined([contour.f0 for contour in contours])
    frames["confidence"] = _joined([contour.confidence for contour in contours])
    frames["snr_db"] = _joined([contour.snr for contour in contours])
    origins = _origins(chosen.timeline, frames["time_s"])
    labels = _labels(chosen, contours).iloc[owner].reset_index(drop=True)
    return pd.concat([frames[FRAME_COLUMNS], origins, labels], axis="columns")


def contours_table(chosen: Chosen) -> pd.DataFrame:
    """A row for each contour."""
    contours = []
    rows = []
    for contour, measures in contour_measures(chosen):
        contours.append(contour)
        identity = (contour.id, contour.call, contour.channel, contour.component)
        rows.append((*identity, *measures.values()))
    table = _table(rows, CONTOUR_COLUMNS)
    origins = _origins(chosen.timeline, table["start_s"])
    return pd.concat([table, origins, _labels(chosen, contours)], axis="columns")


def calls_table(chosen: Chosen) -> pd.DataFrame:
    """A row for each call."""
    rows = []
    longest = []
    for call in chosen.calls():
        measures = measure_components(call, chosen.components)
        row = [
            call.id,
            call.channel,
            call.start,
            call.end,
            call.end - call.start,
            "+".join(measures),
            len(call.contours),
            call.confidence,
            call_snr(measures),
        ]
        for name in chosen.components:
            row += measures.get(name, _ABSENT)
        rows.append(row)
        longest.append(longest_contour(call))
    table = _table(rows, [*CALL_COLUMNS, *component_columns(chosen.components)])
    origins = _origins(chosen.timeline, table["start_s"])
    columns = call_surroundings(chosen)
    surroundings = _table(list(zip(*columns.values(), strict=True)), list(columns))
    return pd.concat([table, origins, _labels(chosen, longest), surroundings], axis="columns")


TABLES: dict[str, Callable[[Chosen], pd.DataFrame]] = {
    "frames": frames_table,
    "contours": contours_table,
    "calls": calls_table,
}


def _table(rows: Sequence[Sequence[object]], columns: Sequence[str]) -> pd.DataFrame:
    types = {name: _TYPES.get(name, "float64") for name in columns}
    return pd.DataFrame(rows, columns=columns).astype(types)


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0), *arrays])


def _origins(timeline: Timeline, times: pd.Series) -> pd.DataFrame:
    """Where and when each moment was recorded."""
    places = timeline.places(times.to_numpy())
    dates = dates_at(timeline, places.clock)
    unknown = np.full(len(times), "NaT", "datetime64[us]")
    columns = {
        "file": pd.Series(np.array(timeline.names, object)[places.source], dtype="str"),
        "file_offset_s": places.offset,
        "utc": pd.to_datetime(unknown if dates.utc is None else dates.utc, utc=True),
        "clock_time": unknown if dates.clock_time is None else dates.clock_time,
    }
    return pd.DataFrame(columns)


def _labels(chosen: Chosen, contours: Sequence[Contour]) -> pd.DataFrame:
    """Each contour's selection and label, and its call's group, nearest label and status."""
    rows = []
    for contour in contours:
        call_type = type_of(chosen.result, contour.call)
        selection = contour.selection if chosen.has_selections else None
        group = call_type.group or None
        rows.append((selection, contour.label, group, call_type.nearest_label, contour.status))
    return _table(rows, ["selection", "label", "group", "nearest_label", "status"])
