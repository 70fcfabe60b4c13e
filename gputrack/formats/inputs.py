"""From what a user names as input to one recording."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.audio import AudioFiles, Header, read_header
from gputrack.store.archive import open_archive
from gputrack.store.result import Result, archive_of, timeline_of
from gputrack.store.timeline import Recording, Source, Timeline

_SUFFIXES = {".wav", ".flac"}


def open_recording(inputs: Sequence[Path]) -> Recording:
    """An archive, or audio files and folders of them, joined end to end."""
    for path in inputs:
        if not path.exists():
            raise GputrackError(f"{path} does not exist; check the name")
        if (path / "zarr.json").exists():
            if len(inputs) > 1:
                raise GputrackError(f"{path} is an archive and must be the only input")
            return open_archive(path)
    files = [file for path in inputs for file in (_listed(path) if path.is_dir() else [path])]
    if files == sorted(files):  # as a shell gives them, with 10 before 2
        files.sort(key=_natural)
    return AudioFiles(_end_to_end([read_header(file) for file in files]))


def recording_of(result: Result, moved_to: Sequence[Path] = ()) -> Recording | None:
    """The audio that a result was made from, or None if it is no longer where it was."""
    timeline, archive = timeline_of(result), archive_of(result)
    if moved_to:
        recording = open_recording(moved_to)
        if not recording.timeline.same_audio(timeline):
            raise GputrackError(
                f"{moved_to[0]} is not the audio that was tracked; give all of that"
            )
        return recording
    places = [[Path(archive)]] if archive else []
    for paths in [*places, [Path(source.path) for source in timeline.sources]]:
        with suppress(GputrackError, OSError):
            return recording_of(result, paths)
    return None


def _listed(folder: Path) -> list[Path]:
    files = [f for f in folder.iterdir() if f.suffix.lower() in _SUFFIXES and f.name[0] != "."]
    if not files:
        raise GputrackError(f"{folder} holds no WAV or FLAC files; name the folder that does")
    return sorted(files, key=_natural)


def _natural(path: Path) -> list[int | str]:
    parts = re.split(r"([0-9]+)", str(path).lower())
    return [int(part) if number % 2 else part for number, part in enumerate(parts)]


def _end_to_end(headers: list[Header]) -> Timeline:
    first = headers[0]
    for other in headers:
        if (other.sample_rate, other.channels) != (first.sample_rate, first.channels):
            raise GputrackError(
                f"{other.path} has {other.channels} channel(s) at {other.sample_rate} Hz, but "
                f"{first.path} has {first.channels} at {first.sample_rate} Hz; track them apart"
            )
    starts = accumulate((header.samples for header in headers), initial=0)
    sources = tuple(
        Source(str(header.path.resolve()), header.fingerprint, 0, header.samples, start)
        for header, start in zip(headers, starts, strict=False)
    )
    dtype = np.result_type(*{header.dtype for header in headers}).name
    return Timeline(first.sample_rate, first.channels, dtype, sources)
