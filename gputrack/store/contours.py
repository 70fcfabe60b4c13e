"""From the tasks' sections to a table of contours and calls.

A method that tells animals apart gives each section an owner: a call, as far as it lies in one
cell. Those are joined across the cells' borders. Any other method's contours are grouped by time.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.trackers.findings import NOBODY, lane_voices

CALL_GAP = 0.1  # seconds; ownerless contours no further apart than this belong to one call
# The cells on either side of a border see the same call there, to within these.
_BORDER_FRAMES = 8
_BORDER_PITCH = 0.06  # log ratio


class Joined(NamedTuple):
    table: dict[str, np.ndarray]  # a row for each contour
    sections: np.ndarray  # ordered by their first frame
    ids: np.ndarray  # the contour of each section


class _Onward(NamedTuple):
    """Where a call is expected beyond its cell."""

    frame: int
    voice: int
    f0: float


def join_sections(
    sections: np.ndarray, channels: Sequence[int], components: Sequence[str], depth: int
) -> Joined:
    """Contours and calls are numbered from 1, in the order in which they start."""
    sections = sections[np.lexsort([sections[key] for key in ("lane", "channel", "first")])]
    is_owned = bool(np.any(sections["owner"] != NOBODY))
    if is_owned:
        voice = lane_voices(components, depth)[sections["lane"]]
        call, call_confidence = _owned_calls(sections, voice)
        line = [voice, call]
    else:
        line = [sections["lane"], sections["channel"], sections["stretch"]]

    # A contour is the sections that touch on one line.
    along = np.lexsort([sections["first"], *line])
    begins = np.ones(len(sections), bool)
    begins[1:] = (
        sections["first"][along[1:]] != (sections["first"] + sections["frames"])[along[:-1]]
    )
    for key in line:
        begins[1:] |= np.diff(key[along]) != 0
    order = np.argsort(along[begins])
    head = along[begins][order]

    def merged(combine: np.ufunc, key: str) -> np.ndarray:
        return combine.reduceat(sections[key][along], np.flatnonzero(begins))[order]

    heads = sections[head]
    frames = merged(np.add, "frames")
    end = merged(np.maximum, "end")
    table = {
        "contour": np.arange(1, len(heads) + 1, dtype=np.int32),
        "call": _numbered(call[head]) if is_owned else _calls_by_time(heads, end),
        "channel_number": np.array(channels, np.int32)[heads["channel"]],
        "component": np.array(list(components) * depth, np.dtypes.StringDType())[heads["lane"]],
        "first_frame": heads["first"],
        "frames": frames,
        "start": heads["start"],
        "end": end,
        "f0_min": merged(np.minimum, "f0_min").astype(np.float32),
        "f0_mean": (merged(np.add, "f0_sum") / frames).astype(np.float32),
        "f0_max": merged(np.maximum, "f0_max").astype(np.float32),
        "confidence": (merged(np.add, "confidence_sum") / frames).astype(np.float32),
    }
    table["call_confidence"] = mean_call_confidence(table)
    if is_owned:
        judged = call_confidence[head]
        np.copyto(table["call_confidence"], judged, where=~np.isnan(judged))
    ids = np.empty(len(sections), np.int32)
    ids[along] = np.argsort(order)[np.cumsum(begins) - 1] + 1
    return Joined(table, sections, ids)


def mean_call_confidence(table: dict[str, np.ndarray]) -> np.ndarray:
    """For each contour, the mean over all frames of its call."""
    call = table["call"]
    sums = np.bincount(call, table["confidence"] * table["frames"])
    return (sums[call] / np.bincount(call, table["frames"])[call]).astype(np.float32)


def _owned_calls(sections: np.ndarray, voice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each section's call, and that call's confidence. `sections` are ordered by first frame."""
    names = [sections["call"][field] for field in ("border", "number", "search")]
    owners = np.column_stack([sections["channel"], sections["stretch"], *names])
    _, heads, part = np.unique(owners, axis=0, return_index=True, return_inverse=True)
    is_rest = _cut_by_a_chunk(sections, part)
    call = np.arange(len(heads))
    crossing = np.sort(heads[sections["call"]["onward_frame"][heads] != NOBODY])
    at_border = _pieces_at_borders(sections, part)
    for head in crossing:
        following = _continuations(sections, voice, head, at_border.get(int(part[head]), []))
        rest = [p for p in following if call[part[p]] == part[p] and not is_rest[p]]
        if rest:
            call[part[rest[0]]] = call[part[head]]
    # The cell that holds most of a call has seen most of it.
    by_size = np.lexsort([heads, np.bincount(part, sections["frames"]), call])
    largest = by_size[np.diff(call[by_size], append=NOBODY) != 0]
    confidence = np.empty(len(heads), np.float32)
    confidence[call[largest]] = sections["call"]["confidence"][heads[largest]]
    return call[part], confidence[call[part]]


