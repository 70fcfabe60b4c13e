"""Keeping, of all that was found in a span, the sounds that its boxes pick.

The search knows nothing of the boxes, so all harmonics count and no box affects another. Only a
box that picks nothing for sure is searched again, alone and within its band.
"""

from collections.abc import Iterator
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.selections import Box
from gputrack.engine.boxes.touching import Audio, Heard, pick
from gputrack.engine.grid import Grid
from gputrack.engine.plan import Plan, Share
from gputrack.engine.tasks.searching import Searched, search
from gputrack.formats.recordings.takes import read_take
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among, shared
from gputrack.store.contours import join_sections, paint_ids
from gputrack.store.sections import Owners, find_sections
from gputrack.store.timeline import LARGEST_SAMPLE
from gputrack.trackers.findings import NOBODY, Findings, lane_voices

_SAME_PITCH = 0.03  # as a share of it
_SAME_HARMONIC = 0.15  # as a share of the fundamental: the most, however high the harmonic


class Kept(NamedTuple):
    found: Findings  # (channel, lane, frame), of a share
    filled: set[int]  # the selections that hold some of it


class _Second(NamedTuple):
    """What a box's own search found."""

    box: Box
    row: int
    found: Findings  # (lane, frame)


def frames_to_judge(plan: Plan, share: Share) -> range:
    """The frames that picking from a share looks at: a box may reach beyond the chunk."""
    reach = plan.tracker.cell
    return shared(range(share.frames.start - reach, share.frames.stop + reach), share.span.frames)


def keep_picked(plan: Plan, share: Share, searched: Searched, kernels: Kernels) -> Kept:
    grid = share.span.grid
    kept = np.zeros((*plan.lanes, len(share.frames)), bool)
    filled = set()
    seconds = []
    for row, box, is_whole in _boxes(plan, share):
        found = searched.found.at(np.s_[row, :, among(box.frames, searched.frames)])
        chosen, is_sure = _choose(plan, grid, row, box, found)
        own = shared(box.frames, share.frames)
        if is_whole and not is_sure:
            second = _search_again(plan, grid, row, box, found, kernels)
            if np.any(second.frames.f0 > 0):
                seconds.append(_Second(box, row, second))
                filled.add(box.item)
                continue
        if is_whole or is_sure:
            kept[row, :, among(own, share.frames)] |= chosen[:, among(own, box.frames)]
            filled |= {box.item} if chosen.any() else set()
    found = searched.found.at(np.s_[..., among(share.frames, searched.frames)]).only(kept)
    voices = lane_voices(plan.tracker.components, plan.tracker.depth)
    for one in seconds:
        found = _add(found, share.frames, one, voices)
    if plan.tracker.depth > 1:
        _close_up(found, voices)
    return Kept(found, filled)


def keep_masked(plan: Plan, share: Share, searched: Searched) -> Kept:
    """The search has seen nothing outside the selections, so all that it found is kept."""
    found = searched.found.at(np.s_[..., among(share.frames, searched.frames)])
    filled = set()
    for row, box, _ in _boxes(plan, share):
        f0 = found.frames.f0[row, :, among(shared(box.frames, share.frames), share.frames)]
        filled |= {box.item} if np.any((f0 >= box.low_hz) & (f0 <= box.high_hz)) else set()
    return Kept(found.only(found.frames.f0 > 0), filled)


