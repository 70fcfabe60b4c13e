"""The plan of a tracking job: which frames exist, and which task computes them.

Frame k lies at k * hop on the timeline. A result's time axis lists only the frames that have
audio and are selected, so a gap costs nothing. Cells are a fixed grid on that axis and a chunk
is whole cells, which is why the size of a chunk cannot change a result.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from math import ceil, isfinite
from typing import Any, NamedTuple

import numpy as np

from gputrack.engine.devices import DEVICES, Placement, place
from gputrack.engine.selections import CONTEXT, Selections
from gputrack.errors import GputrackError
from gputrack.store.selection import Selection
from gputrack.store.timeline import Recording, Stretch
from gputrack.trackers.base import Mask
from gputrack.trackers.presets import Choice
from gputrack.trackers.settings import unknown

_MOST_CELLS = 256  # in a chunk, whose frames a task holds in memory


class Span(NamedTuple):
    """Consecutive frames of the time axis. No contour goes from one span into another."""

    frames: range
    stretch: Stretch  # the audio that may be read for them


class Part(NamedTuple):
    """The frames of one span that fall in one chunk."""

    span: Span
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
        channels: Sequence[int | str] | None = None,
        chunk: float | None = None,
        device: str = "auto",
        selections: Sequence[Selection] | None = None,
        notes: Sequence[str] = (),
        strict_boxes: bool = False,
    ) -> None:
        timeline, tracker = recording.timeline, choice.tracker
        if device not in DEVICES:
            raise unknown("device", device, DEVICES)
        if device == "cuda" and not tracker.on_gpu:
            raise GputrackError(
                f"the method {choice.method} runs only on the CPU; use --device cpu"
            )
        self.recording, self.choice, self.tracker, self.device = recording, choice, tracker, device
        self.notes = [*timeline.notes, *notes, *tracker.notes]

        named = sorted({s.channel for s in selections or () if s.channel})
        self.channels = _checked(channels or named, timeline.channels, self.notes)
        self.lanes = (len(self.channels), len(tracker.components) * tracker.depth)
        if selections and len(named) == 1:  # an audit of one channel serves for the others too
            selections = [selection._replace(channel=None) for selection in selections]
        elif selections:
            selections = [s for s in selections if s.channel in (None, *self.channels)]
            if not selections:
                raise GputrackError(f"the selections are all in channels {named}; track those")
            if others := sorted(set(named).difference(self.channels)):
                self.notes.append(f"the selections in channel(s) {others} are not tracked")
        self.selections = None if selections is None else Selections(selections, tracker.hop)

        self._hop = Fraction(str(tracker.hop))
        self._step = self._hop * timeline.sample_rate
        self._spans = [Span(self.frames_of(stretch), stretch) for stretch in timeline.stretches]
        if self.selections:
            self._spans = list(self._selected(self.selections.spans()))
        self.starts = np.cumsum([0, *(len(span.frames) for span in self._spans)])  # on the axis
        self.frames = int(self.starts[-1])

        if chunk is None:
            # Longer chunks cost less to write, but there must be enough for every worker.
            most = 128 if device == "cuda" else 32
            cells = min(max(8, self.frames // (tracker.cell * 48) // 8 * 8), most)
        elif isfinite(chunk) and chunk > 0:
            cells = min(max(1, round(chunk / (tracker.cell * tracker.hop))), _MOST_CELLS)
        else:
            raise GputrackError(f"chunk must be above 0 s, not {chunk:g}; try 300")
        self.chunk = cells * tracker.cell

    def frames_of(self, stretch: Stretch) -> range:
        return range(ceil(stretch.start / self._step), ceil(stretch.stop / self._step))

    def _selected(self, wanted: list[range]) -> Iterator[Span]:
        stops = [span.frames.stop for span in self._spans]
        context = round(CONTEXT * self.recording.timeline.sample_rate)
        for frames in wanted:
            for number in range(bisect_right(stops, frames.start), len(stops)):
                heard, (start, stop, stored) = self._spans[number]
                if heard.start >= frames.stop:
                    break
                if own := range(max(frames.start, heard.start), min(frames.stop, heard.stop)):
                    first = max(start, ceil(own.start * self._step) - context)
                    last = min(stop, ceil(own.stop * self._step) + context)
                    yield Span(own, Stretch(first, last, stored + first - start))

    def mask(self, span: Span, channel: int) -> Mask | None:
        return partial(self.selections.bands, span.frames, channel) if self.selections else None

    @property
    def seconds(self) -> float:
        """Of the audio that is tracked."""
        return min(self.frames * self.tracker.hop, self.recording.timeline.seconds)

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
            span, origin, cell = self._spans[number], int(self.starts[number]), self.tracker.cell
            start, stop = max(origin, chunk.start), min(origin + len(span.frames), chunk.stop)
            if start < stop:
                edges = [start, *range((start // cell + 1) * cell, stop, cell), stop]
                cells = [span.frames[a - origin : b - origin] for a, b in pairwise(edges)]
                yield Part(span, cells, start - chunk.start)

    def times(self, chunk: range) -> np.ndarray:
        spans = [(part.cells[0].start, part.cells[-1].stop) for part in self.parts(chunk)]
        frames = np.concatenate([np.arange(*span, dtype=np.float64) for span in spans])
        return frames * self._hop.numerator / self._hop.denominator

    def describe(self) -> dict[str, Any]:
        """What a result records of how it was made."""
        settings = self.choice.settings
        return {
            "preset": self.choice.preset,
            "method": self.choice.method,
            "settings": {k: list(v) if isinstance(v, tuple) else v for k, v in settings.items()},
            "hop": self.tracker.hop,
            "chunk": self.chunk,
            "channels": list(self.channels),
            "components": list(self.tracker.components),
            "depth": self.tracker.depth,
            "recording": self.recording.timeline.to_json(),
            "selections": self.selections and [one.to_json() for one in self.selections.all],
            "archive": self.recording.archive,
            "notes": self.notes,
        }


def _checked(channels: Sequence[int | str], available: int, notes: list[str]) -> tuple[int, ...]:
    if not channels:
        if available > 1:
            notes.append(f"tracking channel 1 of {available}; set the channel for another, or all")
        return (1,)
    names = {name.strip().lower() for channel in channels for name in str(channel).split(",")}
    known = {str(number): number for number in range(1, available + 1)}
    if wrong := sorted(names.difference(known, ["all"])):
        raise GputrackError(
            f"there is no channel {wrong[0]}: the recording has {available}, counted from 1; try 1"
        )
    return tuple(number for name, number in known.items() if {name, "all"} & names)
