"""Keeping, of all that was found in a span, the sounds that its boxes pick.

The search knows nothing of the boxes, so all harmonics count and no box affects another. Only a
box that picks nothing for sure is searched again, alone and within its band.

Strict boxes are the exception: they mask the search itself, which leaves nothing to pick.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.contours import contour_ids, contours_by_id
from gputrack.engine.boxes.harmonics import TakeChannel
from gputrack.engine.boxes.second_search import add_to_free_lanes, search_again
from gputrack.engine.boxes.selections import Box
from gputrack.engine.boxes.touching import pick
from gputrack.engine.grid import Grid
from gputrack.engine.plan import Plan, Share
from gputrack.engine.tasks.searching import Searched
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among, shared
from gputrack.trackers.findings import Findings, lane_voices


class Kept(NamedTuple):
    """What goes into the result from one share."""

    found: Findings  # (channel, lane, frame), over the share's frames
    filled: set[int]  # the selections that hold some of it, by their place in the plan


class _ChannelBox(NamedTuple):
    """A box in one channel, or one cell's length of a longer box."""

    channel_index: int  # among the plan's channels
    box: Box
    is_whole: bool  # False if it was cut from a longer box


class _PickedFrames(NamedTuple):
    is_picked: np.ndarray  # (lane, frame), over the box's frames
    is_sure: bool  # False if the box only grazes its contour, or has none


def frames_to_judge(plan: Plan, share: Share) -> range:
    """The frames that must be searched to pick from a share.

    A box may reach beyond the chunk, and is judged a cell's length at a time.
    """
    reach = plan.tracker.cell
    widened = range(share.frames.start - reach, share.frames.stop + reach)
    return shared(widened, share.span.frames)


def keep_picked(plan: Plan, share: Share, searched: Searched, kernels: Kernels) -> Kept:
    """The contours that a share's boxes pick. `searched` must cover its `frames_to_judge`."""
    grid = share.span.grid
    is_kept = np.zeros((*plan.lanes, len(share.frames)), bool)
    filled = set()
    second_searches = []
    for channel_index, box, is_whole in _boxes_of(plan, share):
        found = searched.found_in(box.frames).at(channel_index)
        is_picked, is_sure = _pick_frames(plan, grid, channel_index, box, found)
        if not is_sure:
            if not is_whole:
                continue  # a long box need not hold a sound in each of its cells
            second = search_again(plan, grid, channel_index, box, found, kernels)
            if second:
                second_searches.append(second)
                filled.add(box.item)
                continue
        common = shared(box.frames, share.frames)
        picked_in_share = is_picked[:, among(common, box.frames)]
        is_kept[channel_index, :, among(common, share.frames)] |= picked_in_share
        if is_picked.any():
            filled.add(box.item)

    kept = searched.found_in(share.frames).only(is_kept)
    voices = lane_voices(plan.tracker.components, plan.tracker.depth)
    for second in second_searches:
        kept = add_to_free_lanes(kept, share.frames, second, voices)
    if plan.tracker.depth > 1:
        _close_up_lanes(kept, voices)
    return Kept(kept, filled)


def keep_masked(plan: Plan, share: Share, searched: Searched) -> Kept:
    """All that was found in a share, as the search saw nothing outside its strict boxes."""
    found = searched.found_in(share.frames)
    filled = set()
    for channel_index, box, _ in _boxes_of(plan, share):
        common = shared(box.frames, share.frames)
        f0 = found.frames.f0[channel_index, :, among(common, share.frames)]
        if box.in_band(f0).any():
            filled.add(box.item)
    return Kept(found.only(found.frames.f0 > 0), filled)


def _boxes_of(plan: Plan, share: Share) -> Iterator[_ChannelBox]:
    """The boxes that hold some of a share. A long one is cut into cells from its own start."""
    selections = share.span.grid.selections
    assert selections
    cell_length = plan.tracker.cell
    for channel_index, channel in enumerate(plan.channels):
        for box in selections.boxes(share.frames, channel):
            in_box = among(shared(box.frames, share.frames), box.frames)
            first_offset = in_box.start // cell_length * cell_length
            for offset in range(first_offset, in_box.stop, cell_length):
                frames = box.frames[offset : offset + cell_length]
                is_whole = frames == box.frames
                yield _ChannelBox(channel_index, box._replace(frames=frames), is_whole)


def _pick_frames(
    plan: Plan, grid: Grid, channel_index: int, box: Box, found: Findings
) -> _PickedFrames:
    """Which of the (lane, frame) findings during a box belong to the contours that it picks."""
    is_voiced = found.frames.f0 > 0
    if not is_voiced.any():
        return _PickedFrames(is_voiced, is_sure=False)
    if not box.has_band:
        return _PickedFrames(is_voiced, is_sure=True)
    ids = contour_ids(plan, found, box.frames)
    channel = plan.channels[channel_index]
    audio = TakeChannel(
        plan.recording, grid.take, channel, plan.tracker.hop, plan.choice.preset.scale
    )
    picked = pick(box, contours_by_id(ids, found, box.frames), audio)
    return _PickedFrames(np.isin(ids, picked.contours), picked.is_sure)


def _close_up_lanes(found: Findings, voices: np.ndarray) -> None:
    """Move contours into the earlier lanes of their voice, which dropped ones have left free."""
    for voice in np.unique(voices):
        lanes = np.flatnonzero(voices == voice)
        is_free = np.isnan(found.frames.f0[:, lanes])
        voiced_first = np.argsort(is_free, axis=1, kind="stable")
        for array in found.arrays:
            array[:, lanes] = np.take_along_axis(array[:, lanes], voiced_first, axis=1)
