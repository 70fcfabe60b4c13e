"""What archives and results share: a marked Zarr group, and care over whose files are whose."""

import json
import re
import warnings
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath
from typing import Any

import numpy as np
import zarr
from zarr.buffer.cpu import NDBuffer
from zarr.codecs import BloscCodec, Crc32cCodec

from gputrack.errors import GputrackError
from gputrack.store.location import LOCK, Folder, Location
from gputrack.version import __version__

FORMAT_VERSIONS = {"archive": 1, "result": 3, "matrix": 1}
ROOT = "zarr.json"
MAKERS = {"archive": "gputrack ingest", "result": "gputrack track", "matrix": "gputrack compare"}
# Then a missing file means damage or unfinished work, and never silence.
_EVERY_CHUNK: Any = {"write_empty_chunks": True}
_CHECKED = ["format_version", "run", "recording", "settings", "selections", "hop", "chunk"]
_CHECKED += ["channels", "components"]
_CHECKED_SINCE_2 = ["depth", "empty"]
# `checksum` must stay what older stores have, so these are under a second one.
_DESCRIBING = ["format", "preset", "method", "archive", "notes", "device", "calls", "contours"]
_DESCRIBING += ["types", "strict_boxes", "empty_selections"]
_BROKEN = (ValueError, RuntimeError, LookupError, TypeError, AttributeError, FileNotFoundError)
_BLOCK_BYTES = 2**20  # long enough to hold the pattern in a regular time axis many times over
_PARTIAL = r"\.[0-9a-f]{16,}\.partial"
_MEMBER_FILE = re.compile(rf"zarr\.json|c(/\d+)+|(zarr|c(/\d+)+){_PARTIAL}")
_SCRAP = re.compile(rf"{LOCK}|zarr{_PARTIAL}")  # what a run leaves that is killed as it starts


# Endings that promise another kind of file than gputrack writes for a store or a table.
FOREIGN_SUFFIXES = {".xlsx", ".xls", ".ods", ".parquet", ".feather", ".json", ".nc", ".h5", ".hdf5"}
FOREIGN_SUFFIXES |= {".rds", ".rdata", ".mat", ".npy", ".npz", ".pkl", ".zip", ".gz", ".textgrid"}
FOREIGN_SUFFIXES |= {".png", ".jpg", ".pdf", ".svg", ".html", ".wav", ".flac"}
FILE_SUFFIXES = FOREIGN_SUFFIXES | {".csv", ".tsv", ".txt", ".pitchtier", ".bin"}


class DamageError(GputrackError):
    def __init__(self, location: object, what: str, cause: str) -> None:
        super().__init__(str(location), what, cause)
        self.finding = f"{what}: {cause}"

    def __str__(self) -> str:
        return f"{self.args[0]} is damaged in {self.finding}; run the command that made it again"


def read_marks(location: Location) -> dict[str, Any] | None:
    """The attributes of the gputrack store there, or None if there is none."""
    try:
        attributes = json.loads(location.read(ROOT) or b"")["attributes"]
        return attributes if kind_of(attributes) in FORMAT_VERSIONS else None
    except GputrackError:
        raise
    except (ValueError, LookupError, TypeError):
        return None


def kind_of(attributes: dict[str, Any]) -> str:
    return str(attributes["format"]).partition("gputrack-")[2]


def open_marks(location: Location, kind: str | None = None) -> dict[str, Any]:
    """The attributes of a store that must be of this kind, and of a version that we know."""
    marks = read_marks(location)
    if marks is None:
        if location.exists(ROOT) and location.exists(LOCK):
            raise GputrackError(f"{location} is damaged in {ROOT}; make it again in another place")
        problem = f"is not a gputrack {kind or 'store'}" if location.exists() else "does not exist"
        raise GputrackError(f"{location} {problem}; `{MAKERS[kind or 'result']}` makes one")
    found = kind_of(marks)
    if kind and found != kind:
        raise GputrackError(f"{location} is a gputrack {found}, not the {kind} of `{MAKERS[kind]}`")
    if isinstance(version := marks.get("format_version"), int) and version > FORMAT_VERSIONS[found]:
        raise GputrackError(
            f"{location} has format version {marks['format_version']}, and this gputrack reads up "
            f"to {FORMAT_VERSIONS[found]}; upgrade gputrack"
        )
    if not _is_sound(marks):
        raise GputrackError(
            f"{location} is damaged in its attributes: a checksum does not match; "
            "make it again with --overwrite"
        )
    return marks


