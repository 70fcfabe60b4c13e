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
from gputrack.engine.levels.pairs import notes_on_pairs
from gputrack.errors import GputrackError, unknown
from gputrack.formats.recordings.takes import take_of
from gputrack.presets import as_stored
from gputrack.ranges import among, cut, shared
from gputrack.store.results.reception import Hydrophones
from gputrack.store.selection import Selection
from gputrack.store.timeline import Recording
from gputrack.trackers.base import Tracker
from gputrack.trackers.choice import Choice

_MOST_CELLS = 256  # in a chunk, whose frames a task holds in memory

# The size of a chunk that the user has not set. Longer chunks cost less to write, but there must be
# enough of them for every worker.
_WANTED_CHUNKS = 48
_CELL_MULTIPLE = 8  # a chunk has this many cells, or a multiple
_LEAST_CELL_MULTIPLE = 2  # at a slow scale, where 8 would be hours
_MOST_DEFAULT_CELLS = 32
_MOST_DEFAULT_CELLS_ON_GPU = 128


class AxisSpan(NamedTuple):
    """Consecutive frames of one take that are on the time axis. No contour leaves its span."""

    grid: Grid
    frames: range  # counted from the take's first


class Share(NamedTuple):
    """The frames of one span that fall in one chunk."""

    span: AxisSpan
    frames: range  # counted from the take's first
    place: int  # of the first of them on the time axis


class Plan:
    """All that a task needs to know to track any chunk of a recording.

    Parameters
    ----------
    recording : Recording
    choice : Choice
        The tracker, at the recording's rate, with the preset and settings that it came from.
    channels : sequence of int or str, optional
        Counted from 1. A string may list several with commas, or be "all". The default is those
        that the selections name, or else the first.
    chunk : float, optional
        Seconds of audio for each task. The default suits the recording's length.
    device : {"auto", "cpu", "cuda"}
    selections : sequence of Selection, optional
        Only these are tracked. None is the whole recording, and an empty list is nothing.
    notes : sequence of str
        What has been skipped or assumed so far.
    strict_boxes : bool
        Hide what is outside the selections from the tracker. Otherwise they pick among the
        contours that it finds.
    hydrophones : Hydrophones, optional
        For the contours' levels and bearings.

    Attributes
    ----------
    channels : tuple of int
        Those that are tracked, counted from 1.
    lanes : (int, int)
        The shape of the frame arrays without their time axis: channels, and lanes in each.
    grids : list of Grid
        One for each stretch of the timeline.
    starts : ndarray of int
        Where each span starts on the time axis, and lastly where the axis ends.
    frames : int
        The length of the time axis.
    chunk : int
        Frames in a chunk. A job that resumes a result sets it to that result's.
    has_long_batches : bool
        A job sets it if there is memory to spare. It cannot change a result.

    Raises
    ------
    GputrackError
        If the device, a channel or the chunk does not suit the method or the recording.
    """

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
        hydrophones: Hydrophones | None = None,
    ) -> None:
        _require_device(device, choice)
        if strict_boxes and selections is None:
            raise GputrackError("strict boxes come from a table of selections; add --selections")
        timeline = recording.timeline
        tracker = choice.tracker
        self.recording = recording
        self.choice = choice
        self.tracker = tracker
        self.device = device
        self.notes = [*timeline.notes, *notes, *tracker.notes]

        named_channels = sorted({one.channel for one in selections or () if one.channel})
        self.channels = _channel_numbers(channels or named_channels, timeline.channels, self.notes)
        self.lanes = (len(self.channels), len(tracker.components) * tracker.depth)
        self.hydrophones = hydrophones or Hydrophones()
        self.notes += notes_on_pairs(self.hydrophones, timeline.channels, self.channels)

        self.selections: list[Selection] | None = None
        if selections is not None:
            self.selections = self._tracked_selections(selections, named_channels)
        self.strict_boxes = strict_boxes or any(one.outline for one in selections or ())

        self.grids = list(self._make_grids())
        if self.selections is None:
            self._spans = [AxisSpan(grid, grid.frames) for grid in self.grids]
        else:
            self._spans = list(self._selected_spans(self.selections))
        self.starts = np.cumsum([0, *(len(span.frames) for span in self._spans)])
        self.frames = int(self.starts[-1])

        default_cells = default_chunk_cells(self.frames, tracker.cell, device, choice.preset.scale)
        cells = default_cells if chunk is None else self._chunk_cells(chunk)
        self.chunk = tracker.cell * cells
        self.has_long_batches = False

    @property
    def seconds(self) -> float:
        """The length of the audio that is tracked."""
        return min(self.frames * self.tracker.hop, self.recording.timeline.seconds)

    @property
    def chunks(self) -> list[range]:
        """The frames of the time axis that each task computes."""
        return cut(self.frames, self.chunk)

    def placement(self) -> Placement:
        """Where the calling process runs this plan."""
        timeline = self.recording.timeline
        return place(self.device, self.choice, timeline.sample_rate, timeline.dtype)

    def shares(self, chunk: range) -> Iterator[Share]:
        """The frames of a chunk, span by span."""
        first = int(np.searchsorted(self.starts, chunk.start, side="right")) - 1
        stop = int(np.searchsorted(self.starts, chunk.stop))
        for number in range(first, stop):
            span = self._spans[number]
            start = int(self.starts[number])
            on_axis = range(start, start + len(span.frames))
            if in_chunk := shared(on_axis, chunk):
                yield Share(span, span.frames[among(in_chunk, on_axis)], in_chunk.start)

    def times(self, chunk: range) -> np.ndarray:
        """The time of each of a chunk's frames, in seconds on the timeline."""
        return np.concatenate([share.span.grid.times(share.frames) for share in self.shares(chunk)])

    def describe(self) -> dict[str, Any]:
        """The marks in which a result records how it was made."""
        selections = None if self.selections is None else [one.to_json() for one in self.selections]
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
            "selections": selections,
            "strict_boxes": self.strict_boxes,
            "hydrophones": self.hydrophones.to_json(),
            "archive": self.recording.archive,
            "notes": self.notes,
        }

    def _tracked_selections(
        self, selections: Sequence[Selection], named_channels: list[int]
    ) -> list[Selection]:
        """Those in the channels that are tracked, in the order in which they start."""
        if len(named_channels) == 1:  # an audit of one channel serves for the others too
            selections = [one._replace(channel=None) for one in selections]
        elif selections:
            selections = [one for one in selections if one.channel in (None, *self.channels)]
            if not selections:
                raise GputrackError(
                    f"the selections are all in channels {named_channels}; track those"
                )
            if left_out := sorted(set(named_channels).difference(self.channels)):
                self.notes.append(f"the selections in channel(s) {left_out} are not tracked")
        return sorted(selections, key=lambda one: (one.start, one.number))

    def _make_grids(self) -> Iterator[Grid]:
        """A stretch is read at its files' own rate, unless the settings need the timeline's."""
        timeline = self.recording.timeline
        timeline_rate = timeline.sample_rate
        tracker_by_rate: dict[int, Tracker | None] = {timeline_rate: self.tracker}
        for number, stretch in enumerate(timeline.stretches):
            rate = timeline.stretch_sources[number][0].sample_rate
            if rate not in tracker_by_rate:
                tracker_by_rate[rate] = self._tracker_at(rate)
            tracker = tracker_by_rate[rate]
            if tracker is None:
                tracker = self.tracker
                rate = timeline_rate
            start = Fraction(stretch.start, timeline_rate)
            seconds = Fraction(stretch.stop - stretch.start, timeline_rate)
            yield Grid(take_of(timeline, number, rate), tracker, start, seconds)

    def _tracker_at(self, rate: int) -> Tracker | None:
        """For files at a lower rate. None if their frames would not fit the result's arrays."""
        with suppress(GputrackError):
            tracker = self.choice.at_rate(rate)
            if tracker.depth == self.tracker.depth:
                self.notes += [note for note in tracker.notes if note not in self.notes]
                return tracker
        self.notes.append(f"the files at {rate} Hz are too slow for these settings alone")
        return None

    def _selected_spans(self, selections: list[Selection]) -> Iterator[AxisSpan]:
        """Give each grid the selections that lie in it, and yield the spans that they cover."""
        timeline = self.recording.timeline
        by_stretch: dict[int, dict[int, Selection]] = defaultdict(dict)
        for item, selection in enumerate(selections):
            first, last = timeline.stretch_at(np.array([selection.start, selection.end]))
            for number in range(first, last + 1):
                by_stretch[number][item] = selection
        for number in sorted(by_stretch):
            grid = self.grids[number]
            grid.selections = Selections(
                by_stretch[number], self.tracker.hop, float(grid.start), grid.frames
            )
            for frames in grid.selections.spans():
                yield AxisSpan(grid, frames)

    def _chunk_cells(self, seconds: float) -> int:
        if not (isfinite(seconds) and seconds > 0):
            raise GputrackError(f"chunk must be above 0 s, not {seconds:g}; try 300")
        cell_seconds = self.tracker.cell * self.tracker.hop
        cells = max(1, round(seconds / cell_seconds))
        return min(cells, _MOST_CELLS)


