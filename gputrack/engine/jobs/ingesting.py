"""The job that copies audio into an archive."""

from functools import partial

import numpy as np

from gputrack.engine.jobs.rerun import earlier_work, owning
from gputrack.engine.jobs.verifying import finding
from gputrack.engine.runner import Progress, Runner
from gputrack.errors import GputrackError
from gputrack.formats.recordings.hashes import Suspects
from gputrack.store import ledger
from gputrack.store.archive import Archive
from gputrack.store.finishing import mark_complete
from gputrack.store.location import Location
from gputrack.store.timeline import Recording


def ingest(
    recording: Recording,
    output: Location,
    runner: Runner,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> list[bool] | None:
    """For each shard, whether it had to be written. None if the archive was whole already."""
    timeline = recording.timeline
    if recording.archive:
        raise GputrackError(f"{recording.archive} is an archive already; `gputrack track` reads it")
    for source in timeline.sources:
        if source.sample_rate != timeline.sample_rate:
            raise GputrackError(
                f"{source.path} is at {source.sample_rate} Hz and other files at "
                f"{timeline.sample_rate} Hz, which no lossless archive holds; ingest them apart"
            )

    def find_edit(place: Location, _: Suspects) -> str | None:
        stored = Archive(place)
        same = runner.map(partial(_is_same, recording, stored), stored.chunks)
        return None if all(same) else stored.name(stored.chunks[same.index(False)])

    with owning(output, "archive"):
        wanted = {"recording": timeline.to_json()}
        earlier = earlier_work(output, "archive", wanted, overwrite, runner, find_edit, [])
        if earlier.done:
            return None
        archive = Archive.begin(earlier.place, timeline, earlier.run)
        written = runner.map(partial(_copy, recording, archive), archive.chunks, progress)
        archive.ledger.require_current()
        mark_complete(earlier.place)
    return written


def _copy(recording: Recording, archive: Archive, shard: range) -> bool:
    if archive.entry(shard) and not finding(archive.check, shard):
        return False
    archive.write(shard, _read(recording, shard))
    return True


def _is_same(recording: Recording, archive: Archive, shard: range) -> bool:
    entry = archive.entry(shard)
    return not entry or entry["crc"] == ledger.checksum([_read(recording, shard)])


def _read(recording: Recording, shard: range) -> np.ndarray:
    timeline = recording.timeline
    samples = np.empty((timeline.channels, len(shard)), timeline.dtype)
    recording.read(shard.start, range(timeline.channels), samples)
    return samples
