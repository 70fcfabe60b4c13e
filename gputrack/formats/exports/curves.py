"""Contours as curves, for Praat, silbido, ARTwarp and ROCCA."""

import re
import struct
from itertools import count
from pathlib import Path

import numpy as np

from gputrack.formats.exports.cells import open_text
from gputrack.formats.exports.chosen import Chosen
from gputrack.formats.recordings.clocks.base import to_unix
from gputrack.store.results.calls import Contour

_PITCHTIER_MARK = "! written by gputrack"
PITCHTIER_SIGNATURE = _PITCHTIER_MARK.encode()

_SILBIDO_VERSION = 4
_SILBIDO_FIELDS = 0b11  # each node has a time and a frequency
_SILBIDO_USER_VERSION = b"gp"
_SILBIDO_HEADER_BYTES = 18
_SILBIDO_HEADER = b"silbido!" + struct.pack(
    ">hh2si", _SILBIDO_VERSION, _SILBIDO_FIELDS, _SILBIDO_USER_VERSION, _SILBIDO_HEADER_BYTES
)
SILBIDO_SIGNATURE = b"^" + re.escape(_SILBIDO_HEADER)

_ARTWARP_MARK = b"MATLAB 5.0 MAT-file, written by gputrack"
_MAT_TEXT_BYTES = 116  # the free text at the start of a MAT-file
ARTWARP_SIGNATURE = b"^" + _ARTWARP_MARK

_ROCCA_HEADER = "Time [ms], Peak Frequency [Hz], Duty Cycle, Energy, WindowRMS\n"
ROCCA_SIGNATURE = rb"^Time \[ms\].*\n\d+,\d+\.\d\d,0,0,0\n"


def write_pitchtier(chosen: Chosen, path: Path) -> list[str]:
    """Narrows `chosen` to the contours that it writes, and returns a note if it had to."""
    notes = _keep_one_voice(chosen)
    size = sum(len(contour.time) for contour in chosen.contours())
    numbers = count(1)
    with open_text(path) as file:
        file.write('File type = "ooTextFile"\nObject class = "PitchTier"\n\n')
        file.write(f"xmin = 0\nxmax = {chosen.timeline.seconds:.6f}\npoints: size = {size}\n")
        for contour in chosen.contours():
            times = chosen.timeline.places(contour.time).joined
            file.writelines(
                f"points [{next(numbers)}]:\n    number = {time:.6f}\n    value = {f0:.2f}\n"
                for time, f0 in zip(times, contour.f0, strict=True)
            )
        file.write(_PITCHTIER_MARK + "\n")
    return notes


def _keep_one_voice(chosen: Chosen) -> list[str]:
    """A tier holds one pitch at a time, so of contours that overlap only the first is kept."""
    table = chosen.result.table
    ranks = map(chosen.components.index, chosen.column("component"))
    voices = list(zip(chosen.column("channel_number"), ranks, strict=True))
    first_voice = min(voices, default=None)
    rows = []
    busy_until = -np.inf
    for row, voice in zip(chosen.rows, voices, strict=True):
        if voice == first_voice and table["start"][row] > busy_until:
            rows.append(row)
            busy_until = table["end"][row]
    left_out = len(chosen.rows) - len(rows)
    chosen.rows = np.array(rows, int)
    if not left_out:
        return []
    return [
        f"a PitchTier holds one voice, so {left_out:,} contour(s) are left out; "
        "choose with --component and --channel"
    ]


def write_silbido(chosen: Chosen, path: Path) -> None:
    """A tonal for each contour, with the contour's number as its graph's."""
    with path.open("wb") as file:
        file.write(_SILBIDO_HEADER)
        for contour in chosen.contours():
            nodes = np.column_stack([chosen.timeline.places(contour.time).joined, contour.f0])
            file.write(struct.pack(">qi", contour.id, len(nodes)))
            file.write(nodes.astype(">f8").tobytes())


def write_artwarp(chosen: Chosen, contour: Contour, path: Path) -> None:
    """A MAT-file with the variables that ARTwarp reads."""
    from scipy.io import savemat  # slow to import, and only this format needs it

    hop = chosen.result.hop
    f0 = contour.f0.astype(float)
    with path.open("wb") as file:
        savemat(file, {"freqContour": f0[None], "tempres": hop, "ctrlength": len(f0) * hop})
        # The mark takes the place of the date, so that a rerun gives the same bytes.
        file.seek(0)
        file.write(_ARTWARP_MARK.ljust(_MAT_TEXT_BYTES))


def write_rocca(chosen: Chosen, contour: Contour, path: Path) -> None:
    """Times are Unix milliseconds, or count from the first sample if there is no clock."""
    started = chosen.timeline.started
    origin = to_unix(started) if started else 0.0
    times = np.rint((origin + chosen.timeline.places(contour.time).clock) * 1000)
    times, firsts = np.unique(times, return_index=True)  # a bat has many frames in a millisecond
    f0s = contour.f0[firsts]
    rows = (f"{time:.0f},{f0:.2f},0,0,0\n" for time, f0 in zip(times, f0s, strict=True))
    path.write_text(_ROCCA_HEADER + "".join(rows), newline="")
