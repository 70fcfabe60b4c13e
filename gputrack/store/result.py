"""A result as Python sees it, whether it lies in memory or in Zarr."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import nan
from typing import Any, TypeVar, overload

import numpy as np

from gputrack.store.location import Location
from gputrack.store.selection import Selection
from gputrack.store.timeline import Timeline

FRAME_ARRAYS = ("time", "f0", "confidence", "snr", "contour")
# These arrays hold the clearest contour of each voice. Those of this group hold the others.
OVERLAPS = "overlaps"
OVERLAP_ARRAYS = tuple(f"{OVERLAPS}/{name}" for name in FRAME_ARRAYS if name != "time")
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Contour:
    """One voice over consecutive frames. The arrays have a value for each frame."""

    id: int
    call: int
    channel: int  # counted from 1
    component: str
    time: np.ndarray = field(repr=False)  # seconds from the first sample
    f0: np.ndarray = field(repr=False)  # Hz
    confidence: np.ndarray = field(repr=False)  # 0 to 1
    snr: np.ndarray = field(repr=False)  # dB; NaN if the method has no measure of it
    file: str  # the name of the one that it starts in
    file_offset: float  # of its start, in seconds
    selection: int  # the one that it was found in, or 0
    label: str  # that selection's

    @property
    def start(self) -> float:
        return float(self.time[0])

    @property
    def end(self) -> float:
        return float(self.time[-1])


@dataclass(frozen=True, eq=False)
class Call:
    """The contours of one call of one animal.

    With a method that cannot tell animals apart, those that sound together in one channel.
    """

    id: int
    channel: int
    start: float
    end: float
    contours: tuple[Contour, ...]
    confidence: float = nan  # for killer whales, the chance that it needs no correction


class _Lazy(Sequence[_Item]):
    def __init__(self, length: int, load: Callable[[int], _Item]) -> None:
        self._rows, self._load = range(length), load

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<sequence of {len(self)}, read on demand>"

    @overload
    def __getitem__(self, index: int) -> _Item: ...
    @overload
    def __getitem__(self, index: slice) -> list[_Item]: ...
    def __getitem__(self, index: int | slice) -> _Item | list[_Item]:
        if isinstance(index, slice):
            return [self._load(row) for row in self._rows[index]]
        return self._load(self._rows[index])


class Result:
    """Contours and calls. Get one from `gputrack.track` or `gputrack.open`.

    `f0`, `confidence` and `snr` have the shape (channel, voice, time). Index them like NumPy
    arrays: those of a stored result read only what is asked for. Where animals overlap, they hold
    the clearest contour of each voice; `contours` and `calls` hold them all.
    """

    def __init__(
        self,
        attributes: Mapping[str, Any],
        arrays: Mapping[str, Any],
        table: dict[str, np.ndarray],
        location: Location | None = None,
    ) -> None:
        self._location = location
        self._attributes, self._arrays = attributes, arrays
        self._window: tuple[range, dict[str, np.ndarray]] = (range(0), {})
        self.table = table
        self.time, self.f0 = arrays["time"], arrays["f0"]
        self.confidence, self.snr = arrays["confidence"], arrays["snr"]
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

    def __repr__(self) -> str:
        return f"<gputrack result: {len(self.calls)} calls, {len(self.contours)} contours>"

    @property
    def contours(self) -> Sequence[Contour]:
        """In the order in which they start."""
        return _Lazy(len(self.table["contour"]), self._contour)

    @property
    def calls(self) -> Sequence[Call]:
        """In the order in which they start."""
        return _Lazy(int(self.table["call"].max(initial=0)), self._call)

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline.from_json(self._attributes["recording"])

    @cached_property
    def _rows_by_call(self) -> tuple[np.ndarray, np.ndarray]:
        rows = np.argsort(self.table["call"], kind="stable")
        return rows, np.cumsum(np.bincount(self.table["call"]))

    def _call(self, index: int) -> Call:
        rows, stops = self._rows_by_call
        own = rows[stops[index] : stops[index + 1]]
        contours = tuple(map(self._contour, own))
        confidence = float(self.table["call_confidence"][own[0]])
        end = max(contour.end for contour in contours)
        return Call(index + 1, contours[0].channel, contours[0].start, end, contours, confidence)

    def _contour(self, row: int) -> Contour:
        columns = ("contour", "call", "channel_number", "first_frame", "frames")
        number, call, channel, first, count = (int(self.table[key][row]) for key in columns)
        held, arrays = self._frames(range(first, first + count))
        frames, place = np.arange(count) + first - held.start, self.channels.index(channel)
        voices = np.argmax(arrays["contour"][place][:, frames] == number, axis=0)
        values = (arrays[name][place, voices, frames] for name in ("f0", "confidence", "snr"))
        f0, confidence, snr = values
        named = ("component", "file", "file_offset", "selection", "label")
        return Contour(
            id=number,
            call=call,
            channel=channel,
            time=arrays["time"][frames],
            f0=f0,
            confidence=confidence,
            snr=snr,
            **{key: self.table[key].item(row) for key in named},
        )

    def _frames(self, wanted: range) -> tuple[range, dict[str, np.ndarray]]:
        """Whole chunks around these frames. They are kept, as the next contour is likely there."""
        window = self._window
        if wanted.start < window[0].start or wanted.stop > window[0].stop:
            chunk = self._attributes["chunk"]
            held = range(wanted.start // chunk * chunk, -(-wanted.stop // chunk) * chunk)
            arrays = {
                name: array[..., held.start : held.stop] for name, array in self._arrays.items()
            }
            window = self._window = held, stack_lanes(arrays)
        return window


def split_lanes(arrays: Mapping[str, np.ndarray], voices: int) -> dict[str, np.ndarray]:
    """From arrays with every lane to those that are stored."""
    stored = {}
    for name, array in arrays.items():
        stored[name] = array if name == "time" else array[:, :voices]
        if name != "time" and array.shape[1] > voices:
            stored[f"{OVERLAPS}/{name}"] = array[:, voices:]
    return stored


def stack_lanes(stored: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The reverse of `split_lanes`."""
    arrays = {name: array for name, array in stored.items() if name in FRAME_ARRAYS}
    for name, array in arrays.items():
        if (more := stored.get(f"{OVERLAPS}/{name}")) is not None:
            arrays[name] = np.concatenate([array, more], axis=1)
    return arrays


