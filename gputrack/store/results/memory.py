"""What tasks write to when a result is not to be stored."""

import numpy as np

from gputrack.ranges import cut
from gputrack.store.container.ledger import Entry
from gputrack.store.results.layout import Layout
from gputrack.trackers.base import Frames

_LANE_BYTES = 16  # for each frame: f0, confidence, snr and contour
_TIME_BYTES = 8


class MemoryStore:
    """NumPy arrays with the methods of a `ResultStore`. They take and give every lane."""

    def __init__(self, layout: Layout, frames: int) -> None:
        shape = (len(layout.channels), layout.voices * layout.depth, frames)
        self.layout = layout
        self.chunks = cut(frames, layout.chunk)
        self.arrays = Frames.empty(*shape)._asdict()
        self.arrays["time"] = np.empty(frames)
        self.arrays["contour"] = np.empty(shape, np.int32)
        self._entries: dict[range, Entry] = {}

    @staticmethod
    def bytes_for(layout: Layout, frames: int) -> int:
        lanes = len(layout.channels) * layout.voices * layout.depth
        return frames * (lanes * _LANE_BYTES + _TIME_BYTES)

    def entry(self, chunk: range) -> Entry | None:
        """None if the chunk has not been written."""
        return dict(self._entries[chunk]) if chunk in self._entries else None

    def read(self, chunk: range) -> dict[str, np.ndarray]:
        """Views, and no copies."""
        return {name: array[..., chunk.start : chunk.stop] for name, array in self.arrays.items()}

    def read_f0(self, chunk: range) -> np.ndarray:
        return self.read(chunk)["f0"]

    def write(self, chunk: range, arrays: dict[str, np.ndarray], entry: Entry) -> None:
        views = self.read(chunk)
        for name, values in arrays.items():
            views[name][:] = values
        self._entries[chunk] = entry

    def write_ids(self, chunk: range, ids: np.ndarray) -> None:
        self.read(chunk)["contour"][:] = ids
