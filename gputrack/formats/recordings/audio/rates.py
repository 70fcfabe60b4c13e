"""The rate at which a file was recorded, where its header gives the rate at which it plays."""

from math import isclose, isfinite
from typing import NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.guano import guano_fields
from gputrack.formats.recordings.audio.header import HIGHEST_RATE, LOWEST_RATE, Header

_LENGTH_TOLERANCE = 0.05  # relative; GUANO's Length is rounded


class Expansion(NamedTuple):
    factor: float = 1.0  # by which the file is slowed
    remark: str | None = None


def expansion_of(header: Header, given: float | None) -> Expansion:
    """The user's factor, or else the file's own."""
    if given is not None:
        return _slowed(given, "as given")
    fields = guano_fields(header)
    factor = _number(fields.get("te") or "1")
    if factor is None:
        raise GputrackError(
            f"{header.path} gives its time expansion as {fields['te']!r}, which is no factor; "
            "add --time-expansion"
        )
    if factor in (0, 1):  # some detectors write 0 for none
        return Expansion()
    if _plays_as_recorded(header, fields, factor):
        return Expansion(
            remark=f"GUANO gives a time expansion of {factor:g}, but also the file's own sample "
            f"rate, so none is undone (--time-expansion {factor:g} undoes it)"
        )
    return _slowed(factor, "says GUANO")


def at_real_speed(header: Header, factor: float) -> Header:
    rate = header.sample_rate * factor
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise GputrackError(
            f"a time expansion of {factor:g} puts {header.path} at {rate:g} Hz, outside "
            f"{LOWEST_RATE:,} to {HIGHEST_RATE:,}; give the right one with --time-expansion"
        )
    return header._replace(sample_rate=round(rate))


def _slowed(factor: float, source: str) -> Expansion:
    if factor == 1:
        return Expansion()
    remark = (
        f"a time expansion of {factor:g} ({source}) is undone, so times and frequencies are the "
        "animal's, in selections and exports too"
    )
    return Expansion(factor, remark)


def _plays_as_recorded(header: Header, fields: dict[str, str], factor: float) -> bool:
    """A program that restores the speed may leave TE behind. Samplerate and Length are real."""
    length = _number(fields.get("length", "")) or 0
    if isclose(length * factor, header.samples / header.sample_rate, rel_tol=_LENGTH_TOLERANCE):
        return False
    return _number(fields.get("samplerate", "")) == header.sample_rate


def _number(text: str) -> float | None:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if isfinite(value) and value >= 0 else None
