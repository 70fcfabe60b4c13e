"""Writing a result for other programs.

To add a format, write a function that takes the `Chosen` contours and a path, in the module here
that has its kin or in a new one. Then give it a line in `FORMATS`.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError, unknown
from gputrack.formats.exports import boxes, csv_tables, curves, selections
from gputrack.formats.exports.chosen import Chosen, Filter
from gputrack.formats.output import claim, is_signed, new_file
from gputrack.formats.recordings.inputs import recording_of
from gputrack.store.container.claiming import FOREIGN_SUFFIXES
from gputrack.store.results.calls import Contour
from gputrack.store.results.result import Result


class FileFormat(NamedTuple):
    """One file for the whole result."""

    write: Callable[[Chosen, Path], list[str] | None]  # may return notes
    signature: bytes  # a pattern by which gputrack knows such a file as its own
    is_tabbed: bool = False  # and so may be named .tsv


class FolderFormat(NamedTuple):
    """A file for each contour."""

    write: Callable[[Chosen, Contour, Path], None]
    signature: bytes
    suffix: str


class Exported(NamedTuple):
    """How much was written."""

    calls: int
    contours: int
    notes: list[str]


FORMATS: dict[str, FileFormat | FolderFormat] = {
    "csv": FileFormat(csv_tables.write_frames, csv_tables.SIGNATURE),
    "contours": FileFormat(csv_tables.write_contours, csv_tables.SIGNATURE),
    "calls": FileFormat(csv_tables.write_calls, csv_tables.SIGNATURE),
    "selections": FileFormat(selections.write_selections, selections.SIGNATURE),
    "raven": FileFormat(boxes.write_raven, boxes.RAVEN_SIGNATURE, is_tabbed=True),
    "audacity": FileFormat(boxes.write_audacity, boxes.AUDACITY_SIGNATURE, is_tabbed=True),
    "pitchtier": FileFormat(curves.write_pitchtier, curves.PITCHTIER_SIGNATURE),
    "silbido": FileFormat(curves.write_silbido, curves.SILBIDO_SIGNATURE),
    "artwarp": FolderFormat(curves.write_artwarp, curves.ARTWARP_SIGNATURE, ".ctr"),
    "rocca": FolderFormat(curves.write_rocca, curves.ROCCA_SIGNATURE, ".csv"),
}
WITH_LEVELS = ("contours", "calls")  # the formats that have columns of level and bearing
_BY_ENDING = {".selections.txt": "raven", ".pitchtier": "pitchtier", ".bin": "silbido"}


def format_for(path: Path, format: str | None) -> str:
    """The key in `FORMATS`. Without a format, the output's name decides.

    A name that promises another kind of file, such as .xlsx, is a GputrackError.
    """
    if format is None:
        by_name = (key for end, key in _BY_ENDING.items() if path.name.lower().endswith(end))
        format = next(by_name, "csv")
    if format.lower() not in FORMATS:
        raise unknown("format", format, FORMATS)
    form = FORMATS[format.lower()]
    misleading = FOREIGN_SUFFIXES | {".zarr"}
    if not (isinstance(form, FileFormat) and form.is_tabbed):
        misleading |= {".tsv"}
    if path.suffix.lower() in misleading:
        claim(path, form.signature)  # that someone's file is there matters more
        raise GputrackError(
            f"gputrack does not export {path.suffix} files; name it {path.stem}.csv, which "
            "spreadsheets open, or see --format"
        )
    return format.lower()


def export(
    result: Result,
    path: Path,
    format: str | None = None,
    wanted: Filter | None = None,
    overwrite: bool = False,
    audio: Sequence[str] = (),
) -> Exported:
    """Write the wanted contours. `audio` is where the result's files are, if they have moved."""
    form = FORMATS[format_for(path, format)]
    recording = recording_of(result, audio) if audio else None
    chosen = Chosen(result, wanted or Filter(), recording.timeline if recording else None)
    notes = None
    if isinstance(form, FolderFormat):
        _write_folder(form, chosen, path, overwrite)
    else:
        with new_file(path, form.signature, overwrite) as partial:
            notes = form.write(chosen, partial)
    calls = len(np.unique(chosen.column("call")))
    return Exported(calls, len(chosen.rows), chosen.notes + (notes or []))


def _write_folder(form: FolderFormat, chosen: Chosen, folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise GputrackError(f"{folder} is a file, and this format needs a folder; choose another")
    numbered = zip(chosen.column("contour"), chosen.column("component"), strict=True)
    paths = [folder / f"contour_{number:06d}_{name}{form.suffix}" for number, name in numbered]
    # Files left from an earlier export would pass for part of this one.
    others = set(folder.glob(f"contour_*_*{form.suffix}")).difference(paths)
    stale = {path for path in others if is_signed(path, form.signature)}
    if stale and not overwrite:
        raise GputrackError(f"{folder} holds other contours; choose another, or add --overwrite")
    folder.mkdir(parents=True, exist_ok=True)
    for contour, path in zip(chosen.contours(), paths, strict=True):
        with new_file(path, form.signature, overwrite) as partial:
            form.write(chosen, contour, partial)
    for path in stale:
        path.unlink()
