"""From voiced frames to a table of contours and calls.

Each task finds the pieces of contours in its own frames, and pieces that touch are joined.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.trackers.base import Frames

CALL_GAP = 0.1  # seconds; contours no further apart than this belong to one call

PIECE = np.dtype(
    [(name, "i8") for name in ("channel", "voice", "stretch", "first", "frames")]
    + [(name, "f8") for name in ("start", "end", "f0_min", "f0_max", "f0_sum", "confidence_sum")]
)


class Joined(NamedTuple):
    table: dict[str, np.ndarray]  # a row for each contour
    pieces: np.ndarray  # ordered by their first frame
    ids: np.ndarray  # the contour of each piece


def find_pieces(frames: Frames, time: np.ndarray, first: int, starts: np.ndarray) -> np.ndarray:
    """The voiced runs of (channel, voice, frame) arrays that begin at frame `first`.

    `starts` holds the first frame of every stretch: no run crosses one.
    """
    at = np.flatnonzero(frames.f0 > 0)
    if not len(at):
        return np.empty(0, PIECE)
    channel, voice, frame = np.unravel_index(at, frames.f0.shape)
    stretch = np.searchsorted(starts, frame + first, side="right") - 1
    begins = np.flatnonzero(
        (np.diff(at, prepend=-2) > 1) | (frame == 0) | (np.diff(stretch, prepend=-1) != 0)
    )
    f0, pieces = frames.f0.ravel()[at], np.empty(len(begins), PIECE)
    pieces["channel"], pieces["voice"] = channel[begins], voice[begins]
    pieces["stretch"], pieces["first"] = stretch[begins], frame[begins] + first
    pieces["frames"] = np.diff(begins, append=len(at))
    pieces["start"], pieces["end"] = time[frame[begins]], time[frame[begins] + pieces["frames"] - 1]
    pieces["f0_min"] = np.minimum.reduceat(f0, begins)
    pieces["f0_max"] = np.maximum.reduceat(f0, begins)
    pieces["f0_sum"] = np.add.reduceat(f0, begins, dtype=np.float64)
    pieces["confidence_sum"] = np.add.reduceat(frames.confidence.ravel()[at], begins, dtype="f8")
    return pieces


def join_pieces(pieces: np.ndarray, channels: Sequence[int], components: Sequence[str]) -> Joined:
    """Contours and calls are numbered from 1, in the order in which they start."""
    pieces = pieces[np.lexsort([pieces[key] for key in ("first", "voice", "channel")])]
    begins = np.ones(len(pieces), bool)
    begins[1:] = pieces["first"][1:] != (pieces["first"] + pieces["frames"])[:-1]
    for key in ("channel", "voice", "stretch"):
        begins[1:] |= np.diff(pieces[key]) != 0
    heads = pieces[begins]
    order = np.lexsort([heads[key] for key in ("voice", "channel", "first")])
    heads = heads[order]

    def merged(combine: np.ufunc, key: str) -> np.ndarray:
        return combine.reduceat(pieces[key], np.flatnonzero(begins))[order]

    frames, end = merged(np.add, "frames"), merged(np.maximum, "end")
    table = {
        "contour": np.arange(1, len(heads) + 1, dtype=np.int32),
        "call": _calls(heads, end),
        "channel_number": np.array(channels, np.int32)[heads["channel"]],
        "component": np.array(components, np.dtypes.StringDType())[heads["voice"]],
        "first_frame": heads["first"],
        "frames": frames,
        "start": heads["start"],
        "end": end,
        "f0_min": merged(np.minimum, "f0_min").astype(np.float32),
        "f0_mean": (merged(np.add, "f0_sum") / frames).astype(np.float32),
        "f0_max": merged(np.maximum, "f0_max").astype(np.float32),
        "confidence": (merged(np.add, "confidence_sum") / frames).astype(np.float32),
    }
    ids = np.argsort(order)[np.cumsum(begins) - 1] + 1
    by_time = np.argsort(pieces["first"], kind="stable")
    return Joined(table, pieces[by_time], ids[by_time])


def _calls(heads: np.ndarray, ends: np.ndarray) -> np.ndarray:
    calls, count = np.empty(len(heads), np.int32), 0
    latest: dict[tuple[int, int], tuple[int, float]] = {}
    places = zip(heads["channel"].tolist(), heads["stretch"].tolist(), strict=True)
    for row, (place, start, end) in enumerate(zip(places, heads["start"], ends, strict=True)):
        call, until = latest.get(place, (0, -np.inf))
        if start - until > CALL_GAP + 1e-6:
            call = count = count + 1
        calls[row], latest[place] = call, (call, max(until, end))
    return calls


def paint_ids(joined: Joined, shape: tuple[int, int], chunk: range) -> np.ndarray:
    """The contour of each frame of one task's chunk, or 0."""
    out = np.zeros((*shape, len(chunk)), np.int32)
    own = slice(*np.searchsorted(joined.pieces["first"], [chunk.start, chunk.stop]))
    places = joined.pieces[own][["channel", "voice", "first", "frames"]].tolist()
    for (channel, voice, first, frames), contour in zip(places, joined.ids[own], strict=True):
        out[channel, voice, first - chunk.start :][:frames] = contour
    return out