def default_chunk_cells(frames: int, cell_length: int, device: str, scale: float = 1) -> int:
    """How many cells a chunk has if the user does not say, for a time axis of so many frames."""
    cells = frames // (cell_length * _WANTED_CHUNKS)
    multiple = max(round(_CELL_MULTIPLE / max(scale, 1)), _LEAST_CELL_MULTIPLE)
    rounded = max(1, cells // multiple) * multiple
    most = _MOST_DEFAULT_CELLS_ON_GPU if device == "cuda" else _MOST_DEFAULT_CELLS
    return min(rounded, most)


def _require_device(device: str, choice: Choice) -> None:
    if device not in DEVICES:
        raise unknown("device", device, DEVICES)
    if device == "cuda" and not choice.tracker.on_gpu:
        raise GputrackError(f"the method {choice.method} runs only on the CPU; use --device cpu")


def _channel_numbers(
    asked: Sequence[int | str], available: int, notes: list[str]
) -> tuple[int, ...]:
    """Each channel that was asked for, once and in order."""
    if not asked:
        if available > 1:
            notes.append(f"tracking channel 1 of {available}; set the channel for another, or all")
        return (1,)
    names = {name.strip().lower() for channel in asked for name in str(channel).split(",")}
    numbers = range(1, available + 1)
    if wrong := sorted(names - {"all", *map(str, numbers)}):
        raise GputrackError(
            f"there is no channel {wrong[0]}: the recording has {available}, counted from 1; try 1"
        )
    return tuple(number for number in numbers if "all" in names or str(number) in names)
