"""The plan of a tracking job: which frames exist, and which task computes them.

Frame k lies at k * hop on the timeline. A result's time axis lists only the frames that have
audio, so a gap costs nothing. Cells are a fixed grid on that axis and a chunk is whole cells,
which is why the size of a chunk cannot change a result.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from fractions import Fraction
from itertools import pairwise
from math import ceil, isfinite
from typing import Any, NamedTuple

import numpy as np

from gputrack.engine.devices import Placement, place
from gputrack.errors import GputrackError
from gputrack.store.timeline import Recording, Stretch
from gputrack.trackers.presets import Choice

_MOST_CELLS = 256  # in a chunk, whose frames a task holds in memory


class Part(NamedTuple):
    """The frames of one stretch that fall in one chunk."""

    stretch: Stretch
    frames: range  # of the whole stretch
    cells: list[range]
    place: int  # of the first cell within the chunk

    def select(self, first: int, stop: int) -> "Part":
        place = self.place + self.cells[first].start - self.cells[0].start
        return self._replace(cells=self.cells[first:stop], place=place)


class Plan:
    def __init__(
        self,
        recording: Recording,
        choice: Choice,
        channels: Sequence[int] | None = None,
        chunk: float | None = None,
        device: str = "auto",
    ) -> None:
        timeline, tracker = recording.timeline, choice.tracker
        self.recording, self.choice, self.tracker = recording, choice, tracker
        self.notes = list(tracker.notes)
        self.channels = _checked(channels, timeline.channels, self.notes)
        self.lanes = (len(self.channels), len(tracker.components))

        self._hop = Fraction(str(tracker.hop))
        step = self._hop * timeline.sample_rate
        self._frames = [
            range(ceil(s.start / step), ceil(s.stop / step)) for s in timeline.stretches
        ]
        self.starts = np.cumsum([0, *map(len, self._frames)])  # of each stretch on the axis
        self.frames = int(self.starts[-1])

        self.device = device
        if chunk is None:
            # Longer chunks cost less to write, but there must be enough for every worker.
            cells = min(max(8, self.frames // (tracker.cell * 48) // 8 * 8), 32)
        elif isfinite(chunk) and chunk > 0:
            cells = min(max(1, round(chunk / (tracker.cell * tracker.hop))), _MOST_CELLS)
        else:
            raise GputrackError(f"chunk must be above 0 s, not {chunk:g}; try 300")
        self.chunk = cells * tracker.cell

    def placement(self) -> Placement:
        """Where the calling process runs this plan."""
        timeline = self.recording.timeline
        return place(self.device, self.choice, timeline.sample_rate, timeline.dtype)

    @property
    def chunks(self) -> list[range]:
        starts = range(0, self.frames, self.chunk)
        return [range(start, min(start + self.chunk, self.frames)) for start in starts]

    def parts(self, chunk: range) -> Iterator[Part]:
        first = int(np.searchsorted(self.starts, chunk.start, side="right")) - 1
        for number in range(first, int(np.searchsorted(self.starts, chunk.stop))):
            frames, origin, cell = self._frames[number], int(self.starts[number]), self.tracker.cell
            start, stop = max(origin, chunk.start), min(origin + len(frames), chunk.stop)
            if start < stop:
                edges = [start, *range((start // cell + 1) * cell, stop, cell), stop]
                cells = [frames[a - origin : b - origin] for a, b in pairwise(edges)]
                stretch = self.recording.timeline.stretches[number]
                yield Part(stretch, frames, cells, start - chunk.start)

    def times(self, chunk: range) -> np.ndarray:
        spans = [(part.cells[0].start, part.cells[-1].stop) for part in self.parts(chunk)]
        frames = np.concatenate([np.arange(*span, dtype=np.float64) for span in spans])
        return frames * self._hop.numerator / self._hop.denominator

    def describe(self) -> dict[str, Any]:
        """What a result records of how it was made."""
        settings = asdict(self.tracker.settings)
        return {
            "preset": self.choice.preset,
            "method": self.choice.method,
            "settings": {k: list(v) if isinstance(v, tuple) else v for k, v in settings.items()},
            "hop": self.tracker.hop,
            "chunk": self.chunk,
            "channels": list(self.channels),
            "components": list(self.tracker.components),
            "recording": self.recording.timeline.to_json(),
            "archive": self.recording.archive,
            "notes": self.notes,
        }


def _checked(channels: Sequence[int] | None, available: int, notes: list[str]) -> tuple[int, ...]:
    if not channels:
        if available > 1:
            notes.append(f"tracking channel 1 of {available}; set the channel for another")
        return (1,)
    for channel in channels:
        if channel not in range(1, available + 1):
            raise GputrackError(
                f"there is no channel {channel}: the recording has {available}, "
                "counted from 1; try 1"
            )
    return tuple(sorted({int(channel) for channel in channels}))