def _boxes(plan: Plan, share: Share) -> Iterator[tuple[int, Box, bool]]:
    """Each with its channel's row, and whether it is whole: a long one is cut into cells."""
    selections = share.span.grid.selections
    assert selections
    cell = plan.tracker.cell
    for row, channel in enumerate(plan.channels):
        for box in selections.boxes(share.frames, channel):
            own = among(shared(box.frames, share.frames), box.frames)
            for start in range(own.start // cell * cell, own.stop, cell):
                frames = box.frames[start : start + cell]
                yield row, box._replace(frames=frames), frames == box.frames


def _choose(plan: Plan, grid: Grid, row: int, box: Box, found: Findings) -> tuple[np.ndarray, bool]:
    """The frames (lane, frame) of the contours that a box picks, and whether that is sure."""
    voiced = found.frames.f0 > 0
    if not voiced.any() or (box.low_hz == 0 and box.high_hz == inf):
        return voiced, bool(voiced.any())
    ids = _contour_ids(plan, found, box.frames)
    contours = {}
    for number in range(1, ids.max() + 1):
        frames, lanes = np.nonzero(np.transpose(ids == number))
        contours[number] = Heard(frames + box.frames.start, found.frames.f0[lanes, frames])
    audio = Audio(partial(_read, plan, grid, row), grid.take.rate, plan.tracker.hop)
    picked = pick(box, contours, audio)
    return np.isin(ids, picked.contours), picked.is_sure


def _contour_ids(plan: Plan, found: Findings, frames: range) -> np.ndarray:
    """The contour of each (lane, frame), numbered from 1, or 0."""
    tracker = plan.tracker
    channel = found.at(np.newaxis)
    time = np.arange(len(frames)) * tracker.hop
    sections = find_sections(channel.frames, Owners.of(channel), time, frames.start, np.array([0]))
    joined = join_sections(sections, [1], tracker.components, tracker.depth)
    return paint_ids(joined, (1, plan.lanes[1]), frames)[0]


def _read(plan: Plan, grid: Grid, row: int, first: int, count: int) -> np.ndarray:
    """With silence beyond the take."""
    wanted = range(first, first + count)
    samples = np.zeros((1, count), plan.recording.timeline.dtype)
    if heard := shared(wanted, range(grid.take.samples)):
        room = samples[:, among(heard, wanted)]
        read_take(plan.recording, grid.take, heard.start, [plan.channels[row]], room)
    return np.where(np.abs(samples[0], dtype=float) < LARGEST_SAMPLE, samples[0], 0)


def _search_again(
    plan: Plan, grid: Grid, row: int, box: Box, known: Findings, kernels: Kernels
) -> Findings:
    """For a sound that is faint, or hidden by a louder one. Harmonics of known ones are no news."""
    assert grid.selections
    part = grid.masked_part(box.frames, box.frames, grid.selections.alone(box))
    found = search(plan, part, kernels, [row]).found.at(row)
    found.calls["search"] = box.item + 1
    found.calls["onward_frame"] = NOBODY
    ratios = found.frames.f0[:, None] / known.frames.f0
    misfit = np.abs(ratios - np.maximum(np.rint(ratios), 1))
    explained = np.any(misfit < np.minimum(_SAME_PITCH * ratios, _SAME_HARMONIC), axis=1)
    ids = _contour_ids(plan, found, box.frames)
    is_new = 2 * np.bincount(ids.ravel(), explained.ravel()) < np.bincount(ids.ravel())
    return found.only(is_new[ids] & (ids > 0))


def _add(found: Findings, frames: range, second: _Second, voices: np.ndarray) -> Findings:
    """Put a box's own findings into free lanes, unless another box has given the same sound."""
    own = shared(second.box.frames, frames)
    new = second.found.at(np.s_[:, among(own, second.box.frames)]).moved(0, len(found.calls))
    room = found.at(np.s_[second.row, :, among(own, frames)])
    for lane, f0 in enumerate(new.frames.f0):
        wanted = (f0 > 0) & ~np.any(np.abs(room.frames.f0 / f0 - 1) < _SAME_PITCH, axis=0)
        for target in np.flatnonzero(voices == voices[lane]):
            taken = wanted & np.isnan(room.frames.f0[target])
            for array, values in zip(room.arrays, new.arrays, strict=True):
                array[target, taken] = values[lane, taken]
            wanted &= ~taken
    return found._replace(calls=np.concatenate([found.calls, new.calls]))


def _close_up(found: Findings, voices: np.ndarray) -> None:
    """Move contours into the earlier lanes of their voice, which dropped ones have left free."""
    for voice in np.unique(voices):
        lanes = np.flatnonzero(voices == voice)
        order = np.argsort(np.isnan(found.frames.f0[:, lanes]), axis=1, kind="stable")
        for array in found.arrays:
            array[:, lanes] = np.take_along_axis(array[:, lanes], order, axis=1)
