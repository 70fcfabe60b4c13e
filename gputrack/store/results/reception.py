"""How a contour or a call was received: how loud, and from which side."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite, nan
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from gputrack.errors import GputrackError

SPEED_IN_WATER = 1500.0  # of sound, in metres a second
_WIDEST_SPACING = 2.0  # metres; further apart, the two would not hear the same moment of a call
_SPEEDS = (100.0, 6000.0)  # metres a second


@dataclass(frozen=True)
class Hydrophones:
    """What a user has said of the recorder. Raises GputrackError if that cannot be so."""

    spacing: float | None = None  # metres; without it there are no bearings
    clip_level: float | None = None  # dB re 1 µPa at full scale; without it, full scale is 0 dB
    sound_speed: float = SPEED_IN_WATER

    def __post_init__(self) -> None:
        if self.spacing is not None and not _is_within(self.spacing, 0, _WIDEST_SPACING):
            raise GputrackError(
                f"the spacing is in metres, above 0 and up to {_WIDEST_SPACING:g}, not "
                f"{self.spacing!r}; for 45 mm, give 0.045"
            )
        if self.clip_level is not None and not _is_within(self.clip_level, 0, np.inf):
            raise GputrackError(
                f"the clip level is the dB re 1 µPa at full scale, not {self.clip_level!r}; "
                "for a sensitivity of -175 dB re full scale, give 175"
            )
        if not _is_within(self.sound_speed, *_SPEEDS):
            raise GputrackError(
                f"the speed of sound is in metres a second, not {self.sound_speed!r}; try 1500 "
                "in water, or 343 in air"
            )

    def to_json(self) -> dict[str, float | None]:
        return {name: None if value is None else float(value) for name, value in vars(self).items()}

    @property
    def level_unit(self) -> str:
        return "dB re full scale" if self.clip_level is None else "dB re 1 µPa"

    def in_words(self) -> dict[str, str]:
        """What levels and any bearings rest on."""
        words = {"levels": self.level_unit}
        if self.clip_level is not None:
            words["levels"] += f", with full scale at {self.clip_level:g}"
        if self.spacing is not None:
            words["bearings"] = f"for {self.spacing:g} m apart, at {self.sound_speed:g} m/s"
        return words


class Reception(NamedTuple):
    """What is not known has these defaults. The names are those of columns in a result's table."""

    level: float = nan  # dB
    harmonic: int = 0  # the number of the strongest
    clipped: bool = False
    bearing: float = nan  # degrees from broadside, and positive towards the first of the pair
    bearing_sd: float = nan  # its standard error

    def to_json(self) -> dict[str, Any]:
        return {name: value if isfinite(value) else None for name, value in self._asdict().items()}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Reception":
        return cls._make(nan if stored[name] is None else stored[name] for name in cls._fields)


_TYPES = {
    "level": np.float32,
    "harmonic": np.int32,
    "clipped": np.bool_,
    "bearing": np.float32,
    "bearing_sd": np.float32,
}


def as_columns(receptions: list[Reception]) -> dict[str, np.ndarray]:
    """For a table of contours."""
    return {
        name: np.array([getattr(one, name) for one in receptions], dtype)
        for name, dtype in _TYPES.items()
    }


def as_receptions(table: Mapping[str, np.ndarray]) -> list[Reception]:
    """The reverse of `as_columns`."""
    return list(map(Reception, *(table[name].tolist() for name in Reception._fields)))


def combined(parts: Mapping[str, np.ndarray], wholes: np.ndarray) -> dict[str, np.ndarray]:
    """The receptions of some wholes, such as calls, from those of their parts.

    Parameters
    ----------
    parts
        The columns of `Reception`, with `first_frame` and `frames`.
    wholes
        The number of each part's whole.

    Returns
    -------
    The columns of `Reception`, with a row for each number that is in `wholes`, from the lowest up.
    A whole's level is the RMS of all its parts from its first frame to its last, and its harmonic
    that of the part with the most energy.
    """
    _, whole = np.unique(wholes, return_inverse=True)
    energy = np.nan_to_num(10 ** (parts["level"].astype(float) / 10)) * parts["frames"]
    order = np.lexsort([-energy, whole])
    heads = np.flatnonzero(np.diff(whole[order], prepend=-1))
    first = np.minimum.reduceat(parts["first_frame"][order], heads)
    stop = np.maximum.reduceat((parts["first_frame"] + parts["frames"])[order], heads)
    power = np.bincount(whole, energy) / (stop - first)
    bearing, bearing_sd = _pooled_bearings(parts, whole)
    return {
        "level": 10 * np.log10(np.where(power > 0, power, nan)),
        "harmonic": parts["harmonic"][order[heads]],
        "clipped": np.bincount(whole, parts["clipped"]) > 0,
        "bearing": bearing,
        "bearing_sd": bearing_sd,
    }


def _pooled_bearings(
    parts: Mapping[str, np.ndarray], whole: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The surer a part is, the more it counts. Parts that disagree widen the error."""
    bearings = np.nan_to_num(parts["bearing"].astype(float))
    weights = np.nan_to_num(parts["bearing_sd"].astype(float) ** -2)
    total = np.bincount(whole, weights)
    total = np.where(total > 0, total, nan)
    mean = np.bincount(whole, weights * bearings) / total
    misfit = np.bincount(whole, weights * (bearings - mean[whole]) ** 2)
    freedom = np.maximum(np.bincount(whole, weights > 0) - 1, 1)
    return mean, np.sqrt(np.maximum(misfit / freedom, 1) / total)


def _is_within(value: Any, above: float, most: float) -> bool:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return is_number and isfinite(value) and above < value <= most