def timeline_of(result: Result) -> Timeline:
    return result._timeline


def archive_of(result: Result) -> str | None:
    return result._attributes["archive"]


def location_of(result: Result) -> Location | None:
    return result._location


def run_of(result: Result) -> str:
    """Of a stored result."""
    return result._attributes["run"]


def selections_of(result: Result) -> list[Selection] | None:
    """None if everything was tracked."""
    stored = result._attributes["selections"]
    return None if stored is None else [Selection(**one) for one in stored]


def empty_selections_of(result: Result) -> set[int]:
    """The places among `selections_of` of those in which nothing was found."""
    if "empty_selections" in result._attributes:
        return set(result._attributes["empty_selections"])
    named = set(result.table["selection"].tolist())  # which is all that older results know
    return {n for n, one in enumerate(selections_of(result) or ()) if one.number not in named}


def given_label_of(result: Result, call: int) -> str:
    """From the table of labels that `compare` was given."""
    labels = result._attributes.get("types", {}).get("label")
    return str(labels[call - 1]) if labels else ""


def types_of(result: Result, call: int) -> tuple[int, bool, str]:
    """From `compare`: the call's group or 0, whether it is the medoid, and the nearest label."""
    types = result._attributes.get("types", {})
    group, medoid, label = (
        types[name][call - 1] if name in types else default
        for name, default in (("group", 0), ("medoid", 0), ("nearest_label", ""))
    )
    return int(group), bool(medoid), str(label)
