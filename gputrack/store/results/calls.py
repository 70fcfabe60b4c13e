"""Contours and calls, as a result hands them out."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from gputrack.store.results import previews

# What a person has made of a call.
UNREVIEWED = "unreviewed"
ACCEPTED = "accepted"  # as the tracker found it
CORRECTED = "corrected"
ADDED = "added"
REJECTED = "rejected"
REVIEWED = (ACCEPTED, CORRECTED, ADDED)  # a person vouches for these
STATUSES = (UNREVIEWED, *REVIEWED, REJECTED)


@dataclass(frozen=True, eq=False, repr=False)
class Contour:
    """One voice of one animal, over consecutive frames.

    Attributes
    ----------
    id : int
        Counted from 1, in the order in which contours start. Those that a review adds come last.
    call : int
        The `id` of its call.
    channel : int
        Counted from 1.
    component : str
        ``"lfc"``, ``"hfc"``, ``"whistle"`` or ``"f0"``.
    time : ndarray of shape (frames,)
        Seconds from the first sample of the recording.
    f0 : ndarray of shape (frames,)
        The fundamental frequency, in Hz.
    confidence : ndarray of shape (frames,)
        From 0 to 1.
    snr : ndarray of shape (frames,)
        In dB. NaN if the method has no measure of it.
    file : str
        The name of the file in which it starts.
    file_offset : float
        Of its start within that file, in seconds.
    selection : int
        The number of the selection in which it was found, or 0.
    label : str
        The one that its call was given in review, or else that selection's.
    status : str
        That of its call.
    """

    id: int
    call: int
    channel: int
    component: str
    time: np.ndarray
    f0: np.ndarray
    confidence: np.ndarray
    snr: np.ndarray
    file: str
    file_offset: float
    selection: int
    label: str
    status: str = UNREVIEWED

    @property
    def start(self) -> float:
        """The time of its first frame, in seconds."""
        return float(self.time[0])

    @property
    def end(self) -> float:
        """The time of its last frame, in seconds."""
        return float(self.time[-1])

    def __repr__(self) -> str:
        return f"<{self._in_words()}>"

    def _repr_html_(self) -> str:
        return previews.sketch(self._in_words(), [previews.Line(self.time, self.f0)])

    def _in_words(self) -> str:
        label = f", {self.label!r}" if self.label else ""
        return (
            f"contour {self.id} of call {self.call}: {self.start:.3f} to {self.end:.3f} s, "
            f"channel {self.channel}, {pitches_in_words([self])}{label}"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Call:
    """The contours that one animal makes together.

    With a method that cannot tell animals apart, those that sound together in one channel.

    Attributes
    ----------
    id : int
        Counted from 1, in the order in which calls start. A review changes no number: it leaves
        gaps, and the calls that it adds come last.
    channel : int
        Counted from 1.
    start, end : float
        The times of its first and its last frame, in seconds.
    contours : tuple of Contour
        In the order in which they start.
    confidence : float
        From 0 to 1. For killer whales, the chance that the call needs no correction. It is 1 once
        the call has been corrected.
    status : str
        ``"unreviewed"``, ``"accepted"``, ``"corrected"``, ``"added"`` or ``"rejected"``.
    """

    id: int
    channel: int
    start: float
    end: float
    contours: tuple[Contour, ...]
    confidence: float = nan
    status: str = UNREVIEWED

    def __repr__(self) -> str:
        return f"<{self._in_words()}>"

    def _repr_html_(self) -> str:
        lines = [previews.Line(contour.time, contour.f0) for contour in self.contours]
        return previews.sketch(self._in_words(), lines)

    def _in_words(self) -> str:
        status = "" if self.status == UNREVIEWED else f", {self.status}"
        return (
            f"call {self.id}: {self.start:.3f} to {self.end:.3f} s, channel {self.channel}, "
            f"{pitches_in_words(self.contours)}, confidence {self.confidence:.2f}{status}"
        )


def longest_contour(call: Call) -> Contour:
    """The one whose selection and label stand for the call's."""
    return max(call.contours, key=lambda contour: len(contour.time))


def pitches_in_words(contours: Sequence[Contour]) -> str:
    """The range of each component, such as "lfc 700 to 1300 Hz, hfc 5000 to 7200 Hz"."""
    ranges = []
    lowest_first = sorted(contours, key=lambda contour: contour.f0.min())
    for component in dict.fromkeys(contour.component for contour in lowest_first):
        f0 = np.concatenate([one.f0 for one in contours if one.component == component])
        ranges.append(f"{component} {f0.min():.0f} to {f0.max():.0f} Hz")
    return ", ".join(ranges)
