"""Settings for sounds that are so many times as slow, and as low."""

from collections.abc import Mapping
from typing import Any

# In seconds.
TIMES = ("hop", "window", "min_duration", "background", "longest_pause", "longest_call", "step")
BANDS = ("band", "f0_range", "lfc_range", "hfc_range")  # a low and a high frequency, in Hz
_FREQUENCIES = ("top_hz",)
_DIGITS = 12  # significant ones, so that scaling there and back gives the same number


def slowed(settings: Mapping[str, Any], factor: float) -> dict[str, Any]:
    """The same settings, with each time multiplied and each frequency divided by `factor`.

    Examples
    --------
    >>> slowed({"hop": 0.005, "band": (300, 6000), "threshold": 2}, 30)
    {'hop': 0.15, 'band': (10.0, 200.0), 'threshold': 2}
    """
    return {name: _slowed(name, value, factor) for name, value in settings.items()}


def _slowed(name: str, value: Any, factor: float) -> Any:
    if name in TIMES:
        return rounded(value * factor)
    if name in BANDS:
        return tuple(rounded(hz / factor) for hz in value)
    if name in _FREQUENCIES:
        return rounded(value / factor)
    return value


def rounded(value: float, digits: int = _DIGITS) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")
