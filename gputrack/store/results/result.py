"""A result as Python sees it, whether it lies in memory or in Zarr.

Users get the subclass in `api/result.py`, which can also plot, export and save itself. What the
rest of the package needs of a result is in functions here, so that it is no part of that interface.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, overload

import numpy as np

from gputrack.errors import GputrackError
from gputrack.presets import Preset, built_in
from gputrack.ranges import round_up
from gputrack.store.container.location import Location
from gputrack.store.results.calls import UNREVIEWED, Call, Contour
from gputrack.store.results.layout import stack_lanes
from gputrack.store.results.memory import MemoryStore
from gputrack.store.results.reception import Hydrophones
from gputrack.store.selection import Selection
from gputrack.store.timeline import Recording, Timeline
from gputrack.wording import count

if TYPE_CHECKING:
    from gputrack.store.corrections.history import Corrections

_Item = TypeVar("_Item")
_ITEMS_SHOWN = 10  # in the repr of all calls or contours


@dataclass(frozen=True)
class Contents:
    """All that a result consists of."""

    attributes: dict[str, Any]  # as docs/formats.md lists them
    arrays: Mapping[str, Any]  # the frame arrays, with their overlaps apart
    table: dict[str, np.ndarray]  # a row for each contour
    location: Location | None = None  # of a stored result
    memory: MemoryStore | None = None  # of any other
    samples: Recording | None = None  # the audio, if that was an array and so cannot be found again
    overlay: "Overlay | None" = None  # if the table and the arrays are not the tracker's own


class Overlay(NamedTuple):
    """How a corrected result differs from the tracker's."""

    tracked: Contents
    corrections: "Corrections"
    shown: Collection[str]  # the statuses of the calls that it has
    statuses: Mapping[int, str]  # by a call's number; any other call is unreviewed
    drawn: Mapping[int, np.ndarray]  # by a contour's number: its f0, confidence and SNR


class CallType(NamedTuple):
    """What `compare` found of one call."""

    group: int  # 0 if it has none
    is_medoid: bool
    nearest_label: str


class _Window(NamedTuple):
    """Frames that have been read."""

    frames: range
    arrays: dict[str, np.ndarray]  # with every lane


