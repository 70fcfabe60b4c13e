"""How the hop, the window and the pitch of some settings compare with the usual ones."""

from math import sqrt
from statistics import median
from typing import Any, NamedTuple

from gputrack.presets.scaling import rounded

_LEAST_CHANGE = 2.0  # times as slow or as fast; the methods take less than this in their stride
_DIGITS = 6  # significant ones


class Shift(NamedTuple):
    """How many times as long each of those times is, as far as the method has them."""

    ratios: list[float]

    @classmethod
    def between(cls, usual: Any, settings: Any) -> "Shift":
        """Of two dataclasses. A time that is not above 0 has no say, as the method refuses it."""
        pairs = zip(_times(usual), _times(settings), strict=True)
        return cls([own / other for other, own in pairs if min(own, other) > 0] or [1.0])

    @property
    def factor(self) -> float:
        """The scale that it implies, which is 1 unless most have moved far."""
        factor = rounded(median(self.ratios), _DIGITS)
        return 1.0 if 1 / _LEAST_CHANGE <= factor <= _LEAST_CHANGE else factor

    @property
    def is_clear(self) -> bool:
        """Whether several have moved, and all of them far in one direction."""
        is_far = min(self.ratios) > _LEAST_CHANGE or max(self.ratios) < 1 / _LEAST_CHANGE
        return is_far and len(self.ratios) > 1

    @property
    def spread(self) -> float:
        """It is 1 if the settings differ only in scale, and more otherwise."""
        return max(self.ratios) / min(self.ratios)


def _times(settings: Any) -> tuple[float, float, float]:
    """The hop, the window and a typical period, in seconds. Those that a method lacks are 0."""
    pitches = getattr(settings, "lfc_range", None) or getattr(settings, "f0_range", None)
    period = 1 / sqrt(pitches[0] * pitches[1]) if pitches else 0.0
    return settings.hop, getattr(settings, "window", 0.0), period
