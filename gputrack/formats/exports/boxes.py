"""A box around each contour, for Raven and Audacity. Both count time over joined files."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from gputrack.formats.exports.cells import open_text
from gputrack.formats.exports.chosen import Chosen
from gputrack.formats.exports.origins import Origins
from gputrack.formats.text import as_cell
from gputrack.store.results.calls import Contour
from gputrack.store.results.result import type_of

RAVEN_COLUMNS = [
    "Selection",
    "View",
    "Channel",
    "Begin Time (s)",
    "End Time (s)",
    "Low Freq (Hz)",
    "High Freq (Hz)",
    "Begin File",
    "Begin Path",
    "File Offset (s)",
    "Annotation",
    "Component",
    "Contour",
    "Call",
    "Confidence",
    "Timeline Time (s)",
    "UTC",
    "Clock Time",
    "Group",
    "Nearest Label",
    "Status",
]
_HEADER_START = "\t".join(RAVEN_COLUMNS).removesuffix("\tStatus")  # older exports lack it
RAVEN_SIGNATURE = b"^" + re.escape(_HEADER_START.encode())
AUDACITY_SIGNATURE = rb"^[\d.]+\t[\d.]+\t(lfc|hfc|whistle|f0) #\d"
_MARGIN_HZ = 0.05  # above and below a contour, so that a flat tone's box has a height


class _BoxCells(NamedTuple):
    start: str
    end: str
    low_hz: str
    high_hz: str


def write_raven(chosen: Chosen, path: Path) -> list[str]:
    """A selection table. Returns a note if the audio is not where the table says."""
    origins = Origins(chosen.timeline)
    with open_text(path) as file:
        file.write("\t".join(RAVEN_COLUMNS) + "\n")
        for number, contour in enumerate(chosen.contours(), 1):
            origin = origins.of(contour.start)
            call_type = type_of(chosen.result, contour.call)
            cells = [
                number,
                "Spectrogram 1",
                contour.channel,
                *_box(chosen, contour),
                origin.file,
                _path_cell(chosen, contour),
                origin.offset,
                as_cell(contour.label) or contour.component,
                contour.component,
                contour.id,
                contour.call,
                f"{contour.confidence.mean():.3f}",
                f"{contour.start:.6f}",
                origin.utc,
                origin.clock_time,
                call_type.group or "",
                as_cell(call_type.nearest_label),
                contour.status,
            ]
            file.write("\t".join(map(str, cells)) + "\n")
    for source in chosen.timeline.sources:
        if source.path and not Path(source.path).exists():
            remedy = "if the audio has moved, give it with --audio"
            return [f"Raven will not find {source.path}; {remedy}"]
    return []


def write_audacity(chosen: Chosen, path: Path) -> None:
    """A label track, in which a second line gives each label's frequencies."""
    with open_text(path) as file:
        for contour in chosen.contours():
            box = _box(chosen, contour)
            words = [contour.component, f"#{contour.id}"]
            if group := type_of(chosen.result, contour.call).group:
                words.append(f"group {group}")
            if contour.label:
                words.append(contour.label)
            file.write(f"{box.start}\t{box.end}\t{as_cell(' '.join(words))}\n")
            file.write(f"\\\t{box.low_hz}\t{box.high_hz}\n")


def _box(chosen: Chosen, contour: Contour) -> _BoxCells:
    start = chosen.timeline.places(contour.time[:1]).joined[0]
    end = start + max(contour.end - contour.start, chosen.result.hop)  # a single frame has a width
    low = contour.f0.min() - _MARGIN_HZ
    high = contour.f0.max() + _MARGIN_HZ
    return _BoxCells(f"{start:.6f}", f"{end:.6f}", f"{low:.2f}", f"{high:.2f}")


def _path_cell(chosen: Chosen, contour: Contour) -> str:
    """Of the file in which the contour starts, with any bytes that are not text replaced."""
    number = chosen.timeline.places(contour.time[:1]).source[0]
    return as_cell(os.fsencode(chosen.timeline.sources[number].path).decode(errors="replace"))
