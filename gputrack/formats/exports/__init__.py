"""The table of export formats."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError, unknown
from gputrack.formats.exports import boxes, curves, selections, tables
from gputrack.formats.exports.choice import Chosen, Filter
from gputrack.formats.output import claim, is_ours, new_file
from gputrack.formats.recordings.inputs import recording_of
from gputrack.store.container import FOREIGN_SUFFIXES
from gputrack.store.result import Contour, Result


class File(NamedTuple):
    write: Callable[[Chosen, Path], list[str] | None]  # may return notes
    signature: bytes  # see `new_file`


class Folder(NamedTuple):
    """A file for each contour."""

    write: Callable[[Chosen, Contour, Path], None]
    signature: bytes
    suffix: str


class Exported(NamedTuple):
    calls: int
    contours: int
    notes: list[str]


_OUR_CSV = "^({}|{})".format(*map(",".join, (tables.FRAME_COLUMNS, tables.CALL_COLUMNS))).encode()

FORMATS: dict[str, File | Folder] = {
    "csv": File(tables.write_frames, _OUR_CSV),
    "calls": File(tables.write_calls, _OUR_CSV),
    "selections": File(selections.write_selections, f"^{','.join(selections.COLUMNS)}".encode()),
    "raven": File(boxes.write_raven, b"^" + re.escape("\t".join(boxes.RAVEN_COLUMNS).encode())),
    "audacity": File(boxes.write_audacity, rb"^[\d.]+\t[\d.]+\t(lfc|hfc|whistle|f0) #\d"),
    "pitchtier": File(curves.write_pitchtier, curves.PITCHTIER_MARK.encode()),
    "silbido": File(curves.write_silbido, b"^" + re.escape(curves.SILBIDO_HEADER)),
    "artwarp": Folder(curves.write_artwarp, b"^" + curves.ARTWARP_MARK, ".ctr"),
    "rocca": Folder(curves.write_rocca, rb"^Time \[ms\].*\n\d+,\d+\.\d\d,0,0,0\n", ".csv"),
}
_BY_ENDING = {".selections.txt": "raven", ".pitchtier": "pitchtier", ".bin": "silbido"}


def format_for(path: Path, format: str | None) -> str:
    """Without a format, the output's name decides."""
    if format is None:
        by_name = (f for end, f in _BY_ENDING.items() if path.name.lower().endswith(end))
        format = next(by_name, "csv")
    if format.lower() not in FORMATS:
        raise unknown("format", format, list(FORMATS))
    format = format.lower()
    is_tabbed = format in ("raven", "audacity")
    if path.suffix.lower() in FOREIGN_SUFFIXES | {".zarr"} | (set() if is_tabbed else {".tsv"}):
        claim(path, FORMATS[format].signature)
        raise GputrackError(
            f"gputrack does not export {path.suffix} files; name it {path.stem}.csv, which "
            "spreadsheets open, or see --format"
        )
    return format


def export(
    result: Result,
    path: Path,
    format: str | None = None,
    wanted: Filter | None = None,
    overwrite: bool = False,
    audio: Sequence[str] = (),
) -> Exported:
    """`audio` is where the result's files are now, if they have moved."""
    form = FORMATS[format_for(path, format)]
    recording = recording_of(result, audio) if audio else None
    chosen = Chosen(result, wanted or Filter(), recording.timeline if recording else None)
    notes = None
    if isinstance(form, Folder):
        _write_folder(form, chosen, path, overwrite)
    else:
        with new_file(path, form.signature, overwrite) as partial:
            notes = form.write(chosen, partial)
    return Exported(
        len(np.unique(chosen.column("call"))), len(chosen.rows), chosen.notes + (notes or [])
    )


def _write_folder(form: Folder, chosen: Chosen, folder: Path, overwrite: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise GputrackError(f"{folder} is a file, and this format needs a folder; choose another")
    numbered = zip(chosen.column("contour"), chosen.column("component"), strict=True)
    paths = [folder / f"contour_{number:06d}_{name}{form.suffix}" for number, name in numbered]
    # Left from an earlier export, they would pass for part of this one.
    stale = set(folder.glob(f"contour_*_*{form.suffix}")).difference(paths)
    stale = {path for path in stale if path.stat().st_size and is_ours(path, form.signature)}
    if stale and not overwrite:
        raise GputrackError(f"{folder} holds other contours; choose another, or add --overwrite")
    folder.mkdir(parents=True, exist_ok=True)
    for contour, path in zip(chosen.contours(), paths, strict=True):
        with new_file(path, form.signature, overwrite) as partial:
            form.write(chosen, contour, partial)
    for path in stale:
        path.unlink()
