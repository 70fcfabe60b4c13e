"""Contours as curves, for Praat, silbido, ARTwarp and ROCCA."""

import struct
from pathlib import Path

import numpy as np

from gputrack.formats.exports.choice import Chosen
from gputrack.formats.recordings.clocks.base import EPOCH, as_naive
from gputrack.store.result import Contour

# Version 4; times and frequencies; "gp" as the user version; 18 bytes of header.
SILBIDO_HEADER = b"silbido!" + struct.pack(">hh2si", 4, 3, b"gp", 18)
PITCHTIER_MARK = "! written by gputrack"
ARTWARP_MARK = b"MATLAB 5.0 MAT-file, written by gputrack"
ROCCA_HEADER = "Time [ms], Peak Frequency [Hz], Duty Cycle, Energy, WindowRMS\n"


def _keep_one_voice(chosen: Chosen) -> list[str]:
    """A tier holds one pitch at a time, so of contours that overlap only the first is kept."""
    voices = list(dict.fromkeys(chosen.result.components))
    ranks = map(voices.index, chosen.column("component"))
    lanes = list(zip(chosen.column("channel_number"), ranks, strict=True))
    first = min(lanes, default=None)
    rows = []
    until = -np.inf
    for row, lane in zip(chosen.rows, lanes, strict=True):
        if lane == first and chosen.result.table["start"][row] > until:
            rows.append(row)
            until = chosen.result.table["end"][row]
    left_out = len(chosen.rows) - len(rows)
    chosen.rows = np.array(rows, int)
    if not left_out:
        return []
    return [
        f"a PitchTier holds one voice, so {left_out:,} contour(s) are left out; "
        "choose with --component and --channel"
    ]


def write_pitchtier(chosen: Chosen, path: Path) -> list[str]:
    """Narrows `chosen` to the contours that it writes."""
    notes = _keep_one_voice(chosen)
    count = sum(len(contour.time) for contour in chosen.contours())
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write('File type = "ooTextFile"\nObject class = "PitchTier"\n\n')
        file.write(f"xmin = 0\nxmax = {chosen.timeline.seconds:.6f}\npoints: size = {count}\n")
        done = 0
        for contour in chosen.contours():
            points = zip(chosen.timeline.places(contour.time).joined, contour.f0, strict=True)
            for done, (time, f0) in enumerate(points, done + 1):  # noqa: B020
                file.write(f"points [{done}]:\n    number = {time:.6f}\n    value = {f0:.2f}\n")
        file.write(PITCHTIER_MARK + "\n")
    return notes


def write_silbido(chosen: Chosen, path: Path) -> None:
    with path.open("wb") as file:
        file.write(SILBIDO_HEADER)
        for contour in chosen.contours():
            nodes = np.column_stack([chosen.timeline.places(contour.time).joined, contour.f0])
            file.write(struct.pack(">qi", contour.id, len(nodes)) + nodes.astype(">f8").tobytes())


def write_artwarp(chosen: Chosen, contour: Contour, path: Path) -> None:
    from scipy.io import savemat

    hop, f0 = chosen.result.hop, contour.f0.astype(float)
    with path.open("wb") as file:
        savemat(file, {"freqContour": f0[None], "tempres": hop, "ctrlength": len(f0) * hop})
        file.seek(0)
        file.write(ARTWARP_MARK.ljust(116))  # in place of the date, so that reruns are equal


def write_rocca(chosen: Chosen, contour: Contour, path: Path) -> None:
    """Times are Unix milliseconds, or count from the first sample if there is no clock."""
    started = chosen.timeline.started
    origin = (as_naive(started) - EPOCH).total_seconds() if started else 0.0
    times = np.rint((origin + chosen.timeline.places(contour.time).clock) * 1000)
    rows = (f"{time:.0f},{f0:.2f},0,0,0\n" for time, f0 in zip(times, contour.f0, strict=True))
    path.write_text(ROCCA_HEADER + "".join(rows), newline="")
