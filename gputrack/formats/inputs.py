"""From what a user names as input to one recording."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from gputrack.errors import GputrackError
from gputrack.formats.audio.files import AudioFiles
from gputrack.formats.audio.header import fingerprint
from gputrack.formats.deployment import Reading, lay_out
from gputrack.formats.listing import audio_files
from gputrack.store.archive import open_archive
from gputrack.store.location import is_url, locate
from gputrack.store.result import Result, archive_of, timeline_of
from gputrack.store.timeline import Recording, Source


def open_recording(inputs: Sequence[str | Path], reading: Reading | None = None) -> Recording:
    """An archive, or audio files and folders of them, on one timeline."""
    reading = reading or Reading()
    if not inputs:
        raise GputrackError("there is no input; give audio files, a folder or an archive")
    for name in map(str, inputs):
        if not is_url(name) and not Path(name).exists():
            raise GputrackError(f"{name} does not exist; check the name")
        if _is_store(name):
            if len(inputs) > 1:
                raise GputrackError(f"{name} is an archive and must be the only input")
            if replace(reading, skip_damaged=False) != Reading():
                raise GputrackError(f"{name} has its times already; set them in `gputrack ingest`")
            return open_archive(locate(name))
    return AudioFiles(lay_out([Path(name) for name in inputs], reading))


def _is_store(name: str | Path) -> bool:
    return is_url(str(name)) or Path(name, "zarr.json").exists()


def recording_of(result: Result, moved_to: Sequence[str | Path] = ()) -> Recording | None:
    """The audio that a result was made from, or None if it is no longer where it was."""
    if moved_to:
        return _matching(result, moved_to)
    archive, files = archive_of(result), {source.path for source in timeline_of(result).sources}
    for places in [*([[archive]] if archive else []), sorted(files)]:
        with suppress(GputrackError, OSError):
            return _matching(result, places)
    return None


def _matching(result: Result, places: Sequence[str | Path]) -> Recording:
    timeline = timeline_of(result)
    if _is_store(places[0]):
        recording = open_recording(places)
        if not recording.timeline.difference(timeline):
            return recording
    else:
        found: dict[str, list[Path]] = {}
        for path in audio_files([Path(place) for place in places], []):
            with path.open("rb") as file:
                found.setdefault(fingerprint(file, path.stat().st_size), []).append(path.absolute())
        if all(source.fingerprint in found for source in timeline.sources):
            sources = tuple(
                _moved(source, found[source.fingerprint]) for source in timeline.sources
            )
            return AudioFiles(replace(timeline, sources=sources))
    raise GputrackError(f"{places[0]} is not the audio that was tracked; give all of that")


def _moved(source: Source, alike: list[Path]) -> Source:
    """Files that are silent where they are sampled look alike, so then the name decides."""
    return replace(source, path=str(next((p for p in alike if p.name == source.name), alike[0])))
