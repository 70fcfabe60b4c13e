"""Telling apart the contours of a box or a batch, before the job has numbered them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gputrack.engine.plan import Plan
from gputrack.store.numbering.contours import join_sections, paint_ids
from gputrack.store.numbering.sections import Owners, find_sections
from gputrack.trackers.findings import Findings


class BoxedContour(NamedTuple):
    """As much of a contour as lies in a box's time, whether or not it is in the box's band."""

    frames: np.ndarray  # of the take, in order
    f0: np.ndarray  # Hz, at each of those


def contour_ids(plan: Plan, found: Findings, frames: range) -> np.ndarray:
    """The contour of each (lane, frame) of one channel's findings, numbered from 1, or 0.

    `frames` are those of the take that the findings cover.
    """
    tracker = plan.tracker
    _, lanes = plan.lanes
    # The frames are joined just as a result's are, as if it had one channel and one span.
    one_channel = found.at(np.newaxis)
    span_starts = np.array([0])
    time = np.arange(len(frames)) * tracker.hop
    owners = Owners.of(one_channel)
    sections = find_sections(one_channel.frames, owners, time, frames.start, span_starts)
    joined = join_sections(
        sections, [1], tracker.components, tracker.depth, plan.choice.longest_pause
    )
    [ids] = paint_ids(joined, (1, lanes), frames)
    return ids


def contours_by_id(ids: np.ndarray, found: Findings, frames: range) -> dict[int, BoxedContour]:
    """The contours of one channel's findings, given their `contour_ids`."""
    lanes, offsets = np.nonzero(ids)
    numbers = ids[lanes, offsets]
    order = np.lexsort([offsets, numbers])  # a contour may change lanes
    all_frames = frames.start + offsets[order]
    all_f0 = found.frames.f0[lanes, offsets][order]
    edges = np.cumsum(np.bincount(numbers)).tolist()
    return {
        number: BoxedContour(all_frames[first:stop], all_f0[first:stop])
        for number, (first, stop) in enumerate(pairwise(edges), 1)
    }
