"""The frame arrays of a result whose contours have been removed or redrawn."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gputrack.ranges import among, cut, shared
from gputrack.store.container.checked_array import ArrayOnDemand
from gputrack.store.corrections.records import DrawnContour
from gputrack.store.results.layout import LANE_ARRAYS, OVERLAPS, stack_lanes
from gputrack.store.results.result import Contents

_NOTHING = {"f0": np.nan, "confidence": 0, "snr": np.nan, "contour": 0}
_DRAWN_ROWS = ("f0", "confidence", "snr")  # of a drawn contour's values


def corrected_arrays(
    tracked: Contents, removed: np.ndarray, drawn: Sequence[tuple[int, DrawnContour]]
) -> Mapping[str, Any]:
    """The time axis, and the clearest contour of each voice.

    Parameters
    ----------
    tracked
        The tracker's result.
    removed
        The numbers of those of its contours that are not to show.
    drawn
        The contours to add, each after its channel.
    """
    arrays = {name: _CorrectedArray(name, tracked, removed, drawn) for name in LANE_ARRAYS}
    return {"time": tracked.arrays["time"], **arrays}


class _CorrectedArray(ArrayOnDemand):
    """A voice keeps its contour if that stays. Else it takes a drawn one, or one that overlaps."""

    def __init__(
        self,
        name: str,
        tracked: Contents,
        removed: np.ndarray,
        drawn: Sequence[tuple[int, DrawnContour]],
    ) -> None:
        super().__init__(name, tracked.arrays[name].shape, tracked.arrays[name].dtype)
        self._tracked = tracked
        self._removed = removed
        self._drawn = drawn

    def __getitem__(self, index: Any) -> Any:
        *leading, frames = _for_each_axis(index, self.ndim)
        if isinstance(frames, int | np.integer):
            frame = range(self.shape[-1])[frames]
            return self._read(range(frame, frame + 1))[*leading, 0]
        if isinstance(frames, slice) and frames.step in (None, 1):
            return self._read(range(self.shape[-1])[frames])[*leading, :]
        return self._read(range(self.shape[-1]))[index]

    def _read(self, frames: range) -> np.ndarray:
        values = np.empty((*self.shape[:-1], len(frames)), self.dtype)
        for chunk in cut(self.shape[-1], self._tracked.attributes["chunk"]):
            if wanted := shared(chunk, frames):
                values[..., among(wanted, frames)] = self._corrected(wanted)
        return values

    def _corrected(self, frames: range) -> np.ndarray:
        stored = {
            path: np.array(array[..., frames.start : frames.stop])
            for path, array in self._tracked.arrays.items()
            if path.removeprefix(f"{OVERLAPS}/") in (self._name, "contour")
        }
        lanes = stack_lanes(stored)
        is_used = (lanes["contour"] > 0) & ~np.isin(lanes["contour"], self._removed)
        values = np.where(is_used, lanes[self._name], _NOTHING[self._name])

        voices = self.shape[1]
        clearest = values[:, :voices]
        is_free = ~is_used[:, :voices]
        for channel, contour in self._drawn:
            if shared(contour.frames, frames):
                place = self._tracked.attributes["channels"].index(channel)
                self._draw(contour, frames, clearest[place], is_free[place])
        for first in range(voices, values.shape[1], voices):
            overlapping = np.s_[:, first : first + voices]
            np.copyto(clearest, values[overlapping], where=is_free & is_used[overlapping])
            is_free &= ~is_used[overlapping]
        return clearest

    def _draw(
        self, contour: DrawnContour, frames: range, values: np.ndarray, is_free: np.ndarray
    ) -> None:
        """Into the first voice of its component that is free, frame by frame."""
        both = shared(contour.frames, frames)
        own: Any = contour.number
        if self._name in _DRAWN_ROWS:
            own = contour.values[_DRAWN_ROWS.index(self._name), among(both, contour.frames)]
        is_waiting = np.ones(len(both), bool)
        for voice, component in enumerate(self._tracked.attributes["components"]):
            if component == contour.component:
                place = (voice, among(both, frames))
                is_put = is_waiting & is_free[place]
                np.copyto(values[place], own, where=is_put)
                is_free[place] &= ~is_put
                is_waiting &= ~is_put


def _for_each_axis(index: Any, axes: int) -> list[Any]:
    """The index with an item for each axis, or just None if it has more than numbers and slices."""
    items = list(index) if isinstance(index, tuple) else [index]
    if not all(isinstance(item, int | np.integer | slice) or item is ... for item in items):
        return [None]
    if ... not in items:
        items.append(...)
    at = items.index(...)
    return [*items[:at], *[slice(None)] * (axes + 1 - len(items)), *items[at + 1 :]]
