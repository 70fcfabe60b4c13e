"""Calls as a method that tells animals apart finds them, and their places in frame arrays.

The arrays have a lane for each of a result's voices, which holds its clearest contour, and after
those perhaps more lanes, for the contours that overlap these.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from gputrack.trackers.base import Frames, Mask

NOBODY = -1  # the owner of a frame that belongs to no call

# A call, as far as it lies in one cell, which ends before the frame `border`. If it goes on, the
# `onward` fields give its next frame, by which the next cell's part of it is known.
CALL = np.dtype(
    [
        ("confidence", "f4"),
        ("border", "i8"),
        ("number", "i8"),  # among that cell's calls
        ("search", "i8"),  # 0, or which further search of the same frames found it
        ("onward_frame", "i8"),  # or NOBODY
        ("onward_voice", "i8"),
        ("onward_f0", "f4"),
    ]
)


class Trace(NamedTuple):
    """Consecutive frames of one voice."""

    first: int  # frame
    f0: np.ndarray
    confidence: np.ndarray
    snr: np.ndarray
    voice: int = 0  # counted among the different components

    @property
    def stop(self) -> int:
        return self.first + len(self.f0)

    def part(self, start: int, stop: int) -> "Trace":
        """Counted from its own first frame."""
        kept = slice(max(start, 0), max(stop, 0))
        first = self.first + kept.start
        return Trace(first, self.f0[kept], self.confidence[kept], self.snr[kept], self.voice)

    def during(self, start: int, stop: int) -> "Trace":
        return self.part(start - self.first, stop - self.first)

    def overlaps(self, other: "Trace") -> bool:
        return self.first < other.stop and other.first < self.stop


class TracedCall(NamedTuple):
    traces: list[Trace]
    confidence: float = np.nan  # NaN if the method has only that of its frames


def lone_calls(traces: Iterable[Trace], origin: int) -> list[TracedCall]:
    """A call for each trace, whose frames counted from `origin`."""
    return [TracedCall([trace._replace(first=origin + trace.first)]) for trace in traces]


class Findings(NamedTuple):
    frames: Frames  # (lane, frame)
    owner: np.ndarray  # (lane, frame) int32: an item of `calls`, or NOBODY
    calls: np.ndarray  # of CALL, with the frame numbers that the tracker was given

    @classmethod
    def empty(cls, *shape: int) -> "Findings":
        return cls(Frames.empty(*shape), np.full(shape, NOBODY, np.int32), np.empty(0, CALL))

    @classmethod
    def of(cls, found: "Frames | Findings") -> "Findings":
        """Plain frames belong to no call yet: their contours are grouped by time."""
        if isinstance(found, Findings):
            return found
        return cls(found, np.full(found.f0.shape, NOBODY, np.int32), np.empty(0, CALL))

    @property
    def arrays(self) -> tuple[np.ndarray, ...]:
        return *self.frames, self.owner

    def at(self, index: Any) -> "Findings":
        """With each array so indexed."""
        frames = Frames(*(array[index] for array in self.frames))
        return Findings(frames, self.owner[index], self.calls)

    def only(self, kept: np.ndarray) -> "Findings":
        """A copy without the other frames, nor the calls that then have none."""
        empty = Findings.empty(*kept.shape)
        *frames, owner = (
            np.where(kept, *pair) for pair in zip(self.arrays, empty.arrays, strict=True)
        )
        owned = owner != NOBODY
        items, renumbered = np.unique(owner[owned], return_inverse=True)
        owner[owned] = renumbered
        return Findings(Frames(*frames), owner, self.calls[items])

    def moved(self, frames: int, calls: int) -> "Findings":
        """With that many more frames and calls before these."""
        table = self.calls.copy()
        table["border"] += frames
        table["onward_frame"][table["onward_frame"] != NOBODY] += frames
        owner = np.where(self.owner == NOBODY, NOBODY, self.owner + calls)
        return Findings(self.frames, owner, table)

    def put(self, index: Any, other: "Findings", frames: int = 0) -> "Findings":
        """Write the other into these arrays, that many frames later. Returns the two together."""
        moved = other.moved(frames, len(self.calls))
        for array, values in zip(self.arrays, moved.arrays, strict=True):
            array[index] = values
        return self._replace(calls=np.concatenate([self.calls, moved.calls]))


def lane_voices(components: Sequence[str], depth: int) -> np.ndarray:
    """Which of the different components each lane holds."""
    different = list(dict.fromkeys(components))
    return np.tile([different.index(name) for name in components], depth)


def lay_out(
    found: Sequence[Sequence[TracedCall]],
    cells: Sequence[range],
    components: Sequence[str],
    depth: int = 1,
    mask: Mask | None = None,
) -> Findings:
    """Put the calls that were seen from each cell into its frames.

    Where the lanes run out, the faintest contours are left out.
    """
    voices = lane_voices(components, depth)
    origin = cells[0].start
    frames, owner, _ = Findings.empty(len(voices), cells[-1].stop - origin)
    # A result with several voices of one kind keeps each contour in one of them.
    keeps_whole = len(set(components)) < len(components)
    merit = _clearness if depth > 1 else _sureness
    table: list[tuple] = []
    for calls, cell in zip(found, cells, strict=True):
        own = slice(cell.start - origin, cell.stop - origin)
        arrays = [array[:, own] for array in (*frames, owner)]
        traces = []
        for number, call in enumerate(calls):
            if inside := [t for t in call.traces if t.first < cell.stop and t.stop > cell.start]:
                traces += [(trace, len(table)) for trace in inside]
                table.append((call.confidence, cell.stop, number, 0, *_onward(call, cell.stop)))
        for trace, item in sorted(traces, key=lambda pair: -merit(pair[0])):
            part = trace.during(cell.start, cell.stop)
            values = [part.f0, part.confidence, part.snr, np.full(len(part.f0), item)]
            wanted = _allowed(part, mask)
            lanes = np.flatnonzero(voices == part.voice)
            start = part.first - cell.start
            if keeps_whole:
                lanes = _first_free(arrays[0], lanes, start, len(wanted))
            _place(arrays, values, start, wanted, lanes)
    return Findings(frames, owner, np.array(table, CALL))


def _sureness(trace: Trace) -> float:
    return float(trace.confidence.sum())


def _clearness(trace: Trace) -> float:
    """Its SNR in dB, less what its doubtful frames take from that."""
    return float(trace.snr.mean() + 20 * np.log10(trace.confidence.mean()))


def _onward(call: TracedCall, border: int) -> tuple[int, int, float]:
    beyond = [trace.during(border, trace.stop) for trace in call.traces if trace.stop > border]
    if not beyond:
        return NOBODY, 0, 0.0
    soonest = min(beyond, key=lambda trace: (trace.first, trace.voice))
    return soonest.first, soonest.voice, float(soonest.f0[0])


def _allowed(trace: Trace, mask: Mask | None) -> np.ndarray:
    if mask is None:
        return np.ones(len(trace.f0), bool)
    return within(trace.f0, mask(np.arange(trace.first, trace.stop)))


def within(f0: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """Whether each pitch lies in one of its frame's bands."""
    inside = (f0[..., None] >= bands[..., 0]) & (f0[..., None] <= bands[..., 1])
    return np.asarray(inside.any(axis=-1))


def _place(
    arrays: list[np.ndarray],
    values: list[np.ndarray],
    start: int,
    wanted: np.ndarray,
    lanes: np.ndarray,
) -> None:
    """Each frame goes to the first lane that is free then."""
    own = slice(start, start + len(wanted))
    for lane in lanes:
        taken = wanted & np.isnan(arrays[0][lane, own])
        for array, value in zip(arrays, values, strict=True):
            np.copyto(array[lane, own], value, "same_kind", where=taken)
        wanted = wanted & ~taken
        if not wanted.any():
            return


def _first_free(f0: np.ndarray, lanes: np.ndarray, start: int, length: int) -> np.ndarray:
    """The first lane, if any, that is free throughout and for a frame on each side."""
    free = np.isnan(f0[lanes, max(start - 1, 0) : start + length + 1]).all(axis=1)
    return lanes[free][:1]
