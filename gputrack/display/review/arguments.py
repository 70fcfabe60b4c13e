"""The values in a request, checked before the library sees them."""

import inspect
import json
from collections.abc import Callable
from functools import partial
from typing import Any

from gputrack.analysis.correcting.actions import Actions, Done
from gputrack.errors import GputrackError, unknown

_LARGEST = 1e10  # of any number
ACTIONS = [name for name in vars(Actions) if not name.startswith("_")]


def number(value: Any) -> float:
    try:
        if not isinstance(value, bool) and abs(float(value)) < _LARGEST:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise GputrackError(f"expected a number, not {value!r:.40}")


def whole_number(value: Any) -> int:
    if not number(value).is_integer():
        raise GputrackError(f"expected a whole number, not {value!r:.40}")
    return int(number(value))


def _whole_numbers(values: Any) -> list[int]:
    if not isinstance(values, list):
        raise GputrackError(f"expected a list of calls, not {values!r:.40}")
    return list(map(whole_number, values))


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise GputrackError(f"expected text, not {value!r:.40}")
    return value


_KINDS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(["call", "contour", "other", "to", "channel"], whole_number),
    **dict.fromkeys(["time", "hz", "factor", "start", "end", "low_hz", "high_hz"], number),
    "calls": _whole_numbers,
    "label": _text,
}


def fields_of(body: bytes) -> dict[str, Any]:
    """Of a JSON object, without those that are null."""
    try:
        return {name: value for name, value in json.loads(body).items() if value is not None}
    except (ValueError, AttributeError):
        raise GputrackError("expected a JSON object") from None


def action_named(name: str, given: dict[str, Any]) -> Callable[[Actions], Done]:
    """A method of `Actions`, with its arguments."""
    if name not in ACTIONS:
        raise unknown("action", name, ACTIONS)
    method = getattr(Actions, name)
    try:
        inspect.signature(method).bind(None, **given)
    except TypeError as error:
        raise GputrackError(f"{name}: {error}") from None
    return partial(method, **{key: _KINDS[key](value) for key, value in given.items()})