def _is_sound(marks: dict[str, Any]) -> bool:
    sums = _checksums(marks)
    if marks.get("format_version") in (1, 2) and "description_checksum" not in marks:
        del sums["description_checksum"]
    is_whole = "complete" in marks and "gputrack_version" in marks
    return is_whole and all(marks.get(name) == value for name, value in sums.items())


def _checksums(marks: dict[str, Any]) -> dict[str, int]:
    """Of the attributes that gputrack writes. Users may add others."""

    def crc(names: list[str]) -> int:
        return zlib.crc32(json.dumps([marks.get(name) for name in names], sort_keys=True).encode())

    checked = _CHECKED + ([] if marks.get("format_version") == 1 else _CHECKED_SINCE_2)
    sums = {"checksum": crc(checked), "description_checksum": crc(_DESCRIBING)}
    if "preset_definition" in marks or "preset_checksum" in marks:  # older results have neither
        sums["preset_checksum"] = crc(["preset_definition"])
    return sums


def claim(location: Location, kind: str) -> dict[str, Any] | None:
    """Refuse an output that holds anything but a store of this kind; give that one's marks."""
    marks = read_marks(location)
    if marks is not None and kind_of(marks) == kind:
        return marks
    if not all(map(_SCRAP.fullmatch, location.files())):
        raise GputrackError(
            f"{location} exists and is not a gputrack {kind}; choose another output"
        )
    if (suffix := PurePath(location.address).suffix).lower() in FILE_SUFFIXES:
        raise GputrackError(
            f"a gputrack {kind} is a folder, and no {suffix} file; name it "
            f"{PurePath(location.address).stem}.zarr, and get tables with `gputrack export`"
        )
    return None


def files_of(location: Location, member: str) -> list[str]:
    """The keys of one array's or group's own Zarr files, whole or half written."""
    return [f"{member}/{key}" for key in location.files(member) if _MEMBER_FILE.fullmatch(key)]


def clear(location: Location, members: Collection[str], keep_chunks: bool = False) -> None:
    """Delete the Zarr files of these members, and leave whatever else a user has put there."""
    for member in members:
        keys = files_of(location, member)
        location.delete(key for key in keys if not (keep_chunks and key[-1].isdigit()))
    location.delete([key for key in location.files() if re.fullmatch(f"zarr{_PARTIAL}", key)])


def mark(location: Location, kind: str, attributes: dict[str, Any]) -> None:
    """Mark the place as ours and unfinished. Zarr's own overwriting would empty it."""
    marks = {
        "format": f"gputrack-{kind}",
        "format_version": FORMAT_VERSIONS[kind],
        "gputrack_version": __version__,
        "complete": False,
    }
    _write_root(location, {"attributes": {**marks, **attributes}})


def reopen(location: Location, marks: dict[str, Any]) -> None:
    """Give the place these marks, as those of an unfinished store."""
    _write_root(location, {"attributes": marks | {"complete": False}})


def finish(location: Location, **attributes: Any) -> None:
    """Mark a store complete, and index its members so that xarray opens it without a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Object at")
        members = open_group(location).members(max_depth=None)
        index = {name: json.loads(location.read(f"{name}/zarr.json") or b"") for name, _ in members}
    location.flush(f"{name}/zarr.json" for name in index)
    consolidated = {
        "kind": "inline",
        "must_understand": False,
        "metadata": dict(sorted(index.items())),
    }
    marks = {**open_marks(location), **attributes, "complete": True}
    _write_root(location, {"attributes": marks, "consolidated_metadata": consolidated})


def add_types(location: Location, run: str, types: dict[str, list[Any]]) -> None:
    """Store what `compare` found of the calls of that run of a finished result."""
    with location.locked(shared=False):
        marks = open_run(location, run)
        root = json.loads(location.read(ROOT) or b"")
        root["attributes"] = marks | {"types": marks.get("types", {}) | types}
        _write_root(location, root)


def open_run(location: Location, run: str) -> dict[str, Any]:
    """The marks of a store that must still be that run, and finished."""
    marks = read_marks(location)
    if not marks or marks.get("run") != run or not marks.get("complete"):
        raise GputrackError(
            f"{location} has been {'made again' if marks else 'removed'} since it was opened; "
            "open it again once it is finished"
        )
    return open_marks(location)


class OneRun:
    """Keeps a reader from taking files of a later run for those of the one that it opened."""

    def __init__(self, location: Location, run: str) -> None:
        self._location = location
        self._run = run
        self._stamp: object = None

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A writer changes the root before any other file, so it is looked at last."""
        try:
            yield
        finally:
            stamp = self._location.stamp(ROOT)
            if stamp is None or stamp != self._stamp:
                open_run(self._location, self._run)
                self._stamp = stamp


