"""How the chosen contours and calls were received, and how each call stands to the others."""

from typing import Any

import numpy as np

from gputrack.formats.exports.chosen import Chosen
from gputrack.store.corrections.view import with_all_kept
from gputrack.store.results.reception import Reception, combined

Columns = dict[str, list[Any]]  # by name; None or NaN stands for a blank
RECEPTION_COLUMNS = ["level_db", "clipped", "bearing_deg", "bearing_sd_deg"]

# A call's place is a number for its stretch and channel. Only calls of one place follow each other.
_SPAN = np.dtype([("place", "i8"), ("start", "f8"), ("call", "i8"), ("end", "f8")])
_ORDER = ["place", "start", "call"]


def contour_receptions(chosen: Chosen) -> Columns:
    """With an item for each chosen contour. It is that of the whole, even if this is trimmed."""
    parts = {name: chosen.column(name) for name in Reception._fields}
    harmonics = [number or None for number in parts["harmonic"].tolist()]
    return {"strongest_harmonic": harmonics, **_named(parts)}


def call_surroundings(chosen: Chosen) -> Columns:
    """With an item for each chosen call, in the order of `Chosen.calls`."""
    parts = {name: chosen.column(name) for name in (*Reception._fields, "first_frame", "frames")}
    numbers = chosen.call_numbers()
    places = np.searchsorted(np.sort(numbers), numbers)
    wholes = combined(parts, chosen.column("call"))
    since_previous, overlaps = _among_others(chosen, numbers)
    return {
        **_named({name: column[places] for name, column in wholes.items()}),
        "since_previous_s": since_previous.tolist(),
        "overlaps": overlaps.tolist(),
    }


def _named(receptions: dict[str, np.ndarray]) -> Columns:
    is_known = np.isfinite(receptions["level"]) | receptions["clipped"]
    clipped = np.ma.masked_where(~is_known, receptions["clipped"])
    columns = [receptions["level"], clipped, receptions["bearing"], receptions["bearing_sd"]]
    return {name: one.tolist() for name, one in zip(RECEPTION_COLUMNS, columns, strict=True)}


def _among_others(chosen: Chosen, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The seconds since the previous call, and whether any other overlaps, for each of these.

    The others are all that are not rejected, whatever has been chosen.
    """
    own = _spans(chosen.result.table, chosen)
    own = own[np.searchsorted(own["call"], numbers)]
    others = np.sort(_spans(with_all_kept(chosen.result).table, chosen), order=_ORDER)
    since_previous = np.full(len(own), np.nan)
    if not len(others):
        return since_previous, np.zeros(len(own), bool)

    # Each place's calls lie together, and a running maximum must not pass from one to the next.
    borders = 1 + np.flatnonzero(np.diff(others["place"]))
    ends_so_far = np.concatenate(list(map(np.maximum.accumulate, np.split(others["end"], borders))))
    previous = np.searchsorted(others[_ORDER], own[_ORDER]) - 1
    has_previous = (previous >= 0) & (others["place"][previous] == own["place"])
    since_previous[has_previous] = (own["start"] - ends_so_far[previous])[has_previous]

    following = np.searchsorted(others[_ORDER], own[_ORDER], side="right")
    following_call = others[np.minimum(following, len(others) - 1)]
    has_following = (following < len(others)) & (following_call["place"] == own["place"])
    overlaps = (since_previous < 0) | (has_following & (following_call["start"] < own["end"]))
    return since_previous, overlaps


def _spans(table: dict[str, np.ndarray], chosen: Chosen) -> np.ndarray:
    """A `_SPAN` for each call in a table of contours, by rising number."""
    numbers, first_rows, call_of_row = np.unique(
        table["call"], return_index=True, return_inverse=True
    )
    spans = np.zeros(len(numbers), _SPAN)
    spans["call"] = numbers
    spans["start"] = table["start"][first_rows]
    np.maximum.at(spans["end"], call_of_row, table["end"])
    stretches = chosen.timeline.stretch_at(spans["start"])
    channels = table["channel_number"][first_rows]
    spans["place"] = stretches * chosen.timeline.channels + channels
    return spans
