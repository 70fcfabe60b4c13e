"""The sections of contours in one task's frames: all that is needed to number the contours."""

from typing import Any, NamedTuple

import numpy as np

from gputrack.trackers.base import Frames
from gputrack.trackers.findings import CALL, NOBODY, Findings

# Consecutive voiced frames in one lane, stretch and chunk, that have one owner.
SECTION = np.dtype(
    [
        ("channel", "i8"),  # its place among those tracked
        ("lane", "i8"),
        ("stretch", "i8"),
        ("first", "i8"),  # frame, counted through the whole result
        ("frames", "i8"),
        ("owner", "i8"),  # an item of its chunk's `Owners.calls`, or NOBODY
        ("start", "f8"),  # seconds, of its first frame
        ("end", "f8"),  # seconds, of its last frame
        ("f0_first", "f8"),  # Hz
        ("f0_last", "f8"),
        ("f0_min", "f8"),
        ("f0_max", "f8"),
        ("f0_sum", "f8"),  # over its frames, for the mean of a whole contour
        ("confidence_sum", "f8"),
        ("call", CALL),  # that item, if it has an owner
    ]
)


class Owners(NamedTuple):
    """Which call each voiced frame of a chunk belongs to, in few enough numbers for the ledger.

    A *place* is an index into the chunk's flattened (channel, lane, frame) array.
    """

    places: np.ndarray  # at which the owner changes, in rising order
    owner: np.ndarray  # from each of those places on: an item of `calls`
    calls: np.ndarray  # of CALL

    @classmethod
    def of(cls, found: Findings) -> "Owners":
        """From the owner of every frame."""
        owned = np.flatnonzero(found.owner != NOBODY)
        owner = found.owner.ravel()[owned]
        is_change = np.diff(owner, prepend=NOBODY) != 0
        return cls(owned[is_change], owner[is_change], found.calls)

    def to_json(self) -> dict[str, Any]:
        return {name: values.tolist() for name, values in self._asdict().items()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Owners":
        return cls(
            places=np.array(stored["places"], int),
            owner=np.array(stored["owner"], int),
            calls=np.array([tuple(call) for call in stored["calls"]], CALL),
        )

    def at(self, places: np.ndarray) -> np.ndarray:
        """The owner at each of these voiced places. NOBODY if the method gives no owners."""
        changes_so_far = np.searchsorted(self.places, places, side="right")
        return np.r_[NOBODY, self.owner][changes_so_far]


def find_sections(
    frames: Frames, owners: Owners, time: np.ndarray, first: int, starts: np.ndarray
) -> np.ndarray:
    """Describe the voiced frames of one chunk, as an array of SECTION.

    Parameters
    ----------
    frames : Frames
        Arrays of shape (channel, lane, frame).
    owners : Owners
        Of those frames.
    time : ndarray
        The seconds of each frame.
    first : int
        The number of the chunk's first frame in the whole result.
    starts : ndarray
        The first frame of every stretch, counted in the same way.
    """
    # These have an item for each voiced frame.
    places = np.flatnonzero(frames.f0 > 0)
    if not len(places):
        return np.empty(0, SECTION)
    channel, lane, frame = np.unravel_index(places, frames.f0.shape)
    stretch = np.searchsorted(starts, frame + first, side="right") - 1
    owner = owners.at(places)
    f0 = frames.f0.ravel()[places]
    confidence = frames.confidence.ravel()[places]

    is_next_in_lane = (np.diff(places) == 1) & (frame[1:] > 0)
    goes_on = is_next_in_lane & (np.diff(stretch) == 0) & (np.diff(owner) == 0)
    # Each section's first and last among the voiced frames.
    heads = np.flatnonzero(np.r_[True, ~goes_on])
    lengths = np.diff(heads, append=len(places))
    tails = heads + lengths - 1

    sections = np.zeros(len(heads), SECTION)
    sections["channel"] = channel[heads]
    sections["lane"] = lane[heads]
    sections["stretch"] = stretch[heads]
    sections["first"] = frame[heads] + first
    sections["frames"] = lengths
    sections["owner"] = owner[heads]
    sections["start"] = time[frame[heads]]
    sections["end"] = time[frame[tails]]
    sections["f0_first"] = f0[heads]
    sections["f0_last"] = f0[tails]
    sections["f0_min"] = np.minimum.reduceat(f0, heads)
    sections["f0_max"] = np.maximum.reduceat(f0, heads)
    sections["f0_sum"] = np.add.reduceat(f0, heads, dtype=np.float64)
    sections["confidence_sum"] = np.add.reduceat(confidence, heads, dtype=np.float64)
    if len(owners.calls):
        sections["call"] = owners.calls[owner[heads]]
    return sections


def stops_of(sections: np.ndarray) -> np.ndarray:
    """The frame after each section's last."""
    return sections["first"] + sections["frames"]


def follows_on(sections: np.ndarray, order: np.ndarray, keys: list[np.ndarray]) -> np.ndarray:
    """Whether each section, taken in `order`, goes on from the one before it.

    It does if it begins where that one stops, and each of the `keys` is the same for both.
    The answer is in that order too.
    """
    follows = np.zeros(len(sections), bool)
    follows[1:] = sections["first"][order[1:]] == stops_of(sections)[order[:-1]]
    for key in keys:
        follows[1:] &= np.diff(key[order]) == 0
    return follows
