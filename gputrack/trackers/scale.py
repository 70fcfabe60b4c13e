"""The scale that a method's settings imply, for presets that do not state theirs."""

from math import sqrt
from statistics import median
from typing import Any

from gputrack.presets.scaling import rounded

_LEAST_CHANGE = 2.0  # times as slow or as fast; the methods take less than this in their stride
_DIGITS = 6  # significant ones


def implied_scale(usual: Any, settings: Any) -> float:
    """How many times as slow and as low as the `usual` ones these settings are, or 1.

    Hop, window and pitch each have a say, and the middle one counts. So no one setting moves it.
    """
    factor = rounded(median(_ratios(usual, settings)), _DIGITS)
    is_slight = 1 / _LEAST_CHANGE <= factor <= _LEAST_CHANGE
    return 1.0 if is_slight else factor


def unlikeness(usual: Any, settings: Any) -> float:
    """How far two dataclasses of settings are from differing only in scale. The least is 1."""
    ratios = _ratios(usual, settings)
    return max(ratios) / min(ratios)


def _ratios(usual: Any, settings: Any) -> list[float]:
    """A time that is not above 0 has no say. The method will refuse it."""
    pairs = zip(_times(usual), _times(settings), strict=True)
    return [own / other if min(own, other) > 0 else 1.0 for other, own in pairs]


def _times(settings: Any) -> tuple[float, float, float]:
    """The hop, the window and a typical period, in seconds. Those that a method lacks are 0."""
    pitches = getattr(settings, "lfc_range", None) or getattr(settings, "f0_range", None)
    period = 1 / sqrt(pitches[0] * pitches[1]) if pitches else 0.0
    return settings.hop, getattr(settings, "window", 0.0), period
