"""Checks on what users set. Each refusal offers a value that would work."""

from contextlib import suppress
from dataclasses import fields, replace
from math import isfinite
from numbers import Real
from typing import Any, TypeVar

from gputrack.errors import GputrackError, unknown

Band = tuple[float, float]
Settings = TypeVar("Settings", bound=Any)

_SWITCH = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
_USABLE = 0.49  # of the sample rate; a peak needs room on both sides


def changed(defaults: Settings, changes: dict[str, Any], method: str) -> Settings:
    """Apply changes, each of which must be of the same kind as its default."""
    names = [field.name for field in fields(defaults)]
    for name in changes:
        if name not in names:
            raise unknown(f"{method} setting", name, names)
    return replace(defaults, **{k: _like(getattr(defaults, k), k, v) for k, v in changes.items()})


def _like(default: Any, name: str, value: Any) -> Any:
    def is_number(x: Any) -> bool:
        return isinstance(x, Real) and not isinstance(x, bool) and isfinite(x)

    if isinstance(default, str):
        return str(value)
    if isinstance(default, bool):
        if str(value).lower() not in _SWITCH:
            raise GputrackError(f"{name} must be true or false, not {value!r}")
        return _SWITCH[str(value).lower()]
    if isinstance(value, str):  # as --set gives it
        with suppress(ValueError):
            numbers = [float(part) for part in value.replace(",", " ").split()]
            value = numbers[0] if len(numbers) == 1 else numbers
    if isinstance(default, tuple):
        pair = tuple(value) if hasattr(value, "__iter__") else ()
        if len(pair) == 2 and all(map(is_number, pair)) and 0 < pair[0] < pair[1]:
            return float(pair[0]), float(pair[1])
        raise GputrackError(
            f"{name} must be a low and a higher frequency in Hz, both above 0, not {value}; "
            f"try {default[0]:g} {default[1]:g}"
        )
    if not is_number(value):
        raise GputrackError(f"{name} must be a number, not {value!r}; try {default:g}")
    if isinstance(default, int) and value != int(value):
        raise GputrackError(f"{name} must be a whole number, not {value:g}; try {default}")
    return type(default)(value)


def require(name: str, value: float, low: float, high: float, usual: float, unit: str = "") -> None:
    if low <= value <= high:
        return
    in_milliseconds = unit == " s" and low <= value / 1000 <= high
    offer = value / 1000 if in_milliseconds else usual
    raise GputrackError(
        f"{name} must be from {low:g} to {high:g}{unit}, not {value:g}; try {offer:g}"
    )


def below_nyquist(name: str, band: Band, sample_rate: int, notes: list[str]) -> Band | None:
    """What the recording holds of a band, or None. A change is explained in `notes`."""
    nyquist, top = sample_rate / 2, float(int(_USABLE * sample_rate))
    if band[1] <= nyquist:
        return band
    holds = f"a {sample_rate} Hz recording holds nothing above {nyquist:g} Hz"
    if band[0] * 1.1 > top:
        notes.append(f"{name} ({band[0]:g} to {band[1]:g} Hz) is dropped: {holds}")
        return None
    notes.append(f"{name} is trimmed from {band[1]:g} to {top:g} Hz: {holds}")
    return band[0], top
