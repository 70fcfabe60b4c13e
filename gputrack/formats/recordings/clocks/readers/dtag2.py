"""The clock of a DTAG-2, from its deployment's calibration file.

The audio file sw165a03.wav is the third of the deployment sw03_165a. The calibration file
sw03_165acal.mat gives the time of tag-on, and each file's *cue*: its seconds after tag-on.
"""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.recordings.audio.identity import last_change
from gputrack.formats.recordings.clocks.base import JITTER, Clock, from_date_vector
from gputrack.formats.recordings.clocks.matlab import read_variables
from gputrack.formats.recordings.clocks.sidecars import SidecarFinder, reading_sidecar

_AUDIO_NAME = re.compile(
    r"(?P<species>[a-z]{2})(?:\d\d_)?(?P<day_and_tag>\d{3}[a-z])(?P<number>\d{2,3})"
)
_DEPLOYMENT_NAME = re.compile(r"[a-z]{2}\d\d_\d{3}[a-z]")
_LEVELS_SEARCHED = 4  # folders above the audio in which one named "cal" is sought

# The columns of the variable CUETAB, which has a row for each file.
_FILE_NUMBER_COLUMN = 0
_CUE_COLUMN = 1
_DEFAULT_CUE_TABLE = [[1, 0]]  # the first file starts at tag-on


class TagCalibration(NamedTuple):
    """What a calibration file says of time."""

    path: Path
    tag_on: datetime
    cues: dict[int, float]  # seconds from tag-on to each file's first sample, by the file's number


def read_clock(header: AudioHeader, sidecars: SidecarFinder) -> Clock | None:
    """None if no calibration file gives the file's cue."""
    return clock_of(header.path, sidecars)


def clock_of(audio: Path, sidecars: SidecarFinder) -> Clock | None:
    """As `read_clock`, from a file's path alone."""
    calibration = find_calibration(audio, sidecars)
    number = file_number(audio)
    if not calibration or number not in calibration.cues:
        return None
    with reading_sidecar(calibration.path):
        start = calibration.tag_on + timedelta(seconds=calibration.cues[number])
    return Clock(f"DTAG cue table in {calibration.path.name}", start, JITTER, assumed_utc=True)


def file_number(audio: Path) -> int | None:
    """The file's number within its deployment, from 1. None if it is not named as a DTAG's."""
    name = _AUDIO_NAME.fullmatch(audio.stem.lower())
    return int(name["number"]) if name else None


def find_calibration(audio: Path, sidecars: SidecarFinder) -> TagCalibration | None:
    """The calibration of the file's deployment, from beside it or from a "cal" folder above it."""
    name = _AUDIO_NAME.fullmatch(audio.stem.lower())
    if not name:
        return None
    # The audio's name lacks the year, so any year matches, unless its folder's name has one.
    wanted = re.compile(rf"{name['species']}\d\d_{name['day_and_tag']}cal\.mat")
    folder_name = audio.absolute().parent.name.lower()
    deployment = folder_name if _DEPLOYMENT_NAME.fullmatch(folder_name) else ""

    cal_folders = [above / "cal" for above in audio.absolute().parents[:_LEVELS_SEARCHED]]
    for folder in (audio.parent, *cal_folders):
        candidates = [
            path
            for file_name, path in sidecars.files(folder).items()
            if wanted.fullmatch(file_name) and file_name.startswith(deployment)
        ]
        if len(candidates) == 1:
            (path,) = candidates
            if calibration := _read_calibration(path, last_change(path.stat())):
                return calibration
    return None


@lru_cache(maxsize=1)
def _read_calibration(path: Path, modified: int) -> TagCalibration | None:
    """None if the file has no time of tag-on. `modified` keeps the cache from going stale."""
    with reading_sidecar(path):
        variables = read_variables(path.read_bytes(), ["TAGON", "CUETAB"])
        if "TAGON" not in variables:
            return None
        table = variables.get("CUETAB", _DEFAULT_CUE_TABLE)
        if isinstance(table, dict):  # as a struct, it has the rows in its field N
            table = table["N"]
        rows = np.atleast_2d(np.asarray(table, float))
        tag_on = from_date_vector(np.ravel(variables["TAGON"]).astype(float).tolist())
        cues = {int(row[_FILE_NUMBER_COLUMN]): float(row[_CUE_COLUMN]) for row in rows}
        return TagCalibration(path, tag_on, cues)
