"""Opening a recording: the one that a user names, or the one that a result was made from."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.files import AudioFiles
from gputrack.formats.recordings.folders.deployment import RecordingOptions, lay_out
from gputrack.formats.recordings.folders.own_output import own_output
from gputrack.formats.recordings.hashes import WEAK_CHECK, Suspects, find_edit
from gputrack.formats.recordings.moved import relocated
from gputrack.store.archive import open_archive
from gputrack.store.container.damage import DamageError
from gputrack.store.container.location import is_url, locate
from gputrack.store.container.marks import ROOT, OneRun
from gputrack.store.results.memory import MemoryStore
from gputrack.store.results.result import (
    Result,
    archive_of,
    contents_of,
    is_of_an_array,
    run_of,
    timeline_of,
)
from gputrack.store.results.result_store import ResultStore
from gputrack.store.timeline import Recording

ARRAY_NOT_KEPT = "the audio was an array, which is not stored with a result; track a file instead"


def open_recording(
    inputs: Sequence[str | Path], reading: RecordingOptions | None = None
) -> Recording:
    """Open audio as one recording.

    Parameters
    ----------
    inputs
        Audio files and folders of them, or the path or URL of one archive.
    reading
        How to read the files. An archive has its times already, and refuses options for them.

    Raises
    ------
    GputrackError
        If an input is missing or cannot be read, or the files do not fit on one timeline.
    """
    reading = reading or RecordingOptions()
    if not inputs:
        raise GputrackError("there is no input; give audio files, a folder or an archive")
    for name in map(str, inputs):
        if not is_url(name) and not Path(name).exists():
            raise GputrackError(f"{name} does not exist; check the name")
        if not _is_store(name):
            continue
        if len(inputs) == 1:
            return _open_as_archive(name, reading)
        # A shell's pattern may match an earlier result too, which `lay_out` skips.
        if not own_output(Path(name)):
            raise GputrackError(f"{name} is an archive and must be the only input")
    return AudioFiles(lay_out([Path(name) for name in inputs], reading))


def recording_of(
    result: Result,
    moved_to: Sequence[str | Path] = (),
    during: tuple[float, float] | None = None,
    notes: list[str] | None = None,
) -> Recording | None:
    """Open the audio that a result was made from.

    Files that have been copied or touched since are compared with the result's hashes.

    Parameters
    ----------
    result
        The result.
    moved_to
        Where the audio is now, if it has moved: files and folders, or one archive.
    during
        A start and an end in seconds. Only the files that hold some of that span are compared.
    notes
        Gets a note if the result is too old to allow a full comparison.

    Returns
    -------
    Recording or None
        None if `moved_to` is empty, and the audio is no longer where it was.

    Raises
    ------
    GputrackError
        If `moved_to` is other audio, or if the audio has been edited.
    """
    if is_of_an_array(result):
        if moved_to:
            raise GputrackError(ARRAY_NOT_KEPT)
        return contents_of(result).samples
    recording = _open_same_audio(result, moved_to) if moved_to else _open_where_it_was(result)
    if recording:
        _require_unedited(result, recording, during, [] if notes is None else notes)
    return recording


def _is_store(name: str | Path) -> bool:
    return is_url(str(name)) or Path(name, ROOT).exists()


def _open_as_archive(name: str, reading: RecordingOptions) -> Recording:
    sets_times = replace(reading, skip_damaged=False) != RecordingOptions()
    if sets_times:
        raise GputrackError(f"{name} has its times already; set them in `gputrack ingest`")
    return open_archive(locate(name))


def _open_where_it_was(result: Result) -> Recording | None:
    """The archive that was tracked, if there was one and it is still there, or else the files."""
    if archive := archive_of(result):
        with suppress(GputrackError, OSError):
            return _open_same_audio(result, [archive])
    files = sorted({source.path for source in timeline_of(result).sources})
    with suppress(GputrackError, OSError):
        return _open_same_audio(result, files)
    return None


def _open_same_audio(result: Result, places: Sequence[str | Path]) -> Recording:
    """Open the places, and raise GputrackError unless they hold all of the result's audio."""
    timeline = timeline_of(result)
    if _is_store(places[0]):
        archive = open_recording(places)
        if not archive.timeline.difference(timeline):
            return archive
    elif found := relocated(timeline, [Path(place) for place in places]):
        return AudioFiles(found)
    raise GputrackError(f"{places[0]} is not the audio that was tracked; give all of that")


def _require_unedited(
    result: Result, recording: Recording, during: tuple[float, float] | None, notes: list[str]
) -> None:
    suspects = Suspects(timeline_of(result), recording.timeline, during)
    if not suspects:
        return
    contents = contents_of(result)
    if contents.memory:
        _require_same_hashes(recording, suspects, contents.memory)
    elif contents.location:
        with OneRun(contents.location, run_of(result)).reading():
            store = ResultStore.attach(contents.location, "r")
            if not all(map(store.entry, store.chunks)):
                raise DamageError(contents.location, "the hashes of its audio", "some are missing")
            _require_same_hashes(recording, suspects, store)
        if not store.layout.has_hashes:
            notes.append(WEAK_CHECK)


def _require_same_hashes(
    recording: Recording, suspects: Suspects, store: ResultStore | MemoryStore
) -> None:
    for chunk in store.chunks:
        if edit := find_edit(recording, suspects, store, chunk):
            raise GputrackError(
                f"the audio has been edited since it was tracked, in {edit}; give the "
                "original with --audio, or track it again"
            )
