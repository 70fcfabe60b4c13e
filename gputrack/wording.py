"""Counts and lists as messages give them."""

from collections.abc import Sequence


def count(number: int, noun: str) -> str:
    """Such as "1 call" or "1,200 calls"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def some(names: Sequence[str], most: int = 12) -> str:
    """The first few names, and how many more there are."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
