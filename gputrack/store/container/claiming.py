"""Telling gputrack's files from a user's, so that only its own are ever replaced or deleted."""

import re
from collections.abc import Collection
from pathlib import PurePath

from gputrack.errors import GputrackError
from gputrack.store.container.location import LOCK, Location
from gputrack.store.container.marks import Marks, kind_of, read_marks

# Endings that promise another kind of file than gputrack writes for a store or a table.
FOREIGN_SUFFIXES = {
    *(".xlsx", ".xls", ".ods", ".parquet", ".feather", ".json", ".nc", ".h5", ".hdf5"),
    *(".rds", ".rdata", ".mat", ".npy", ".npz", ".pkl", ".zip", ".gz", ".textgrid"),
    *(".png", ".jpg", ".pdf", ".svg", ".html", ".wav", ".flac"),
}
# Endings that promise a file of any kind, whereas a store is a folder.
_FILE_SUFFIXES = FOREIGN_SUFFIXES | {".csv", ".tsv", ".txt", ".pitchtier", ".bin"}

_PARTIAL = r"\.[0-9a-f]{16,}\.partial"  # the ending of a file while it is being written
_CHUNK = r"c(/\d+)+"
_PARTIAL_METADATA = rf"zarr{_PARTIAL}"
_MEMBER_FILE = re.compile(rf"zarr\.json|{_PARTIAL_METADATA}|{_CHUNK}({_PARTIAL})?")
_LEFT_BY_A_KILLED_START = re.compile(rf"{LOCK}|{_PARTIAL_METADATA}")


def claim(location: Location, kind: str) -> Marks | None:
    """Make sure that a store of this kind may be written there.

    Returns the marks of the one that is there already, or None if the place is free.
    Raises GputrackError if the place holds anything else, or is named like a file.
    """
    marks = read_marks(location)
    if marks is not None and kind_of(marks) == kind:
        return marks
    if not all(map(_LEFT_BY_A_KILLED_START.fullmatch, location.files())):
        raise GputrackError(
            f"{location} exists and is not a gputrack {kind}; choose another output"
        )
    path = PurePath(location.address)
    if path.suffix.lower() in _FILE_SUFFIXES:
        raise GputrackError(
            f"a gputrack {kind} is a folder, and no {path.suffix} file; name it "
            f"{path.stem}.zarr, and get tables with `gputrack export`"
        )
    return None


def files_of(location: Location, member: str) -> list[str]:
    """The keys of one array's or group's own Zarr files, whole or half written."""
    return [f"{member}/{key}" for key in location.files(member) if _MEMBER_FILE.fullmatch(key)]


def clear_members(location: Location, members: Collection[str], keep_chunks: bool = False) -> None:
    """Delete the Zarr files of these arrays and groups, and leave whatever a user has put there.

    With `keep_chunks`, only metadata and half-written files are deleted.
    """
    for member in members:
        keys = files_of(location, member)
        if keep_chunks:
            keys = [key for key in keys if not _is_whole_chunk(key)]
        location.delete(keys)
    location.delete([key for key in location.files() if re.fullmatch(_PARTIAL_METADATA, key)])


def _is_whole_chunk(key: str) -> bool:
    return key[-1].isdigit()  # a member's other files end in .json or .partial
