"""From what a user names as input to one recording."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.files import AudioFiles
from gputrack.formats.recordings.audio.header import fingerprint, modified
from gputrack.formats.recordings.folders.deployment import RecordingOptions, lay_out
from gputrack.formats.recordings.folders.listing import audio_files
from gputrack.formats.recordings.folders.own_output import own_output
from gputrack.formats.recordings.hashes import WEAK_CHECK, Suspects, find_edit
from gputrack.store.archive import open_archive
from gputrack.store.damage import DamageError
from gputrack.store.location import is_url, locate
from gputrack.store.marks import OneRun
from gputrack.store.memory import MemoryStore
from gputrack.store.result import Result, archive_of, contents_of, run_of, timeline_of
from gputrack.store.result_store import ResultStore
from gputrack.store.timeline import Recording, Source


def open_recording(
    inputs: Sequence[str | Path], reading: RecordingOptions | None = None
) -> Recording:
    """An archive, or audio files and folders of them, on one timeline."""
    reading = reading or RecordingOptions()
    if not inputs:
        raise GputrackError("there is no input; give audio files, a folder or an archive")
    for name in map(str, inputs):
        if not is_url(name) and not Path(name).exists():
            raise GputrackError(f"{name} does not exist; check the name")
        if _is_store(name) and not (len(inputs) > 1 and own_output(Path(name))):
            if len(inputs) > 1:
                raise GputrackError(f"{name} is an archive and must be the only input")
            if replace(reading, skip_damaged=False) != RecordingOptions():
                raise GputrackError(f"{name} has its times already; set them in `gputrack ingest`")
            return open_archive(locate(name))
    return AudioFiles(lay_out([Path(name) for name in inputs], reading))


def _is_store(name: str | Path) -> bool:
    return is_url(str(name)) or Path(name, "zarr.json").exists()


def recording_of(
    result: Result,
    moved_to: Sequence[str | Path] = (),
    during: tuple[float, float] | None = None,
    notes: list[str] | None = None,
) -> Recording | None:
    """The audio that a result was made from, or None if it is no longer where it was.

    Files that have been touched since are compared with the result's hashes: all of them, or
    those that hold the seconds `during`. Audio that has been edited is an error.
    """
    if not timeline_of(result).sources[0].path and not moved_to:  # it was an array
        return contents_of(result).samples
    recording = _matching(result, moved_to) if moved_to else _where_it_was(result)
    if recording:
        _require_unedited(result, recording, during, [] if notes is None else notes)
    return recording


def _where_it_was(result: Result) -> Recording | None:
    archive = archive_of(result)
    files = {source.path for source in timeline_of(result).sources}
    for places in [*([[archive]] if archive else []), sorted(files)]:
        with suppress(GputrackError, OSError):
            return _matching(result, places)
    return None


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


def _matching(result: Result, places: Sequence[str | Path]) -> Recording:
    timeline = timeline_of(result)
    if _is_store(places[0]):
        recording = open_recording(places)
        if not recording.timeline.difference(timeline):
            return recording
    else:
        found: dict[str, dict[str, Path]] = {}
        for path in audio_files([Path(place) for place in places], []):
            with path.open("rb") as file:
                alike = found.setdefault(fingerprint(file, path.stat().st_size), {})
            for key in (str(path.absolute()), f"{path.parent.name}/{path.name}", path.name):
                alike.setdefault(key, path.absolute())
        if all(source.fingerprint in found for source in timeline.sources):
            sources = tuple(
                _moved(source, found[source.fingerprint]) for source in timeline.sources
            )
            return AudioFiles(replace(timeline, sources=sources))
    raise GputrackError(f"{places[0]} is not the audio that was tracked; give all of that")


def _moved(source: Source, alike: dict[str, Path]) -> Source:
    """Files that are silent where they are sampled look alike, so then the name decides."""
    keys = [source.path, source.ending(2), source.name, next(iter(alike))]
    path = next(alike[key] for key in keys if key in alike)
    return replace(source, path=str(path), modified=modified(path.stat()))
