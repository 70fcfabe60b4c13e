"""What selections mean for a take: which frames are tracked, in which bands, under which label."""

from bisect import bisect_left
from collections.abc import Container, Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from gputrack.store.selection import Selection

_ROUNDING_SECONDS = 1e-6  # tables round their times to this, which must not shift a frame
_EVERY_CHANNEL = 0  # in place of a channel's number, as those count from 1


class Box(NamedTuple):
    """A selection in the frames of one take."""

    item: int  # its place among the plan's selections
    frames: range
    low_hz: float  # 0 if the selection has no lower bound
    high_hz: float  # infinity if it has no upper bound

    @property
    def has_band(self) -> bool:
        """False if it takes in all frequencies."""
        return self.low_hz != 0 or self.high_hz != inf

    def in_band(self, hz: np.ndarray) -> np.ndarray:
        """Whether each frequency lies in the box's band. NaN does not."""
        return (hz >= self.low_hz) & (hz <= self.high_hz)


class _Fit(NamedTuple):
    """How well a selection suits a contour. Greater is better, and earlier fields count first."""

    is_filled: bool
    holds_pitch: bool
    frames_held: int
    shortness: int  # its length in frames, negated


class Selections:
    """The selections that lie in one take. Channels count from 1 throughout.

    Parameters
    ----------
    selections
        At least one, by their place among the plan's selections, in the order in which they start.
    hop
        Seconds between frames.
    origin
        The time of the take's frame 0 on the timeline, in seconds.
    frames
        The frames that the selections are cut to.
    """

    def __init__(
        self, selections: Mapping[int, Selection], hop: float, origin: float, frames: range
    ) -> None:
        self.hop = hop
        self._origin = origin
        # Each list and array below has an element for each selection, which an `index` refers to.
        self._items = list(selections)
        self._selections = list(selections.values())
        self._starts = self._next_frames([one.start for one in self._selections], frames)
        self._stops = self._next_frames([one.end for one in self._selections], frames)
        self._bands = np.array([(one.low_hz or 0, one.high_hz or inf) for one in self._selections])
        self._channels = np.array([one.channel or _EVERY_CHANNEL for one in self._selections])
        # The stops are in no order, but the latest stop so far is, and so can be bisected.
        self._latest_stops = np.maximum.accumulate(self._stops)

    def _next_frames(self, times: list[float], limits: range) -> np.ndarray:
        """The first frame at or after each time."""
        frames = np.ceil((np.array(times) - self._origin - _ROUNDING_SECONDS) / self.hop)
        return np.clip(frames, limits.start, limits.stop).astype(np.int64)

    def spans(self) -> list[range]:
        """Frames to track. Selections that overlap are merged; those that only touch are not."""
        spans: list[range] = []
        for start, stop in zip(self._starts.tolist(), self._stops.tolist(), strict=True):
            if spans and start < spans[-1].stop:
                overlapped = spans.pop()
                spans.append(range(overlapped.start, max(overlapped.stop, stop)))
            elif start < stop:
                spans.append(range(start, stop))
        return spans

    def boxes(self, frames: range, channel: int) -> Iterator[Box]:
        """The boxes in this channel that hold some of these frames."""
        for index in self._overlapping(frames.start, frames.stop - 1, channel).tolist():
            box_frames = range(self._starts[index], self._stops[index])
            low_hz, high_hz = self._bands[index].tolist()
            yield Box(self._items[index], box_frames, low_hz, high_hz)

    def alone(self, box: Box) -> "Selections":
        """The selection of this box, as if the take had no other."""
        selection = self._selections[bisect_left(self._items, box.item)]
        return Selections({box.item: selection}, self.hop, self._origin, box.frames)

    def bands(self, span: range, channel: int, frames: np.ndarray) -> np.ndarray:
        """The selected bands of each frame. With a span and a channel given, this is a `Mask`.

        Frames outside the span, which a search reads for context, get the bands of its nearer end.

        Returns
        -------
        float32 (frame, band, low and high Hz). A band that a frame does not need is (0, 0).
        """
        frames = np.clip(frames, span.start, span.stop - 1)
        # A layer has one band for each frame. Selections that do not overlap take turns in it.
        layers = [np.zeros((len(frames), 2), np.float32)]
        free_from = [-inf]  # the frame from which each layer is free
        for index in self._overlapping(frames.min(), frames.max(), channel):
            start = self._starts[index]
            stop = self._stops[index]
            is_selected = (frames >= start) & (frames < stop)
            for band in self._bands_of(index, frames[is_selected]):
                layer = int(np.argmin(free_from))
                if free_from[layer] > start:
                    layer = len(layers)
                    layers.append(np.zeros_like(layers[0]))
                    free_from.append(stop)
                layers[layer][is_selected] = band
                free_from[layer] = stop
        return np.stack(layers, axis=1)

    def _bands_of(self, index: int, frames: np.ndarray) -> list[np.ndarray]:
        """A rectangle has one band for all frames. An outline has bands that change with time."""
        outline = self._selections[index].outline
        if not outline:
            return [self._bands[index]]
        return _bands_inside(outline, self._origin + frames * self.hop)

    def holding(
        self, start: float, end: float, f0: float, channel: int, filled: Container[int]
    ) -> Selection:
        """Of the selections that a contour lies in, the one that fits it best.

        Parameters
        ----------
        start, end
            The times of the contour's first and last frame on the timeline, in seconds.
        f0
            Its mean pitch in Hz.
        channel
            Its channel.
        filled
            The selections in which something was found, by their place in the plan.
        """
        first = round((start - self._origin) / self.hop)
        last = round((end - self._origin) / self.hop)

        def fit(index: int) -> _Fit:
            box_start = self._starts[index]
            box_stop = self._stops[index]
            low_hz, high_hz = self._bands[index]
            return _Fit(
                is_filled=self._items[index] in filled,
                holds_pitch=low_hz <= f0 <= high_hz,
                frames_held=min(box_stop, last + 1) - max(box_start, first),
                shortness=box_start - box_stop,
            )

        best = max(self._overlapping(first, last, channel), key=fit)
        return self._selections[best]

    def _overlapping(self, first: int, last: int, channel: int) -> np.ndarray:
        """The indices of the channel's selections that hold a frame from `first` to `last`."""
        nearby = np.arange(
            np.searchsorted(self._latest_stops, first, side="right"),
            np.searchsorted(self._starts, last, side="right"),
        )
        channels = self._channels[nearby]
        stops = self._stops[nearby]
        in_channel = (channels == _EVERY_CHANNEL) | (channels == channel)
        has_frames = stops > self._starts[nearby]
        return nearby[in_channel & has_frames & (stops > first)]


def _bands_inside(outline: Sequence[list[list[float]]], times: np.ndarray) -> list[np.ndarray]:
    """The bands that lie inside an outline, lowest first, each as (time, low and high Hz).

    An outline is rings of corners (seconds, Hz). Going up in frequency at one time, each edge that
    is crossed leads in or out in turn, so the crossings pair up into bands.
    """
    # Each edge joins a corner to the one before it in its ring.
    from_time, from_hz = np.vstack(list(outline)).T
    to_time, to_hz = np.vstack([np.roll(ring, 1, axis=0) for ring in outline]).T
    times = times[:, None]
    is_crossed = (from_time <= times) != (to_time <= times)  # (time, edge)
    with np.errstate(divide="ignore", invalid="ignore"):  # a vertical edge is never crossed
        edge_hz = from_hz + (times - from_time) * (to_hz - from_hz) / (to_time - from_time)
    crossings = np.sort(np.where(is_crossed, edge_hz, np.nan))  # NaN comes last
    most_crossings = is_crossed.sum(axis=1).max(initial=0)
    return [np.nan_to_num(crossings[:, low : low + 2]) for low in range(0, most_crossings, 2)]