def _cut_by_a_chunk(sections: np.ndarray, part: np.ndarray) -> np.ndarray:
    """Whether each section only goes on with one in the chunk before, and so starts nothing."""
    along = np.lexsort([sections["first"], sections["lane"], part])
    goes_on = sections["first"][along[1:]] == (sections["first"] + sections["frames"])[along[:-1]]
    goes_on &= (np.diff(part[along]) == 0) & (np.diff(sections["lane"][along]) == 0)
    is_rest = np.zeros(len(sections), bool)
    is_rest[along[1:]] = goes_on
    return is_rest


def _pieces_at_borders(sections: np.ndarray, part: np.ndarray) -> dict[int, list[int]]:
    """For each part of a call, its sections that last to the end of their cell."""
    at_border: dict[int, list[int]] = {}
    for section in np.flatnonzero(
        sections["first"] + sections["frames"] == sections["call"]["border"]
    ):
        at_border.setdefault(int(part[section]), []).append(int(section))
    return at_border


def _continuations(
    sections: np.ndarray, voice: np.ndarray, head: int, at_border: list[int]
) -> Iterator[int]:
    """The sections beyond its cell that a section's call may go on as, the likeliest first."""
    call = sections["call"][head]
    onward = _Onward(call["onward_frame"], call["onward_voice"], call["onward_f0"])
    # A box may have left out the voice that was expected, and kept another.
    others = [_Onward(call["border"], voice[last], sections["f0_last"][last]) for last in at_border]
    for expected in (onward, *(one for one in others if one.voice != onward.voice)):
        soonest = max(expected.frame - _BORDER_FRAMES, call["border"])
        latest = expected.frame + _BORDER_FRAMES
        starts = sections["first"]
        near = np.arange(bisect_left(starts, soonest), bisect_right(starts, latest))
        near = near[voice[near] == expected.voice]
        near = near[sections["channel"][near] == sections["channel"][head]]
        near = near[sections["stretch"][near] == sections["stretch"][head]]
        misfit = np.abs(np.log(sections["f0_first"][near] / expected.f0))
        yield from near[np.argsort(misfit, kind="stable")][: np.sum(misfit <= _BORDER_PITCH)]


def _numbered(calls: np.ndarray) -> np.ndarray:
    """From 1, in the order in which they first appear."""
    _, first, which = np.unique(calls, return_index=True, return_inverse=True)
    return (np.argsort(np.argsort(first))[which] + 1).astype(np.int32)


def _calls_by_time(heads: np.ndarray, ends: np.ndarray) -> np.ndarray:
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
    own = slice(
        *(bisect_left(joined.sections["first"], edge) for edge in (chunk.start, chunk.stop))
    )
    places = joined.sections[own][["channel", "lane", "first", "frames"]].tolist()
    for (channel, lane, first, frames), contour in zip(places, joined.ids[own], strict=True):
        out[channel, lane, first - chunk.start :][:frames] = contour
    return out
