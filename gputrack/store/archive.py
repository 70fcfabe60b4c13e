"""The audio archive: every sample of a recording, compressed and checksummed."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.store import container
from gputrack.store.timeline import Timeline

_SHARD_BYTES = 2**25  # a task holds one shard in memory
_CHUNK_SAMPLES = 2**20


class Archive:
    """A `Recording` in Zarr."""

    def __init__(self, path: Path) -> None:
        marks = container.open_marks(path, "archive")
        self.path, self.complete = path, bool(marks["complete"])
        self.archive: str | None = str(path.resolve())
        with container.naming_damage(path, "its metadata"):
            self.timeline = Timeline.from_json(marks["recording"])
            self._audio = container.open_array(path, "audio")

    @classmethod
    def create(cls, path: Path, timeline: Timeline) -> "Archive":
        group = container.create_group(path, "archive", {"recording": timeline.to_json()})
        container.clear(path, ["audio"])
        row_bytes = timeline.channels * np.dtype(timeline.dtype).itemsize
        shard = 1 << (_SHARD_BYTES // row_bytes).bit_length() - 1
        container.create_array(
            group,
            "audio",
            shape=(timeline.samples, timeline.channels),
            dtype=timeline.dtype,
            chunks=(min(_CHUNK_SAMPLES, shard), 1),
            shards=(shard, timeline.channels),
            fill_value=0,
            dimension_names=("sample", "channel"),
        )
        return cls(path)

    @property
    def shards(self) -> list[range]:
        """The samples of each shard. No two writers may share one."""
        length, total = (self._audio.shards or self._audio.chunks)[0], self.timeline.samples
        return [range(start, min(start + length, total)) for start in range(0, total, length)]

    def write(self, start: int, samples: np.ndarray) -> None:
        audio = container.open_array(self.path, "audio", "r+")
        audio[start : start + samples.shape[1]] = samples.T

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        stop, rate = start + out.shape[1], self.timeline.sample_rate
        with container.naming_damage(self.path, f"audio {start / rate:.0f} to {stop / rate:.0f} s"):
            container.require_chunks(self.path, self._audio, 0, start, stop)
            for row, channel in zip(out, channels, strict=True):
                container.read_into(
                    self._audio, np.s_[start:stop, channel : channel + 1], row[:, None]
                )


def open_archive(path: Path) -> Archive:
    archive = Archive(path)
    if not archive.complete:
        raise GputrackError(f"{path} is unfinished; run the same `gputrack ingest` again")
    return archive
