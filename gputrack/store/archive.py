"""The audio archive: every sample of a recording, compressed and checksummed."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import cached_property, partial
from typing import Any

import numpy as np

from gputrack.ranges import cut
from gputrack.store.container import arrays, ledger
from gputrack.store.container.damage import DamageError, naming_damage
from gputrack.store.container.finishing import check_metadata
from gputrack.store.container.location import Location
from gputrack.store.container.marks import OneRun, open_marks
from gputrack.store.container.shards import ShardReader
from gputrack.store.timeline import Timeline

_AUDIO = "audio"  # the one array, of shape (sample, channel)
MEMBERS = [_AUDIO]

_SHARD_BYTES = 2**25  # the most in one file, before compression; a task holds one in memory
_CHUNK_SAMPLES = 2**20  # of one channel, which are compressed together and so must be read together
# Against the codec of the other arrays, this is 3% larger and three times as fast both ways.
_BLOSC = {"cname": "lz4", "clevel": 5, "shuffle": "bitshuffle"}


class Archive:
    """A `Recording` in Zarr, with a file (a shard) for each task that writes it.

    This class also opens an unfinished archive, to write or check it. To read audio, use
    `open_archive`.

    Parameters
    ----------
    location : Location
    mode : str
        "r" to read, or "r+" to write as well.
    run : str, optional
        The run that the archive is expected to be. By default, whichever it is now.
    one_run : bool
        Whether each `read` makes sure that the archive is still that run, and finished.
    """

    def __init__(
        self, location: Location, mode: str = "r", run: str | None = None, one_run: bool = False
    ) -> None:
        marks = open_marks(location, "archive")
        self.location = location
        self.archive: str | None = location.address
        self.ledger = ledger.Ledger(location, run or marks["run"])
        self._mode = mode
        self._one_run = OneRun(location, self.ledger.run) if one_run else None
        with naming_damage(location, "its metadata"):
            self.timeline = Timeline.from_json(marks["recording"])
            self._reader = ShardReader(location, _AUDIO)
        self._shard_samples = self._reader.shard_rows

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker opens the archive for itself."""
        return Archive, (self.location, self._mode, self.ledger.run, bool(self._one_run))

    @classmethod
    def begin(cls, location: Location, timeline: Timeline, run: str | None) -> "Archive":
        """Lay out an unfinished archive for writing. The shards of `run`, if given, are kept."""
        attributes = {"recording": timeline.to_json()}
        ledger.begin(location, "archive", attributes, MEMBERS, partial(_lay_out, timeline), run)
        return cls(location, "r+")

    @cached_property
    def _writable(self) -> Any:
        with naming_damage(self.location, "its metadata"):
            return arrays.open_array(self.location, _AUDIO, self._mode)

    @property
    def chunks(self) -> list[range]:
        """The samples of each shard, in joined time. No two writers may share a shard."""
        return cut(self.timeline.samples, self._shard_samples)

    def entry(self, shard: range) -> ledger.Entry | None:
        """What the ledger holds of a shard, or None if it has not been written."""
        return self.ledger.entry(self._task_of(shard))

    def write(self, shard: range, samples: np.ndarray) -> None:
        """Store one shard's samples, of shape (channel, sample), and note that in the ledger."""
        self.ledger.require_current()
        task = self._task_of(shard)
        key = self._reader.key(task)
        if len(shard) < self._shard_samples and self.location.exists(key):
            # Zarr would merge a short last shard into the old file, which may be damaged.
            self.location.delete([key])
        self._writable[shard.start : shard.stop] = samples.T
        self.ledger.record(task, [key], {"crc": ledger.checksum([samples])})

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        """As `Recording.read`. Raises DamageError if a file is missing or broken."""
        span = range(start, start + out.shape[1])
        guard = self._one_run.reading() if self._one_run else nullcontext()
        with guard, naming_damage(self.location, self.name(span)):
            for row, channel in zip(out, channels, strict=True):
                self._reader.read(start, channel, row)

    def check(self, shard: range) -> None:
        """Raise DamageError unless the shard is as it was written."""
        samples = np.empty((self.timeline.channels, len(shard)), self.timeline.dtype)
        self.read(shard.start, range(self.timeline.channels), samples)
        entry = self.entry(shard) or {}
        if entry.get("crc") != ledger.checksum([samples]):
            raise DamageError(self.location, self.name(shard), ledger.MISMATCH)

    def name(self, span: range) -> str:
        """These samples as a message gives them, in seconds on the timeline."""
        joined_seconds = np.array([span.start, span.stop - 1]) / self.timeline.sample_rate
        start, end = self.timeline.from_joined(joined_seconds)
        return f"audio {start:.1f} to {end:.1f} s"

    def _task_of(self, shard: range) -> int:
        return shard.start // self._shard_samples


def open_archive(location: Location) -> Archive:
    """A finished archive, for reading. Raises GputrackError for any other, or for damage."""
    marks = open_marks(location, "archive")
    ledger.require_complete(location, marks)
    check_metadata(location, MEMBERS)
    return Archive(location, run=marks["run"], one_run=True)


def _lay_out(timeline: Timeline, location: Location) -> int:
    """Create the empty array. Returns the number of shards."""
    bytes_per_sample = timeline.channels * np.dtype(timeline.dtype).itemsize
    most_samples = _SHARD_BYTES // bytes_per_sample
    # Rounded down to a power of two, so that a shard holds whole chunks.
    shard_samples = 1 << (most_samples.bit_length() - 1)
    arrays.create_array(
        arrays.open_group(location, "r+"),
        _AUDIO,
        blosc=_BLOSC,
        shape=(timeline.samples, timeline.channels),
        dtype=timeline.dtype,
        chunks=(min(_CHUNK_SAMPLES, shard_samples), 1),
        shards=(shard_samples, timeline.channels),
        fill_value=0,
        dimension_names=("sample", "channel"),
    )
    return len(cut(timeline.samples, shard_samples))
