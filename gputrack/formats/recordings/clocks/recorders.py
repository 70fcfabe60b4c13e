"""Telling the files of several recorders apart."""

import re
from collections.abc import Sequence
from itertools import pairwise

from gputrack.formats.recordings.audio.guano import guano_fields
from gputrack.formats.recordings.audio.header import Header
from gputrack.formats.recordings.clocks.base import as_naive
from gputrack.formats.recordings.clocks.harp import harp_instrument
from gputrack.formats.recordings.clocks.names import Stamp
from gputrack.formats.recordings.folders.listing import is_dated

_AUDIOMOTH_SERIAL = re.compile(r"by AudioMoth ([0-9A-F]{16})")
_LONE_NUMBER = re.compile(r"(?<![^\W_])\d+(?![^\W_])")  # milliseconds, a position or a counter
_FEWEST_COUNTED = 3  # files; two numbers are as likely two recorders


def recorders_of(headers: Sequence[Header], stamps: Sequence[Stamp | None]) -> list[str]:
    """A name for each file's recorder: its serial number, or else what its path says."""
    serials = [_serial(header) for header in headers]
    if all(serials):
        return serials
    names = [_beside_the_time(stamp) if stamp else "" for stamp in stamps]
    if _are_counted(names, stamps) and len({header.path.parent for header in headers}) == 1:
        return [""] * len(names)
    return [_with_folder(name, header) for name, header in zip(names, headers, strict=True)]


def _serial(header: Header) -> str:
    if found := _AUDIOMOTH_SERIAL.search(header.comment):
        return found[1]
    return guano_fields(header).get("serial") or harp_instrument(header)


def _beside_the_time(stamp: Stamp) -> str:
    words = re.findall(r"[^\W_]+", f"{stamp.before} {_LONE_NUMBER.sub('', stamp.after)}")
    return "_".join(words).upper()


def _are_counted(names: list[str], stamps: Sequence[Stamp | None]) -> bool:
    """Whether the names differ only in a number that rises with each file."""
    if len(names) < _FEWEST_COUNTED or len({re.sub(r"\d+", "", name) for name in names}) > 1:
        return False
    starts = [as_naive(stamp.clock.start) for stamp in stamps if stamp]
    in_order = [name for _, name in sorted(zip(starts, names, strict=False))]
    numbers = [[int(digits) for digits in re.findall(r"\d+", name)] for name in in_order]
    return all(earlier < later for earlier, later in pairwise(numbers))


def _with_folder(name: str, header: Header) -> str:
    """A name with a number is a recorder's wherever it lies; others need their folder."""
    if re.search(r"\d", name):
        return name
    folder = next((f for f in header.path.absolute().parents if not is_dated(f)), header.path)
    return f"{folder.name}/{name}" if name else folder.name
