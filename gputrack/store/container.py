"""What archives and results share: a marked Zarr group, and care over whose files are whose."""

import json
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.buffer.cpu import NDBuffer
from zarr.codecs import BloscCodec, Crc32cCodec

from gputrack.errors import GputrackError
from gputrack.version import __version__

FORMAT_VERSIONS = {"archive": 1, "result": 1}
# Then a missing file means damage or unfinished work, and never silence.
_EVERY_CHUNK: Any = {"write_empty_chunks": True}
_MEMBER_FILE = re.compile(r"(zarr|c(/\d+)+)(\.json)?(\.[0-9a-f]+\.partial)?")


def read_marks(path: Path) -> dict[str, Any] | None:
    """The attributes of the gputrack store at `path`, or None if there is none."""
    try:
        attributes = json.loads((path / "zarr.json").read_bytes())["attributes"]
        return attributes if kind_of(attributes) in FORMAT_VERSIONS else None
    except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
        return None


def kind_of(attributes: dict[str, Any]) -> str:
    return str(attributes["format"]).partition("gputrack-")[2]


def open_marks(path: Path, kind: str) -> dict[str, Any]:
    """The attributes of a store that must be of this kind, and of a version that we know."""
    marks = read_marks(path)
    maker = {"archive": "gputrack ingest", "result": "gputrack track"}[kind]
    if marks is None:
        problem = f"is not a gputrack {kind}" if path.exists() else "does not exist"
        raise GputrackError(f"{path} {problem}; `{maker}` makes one")
    if kind_of(marks) != kind:
        raise GputrackError(f"{path} is a gputrack {kind_of(marks)}, not the {kind} of `{maker}`")
    if marks["format_version"] > FORMAT_VERSIONS[kind]:
        raise GputrackError(
            f"{path} has format version {marks['format_version']}, and this gputrack reads up to "
            f"{FORMAT_VERSIONS[kind]}; upgrade gputrack"
        )
    return marks


def claim(path: Path, kind: str) -> dict[str, Any] | None:
    """Refuse an output that holds anything but a store of this kind; give that one's marks."""
    marks = read_marks(path)
    if marks is not None and kind_of(marks) == kind:
        return open_marks(path, kind)
    if path.is_symlink() and not path.exists():
        raise GputrackError(f"{path} is a broken link; choose another output")
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise GputrackError(f"{path} exists and is not a gputrack {kind}; choose another output")
    return None


def clear(path: Path, members: Collection[str]) -> None:
    """Delete the Zarr files of these members, and leave whatever else a user has put there."""
    for member in sorted(members, reverse=True):
        folder = path / member
        for item in sorted(folder.rglob("*"), reverse=True):
            name = item.relative_to(folder).as_posix()
            if item.is_file() and _MEMBER_FILE.fullmatch(name):
                item.unlink()
            elif item.is_dir() and re.fullmatch(r"c(/\d+)*", name) and not any(item.iterdir()):
                item.rmdir()


def create_group(path: Path, kind: str, attributes: dict[str, Any]) -> zarr.Group:
    """Mark the folder as ours and unfinished. Zarr's own overwriting would empty it."""
    marks = {
        "format": f"gputrack-{kind}",
        "format_version": FORMAT_VERSIONS[kind],
        "gputrack_version": __version__,
        "complete": False,
    }
    path.mkdir(parents=True, exist_ok=True)
    _write_root(path, {**marks, **attributes})
    return open_group(path, "r+")


def _write_root(path: Path, attributes: dict[str, Any]) -> None:
    root = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    partial = path / "zarr.0.partial"
    partial.write_text(json.dumps(root, indent=1, allow_nan=False))
    partial.replace(path / "zarr.json")


def open_group(path: Path, mode: Any = "r") -> zarr.Group:
    return zarr.open_group(path, mode=mode, zarr_format=3, use_consolidated=False)


def open_array(path: Path, name: str, mode: Any = "r") -> zarr.Array:
    array = zarr.open_array(path, path=name, mode=mode, zarr_format=3)
    return array.with_config(_EVERY_CHUNK)


def create_array(group: zarr.Group, name: str, **layout: Any) -> zarr.Array:
    # Blosc alone passes flipped bits on without a word.
    blosc = BloscCodec(cname="zstd", clevel=1, shuffle="shuffle")
    return group.create_array(
        name, compressors=[blosc, Crc32cCodec()], config=_EVERY_CHUNK, **layout
    )


def read_into(array: zarr.Array, selection: Any, out: np.ndarray) -> None:
    array.get_basic_selection(selection, out=NDBuffer.from_numpy_array(out))


def finish(path: Path, **attributes: Any) -> None:
    """Mark a store complete, and index its members so that xarray opens it without a warning."""
    open_group(path, "r+").attrs.update({**attributes, "complete": True})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata|Object at")
        zarr.consolidate_metadata(path)


@contextmanager
def naming_damage(path: Path, what: str) -> Iterator[None]:
    """Turn Zarr's many errors over a broken file into one that says where it is."""
    try:
        yield
    except GputrackError:
        raise
    except (ValueError, RuntimeError, KeyError, FileNotFoundError) as error:
        cause = "a checksum does not match" if "checksum" in str(error) else repr(error)
        raise GputrackError(f"{path} is damaged in {what}: {cause}; make it again") from error


def require_chunks(path: Path, array: zarr.Array, axis: int, start: int, stop: int) -> None:
    """Zarr reads a missing file as the fill value; we must not."""
    length = (array.shards or array.chunks)[axis]
    for number in range(start // length, -(-stop // length)):
        key = "/".join(str(number if a == axis else 0) for a in range(array.ndim))
        if not (path / array.path / "c" / key).exists():
            raise FileNotFoundError(f"{array.path}/c/{key} is missing")


def one_thread_per_task() -> Any:
    """A context in which Zarr does not spread one task's chunks over further threads."""
    return zarr.config.set({"async.concurrency": 1})
