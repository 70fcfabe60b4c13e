"""Cutting and joining the frames of contours. Frames are numbered as on the result's time axis."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.ranges import among, shared
from gputrack.store.corrections.records import DrawnContour, Pin


class Place(NamedTuple):
    """Where a contour is sought."""

    channel: int
    component: str
    others: Sequence[DrawnContour]  # the contours that sound there besides


def frame_at(contour: DrawnContour, time: float) -> int:
    """The nearest frame, even if it lies beyond the contour."""
    return contour.first_frame + round((time - contour.start) / contour.hop)


def part_of(contour: DrawnContour, frames: range) -> DrawnContour | None:
    """As much as lies in these frames, if any does."""
    kept = shared(contour.frames, frames)
    if not kept:
        return None
    return contour._replace(
        first_frame=kept.start,
        start=contour.start + contour.hop * (kept.start - contour.first_frame),
        values=contour.values[:, among(kept, contour.frames)],
        pins=tuple(pin for pin in contour.pins if frame_at(contour, pin.time) in kept),
    )


def before(contour: DrawnContour, frame: int) -> DrawnContour | None:
    return part_of(contour, range(contour.frames.start, frame))


def from_on(contour: DrawnContour, frame: int) -> DrawnContour | None:
    return part_of(contour, range(frame, contour.frames.stop))


def ending_at(contour: DrawnContour, time: float) -> DrawnContour:
    """With a note that a person has set its start or its end, if either lies at this time."""
    ends = (contour.start, contour.end)
    set_ends = tuple(end for end in ends if is_set(contour, end) or _are_next(contour, end, time))
    return contour._replace(set_ends=set_ends)


def is_set(contour: DrawnContour, end: float) -> bool:
    """Whether a person has put the contour's start or end, which lies at this time."""
    return any(_are_next(contour, end, time) for time in contour.set_ends)


def _are_next(contour: DrawnContour, time: float, other: float) -> bool:
    return abs(frame_at(contour, time) - frame_at(contour, other)) <= 1


def laid_over(upper: DrawnContour, lower: DrawnContour) -> DrawnContour:
    """One contour from two that touch or overlap. It has the number of `lower`, if that has one."""
    around = (before(lower, upper.frames.start), upper, from_on(lower, upper.frames.stop))
    parts = [part for part in around if part]
    return parts[0]._replace(
        number=lower.number or upper.number,
        values=np.concatenate([part.values for part in parts], axis=1),
        pins=tuple(pin for part in parts for pin in part.pins),
        set_ends=tuple(sorted({*upper.set_ends, *lower.set_ends})),
    )


def seconds_apart(contour: DrawnContour, start: float, end: float) -> float:
    """Negative if it overlaps that time."""
    return max(contour.start - end, start - contour.end)


def overlap(one: DrawnContour, other: DrawnContour) -> bool:
    return seconds_apart(one, other.start, other.end) < one.hop / 2


def touch(one: DrawnContour, other: DrawnContour) -> bool:
    """Whether no frame lies between them, nor any gap."""
    are_next = one.frames.start <= other.frames.stop and other.frames.start <= one.frames.stop
    return are_next and frame_at(one, other.start) == other.first_frame


def scaled(contour: DrawnContour, factor: float) -> DrawnContour:
    """With every pitch multiplied."""
    values = contour.values.copy()
    values[0] *= factor
    pins = tuple(Pin(pin.time, pin.hz * factor) for pin in contour.pins)
    return contour._replace(values=values, pins=pins)
