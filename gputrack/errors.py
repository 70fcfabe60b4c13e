"""The one exception that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class GputrackError(ValueError):
    """Bad input or settings. The message names the cause and, where there is one, the remedy."""


def unknown(kind: str, name: str, known: Iterable[str]) -> GputrackError:
    """The error for a name that is not among those known, with a guess at what was meant."""
    choices = list(known)
    close = get_close_matches(str(name), choices, n=1)
    guess = f"did you mean {close[0]!r}? " if close else ""
    return GputrackError(f"unknown {kind} {name!r}; {guess}choose from {', '.join(choices)}")
