"""Finding frames by their time, without reading all of a long time axis."""

from bisect import bisect_right
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from gputrack.ranges import cut
from gputrack.store.results.result import Result, contents_of, timeline_of

_CHUNKS_KEPT = 4
_MOST_UNEVEN = 0.01  # of a hop, by which consecutive frames may be more or less than a hop apart


class FrameSpan(NamedTuple):
    """Consecutive frames, with no gap or break between them."""

    frames: range  # on the time axis
    start: float  # the time of the first
    hop: float

    @property
    def time(self) -> np.ndarray:
        return self.start + self.hop * np.arange(len(self.frames))

    def place_of(self, time: float) -> int:
        """The nearest frame, counted from the first of these."""
        return int(np.clip(round((time - self.start) / self.hop), 0, len(self.frames) - 1))


class TimeAxis:
    """The times of a result's frames."""

    def __init__(self, result: Result) -> None:
        self._time = result.time
        self._hop = result.hop
        self._timeline = timeline_of(result)
        self._chunks = cut(len(result.time), contents_of(result).attributes["chunk"])
        self._times_of = lru_cache(_CHUNKS_KEPT)(self._read)
        self._start_of = cache(lambda chunk: float(self._times_of(chunk)[0]))

    def span(self, start: float, end: float, holding: float) -> FrameSpan | None:
        """The frames between two times, as far as they run on unbroken from the one at `holding`.

        None if there is no frame within a hop of that time.
        """
        first = self._first_from(min(start, holding) - self._hop / 2)
        stop = self._first_from(max(end, holding) + self._hop / 2)
        if first == stop:
            return None
        times = self._times(range(first, stop))
        held = int(np.abs(times - holding).argmin())
        if abs(times[held] - holding) > self._hop:
            return None
        is_break = np.abs(np.diff(times) / self._hop - 1) > _MOST_UNEVEN
        is_break |= np.diff(self._timeline.stretch_at(times)) > 0
        run = np.r_[0, np.cumsum(is_break)]
        places = np.flatnonzero(run == run[held]).tolist()
        frames = range(first + places[0], first + places[-1] + 1)
        return FrameSpan(frames, float(times[places[0]]), self._hop)

    def first_frames(self, count: int) -> FrameSpan | None:
        """At most so many. None if nothing was tracked."""
        if not self._chunks:
            return None
        start = self._start_of(self._chunks[0])
        return self.span(start, start + (count - 1) * self._hop, holding=start)

    def _first_from(self, time: float) -> int:
        """The first frame that is not before this time."""
        begun = bisect_right(self._chunks, time, key=self._start_of)
        if not begun:
            return 0
        chunk = self._chunks[begun - 1]
        return chunk.start + int(np.searchsorted(self._times_of(chunk), time))

    def _times(self, frames: range) -> np.ndarray:
        length = len(self._chunks[0])
        chunks = self._chunks[frames[0] // length : frames[-1] // length + 1]
        times = np.concatenate([self._times_of(chunk) for chunk in chunks])
        return times[frames.start - chunks[0].start :][: len(frames)]

    def _read(self, chunk: range) -> np.ndarray:
        return np.asarray(self._time[chunk.start : chunk.stop])