class _OnDemand(Sequence[_Item]):
    """A sequence whose items are made when they are asked for."""

    def __init__(self, noun: str, length: int, load: Callable[[int], _Item]) -> None:
        self._noun = noun
        self._rows = range(length)
        self._load = load

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        lines = [count(len(self), self._noun), *map(repr, self[:_ITEMS_SHOWN])]
        if len(self) > _ITEMS_SHOWN:
            lines.append(f"and {len(self) - _ITEMS_SHOWN:,} more")
        return "\n  ".join(lines)

    @overload
    def __getitem__(self, index: int) -> _Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[_Item]: ...
    def __getitem__(self, index: int | slice) -> _Item | list[_Item]:
        if isinstance(index, slice):
            return [self._load(row) for row in self._rows[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no item {index} among {count(len(self), self._noun)}")
        return self._load(self._rows[index])


class Result:
    """Frames, contours and calls. `gputrack.Result` describes the attributes."""

    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._window = _Window(range(0), {})
        self.table = contents.table
        self.time = contents.arrays["time"]
        self.f0 = contents.arrays["f0"]
        self.confidence = contents.arrays["confidence"]
        self.snr = contents.arrays["snr"]
        attributes = contents.attributes
        self.preset: str = attributes["preset"]
        self.method: str = attributes["method"]
        self.settings: dict[str, Any] = attributes["settings"]
        self.hop: float = attributes["hop"]
        self.device: str = attributes["device"]
        self.notes: list[str] = attributes["notes"]
        self.channels: tuple[int, ...] = tuple(attributes["channels"])
        self.components: tuple[str, ...] = tuple(attributes["components"])
        self.sample_rate: int = attributes["recording"]["sample_rate"]
        self.start_time: str | None = attributes["recording"]["start_time"]

    def __getstate__(self) -> dict[str, Any]:
        """Without the audio, which is many times as large as the rest."""
        return vars(self) | {"_contents": replace(self._contents, samples=None)}

    @property
    def contours(self) -> Sequence[Contour]:
        """In the order in which they start."""
        return _OnDemand("contour", len(self.table["contour"]), self._contour)

    @property
    def calls(self) -> Sequence[Call]:
        """In the order in which they start."""
        return _OnDemand("call", len(self._call_numbers), self._call)

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline.from_json(self._contents.attributes["recording"])

    @cached_property
    def _call_numbers(self) -> np.ndarray:
        """In the order in which the calls start."""
        numbers, first_rows = np.unique(self.table["call"], return_index=True)
        return numbers[np.argsort(first_rows)]

    @cached_property
    def _rows_by_call(self) -> np.ndarray:
        return np.argsort(self.table["call"], kind="stable")

    @cached_property
    def _call_edges(self) -> np.ndarray:
        """Where the call of each number ends in `_rows_by_call`."""
        return np.cumsum(np.bincount(self.table["call"]))

    @cached_property
    def _ends_so_far(self) -> np.ndarray:
        """For each row, the latest end of that contour and those before it."""
        return np.maximum.accumulate(self.table["end"])

    def _call(self, index: int) -> Call:
        return call_numbered(self, self._call_numbers.item(index))

    def _contour(self, row: int) -> Contour:
        cells = {name: column.item(row) for name, column in self.table.items()}
        overlay = self._contents.overlay
        if overlay and cells["contour"] in overlay.drawn:
            time = cells["start"] + self.hop * np.arange(cells["frames"])
            f0, confidence, snr = overlay.drawn[cells["contour"]].copy()
        else:
            time, f0, confidence, snr = self._tracked_frames(cells)
        return Contour(
            id=cells["contour"],
            call=cells["call"],
            channel=cells["channel_number"],
            component=cells["component"],
            time=time,
            f0=f0,
            confidence=confidence,
            snr=snr,
            file=cells["file"],
            file_offset=cells["file_offset"],
            selection=cells["selection"],
            label=cells["label"],
            status=status_of(self, cells["call"]),
        )

    def _tracked_frames(self, cells: dict[str, Any]) -> tuple[np.ndarray, ...]:
        """The time, f0, confidence and SNR of the contour that has these cells in the table."""
        first = cells["first_frame"]
        window = self._window_around(range(first, first + cells["frames"]))
        arrays = window.arrays
        frames = np.arange(cells["frames"]) + first - window.frames.start
        channel = self.channels.index(cells["channel_number"])
        is_own = arrays["contour"][channel][:, frames] == cells["contour"]
        own = (channel, np.argmax(is_own, axis=0), frames)  # a contour may change its lane
        return arrays["time"][frames], *(arrays[name][own] for name in ("f0", "confidence", "snr"))

    def _window_around(self, wanted: range) -> _Window:
        """Whole chunks around these frames. They are kept, as the next contour is likely there."""
        window = self._window
        if wanted.start < window.frames.start or wanted.stop > window.frames.stop:
            chunk = self._contents.attributes["chunk"]
            start = wanted.start // chunk * chunk
            stop = round_up(wanted.stop, chunk)
            arrays = tracked_contents(self).arrays
            stored = {name: array[..., start:stop] for name, array in arrays.items()}
            window = _Window(range(start, stop), stack_lanes(stored))
            self._window = window
        return window


def contents_of(result: Result) -> Contents:
    return result._contents


def tracked_contents(result: Result) -> Contents:
    """Without any corrections."""
    contents = result._contents
    return contents.overlay.tracked if contents.overlay else contents


def tracked_call_count(result: Result) -> int:
    """Calls with higher numbers were made in a review."""
    return int(tracked_contents(result).table["call"].max(initial=0))


def status_of(result: Result, call: int) -> str:
    overlay = result._contents.overlay
    return overlay.statuses.get(call, UNREVIEWED) if overlay else UNREVIEWED


def call_numbers_of(result: Result) -> list[int]:
    """In the order of `Result.calls`."""
    return result._call_numbers.tolist()


def rows_of_call(result: Result, call: int) -> np.ndarray:
    """Of the table, for the call with this number. There are none if it has no such call."""
    edges = result._call_edges
    if not 0 < call < len(edges):
        return np.empty(0, int)
    return result._rows_by_call[edges[call - 1] : edges[call]]


def longest_row_of_call(result: Result, call: int) -> int:
    """Of the table, for the call's contour that has the most frames."""
    rows = rows_of_call(result, call)
    return int(rows[result.table["frames"][rows].argmax()])


def rows_between(result: Result, channel: int, start: float, end: float) -> np.ndarray:
    """Of the table, for the contours of a channel that sound between two times."""
    table = result.table
    first = np.searchsorted(result._ends_so_far, start)
    rows = np.arange(first, np.searchsorted(table["start"], end, side="right"))
    return rows[(table["end"][rows] >= start) & (table["channel_number"][rows] == channel)]


def call_numbered(result: Result, number: int) -> Call:
    rows = rows_of_call(result, number)
    if not len(rows):
        raise GputrackError(f"there is no call {number}; `export --format calls` lists them")
    contours = tuple(map(result._contour, rows))
    return Call(
        id=number,
        channel=contours[0].channel,
        start=contours[0].start,
        end=max(contour.end for contour in contours),
        contours=contours,
        confidence=float(result.table["call_confidence"][rows[0]]),
        status=contours[0].status,
    )


def timeline_of(result: Result) -> Timeline:
    return result._timeline


def components_of(result: Result) -> list[str]:
    """Each once, though several voices may share one."""
    return list(dict.fromkeys(result.components))


def require_tracked(result: Result, channel: int) -> None:
    if channel not in result.channels:
        raise GputrackError(f"channel {channel} was not tracked; try {result.channels[0]}")


def is_of_an_array(result: Result) -> bool:
    """Whether samples were tracked, and no files."""
    return not timeline_of(result).sources[0].path


def archive_of(result: Result) -> str | None:
    """Where its audio was read from, if that was an archive."""
    return result._contents.attributes["archive"]


def location_of(result: Result) -> Location | None:
    """None if it lies in memory."""
    return result._contents.location


def run_of(result: Result) -> str:
    """What tells a stored result from any other that is made in its place."""
    return result._contents.attributes["run"]


def preset_of(result: Result) -> Preset:
    return stored_preset(result._contents.attributes)


def stored_preset(marks: Mapping[str, Any]) -> Preset:
    """The preset that a result was tracked with. Older results only name a built-in one."""
    if "preset_definition" in marks:
        return Preset.from_table(marks["preset"], marks["preset_definition"])
    return built_in(marks["preset"])


def hydrophones_of(result: Result) -> Hydrophones | None:
    """None for a result from before levels were measured."""
    stored = result._contents.attributes.get("hydrophones")
    return None if stored is None else Hydrophones(**stored)


def selections_of(result: Result) -> list[Selection] | None:
    """None if everything was tracked."""
    stored = result._contents.attributes["selections"]
    return None if stored is None else [Selection(**one) for one in stored]


def empty_selections_of(result: Result) -> set[int]:
    """The places among `selections_of` of those in which nothing was found."""
    selections = selections_of(result) or ()

    def places_of(numbers: set[int]) -> set[int]:
        return {place for place, one in enumerate(selections) if one.number in numbers}

    tracked = set(tracked_contents(result).table["selection"].tolist())
    shown = set(result.table["selection"].tolist())
    by_numbers = set(range(len(selections))) - places_of(tracked)  # all that older results know
    empty = set(result._contents.attributes.get("empty_selections", by_numbers))
    return (empty | places_of(tracked - shown)) - places_of(shown - tracked)


def given_label_of(result: Result, call: int) -> str:
    """From the table of labels that `compare` was given, unless a review has decided otherwise."""
    overlay = result._contents.overlay
    correction = overlay.corrections.calls.get(call) if overlay else None
    if correction and correction.label is not None:
        return correction.label
    return str(_from_compare(result, "label", call) or "")


def type_of(result: Result, call: int) -> CallType:
    return CallType(
        group=int(_from_compare(result, "group", call) or 0),
        is_medoid=bool(_from_compare(result, "medoid", call)),
        nearest_label=str(_from_compare(result, "nearest_label", call) or ""),
    )


def _from_compare(result: Result, column: str, call: int) -> Any:
    values = result._contents.attributes.get("types", {}).get(column, ())
    return values[call - 1] if call <= len(values) else None
