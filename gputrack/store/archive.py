"""The audio archive: every sample of a recording, compressed and checksummed."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec

from gputrack.ranges import cut
from gputrack.store import ledger
from gputrack.store.arrays import chunk_keys, create_array, open_array, read_into, require_chunks
from gputrack.store.damage import DamageError, naming_damage
from gputrack.store.finishing import check_metadata
from gputrack.store.location import Location
from gputrack.store.marks import OneRun, open_marks
from gputrack.store.timeline import Timeline

MEMBERS = ["audio"]
_SHARD_BYTES = 2**25  # a task holds one shard in memory
_CHUNK_SAMPLES = 2**20
# Against the codec of the other arrays, this is 3% larger and three times as fast both ways.
_CODEC = BloscCodec(cname="lz4", clevel=5, shuffle="bitshuffle")


class Archive:
    """A `Recording` in Zarr."""

    def __init__(
        self, location: Location, mode: str = "r", run: str | None = None, one_run: bool = False
    ) -> None:
        marks = open_marks(location, "archive")
        self.location = location
        self.ledger = ledger.Ledger(location, run or marks["run"])
        self._mode = mode
        # An unfinished archive is read only by those who write or check it.
        self._one_run = OneRun(location, self.ledger.run) if one_run else None
        self.archive: str | None = location.address
        with naming_damage(location, "its metadata"):
            self.timeline = Timeline.from_json(marks["recording"])
            self._audio = open_array(location, "audio", mode)
        self._shard = (self._audio.shards or self._audio.chunks)[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return Archive, (self.location, self._mode, self.ledger.run, bool(self._one_run))

    @classmethod
    def begin(cls, location: Location, timeline: Timeline, run: str | None) -> "Archive":
        def lay_out(group: zarr.Group) -> int:
            row_bytes = timeline.channels * np.dtype(timeline.dtype).itemsize
            shard = 1 << (_SHARD_BYTES // row_bytes).bit_length() - 1
            create_array(
                group,
                "audio",
                _CODEC,
                shape=(timeline.samples, timeline.channels),
                dtype=timeline.dtype,
                chunks=(min(_CHUNK_SAMPLES, shard), 1),
                shards=(shard, timeline.channels),
                fill_value=0,
                dimension_names=("sample", "channel"),
            )
            return -(-timeline.samples // shard)

        ledger.begin(location, "archive", {"recording": timeline.to_json()}, MEMBERS, lay_out, run)
        return cls(location, "r+")

    @property
    def chunks(self) -> list[range]:
        """The samples of each shard. No two writers may share one."""
        return cut(self.timeline.samples, self._shard)

    def entry(self, shard: range) -> ledger.Entry | None:
        return self.ledger.entry(shard.start // self._shard)

    def write(self, shard: range, samples: np.ndarray) -> None:
        self.ledger.require_current()
        files = chunk_keys(self._audio, 0, shard)
        if len(shard) < self._shard:  # Zarr would merge it into the old file, which may be damaged
            self.location.delete(filter(self.location.exists, files))
        self._audio[shard.start : shard.stop] = samples.T
        self.ledger.record(shard.start // self._shard, files, {"crc": ledger.checksum([samples])})

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        span = range(start, start + out.shape[1])
        guard = self._one_run.reading() if self._one_run else nullcontext()
        with guard, naming_damage(self.location, self.name(span)):
            require_chunks(self.location, chunk_keys(self._audio, 0, span))
            for row, channel in zip(out, channels, strict=True):
                selection = np.s_[span.start : span.stop, channel : channel + 1]
                read_into(self._audio, selection, row[:, None])

    def check(self, shard: range) -> None:
        """Raise DamageError unless the shard is as it was written."""
        samples = np.empty((self.timeline.channels, len(shard)), self.timeline.dtype)
        self.read(shard.start, range(self.timeline.channels), samples)
        if (self.entry(shard) or {}).get("crc") != ledger.checksum([samples]):
            raise DamageError(self.location, self.name(shard), ledger.UNLIKE)

    def name(self, span: range) -> str:
        rate = self.timeline.sample_rate
        start, end = self.timeline.from_joined(np.array([span.start, span.stop - 1]) / rate)
        return f"audio {start:.1f} to {end:.1f} s"


def open_archive(location: Location) -> Archive:
    marks = open_marks(location, "archive")
    ledger.require_complete(location, marks)
    check_metadata(location, MEMBERS)
    return Archive(location, run=marks["run"], one_run=True)
