"""The plan of a tracking job: which frames exist, and which task computes them.

Each take has a grid of frames and cells of its own. A result's time axis lists only the frames
that have audio and are selected, so a gap costs nothing. A chunk is a length of that axis. Its task
searches the whole cells under it, which is why the size of a chunk cannot change a result.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from gputrack.engine.boxes.selections import Selections
from gputrack.engine.devices.choosing import DEVICES, Placement, place
from gputrack.engine.grid import Grid
from gputrack.errors import GputrackError, unknown
from gputrack.formats.recordings.takes import take_of
from gputrack.presets import as_stored
from gputrack.ranges import cut, shared
from gputrack.store.selection import Selection
from gputrack.store.timeline import Recording
from gputrack.trackers.base import Tracker
from gputrack.trackers.choice import Choice

_MOST_CELLS = 256  # in a chunk, whose frames a task holds in memory


class Span(NamedTuple):
    """Consecutive frames of the time axis. No contour goes from one span into another."""

    grid: Grid
    frames: range


class Share(NamedTuple):
    """The frames of one span that fall in one chunk."""

    span: Span
    frames: range
    place: int  # of the first on the time axis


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
        timeline = recording.timeline
        tracker = choice.tracker
        if device not in DEVICES:
            raise unknown("device", device, DEVICES)
        if device == "cuda" and not tracker.on_gpu:
            raise GputrackError(
                f"the method {choice.method} runs only on the CPU; use --device cpu"
            )
        if strict_boxes and selections is None:
            raise GputrackError("strict boxes come from a table of selections; add --selections")
        self.recording = recording
        self.choice = choice
        self.tracker = tracker
        self.device = device
        self.notes = [*timeline.notes, *notes, *tracker.notes]

        named = sorted({s.channel for s in selections or () if s.channel})
        self.channels = _checked(channels or named, timeline.channels, self.notes)
        self.lanes = (len(self.channels), len(tracker.components) * tracker.depth)
        self.selections = None if selections is None else self._in_channels(selections, named)
        self.strict_boxes = strict_boxes or any(one.outline for one in selections or ())

        self.grids = list(self._grids())
        self._spans = [Span(grid, grid.frames) for grid in self.grids]
        if self.selections is not None:
            self._spans = list(self._selected(self.selections))
        self.starts = np.cumsum([0, *(len(span.frames) for span in self._spans)])  # on the axis
        self.frames = int(self.starts[-1])
        self.chunk = tracker.cell * self._cells_per_chunk(chunk)

    def _in_channels(self, selections: Sequence[Selection], named: list[int]) -> list[Selection]:
        """Those of the channels that are tracked, in the order in which they start."""
        if len(named) == 1:  # an audit of one channel serves for the others too
            selections = [selection._replace(channel=None) for selection in selections]
        elif selections:
            selections = [s for s in selections if s.channel in (None, *self.channels)]
            if not selections:
                raise GputrackError(f"the selections are all in channels {named}; track those")
            if others := sorted(set(named).difference(self.channels)):
                self.notes.append(f"the selections in channel(s) {others} are not tracked")
        return sorted(selections, key=lambda one: (one.start, one.number))

    def _grids(self) -> Iterator[Grid]:
        timeline = self.recording.timeline
        common = timeline.sample_rate
        trackers: dict[int, Tracker | None] = {common: self.tracker}
        for number, stretch in enumerate(timeline.stretches):
            rate = timeline.stretch_sources[number][0].sample_rate
            if rate not in trackers:
                trackers[rate] = self._tracker_at(rate)
            own = trackers[rate]
            take = take_of(timeline, number, rate if own else common)
            seconds = Fraction(stretch.stop - stretch.start, common)
            yield Grid(take, own or self.tracker, Fraction(stretch.start, common), seconds)

    def _tracker_at(self, rate: int) -> Tracker | None:
        """For files at a lower rate. None if their frames would not fit the result's arrays."""
        with suppress(GputrackError):
            own = self.choice.at_rate(rate)
            if own.depth == self.tracker.depth:
                self.notes += [note for note in own.notes if note not in self.notes]
                return own
        self.notes.append(f"the files at {rate} Hz are too slow for these settings alone")
        return None

    def _selected(self, selections: list[Selection]) -> Iterator[Span]:
        timeline = self.recording.timeline
        in_take = defaultdict(list)
        for item, selection in enumerate(selections):
            first, last = timeline.stretch_at(np.array([selection.start, selection.end]))
            for number in range(first, last + 1):
                in_take[number].append(item)
        for number, items in sorted(in_take.items()):
            grid = self.grids[number]
            own = {item: selections[item] for item in items}
            grid.selections = Selections(own, self.tracker.hop, float(grid.start), grid.frames)
            yield from (Span(grid, frames) for frames in grid.selections.spans())

    def _cells_per_chunk(self, seconds: float | None) -> int:
        cell = self.tracker.cell
        if seconds is None:
            # Longer chunks cost less to write, but there must be enough for every worker.
            most = 128 if self.device == "cuda" else 32
            return min(max(8, self.frames // (cell * 48) // 8 * 8), most)
        if not (isfinite(seconds) and seconds > 0):
            raise GputrackError(f"chunk must be above 0 s, not {seconds:g}; try 300")
        return min(max(1, round(seconds / (cell * self.tracker.hop))), _MOST_CELLS)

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
        return cut(self.frames, self.chunk)

    def shares(self, chunk: range) -> Iterator[Share]:
        first = int(np.searchsorted(self.starts, chunk.start, side="right")) - 1
        for number in range(first, int(np.searchsorted(self.starts, chunk.stop))):
            span = self._spans[number]
            origin = int(self.starts[number])
            if own := shared(range(origin, origin + len(span.frames)), chunk):
                yield Share(span, span.frames[own.start - origin : own.stop - origin], own.start)

    def times(self, chunk: range) -> np.ndarray:
        return np.concatenate([share.span.grid.times(share.frames) for share in self.shares(chunk)])

    def describe(self) -> dict[str, Any]:
        """What a result records of how it was made."""
        return {
            "preset": self.choice.preset.name,
            "preset_definition": self.choice.preset.to_table(),
            "method": self.choice.method,
            "settings": as_stored(self.choice.settings),
            "hop": self.tracker.hop,
            "chunk": self.chunk,
            "channels": list(self.channels),
            "components": list(self.tracker.components),
            "depth": self.tracker.depth,
            "recording": self.recording.timeline.to_json(),
            "selections": self.selections and [one.to_json() for one in self.selections],
            "strict_boxes": self.strict_boxes,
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