def _write_root(location: Location, content: dict[str, Any]) -> None:
    content["attributes"] |= _checksums(content["attributes"])
    root = {"zarr_format": 3, "node_type": "group", **content}
    location.write(ROOT, json.dumps(root, allow_nan=False).encode())


def check_metadata(location: Location, members: Collection[str]) -> None:
    """Metadata has no checksum, but a finished store holds two copies of it."""
    with naming_damage(location, "its metadata"):
        root = json.loads(location.read(ROOT) or b"")
        copies = (root.get("consolidated_metadata") or {}).get("metadata", {})
    for name in members:
        with naming_damage(location, f"{name}/{ROOT}"):
            own = json.loads(location.read(f"{name}/{ROOT}") or b"{}")
            if not own or _form(own) != _form(copies.get(name, {}) if copies else own):
                raise FileNotFoundError("it is missing or changed")


def _form(metadata: dict[str, Any]) -> dict[str, Any]:
    """What says how an array is read. Users may add attributes, and index the store again."""
    free = ("attributes", "consolidated_metadata")
    return {key: value for key, value in metadata.items() if key not in free}


def _store(location: Location) -> Any:
    # As a string, a path that holds "::" would be taken for a URL.
    return Path(location.address) if isinstance(location, Folder) else location.address


def open_group(location: Location, mode: Any = "r") -> zarr.Group:
    return zarr.open_group(_store(location), mode=mode, zarr_format=3, use_consolidated=False)


def open_array(location: Location, name: str, mode: Any = "r") -> zarr.Array:
    array = zarr.open_array(_store(location), path=name, mode=mode, zarr_format=3)
    return array.with_config(_EVERY_CHUNK)


def create_array(group: zarr.Group, name: str, **layout: Any) -> zarr.Array:
    blosc = BloscCodec(cname="zstd", clevel=1, shuffle="shuffle", blocksize=_BLOCK_BYTES)
    if name == "audio":  # 3% larger, and three times as fast both ways
        blosc = BloscCodec(cname="lz4", clevel=5, shuffle="bitshuffle")
    # Blosc alone passes flipped bits on without a word.
    return group.create_array(
        name, compressors=[blosc, Crc32cCodec()], config=_EVERY_CHUNK, **layout
    )


def read_into(array: zarr.Array, selection: Any, out: np.ndarray) -> None:
    array.get_basic_selection(selection, out=NDBuffer.from_numpy_array(out))


@contextmanager
def naming_damage(location: Location, what: str) -> Iterator[None]:
    """Turn Zarr's many errors over a broken file into one that says where it is."""
    try:
        yield
    except GputrackError:
        raise
    except _BROKEN as error:
        cause = "a checksum does not match" if "checksum" in str(error) else str(error)
        raise DamageError(location, what, cause) from error


def chunk_keys(array: zarr.Array, axis: int, span: range) -> list[str]:
    """The files that hold this span of the one axis along which an array is cut."""
    length = (array.shards or array.chunks)[axis]
    return [
        "/".join([array.path, "c", *(str(number * (a == axis)) for a in range(array.ndim))])
        for number in range(span.start // length, -(-span.stop // length))
    ]


def require_chunks(location: Location, keys: list[str]) -> None:
    """Zarr reads a missing file as the fill value; we must not."""
    for key in keys:
        if not location.exists(key):
            raise FileNotFoundError(f"{key} is missing")


def require_all_chunks(location: Location, name: str, keys: list[str]) -> None:
    """The same for most of an array's files, for which one listing is quicker."""
    present = {f"{name}/{key}" for key in location.files(name)} if len(keys) > 1 else set()
    require_chunks(location, [key for key in keys if key not in present])


def one_thread_per_task() -> Any:
    """A context in which Zarr does not spread one task's chunks over further threads."""
    return zarr.config.set({"async.concurrency": 1})
