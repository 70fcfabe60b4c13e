"""Telling the files of several recorders apart, so that no contour runs from one to another."""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from gputrack.formats.recordings.audio.guano import guano_fields
from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.recordings.clocks.base import NameStamp, as_naive
from gputrack.formats.recordings.clocks.readers.harp import harp_instrument
from gputrack.formats.recordings.folders.listing import is_day_folder

_AUDIOMOTH_SERIAL = re.compile(r"by AudioMoth (?P<serial>[0-9A-F]{16})")
_NUMBER = re.compile(r"\d+")
_WORD = re.compile(r"[^\W_]+")  # letters and digits
_LONE_NUMBER = re.compile(r"(?<![^\W_])\d+(?![^\W_])")  # a word of digits alone
_FEWEST_COUNTED = 3  # files that show a counter; two numbers are as likely two recorders


def recorders_of(headers: Sequence[AudioHeader], stamps: Sequence[NameStamp | None]) -> list[str]:
    """A name for each file's recorder. Files from one recorder get the same name.

    It is the serial number if every file has one. Otherwise it is made from what stands around
    the time in the file's name, which `stamps` gives, and from the file's folder.
    """
    serials = [_serial_number(header) for header in headers]
    if all(serials):
        return serials
    names = [_words_around_time(stamp) if stamp else "" for stamp in stamps]
    share_a_folder = len({header.path.parent for header in headers}) == 1
    if share_a_folder and _differ_by_a_counter(names, stamps):
        return [""] * len(names)
    return [_with_folder(name, header.path) for name, header in zip(names, headers, strict=True)]


def _serial_number(header: AudioHeader) -> str:
    if found := _AUDIOMOTH_SERIAL.search(header.comment):
        return found["serial"]
    return guano_fields(header).get("serial") or harp_instrument(header)


def _words_around_time(stamp: NameStamp) -> str:
    # A lone number after the time is milliseconds, a position or a counter, and not a recorder.
    after = _LONE_NUMBER.sub("", stamp.after)
    return "_".join(_WORD.findall(f"{stamp.before} {after}")).upper()


def _differ_by_a_counter(names: list[str], stamps: Sequence[NameStamp | None]) -> bool:
    """Whether the names differ only in a number that rises with the files' times."""
    without_numbers = {_NUMBER.sub("", name) for name in names}
    if len(names) < _FEWEST_COUNTED or len(without_numbers) > 1:
        return False
    starts = [as_naive(stamp.clock.start) for stamp in stamps if stamp]
    names_by_time = [name for _, name in sorted(zip(starts, names, strict=False))]
    numbers = [[int(digits) for digits in _NUMBER.findall(name)] for name in names_by_time]
    return all(earlier < later for earlier, later in pairwise(numbers))


def _with_folder(name: str, path: Path) -> str:
    """A name with a number identifies a recorder wherever it lies. Others need their folder."""
    if _NUMBER.search(name):
        return name
    undated_folders = (folder for folder in path.absolute().parents if not is_day_folder(folder))
    folder = next(undated_folders, path)
    return f"{folder.name}/{name}" if name else folder.name
