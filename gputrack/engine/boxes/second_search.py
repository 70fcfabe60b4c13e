"""Searching a box alone and within its band, for a sound that is faint or hidden by a louder."""

from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.contours import contour_ids
from gputrack.engine.boxes.selections import Box
from gputrack.engine.grid import Grid
from gputrack.engine.plan import Plan
from gputrack.engine.tasks.searching import search
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among, shared
from gputrack.trackers.findings import NOBODY, Findings

_SAME_PITCH = 0.03  # two pitches are one if they differ by less than this share
# However high a harmonic is, a pitch must be nearer to it than this share of the fundamental.
# Without that limit, every high pitch would pass for some harmonic of a low one.
_SAME_HARMONIC = 0.15


class SecondSearch(NamedTuple):
    """What the search of one box alone found, and the first search had not."""

    box: Box
    channel_index: int  # among the plan's channels
    found: Findings  # (lane, frame), over the box's frames


def search_again(
    plan: Plan, grid: Grid, channel_index: int, box: Box, known: Findings, kernels: Kernels
) -> SecondSearch | None:
    """Search within a box, and return the new contours, or None if there are none.

    `known` (lane, frame) is what the first search found during the box. A contour that mostly
    follows one of those, or one of their harmonics, is not new.
    """
    assert grid.selections
    part = grid.masked_part(box.frames, box.frames, grid.selections.alone(box))
    found = search(plan, part, kernels, [channel_index]).found.at(channel_index)
    # These calls must not be joined to those of the first search, another box or the next cell.
    found.calls["search"] = box.item + 1
    found.calls["onward_frame"] = NOBODY

    ids = contour_ids(plan, found, box.frames)
    is_known = _is_harmonic(found.frames.f0, known.frames.f0)
    known_frames = np.bincount(ids.ravel(), weights=is_known.ravel())  # for each contour
    all_frames = np.bincount(ids.ravel())
    is_new = 2 * known_frames < all_frames
    new = found.only(is_new[ids] & (ids > 0))
    if not np.any(new.frames.f0 > 0):
        return None
    return SecondSearch(box, channel_index, new)


def _is_harmonic(f0: np.ndarray, known_f0: np.ndarray) -> np.ndarray:
    """Whether each (lane, frame) pitch is a whole multiple of a known one in the same frame."""
    ratios = f0[:, None] / known_f0  # (lane, known lane, frame)
    nearest_harmonic = np.maximum(np.rint(ratios), 1)
    tolerance = np.minimum(_SAME_PITCH * ratios, _SAME_HARMONIC)
    return np.any(np.abs(ratios - nearest_harmonic) < tolerance, axis=1)


def add_to_free_lanes(
    found: Findings, frames: range, second: SecondSearch, voices: np.ndarray
) -> Findings:
    """Add what a second search found, except where another box has given the same sound.

    Parameters
    ----------
    found
        (channel, lane, frame). Its arrays are changed in place.
    frames
        The frames of the take that `found` covers.
    second
        What to add. A frame for which its voice has no free lane is left out.
    voices
        The voice of each lane.

    Returns
    -------
    The same arrays, with the calls of both.
    """
    common = shared(second.box.frames, frames)
    new = second.found.at(np.s_[:, among(common, second.box.frames)])
    new = new.moved(0, len(found.calls))  # its calls will come after those that are there
    present = found.at(np.s_[second.channel_index, :, among(common, frames)])
    for lane, f0 in enumerate(new.frames.f0):
        is_duplicate = np.any(np.abs(present.frames.f0 / f0 - 1) < _SAME_PITCH, axis=0)
        unplaced = (f0 > 0) & ~is_duplicate
        for target_lane in np.flatnonzero(voices == voices[lane]):
            fits = unplaced & np.isnan(present.frames.f0[target_lane])
            for target, source in zip(present.arrays, new.arrays, strict=True):
                target[target_lane, fits] = source[lane, fits]
            unplaced &= ~fits
    return found._replace(calls=np.concatenate([found.calls, new.calls]))
