"""Counts and lists as messages give them."""

from collections.abc import Sequence
from typing import Any


def count(number: int, noun: str) -> str:
    """Such as "1 call" or "1,200 calls"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def some(names: Sequence[str], most: int = 12) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def duration(seconds: float) -> str:
    """Such as "90.0 s (0.025 h)", or "1.50 h" from half an hour on."""
    hours = seconds / 3600
    return f"{hours:.2f} h" if hours >= 0.5 else f"{seconds:.1f} s ({hours:.2g} h)"


def hertz(hz: float) -> str:
    """To three digits, such as "14.5 Hz" or "82,100 Hz"."""
    return f"{float(f'{hz:.3g}'):,g} Hz"


def calls_with_contours(calls: int, contours: int) -> str:
    """Such as "4 calls with 7 contours"."""
    return f"{count(calls, 'call')} with {count(contours, 'contour')}"


def setting_in_words(value: Any) -> Any:
    """A stored band as "300 to 20000 Hz". Any other setting reads well as it is."""
    return "{:g} to {:g} Hz".format(*value) if isinstance(value, list) else value
