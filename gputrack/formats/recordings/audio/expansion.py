"""Undoing time expansion.

A bat detector may slow its audio so that people can hear it. The file's header then gives the rate
at which it plays, and not the rate at which it was recorded.
"""

from math import isclose, isfinite
from typing import NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.guano import guano_fields
from gputrack.formats.recordings.audio.header import (
    HIGHEST_RATE,
    LOWEST_RATE,
    AudioHeader,
    is_possible_rate,
)

_LENGTH_TOLERANCE = 0.05  # relative; GUANO's Length is rounded


class TimeExpansion(NamedTuple):
    """How much a file was slowed."""

    factor: float = 1.0  # 10 if it plays ten times as long as it took to record
    remark: str | None = None  # what the user should know of how the factor was chosen


def expansion_of(header: AudioHeader, given_factor: float | None) -> TimeExpansion:
    """The user's factor if one is given, or else the one in the file's GUANO field TE.

    Raises GputrackError if that field is needed, and is no factor.
    """
    if given_factor is not None:
        return _undone(given_factor, "as given")
    fields = guano_fields(header)
    factor = _parse_number(fields.get("te") or "1")
    if factor is None:
        raise GputrackError(
            f"{header.path} gives its time expansion as {fields['te']!r}, which is no factor; "
            "add --time-expansion"
        )
    if factor in (0, 1):  # some detectors write 0 for no expansion
        return TimeExpansion()
    if _is_already_undone(header, fields, factor):
        return TimeExpansion(
            remark=f"GUANO gives a time expansion of {factor:g}, but also the file's own sample "
            f"rate, so none is undone (--time-expansion {factor:g} undoes it)"
        )
    return _undone(factor, "says GUANO")


def at_real_speed(header: AudioHeader, factor: float) -> AudioHeader:
    """The header with the rate of recording. Raises GputrackError if no recorder has that rate."""
    rate = header.sample_rate * factor
    if not is_possible_rate(rate):
        raise GputrackError(
            f"a time expansion of {factor:g} puts {header.path} at {rate:g} Hz, outside "
            f"{LOWEST_RATE:,} to {HIGHEST_RATE:,}; give the right one with --time-expansion"
        )
    return header._replace(sample_rate=round(rate))


def _undone(factor: float, authority: str) -> TimeExpansion:
    if factor == 1:
        return TimeExpansion()
    remark = (
        f"a time expansion of {factor:g} ({authority}) is undone, so times and frequencies are the "
        "animal's, in selections and exports too"
    )
    return TimeExpansion(factor, remark)


def _is_already_undone(header: AudioHeader, fields: dict[str, str], factor: float) -> bool:
    """Whether a program has restored the file's speed, and left TE behind.

    GUANO's Length and Samplerate describe the sound as it was recorded, so they can tell.
    """
    recorded_seconds = _parse_number(fields.get("length", "")) or 0
    playing_seconds = header.samples / header.sample_rate
    if isclose(recorded_seconds * factor, playing_seconds, rel_tol=_LENGTH_TOLERANCE):
        return False
    return _parse_number(fields.get("samplerate", "")) == header.sample_rate


def _parse_number(text: str) -> float | None:
    """None unless it is finite and not negative. The decimal mark may be a comma."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if isfinite(value) and value >= 0 else None
