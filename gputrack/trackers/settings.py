"""Checks on what users set. Each refusal offers a value that would work."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, replace
from math import isclose, isfinite
from numbers import Real
from typing import Any, TypeVar

from gputrack.errors import GputrackError, unknown

Band = tuple[float, float]  # a low and a high frequency, in Hz
Settings = TypeVar("Settings", bound=Any)

# The highest frequency that can be traced, as a share of the sample rate. It is under one half
# because a spectral peak needs a bin on both sides.
USABLE_SHARE = 0.49
CALL_GAP = 0.1  # seconds at scale 1: the longest pause within a call, unless a setting says

_NARROWEST_BAND = 1.1  # top over bottom; a band that trimming would leave narrower is dropped
_SWITCH_WORDS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}

# How many times as fast the recording is played to the method that is being made. See `playback`.
_SPEED: ContextVar[float] = ContextVar("speed", default=1.0)
_SPEED_ERROR = 1.02  # the most by which that differs from the scale, and so moves a limit


@contextmanager
def in_real_units(speed: float) -> Iterator[None]:
    """Meanwhile, `real_seconds` and `real_hz` undo a playback at this speed."""
    token = _SPEED.set(speed)
    try:
        yield
    finally:
        _SPEED.reset(token)


def real_seconds(seconds: float) -> float:
    """One of a method's own times, as a message must give it."""
    return seconds * _SPEED.get()


def real_hz(hz: float) -> float:
    """One of a method's own frequencies, as a message must give it."""
    return hz / _SPEED.get()


def real_band(band: Band, between: str = " to ") -> str:
    """The same for a band, without its unit."""
    return between.join(f"{real_hz(hz):g}" for hz in band)


def changed(defaults: Settings, changes: dict[str, Any], method: str) -> Settings:
    """A copy of a method's settings, with a user's changes.

    Parameters
    ----------
    defaults
        A dataclass of settings.
    changes
        New values by name. Each is of the same kind as its default, or is text as `--set` gives it.
    method
        The method's name, for messages.

    Raises
    ------
    GputrackError
        If a name is unknown, or a value is of the wrong kind.
    """
    names = [field.name for field in fields(defaults)]
    for name in changes:
        if name not in names:
            raise unknown(f"{method} setting", name, names)
    converted = {
        name: _converted(name, value, getattr(defaults, name)) for name, value in changes.items()
    }
    return replace(defaults, **converted)


def _converted(name: str, value: Any, default: Any) -> Any:
    """The value in the type of its default."""
    if isinstance(default, str):
        return str(value)
    if isinstance(default, bool):
        return _as_switch(name, value)
    if isinstance(value, str):
        value = _numbers_in(value)
    if isinstance(default, tuple):
        return _as_band(name, value, default)
    return _as_number(name, value, default)


def number_for(name: str, value: Any, default: float) -> float:
    """A setting that is no field of a dataclass, as `changed` would convert it."""
    return _converted(name, value, default)


def _numbers_in(text: str) -> float | list[float] | str:
    """One number, a list of several, or the text itself if it holds anything else."""
    try:
        numbers = [float(word) for word in text.replace(",", " ").split()]
    except ValueError:
        return text
    return numbers[0] if len(numbers) == 1 else numbers


def _as_switch(name: str, value: Any) -> bool:
    word = str(value).lower()
    if word not in _SWITCH_WORDS:
        raise GputrackError(f"{name} must be true or false, not {value!r}")
    return _SWITCH_WORDS[word]


def _as_band(name: str, value: Any, default: Band) -> Band:
    edges = tuple(value) if hasattr(value, "__iter__") else ()
    if len(edges) == 2 and all(map(_is_number, edges)):
        low, high = edges
        if 0 < low < high:
            return float(low), float(high)
    usual_low, usual_high = default
    raise GputrackError(
        f"{name} must be a low and a higher frequency in Hz, both above 0, not {value}; "
        f"try {usual_low:g} {usual_high:g}"
    )


def _as_number(name: str, value: Any, default: float) -> float:
    if not _is_number(value):
        raise GputrackError(f"{name} must be a number, not {value!r}; try {default:g}")
    if isinstance(default, int) and value != int(value):
        raise GputrackError(f"{name} must be a whole number, not {value:g}; try {default}")
    return type(default)(value)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and isfinite(value)


def require(name: str, value: float, low: float, high: float, usual: float, unit: str = "") -> None:
    """Refuse a setting that is out of bounds.

    Parameters
    ----------
    name, value
        The setting as the message should call it, and its value.
    low, high
        The least and the most that are allowed.
    usual
        The value to offer instead. A time that seems to be in milliseconds is offered in seconds.
    unit
        What follows the bounds in the message, with its space: " s" or " Hz".

    Raises
    ------
    GputrackError
        If the value is out of bounds.
    """
    if low <= value <= high:
        return
    in_real_unit = {" s": real_seconds, " Hz": real_hz}.get(unit)
    if in_real_unit and _SPEED.get() != 1:
        if low / _SPEED_ERROR <= value <= high * _SPEED_ERROR:
            return
        value, low, high, usual = map(in_real_unit, (value, low, high, usual))
    in_milliseconds = unit == " s" and low <= value / 1000 <= high
    offer = value / 1000 if in_milliseconds else usual
    raise GputrackError(
        f"{name} must be from {low:g} to {high:g}{unit}, not {value:g}; try {offer:g}"
    )


def below_nyquist(name: str, band: Band, sample_rate: int, notes: list[str]) -> Band | None:
    """As much of the setting `name` as a recording can hold, or None if that is next to nothing.

    If the band is trimmed or dropped, a sentence that says so is appended to `notes`.
    """
    low, high = band
    nyquist = sample_rate / 2
    if high <= nyquist or isclose(high, nyquist):
        return band
    top = float(int(USABLE_SHARE * sample_rate))
    real_rate = real_hz(sample_rate)
    reason = f"a {real_rate:.0f} Hz recording holds nothing above {real_rate / 2:g} Hz"
    if low * _NARROWEST_BAND > top:
        notes.append(f"{name} ({real_band(band)} Hz) is dropped: {reason}")
        return None
    notes.append(f"{name} is trimmed from {real_band((high, top))} Hz: {reason}")
    return low, top


def above_nyquist(name: str, sample_rate: int, width: float) -> GputrackError:
    """The error for a band that a method needs, and that `below_nyquist` has dropped.

    It offers the highest band there is whose top is `width` times its bottom.
    """
    real_rate = real_hz(sample_rate)
    top = real_rate / 2
    return GputrackError(
        f"{name} lies above {top:g} Hz, the most that a {real_rate:.0f} Hz recording holds; "
        f"try {top / width:g} {top:g}"
    )
