"""The sections of contours in one task's frames: all that is needed to number the contours."""

from typing import Any, NamedTuple

import numpy as np

from gputrack.trackers.base import Frames
from gputrack.trackers.findings import CALL, NOBODY, Findings

SECTION = np.dtype(
    [(name, "i8") for name in ("channel", "lane", "stretch", "first", "frames", "owner")]
    + [(name, "f8") for name in ("start", "end", "f0_first", "f0_last", "f0_min", "f0_max")]
    + [("f0_sum", "f8"), ("confidence_sum", "f8"), ("call", CALL)]
)


class Owners(NamedTuple):
    """Which call each voiced frame of a chunk belongs to, in few numbers, for the ledger."""

    places: np.ndarray  # in the flattened (channel, lane, frame) array, where the owner changes
    owner: np.ndarray  # from there on: an item of `calls`
    calls: np.ndarray  # of CALL

    @classmethod
    def of(cls, found: Findings) -> "Owners":
        owned = np.flatnonzero(found.owner != NOBODY)
        owner = found.owner.ravel()[owned]
        changes = np.diff(owner, prepend=NOBODY) != 0
        return cls(owned[changes], owner[changes], found.calls)

    def to_json(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in self._asdict().items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Owners":
        calls = np.array(list(map(tuple, stored["calls"])), CALL)
        return cls(np.array(stored["places"], int), np.array(stored["owner"], int), calls)

    def at(self, places: np.ndarray) -> np.ndarray:
        return np.r_[NOBODY, self.owner][np.searchsorted(self.places, places, side="right")]


def find_sections(
    frames: Frames, owners: Owners, time: np.ndarray, first: int, starts: np.ndarray
) -> np.ndarray:
    """The voiced runs of (channel, lane, frame) arrays that begin at frame `first`.

    `starts` holds the first frame of every stretch: no run crosses one, or has two owners.
    """
    at = np.flatnonzero(frames.f0 > 0)
    if not len(at):
        return np.empty(0, SECTION)
    channel, lane, frame = np.unravel_index(at, frames.f0.shape)
    stretch = np.searchsorted(starts, frame + first, side="right") - 1
    owner = owners.at(at)
    goes_on = (np.diff(at) == 1) & (frame[1:] > 0) & (np.diff(stretch) == 0) & (np.diff(owner) == 0)
    begins = np.flatnonzero(np.r_[True, ~goes_on])
    f0 = frames.f0.ravel()[at]
    sections = np.zeros(len(begins), SECTION)
    sections["channel"] = channel[begins]
    sections["lane"] = lane[begins]
    sections["stretch"] = stretch[begins]
    sections["first"] = frame[begins] + first
    sections["frames"] = np.diff(begins, append=len(at))
    sections["owner"] = owner[begins]
    sections["start"] = time[frame[begins]]
    sections["end"] = time[frame[begins] + sections["frames"] - 1]
    sections["f0_first"] = f0[begins]
    sections["f0_last"] = f0[begins + sections["frames"] - 1]
    sections["f0_min"] = np.minimum.reduceat(f0, begins)
    sections["f0_max"] = np.maximum.reduceat(f0, begins)
    sections["f0_sum"] = np.add.reduceat(f0, begins, dtype=np.float64)
    sections["confidence_sum"] = np.add.reduceat(frames.confidence.ravel()[at], begins, dtype="f8")
    if len(owners.calls):
        sections["call"] = owners.calls[owner[begins]]
    return sections
