"""From the tasks' sections to a table of numbered contours and calls.

A method that tells animals apart gives each section an owner, and `whole_calls.py` joins the owners
into calls. Any other method's contours are grouped into calls by time.
"""

from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.store.numbering.sections import follows_on
from gputrack.store.numbering.whole_calls import join_owners
from gputrack.trackers.findings import NOBODY, lane_voices

_GAP_SLACK = 1 + 1e-5  # so that rounding does not split a call at just the longest pause


class Joined(NamedTuple):
    """Sections, and the contours that they form."""

    table: dict[str, np.ndarray]  # a row for each contour
    sections: np.ndarray  # ordered by their first frame
    ids: np.ndarray  # the number of each section's contour


class _SectionChains:
    """Sections strung together into contours: those that touch, and are alike in all the `keys`.

    The sections must be ordered by their first frame. Contours are in the order of their heads.

    Attributes
    ----------
    heads : ndarray
        The earliest section of each contour.
    ids : ndarray
        The contour of each section, counted from 1.
    """

    def __init__(self, sections: np.ndarray, keys: list[np.ndarray]) -> None:
        self._sections = sections
        # In this order, each contour's sections lie side by side, as one chain.
        self._chained = np.lexsort([sections["first"], *keys])
        is_head = ~follows_on(sections, self._chained, keys)
        self._chain_starts = np.flatnonzero(is_head)
        chain_heads = self._chained[is_head]
        self._chain_of_contour = np.argsort(chain_heads)
        self.heads = chain_heads[self._chain_of_contour]

        contour_of_chain = np.argsort(self._chain_of_contour)
        self.ids = np.empty(len(sections), np.int32)
        self.ids[self._chained] = contour_of_chain[np.cumsum(is_head) - 1] + 1

    def merged(self, combine: np.ufunc, field: str) -> np.ndarray:
        """For each contour, one field of its sections combined, as by `np.add` or `np.maximum`."""
        values = self._sections[field][self._chained]
        return combine.reduceat(values, self._chain_starts)[self._chain_of_contour]


def join_sections(
    sections: np.ndarray,
    channels: Sequence[int],
    components: Sequence[str],
    depth: int,
    longest_pause: float,
) -> Joined:
    """Join sections into contours and calls, numbered from 1 in the order in which they start.

    Parameters
    ----------
    sections : ndarray of SECTION
        In any order.
    channels : sequence of int
        The numbers of the channels that were tracked.
    components : sequence of str
        The component of each voice.
    depth : int
        The lanes that each voice has.
    longest_pause : float
        Ownerless contours that are no more seconds apart belong to one call.
    """
    sections = sections[np.lexsort([sections["lane"], sections["channel"], sections["first"]])]
    if np.any(sections["owner"] != NOBODY):
        voice = lane_voices(components, depth)[sections["lane"]]
        calls = join_owners(sections, voice)
        chains = _SectionChains(sections, [voice, calls.call])  # such a contour may change its lane
        call_numbers = _numbered(calls.call[chains.heads])
        given_confidence = calls.confidence[chains.heads]
    else:
        chains = _SectionChains(
            sections, [sections["lane"], sections["channel"], sections["stretch"]]
        )
        ends = chains.merged(np.maximum, "end")
        call_numbers = _calls_by_time(sections[chains.heads], ends, longest_pause)
        given_confidence = np.full(len(chains.heads), np.nan, np.float32)

    heads = sections[chains.heads]
    frames = chains.merged(np.add, "frames")
    lane_components = np.array(list(components) * depth, np.dtypes.StringDType())
    table = {
        "contour": np.arange(1, len(heads) + 1, dtype=np.int32),
        "call": call_numbers,
        "channel_number": np.array(channels, np.int32)[heads["channel"]],
        "component": lane_components[heads["lane"]],
        "first_frame": heads["first"],
        "frames": frames,
        "start": heads["start"],
        "end": chains.merged(np.maximum, "end"),
        "f0_min": chains.merged(np.minimum, "f0_min").astype(np.float32),
        "f0_mean": (chains.merged(np.add, "f0_sum") / frames).astype(np.float32),
        "f0_max": chains.merged(np.maximum, "f0_max").astype(np.float32),
        "confidence": (chains.merged(np.add, "confidence_sum") / frames).astype(np.float32),
    }
    is_given = ~np.isnan(given_confidence)
    table["call_confidence"] = np.where(is_given, given_confidence, mean_call_confidence(table))
    return Joined(table, sections, chains.ids)


def mean_call_confidence(table: dict[str, np.ndarray]) -> np.ndarray:
    """For each contour in a table, the mean confidence over all frames of its call."""
    call = table["call"]
    sums = np.bincount(call, table["confidence"] * table["frames"])
    frames = np.bincount(call, table["frames"])
    return (sums[call] / frames[call]).astype(np.float32)


def _numbered(calls: np.ndarray) -> np.ndarray:
    """Number the different values from 1, in the order in which they first appear."""
    _, first_seen, which = np.unique(calls, return_index=True, return_inverse=True)
    rank = np.argsort(np.argsort(first_seen))
    return (rank[which] + 1).astype(np.int32)


def _calls_by_time(heads: np.ndarray, ends: np.ndarray, longest_pause: float) -> np.ndarray:
    """Each contour's call, from its earliest section and the time at which it ends."""
    calls = np.empty(len(heads), np.int32)
    count = 0
    # For each channel and stretch: the number of its latest call, and when that ends so far.
    latest: dict[tuple[int, int], tuple[int, float]] = {}
    places = zip(heads["channel"].tolist(), heads["stretch"].tolist(), strict=True)
    for row, (place, start, end) in enumerate(zip(places, heads["start"], ends, strict=True)):
        call, call_end = latest.get(place, (0, -np.inf))
        if start - call_end > _GAP_SLACK * longest_pause:
            count += 1
            call = count
        calls[row] = call
        latest[place] = (call, max(call_end, end))
    return calls


def paint_ids(joined: Joined, shape: tuple[int, int], chunk: range) -> np.ndarray:
    """The number of the contour in each frame of one task's chunk, or 0.

    `shape` is (channels, lanes), and the int32 array that is returned is (channel, lane, frame).
    """
    ids = np.zeros((*shape, len(chunk)), np.int32)
    firsts = joined.sections["first"]
    in_chunk = slice(bisect_left(firsts, chunk.start), bisect_left(firsts, chunk.stop))
    places = joined.sections[in_chunk][["channel", "lane", "first", "frames"]].tolist()
    for (channel, lane, first, frames), contour in zip(places, joined.ids[in_chunk], strict=True):
        start = first - chunk.start
        ids[channel, lane, start : start + frames] = contour
    return ids
