"""The calls of a method that tells animals apart, and how they are laid out in frame arrays.

Such a method gives each call as traces, and `lay_out` writes those into arrays of shape
(lane, frame). The first lanes are the result's voices, and hold the clearest contours. Any further
lanes hold the contours that overlap these.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gputrack.ranges import among
from gputrack.trackers.base import Frames, Mask

NOBODY = -1  # the owner of a frame that belongs to no call

# A call, as far as it lies in one cell. If it goes on beyond the cell, the `onward` fields describe
# its next frame, so that it can be joined to the next cell's call that has such a frame.
CALL = np.dtype(
    [
        ("confidence", "f4"),  # NaN if only its frames have one
        ("border", "i8"),  # the first frame after the cell
        ("number", "i8"),  # among that cell's calls
        ("search", "i8"),  # 0, or which further search of the same frames found it
        ("onward_frame", "i8"),  # NOBODY if the call ends within the cell
        ("onward_voice", "i8"),
        ("onward_f0", "f4"),  # Hz
    ]
)


class Trace(NamedTuple):
    """A contour as a tracker gives it: consecutive frames of one voice, within one segment."""

    first: int  # the number of its first frame
    f0: np.ndarray  # Hz, for each frame
    confidence: np.ndarray  # 0 to 1
    snr: np.ndarray  # dB, or NaN
    voice: int = 0  # counted among the different components

    @property
    def stop(self) -> int:
        """The first frame after it."""
        return self.first + len(self.f0)

    def part(self, start: int, stop: int) -> "Trace":
        """What it has of the frames from `start` up to `stop`, counted from its own first."""
        kept = slice(max(start, 0), max(stop, 0))
        first = self.first + kept.start
        return Trace(first, self.f0[kept], self.confidence[kept], self.snr[kept], self.voice)

    def during(self, start: int, stop: int) -> "Trace":
        """What it has of the frames from `start` up to `stop`, counted as `first` is."""
        return self.part(start - self.first, stop - self.first)

    def overlaps(self, other: "Trace") -> bool:
        """Whether the two have a frame in common."""
        return self.first < other.stop and other.first < self.stop


class TracedCall(NamedTuple):
    """The traces that one animal makes together."""

    traces: list[Trace]
    confidence: float = np.nan  # 0 to 1; NaN if the method has only that of its frames


def lone_calls(traces: Iterable[Trace], origin: int) -> list[TracedCall]:
    """Make a call of each trace. The traces count their frames from the frame `origin`."""
    return [TracedCall([trace._replace(first=origin + trace.first)]) for trace in traces]


class Findings(NamedTuple):
    """Frame arrays, with the call that each frame belongs to.

    A tracker's arrays have the shape (lane, frame). Those of a task have the channel in front.
    """

    frames: Frames
    owner: np.ndarray  # int32, shaped like the frames: an index into `calls`, or NOBODY
    calls: np.ndarray  # of dtype CALL, with the frame numbers that the tracker was given

    @classmethod
    def empty(cls, *shape: int) -> "Findings":
        """Arrays of this shape in which nothing was found."""
        return cls.of(Frames.empty(*shape))

    @classmethod
    def of(cls, found: "Frames | Findings") -> "Findings":
        """What any tracker returns, as findings.

        Plain frames belong to no call yet. Their contours are later grouped into calls by time.
        """
        if isinstance(found, Findings):
            return found
        return cls(found, np.full(found.f0.shape, NOBODY, np.int32), np.empty(0, CALL))

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        """Those that have a value for each frame: f0, confidence, snr and owner."""
        return *self.frames, self.owner

    def at(self, index: Any) -> "Findings":
        """The same calls, with this NumPy index applied to each of `arrays`."""
        frames = Frames(*(array[index] for array in self.frames))
        return Findings(frames, self.owner[index], self.calls)

    def only(self, kept: np.ndarray) -> "Findings":
        """A copy with only the frames where `kept` is true, and the calls that own those."""
        blanks = Frames.empty(*kept.shape)
        pairs = zip(self.frames, blanks, strict=True)
        frames = Frames(*(np.where(kept, array, blank) for array, blank in pairs))
        owner = np.where(kept, self.owner, NOBODY)
        is_owned = owner != NOBODY
        remaining, renumbered = np.unique(owner[is_owned], return_inverse=True)
        owner[is_owned] = renumbered
        return Findings(frames, owner, self.calls[remaining])

    def moved(self, frames: int, calls: int) -> "Findings":
        """Renumbered as if that many more frames and calls came before. It may share arrays."""
        table = self.calls.copy()
        table["border"] += frames
        goes_on = table["onward_frame"] != NOBODY
        table["onward_frame"][goes_on] += frames
        owner = self.owner
        if calls and len(table):
            owner = owner.copy()
            np.add(owner, calls, out=owner, where=owner != NOBODY)
        return Findings(self.frames, owner, table)

    def put(self, index: Any, other: "Findings", frames: int = 0) -> "Findings":
        """Write other findings into these arrays, in place.

        Parameters
        ----------
        index
            The NumPy index at which to write.
        other
            The findings to write there.
        frames
            What to add to the frame numbers in the other's calls.

        Returns
        -------
        Findings
            The same arrays, with the calls of both. Use it from then on in place of `self`.
        """
        moved = other.moved(frames, len(self.calls))
        for array, values in zip(self.arrays, moved.arrays, strict=True):
            array[index] = values
        return self._replace(calls=np.concatenate([self.calls, moved.calls]))


def lane_voices(components: Sequence[str], depth: int) -> np.ndarray:
    """For each lane, which of the different components it holds.

    Examples
    --------
    >>> lane_voices(["lfc", "hfc"], depth=2).tolist()
    [0, 1, 0, 1]
    >>> lane_voices(["whistle", "whistle"], depth=1).tolist()
    [0, 0]
    """
    different = list(dict.fromkeys(components))
    return np.tile([different.index(name) for name in components], depth)


def within(f0: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Whether each f0, of shape (..., frame), lies in one of the bands that a `Mask` gave."""
    hz = f0[..., None]
    low = bands[..., 0]
    high = bands[..., 1]
    return np.asarray(((hz >= low) & (hz <= high)).any(axis=-1))


