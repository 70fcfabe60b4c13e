"""Recognising the files of a timeline by their content, wherever they lie now."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from gputrack.formats.recordings.audio.identity import fingerprint, last_change
from gputrack.formats.recordings.folders.listing import audio_files
from gputrack.store.timeline import Source, Timeline


def relocated(timeline: Timeline, places: Sequence[Path]) -> Timeline | None:
    """The timeline with its files as found among `places`, which are files and folders.

    None if any of its files is not there. Raises GputrackError if the places hold no audio.
    """
    files = _files_by_fingerprint(places)
    if not all(source.fingerprint in files for source in timeline.sources):
        return None
    sources = [_relocated_source(source, files[source.fingerprint]) for source in timeline.sources]
    return replace(timeline, sources=tuple(sources))


def _files_by_fingerprint(places: Sequence[Path]) -> dict[str, dict[str, Path]]:
    """For each fingerprint, its files: by their whole paths, by folder and name, and by name."""
    files: dict[str, dict[str, Path]] = defaultdict(dict)
    for path in audio_files(places, notes=[]):
        with path.open("rb") as file:
            lookalikes = files[fingerprint(file, path.stat().st_size)]
        for ending in (str(path.absolute()), f"{path.parent.name}/{path.name}", path.name):
            lookalikes.setdefault(ending, path.absolute())
    return files


def _relocated_source(source: Source, lookalikes: dict[str, Path]) -> Source:
    """Silent files can share a fingerprint. The one whose path is most like the source's wins."""
    path = (
        lookalikes.get(source.path)
        or lookalikes.get(source.ending(2))
        or lookalikes.get(source.name)
        or next(iter(lookalikes.values()))
    )
    return replace(source, path=str(path), modified=last_change(path.stat()))
