"""Writing a comparison: its matrix, and beside that its table of types."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.analysis.comparing.comparison import Compared
from gputrack.analysis.comparing.distances import first_distance
from gputrack.analysis.comparing.gathering import Gathered
from gputrack.errors import GputrackError
from gputrack.formats.exports import distances as tables
from gputrack.store import matrix
from gputrack.store.container.location import locate

_STORE = ".zarr"
_MOST_FOR_CSV = 5000  # calls


class Written(NamedTuple):
    matrix: Path | None  # if all pairs were measured
    types: Path | None  # if there are groups or labels


def require_usable(output: Path, labels: Path | None = None) -> None:
    """Refuse an output that is not gputrack's to replace, or is the user's table of labels."""
    if output.suffix != _STORE:
        tables.claim_table(output)
    if labels and labels.resolve() in (output.resolve(), _types_beside(output).resolve()):
        raise GputrackError(f"{labels} would be replaced; choose another output")


def foresee_refusal(gathered: Gathered, output: Path, overwrite: bool) -> None:
    """Raise, before the work, what `write` would plainly raise after it."""
    names = gathered.names
    if not gathered.by_neighbours:
        _foresee_matrix_refusal(gathered, _place_for_matrix(output, len(names)), overwrite)
    if gathered.wants_types:
        tables.claim_table(_types_beside(output))
        if not overwrite:
            tables.require_same_types(_types_beside(output), names, gathered.options.group_count)


def write(compared: Compared, output: Path, overwrite: bool, notes: list[str]) -> Written:
    """The matrix goes to a table or to a store, by the output's suffix and its size."""
    columns = compared.type_columns()
    types = _types_beside(output)
    if columns:
        tables.claim_table(types)
    place = _place_for_matrix(output, len(compared.names))
    if compared.distances is None:
        notes.append("no matrix is written; for one, add --pairs all")
        notes += [f"{place} is from an earlier run"] if place.exists() else []
    else:
        if place != output:
            notes.append(f"the matrix is too large for a table, so it goes to {place}")
        _write_matrix(compared, compared.distances, place, overwrite)
    if columns:
        tables.write_types(types, {"name": compared.names, **columns}, overwrite)
    elif types.exists():
        notes.append(f"{types} is from an earlier run")
    return Written(None if compared.distances is None else place, types if columns else None)


def _foresee_matrix_refusal(gathered: Gathered, place: Path, overwrite: bool) -> None:
    if place.suffix == _STORE:
        matrix.claim(locate(place), overwrite)
    elif not overwrite:
        first = partial(first_distance, gathered.calls, gathered.yardstick)
        tables.require_same_matrix(place, gathered.names, first)


def _write_matrix(compared: Compared, distances: np.ndarray, place: Path, overwrite: bool) -> None:
    if place.suffix == _STORE:
        matrix.claim(locate(place), overwrite)
        matrix.write_matrix(locate(place), compared.names, distances, compared.method)
    else:
        tables.write_matrix(place, compared.names, distances, overwrite)


def _place_for_matrix(output: Path, calls: int) -> Path:
    return output.with_suffix(_STORE) if calls > _MOST_FOR_CSV else output


def _types_beside(output: Path) -> Path:
    return output.with_suffix(".groups.csv")
