"""A report's folder. An earlier report stays whole until all of the new one is ready."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.output import is_signed, new_file
from gputrack.formats.recordings.folders.own_output import (
    REPORT_CALLS,
    REPORT_PAGE,
    REPORT_SIGNATURE,
)

_UNFINISHED = REPORT_SIGNATURE + b"This report is unfinished."
_MEDIA = re.compile(r"\d{6,}\.(jpg|wav)")
_ROOM = ".gputrack-calls"  # where the new pictures and sounds wait


def claim(folder: Path, overwrite: bool, has_audio: bool) -> None:
    """Refuse a folder in which a new report would replace what cannot be made again."""
    index = folder / REPORT_PAGE
    if is_signed(index, REPORT_SIGNATURE):
        if not overwrite and index.read_bytes() != _UNFINISHED:
            raise GputrackError(f"{folder} holds a report; choose another, or add --overwrite")
        if not has_audio and _media(folder / REPORT_CALLS):
            raise GputrackError(
                f"{folder} holds pictures and sounds that cannot be made again, as the audio has "
                "moved or changed; give it with --audio, or choose another output"
            )
    elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise GputrackError(f"{folder} exists and is not a gputrack report; choose another output")


@contextmanager
def replacing(folder: Path, page: str) -> Iterator[Path]:
    """Yield a place for the calls' pictures and sounds, and then put them and the page in place."""
    index = folder / REPORT_PAGE
    room = folder / _ROOM
    folder.mkdir(parents=True, exist_ok=True)
    if not index.exists():
        index.write_bytes(_UNFINISHED)  # so that a stopped report can be made again
    shutil.rmtree(room, ignore_errors=True)
    room.mkdir()
    try:
        yield room
        with new_file(index, REPORT_SIGNATURE, overwrite=True) as new_index:
            new_index.write_text(page, "utf-8")
            index.write_bytes(_UNFINISHED)  # the old page must not show the new calls' pictures
            _move_in(room, folder / REPORT_CALLS)
    finally:
        shutil.rmtree(room, ignore_errors=True)


def _move_in(room: Path, calls: Path) -> None:
    new = _media(room)
    stale = _media(calls) - new
    if new:
        calls.mkdir(exist_ok=True)
    for name in new:
        (room / name).replace(calls / name)
    for name in stale:
        (calls / name).unlink()


def _media(folder: Path) -> set[str]:
    return {path.name for path in folder.glob("*") if _MEDIA.fullmatch(path.name)}
