"""The job that copies audio into an archive."""

from functools import partial

import numpy as np

from gputrack.engine.jobs.rerun import owning, starting_point
from gputrack.engine.jobs.verifying import damage_found_by
from gputrack.engine.jobs.work_done import WorkDone
from gputrack.engine.runner import Runner
from gputrack.engine.watching import Watcher
from gputrack.errors import GputrackError
from gputrack.formats.recordings.hashes import Suspects
from gputrack.store.archive import Archive
from gputrack.store.container import ledger
from gputrack.store.container.finishing import mark_complete
from gputrack.store.container.location import Location
from gputrack.store.timeline import Recording


def ingest(
    recording: Recording, output: Location, runner: Runner, overwrite: bool, watcher: Watcher
) -> WorkDone | None:
    """Write the archive of a recording, or resume or repair it. None if it was whole already.

    Raises a GputrackError if no archive can hold the recording, or if `output` holds other audio
    and `overwrite` is not set.
    """
    timeline = recording.timeline
    watcher.notes(timeline.notes)
    _require_ingestible(recording)
    wanted = {"recording": timeline.to_json()}
    find_edit = partial(_find_edit, recording, runner)
    with watcher.progress("Ingesting") as progress, owning(output, "archive"):
        start = starting_point(output, "archive", wanted, overwrite, runner, find_edit)
        if start.is_done:
            return None
        archive = Archive.begin(start.place, timeline, start.run)
        written = runner.map(partial(_copy, recording, archive), archive.chunks, progress)
        archive.ledger.require_current()
        mark_complete(start.place)
    return WorkDone.of(written, timeline.seconds)


def _require_ingestible(recording: Recording) -> None:
    if recording.archive:
        raise GputrackError(f"{recording.archive} is an archive already; `gputrack track` reads it")
    timeline = recording.timeline
    for source in timeline.sources:
        if source.sample_rate != timeline.sample_rate:
            raise GputrackError(
                f"{source.path} is at {source.sample_rate} Hz and other files at "
                f"{timeline.sample_rate} Hz, which no lossless archive holds; ingest them apart"
            )


def _copy(recording: Recording, archive: Archive, shard: range) -> bool:
    """Write a shard, unless it is there and sound. Returns whether it was written."""
    if archive.entry(shard) and not damage_found_by(archive.check, shard):
        return False
    archive.write(shard, _read(recording, shard))
    return True


def _find_edit(recording: Recording, runner: Runner, place: Location, _: Suspects) -> str | None:
    """An `EditFinder` that compares every shard, whichever files are suspected."""
    archive = Archive(place)
    edited = runner.map(partial(_is_edited, recording, archive), archive.chunks)
    if not any(edited):
        return None
    return archive.name(archive.chunks[edited.index(True)])


def _is_edited(recording: Recording, archive: Archive, shard: range) -> bool:
    entry = archive.entry(shard)
    if not entry:
        return False
    return entry["crc"] != ledger.checksum([_read(recording, shard)])


def _read(recording: Recording, shard: range) -> np.ndarray:
    timeline = recording.timeline
    samples = np.empty((timeline.channels, len(shard)), timeline.dtype)
    recording.read(shard.start, range(timeline.channels), samples)
    return samples
