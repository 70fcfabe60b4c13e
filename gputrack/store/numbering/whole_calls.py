"""Joining the calls that single cells have seen into whole calls, across the cells' borders.

Here an *owner* is a call as far as it lies in one cell, and its *head* is its earliest section.
All functions take the sections of a whole result, ordered by their first frame.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gputrack.store.numbering.sections import follows_on, stops_of
from gputrack.trackers.findings import NOBODY

# The cells on either side of a border see the same call there, to within these.
_BORDER_FRAMES = 8
_BORDER_PITCH = 0.06  # the natural log of a ratio of frequencies, so about 6%


class WholeCalls(NamedTuple):
    """These have an item for each section."""

    call: np.ndarray  # equal for the sections of one call, and otherwise of no meaning
    confidence: np.ndarray  # of that call, or NaN if the method gives none


class _Onward(NamedTuple):
    """Where a call is expected beyond its cell."""

    frame: int
    voice: int
    f0: float  # Hz


def join_owners(sections: np.ndarray, voice: np.ndarray) -> WholeCalls:
    """Find the call of each section. All must have an owner, and `voice` gives each one's voice."""
    # A section's own field "owner" counts within its chunk, so the owners are numbered afresh.
    cell_and_number = [sections["call"][field] for field in ("border", "number", "search")]
    identity = np.column_stack([sections["channel"], sections["stretch"], *cell_and_number])
    _, heads, owner = np.unique(identity, axis=0, return_index=True, return_inverse=True)

    call_of_owner = _link_across_borders(sections, voice, owner, heads)
    call = call_of_owner[owner]

    # A call has the confidence of its owner with the most frames, whose cell has seen most of it.
    owner_frames = np.bincount(owner, sections["frames"])
    by_call_and_size = np.lexsort([heads, owner_frames, call_of_owner])
    is_last_of_call = np.diff(call_of_owner[by_call_and_size], append=NOBODY) != 0
    largest = by_call_and_size[is_last_of_call]
    confidence = np.empty(len(heads), np.float32)
    confidence[call_of_owner[largest]] = sections["call"]["confidence"][heads[largest]]
    return WholeCalls(call, confidence[call])


def _link_across_borders(
    sections: np.ndarray, voice: np.ndarray, owner: np.ndarray, heads: np.ndarray
) -> np.ndarray:
    """For each owner, the one with which its call begins."""
    call_of_owner = np.arange(len(heads))
    is_remainder = _cut_by_a_chunk(sections, owner)
    at_border = _sections_at_borders(sections, owner)
    goes_on = sections["call"]["onward_frame"][heads] != NOBODY
    for head in np.sort(heads[goes_on]):  # earliest first, so that a call is handed down its cells
        earlier = int(owner[head])
        for section in _continuations(sections, voice, head, at_border.get(earlier, [])):
            later = owner[section]
            is_free = call_of_owner[later] == later
            if is_free and not is_remainder[section]:
                call_of_owner[later] = call_of_owner[earlier]
                break
    return call_of_owner


def _cut_by_a_chunk(sections: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """Whether each section is only the rest of one in the chunk before, and so starts nothing."""
    order = np.lexsort([sections["first"], sections["lane"], owner])
    is_remainder = np.empty(len(sections), bool)
    is_remainder[order] = follows_on(sections, order, [owner, sections["lane"]])
    return is_remainder


def _sections_at_borders(sections: np.ndarray, owner: np.ndarray) -> dict[int, list[int]]:
    """For each owner, its sections that last to the end of its cell."""
    at_border: dict[int, list[int]] = {}
    for section in np.flatnonzero(stops_of(sections) == sections["call"]["border"]):
        at_border.setdefault(int(owner[section]), []).append(int(section))
    return at_border


def _continuations(
    sections: np.ndarray, voice: np.ndarray, head: int, at_border: list[int]
) -> Iterator[int]:
    """The sections beyond its cell that an owner's call may go on as, the likeliest first."""
    call = sections["call"][head]
    foreseen = _Onward(call["onward_frame"], call["onward_voice"], call["onward_f0"])
    # A box may have left out the voice that was foreseen, and kept another.
    other_voices = [
        _Onward(call["border"], voice[section], sections["f0_last"][section])
        for section in at_border
        if voice[section] != foreseen.voice
    ]
    firsts = sections["first"]
    for expected in (foreseen, *other_voices):
        soonest = max(expected.frame - _BORDER_FRAMES, call["border"])
        latest = expected.frame + _BORDER_FRAMES
        near = np.arange(bisect_left(firsts, soonest), bisect_right(firsts, latest))
        near = near[voice[near] == expected.voice]
        near = near[sections["channel"][near] == sections["channel"][head]]
        near = near[sections["stretch"][near] == sections["stretch"][head]]
        misfit = np.abs(np.log(sections["f0_first"][near] / expected.f0))
        best_first = near[np.argsort(misfit, kind="stable")]
        yield from best_first[: np.sum(misfit <= _BORDER_PITCH)]
