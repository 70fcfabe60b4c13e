"""What a person has decided of one call, and how the journal holds that."""

from base64 import b64decode, b64encode
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from gputrack.store.results.calls import REJECTED, UNREVIEWED
from gputrack.store.results.reception import Hydrophones, Reception

_STORED_TYPE = "<f4"


class Pin(NamedTuple):
    """A point through which a contour must pass."""

    time: float  # seconds on the timeline
    hz: float


class Measured(NamedTuple):
    """A contour's reception, and what was known of the recorder when that was measured."""

    reception: Reception
    hydrophones: Hydrophones

    def to_json(self) -> dict[str, Any]:
        return self.reception.to_json() | {"hydrophones": self.hydrophones.to_json()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Measured":
        return cls(Reception.from_json(stored), Hydrophones(**stored["hydrophones"]))


class DrawnContour(NamedTuple):
    """A contour of a call that a person has changed."""

    number: int  # 0 until it is stored
    component: str
    first_frame: int  # on the result's time axis
    start: float  # the time of that frame
    hop: float
    values: np.ndarray  # float32 (3, frame): f0, confidence and SNR
    pins: tuple[Pin, ...] = ()
    set_ends: tuple[float, ...] = ()  # the times at which a person has made it start or end
    measured: Measured | None = None

    @property
    def f0(self) -> np.ndarray:
        return self.values[0]

    @property
    def frames(self) -> range:
        """On the result's time axis."""
        return range(self.first_frame, self.first_frame + self.values.shape[1])

    @property
    def time(self) -> np.ndarray:
        return self.start + self.hop * np.arange(len(self.frames))

    @property
    def end(self) -> float:
        """The time of its last frame."""
        return self.start + self.hop * (self.values.shape[1] - 1)

    def reception(self, hydrophones: Hydrophones | None) -> Reception | None:
        """None unless it has been measured, and for just these hydrophones."""
        measured = self.measured
        return measured.reception if measured and measured.hydrophones == hydrophones else None

    def to_json(self) -> dict[str, Any]:
        values = b64encode(self.values.astype(_STORED_TYPE).tobytes()).decode()
        measured = self.measured and self.measured.to_json()
        return self._asdict() | {"values": values, "measured": measured}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "DrawnContour":
        values = np.frombuffer(b64decode(stored["values"]), _STORED_TYPE).reshape(3, -1)
        pins = tuple(Pin(*pin) for pin in stored["pins"])
        measured = stored.get("measured")  # format version 1 has none
        return cls(**stored)._replace(
            values=values,
            pins=pins,
            set_ends=tuple(stored["set_ends"]),
            measured=measured and Measured.from_json(measured),
        )


class Outline(NamedTuple):
    """Where one component of a call lies, in seconds and Hz."""

    component: str
    start: float
    end: float
    min_hz: float
    mean_hz: float
    max_hz: float


class Anchor(NamedTuple):
    """The file that a call starts in. It finds the call again if the timeline changes."""

    fingerprint: str
    name: str
    start: float  # where the file's first sample would lie on the timeline, in seconds


class Correction(NamedTuple):
    """All that has been decided of one call. A later one takes the place of an earlier."""

    channel: int
    anchor: Anchor
    tracked: tuple[Outline, ...]  # what the tracker found; nothing, if the call is a person's
    kept_as: str = UNREVIEWED  # its status, unless it is rejected
    is_rejected: bool = False
    label: str | None = None  # None leaves that of its selection
    # None leaves the tracker's. A call that has none left, as after a join, is gone.
    contours: tuple[DrawnContour, ...] | None = None
    kin: tuple[int, ...] = ()  # calls with which it has exchanged frames

    @property
    def status(self) -> str:
        return REJECTED if self.is_rejected else self.kept_as

    @property
    def is_gone(self) -> bool:
        return self.contours == ()

    @property
    def start(self) -> float:
        """In seconds on the timeline."""
        parts: Iterable[DrawnContour | Outline] = self.contours or self.tracked
        return min((part.start for part in parts), default=self.anchor.start)

    @property
    def end(self) -> float:
        parts: Iterable[DrawnContour | Outline] = self.contours or self.tracked
        return max((part.end for part in parts), default=self.anchor.start)

    def to_json(self) -> dict[str, Any]:
        contours = self.contours and [contour.to_json() for contour in self.contours]
        return self._asdict() | {"contours": contours}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Correction":
        contours = stored["contours"]
        return cls(**stored)._replace(
            anchor=Anchor(*stored["anchor"]),
            kin=tuple(stored["kin"]),
            tracked=tuple(Outline(*outline) for outline in stored["tracked"]),
            contours=None if contours is None else tuple(map(DrawnContour.from_json, contours)),
        )


def is_same(one: Correction | None, other: Correction | None) -> bool:
    """Whether a person has decided the same. Either may have been measured since."""
    return (one and _as_decided(one)) == (other and _as_decided(other))


def _as_decided(correction: Correction) -> dict[str, Any]:
    contours = correction.contours
    unmeasured = contours and tuple(contour._replace(measured=None) for contour in contours)
    return correction._replace(contours=unmeasured).to_json()


class Misfit(NamedTuple):
    """A correction that has no place in the result as it was tracked last. It is kept."""

    correction: Correction
    reason: str
    call: int = 0  # that now lies where its own did, if any

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"correction": self.correction.to_json()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Misfit":
        return cls(**stored)._replace(correction=Correction.from_json(stored["correction"]))

    def __str__(self) -> str:
        correction = self.correction
        kind = "labelled" if correction.status == UNREVIEWED else correction.status
        label = f" {correction.label!r}" if correction.label else ""
        offset = correction.start - correction.anchor.start
        return (
            f"the {kind} call{label} at {offset:.2f} s of {correction.anchor.name or 'the audio'}, "
            f"channel {correction.channel}: {self.reason}"
        )