class _CallRow(NamedTuple):
    """An item of dtype CALL."""

    confidence: float
    border: int
    number: int
    search: int = 0
    onward_frame: int = NOBODY
    onward_voice: int = 0
    onward_f0: float = 0


class _OwnedTrace(NamedTuple):
    trace: Trace
    owner: int  # its call's index in `Findings.calls`


def lay_out(
    found: Sequence[Sequence[TracedCall]],
    cells: Sequence[range],
    components: Sequence[str],
    depth: int = 1,
    mask: Mask | None = None,
) -> Findings:
    """Write calls into frame arrays. Where the lanes run out, the faintest contours are left out.

    Parameters
    ----------
    found
        For each cell, the calls in its segment. Only their frames within the cell are written.
    cells
        The frames of consecutive cells.
    components
        The name of each voice.
    depth
        The number of lanes for each voice.
    mask
        Frames whose f0 lies outside it are left out.

    Returns
    -------
    Findings
        Of shape (depth * voices, frames of all the cells).
    """
    voices = lane_voices(components, depth)
    all_frames = range(cells[0].start, cells[-1].stop)
    findings = Findings.empty(len(voices), len(all_frames))
    # With several voices of one component, as for whistles, a contour must not hop between them.
    keeps_to_one_lane = len(set(components)) < len(components)
    merit = _clearness if depth > 1 else _summed_confidence
    lanes_of_voice = {voice: np.flatnonzero(voices == voice).tolist() for voice in voices.tolist()}
    table: list[_CallRow] = []
    for calls, cell in zip(found, cells, strict=True):
        owned = _enter_calls(calls, cell, table)
        if not owned:
            continue
        owned.sort(key=lambda one: -merit(one.trace))
        room = findings.at(np.s_[:, among(cell, all_frames)])
        for trace, owner in owned:
            inside = trace.during(cell.start, cell.stop)
            place = among(range(inside.first, inside.stop), cell)
            lanes = lanes_of_voice.get(inside.voice, [])
            if keeps_to_one_lane:
                lanes = _first_free(room.frames.f0, lanes, place)
            _write(inside, owner, _allowed(inside, mask), room, lanes, place)
    return findings._replace(calls=np.array(table, CALL))


def _enter_calls(
    calls: Sequence[TracedCall], cell: range, table: list[_CallRow]
) -> list[_OwnedTrace]:
    """Append a row to `table` for each call that reaches into the cell, and list its traces."""
    owned = []
    for number, call in enumerate(calls):
        inside = [one for one in call.traces if one.first < cell.stop and one.stop > cell.start]
        if inside:
            owned += [_OwnedTrace(trace, owner=len(table)) for trace in inside]
            table.append(_call_row(call, number, border=cell.stop))
    return owned


def _call_row(call: TracedCall, number: int, border: int) -> _CallRow:
    row = _CallRow(call.confidence, border, number)
    beyond = [trace.during(border, trace.stop) for trace in call.traces if trace.stop > border]
    if not beyond:
        return row
    soonest = min(beyond, key=lambda trace: (trace.first, trace.voice))
    return row._replace(
        onward_frame=soonest.first, onward_voice=soonest.voice, onward_f0=soonest.f0[0]
    )


def _summed_confidence(trace: Trace) -> float:
    return float(trace.confidence.sum())


def _clearness(trace: Trace) -> float:
    """Its mean SNR in dB, lowered as if its amplitude were scaled by its mean confidence."""
    frames = len(trace.f0)  # NumPy's `mean` takes several times as long as its `sum`
    return float(trace.snr.sum() / frames + 20 * np.log10(trace.confidence.sum() / frames))


def _allowed(trace: Trace, mask: Mask | None) -> np.ndarray | bool:
    """Whether each of its frames lies within the mask, or just True."""
    return mask is None or within(trace.f0, mask(np.arange(trace.first, trace.stop)))


def _first_free(f0: np.ndarray, lanes: list[int], place: slice) -> list[int]:
    """The first of the lanes, if any, that is free at `place` and for a frame on each side."""
    widened = slice(max(place.start - 1, 0), place.stop + 1)
    return next(([lane] for lane in lanes if np.isnan(f0[lane, widened]).all()), [])


def _write(
    trace: Trace,
    owner: int,
    wanted: np.ndarray | bool,
    room: Findings,
    lanes: list[int],
    place: slice,
) -> None:
    """Put each wanted frame of a trace into the first of the lanes that is free in that frame."""
    values: tuple[Any, ...] = (trace.f0, trace.confidence, trace.snr, owner)
    for lane in lanes:
        fits = wanted & np.isnan(room.frames.f0[lane, place])
        if np.count_nonzero(fits) == len(fits):  # as most do
            for array, value in zip(room.arrays, values, strict=True):
                array[lane, place] = value
            return
        for array, value in zip(room.arrays, values, strict=True):
            np.copyto(array[lane, place], value, "same_kind", where=fits)
        wanted = wanted & ~fits
        if not np.any(wanted):
            return
