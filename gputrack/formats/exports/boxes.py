"""A box around each contour, for Raven and Audacity. Both count time over joined files."""

import os
from pathlib import Path

from gputrack.formats.exports.choice import Chosen
from gputrack.formats.exports.origins import Origins
from gputrack.formats.text import as_cell
from gputrack.store.result import Contour

RAVEN_COLUMNS = [
    *("Selection", "View", "Channel", "Begin Time (s)", "End Time (s)"),
    *("Low Freq (Hz)", "High Freq (Hz)", "Begin File", "Begin Path", "File Offset (s)"),
    *("Annotation", "Component", "Contour", "Call", "Confidence"),
    *("Timeline Time (s)", "UTC", "Clock Time", "Group", "Nearest Label"),
]


def write_raven(chosen: Chosen, path: Path) -> list[str]:
    origins = Origins(chosen.timeline)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\t".join(RAVEN_COLUMNS) + "\n")
        for number, c in enumerate(chosen.contours(), 1):
            name, offset, utc, clock_time = origins.of(c.start)
            source = chosen.timeline.sources[chosen.timeline.places(c.time[:1]).source[0]]
            cells = [
                *(number, "Spectrogram 1", c.channel, *_box(chosen, c)),
                *(name, as_cell(os.fsencode(source.path).decode(errors="replace")), offset),
                *(as_cell(c.label) or c.component, c.component, c.id, c.call),
                *(
                    f"{c.confidence.mean():.3f}",
                    f"{c.start:.6f}",
                    utc,
                    clock_time,
                    *chosen.types(c.call),
                ),
            ]
            file.write("\t".join(map(str, cells)) + "\n")
    paths = (source.path for source in chosen.timeline.sources)
    if lost := next((audio for audio in paths if audio and not Path(audio).exists()), None):
        return [f"Raven will not find {lost}; if the audio has moved, give it with --audio"]
    return []


def write_audacity(chosen: Chosen, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        for c in chosen.contours():
            start, end, low, high = _box(chosen, c)
            group = chosen.types(c.call)[0]
            words = [c.component, f"#{c.id}", group and f"group {group}", c.label]
            text = as_cell(" ".join(filter(None, words)))
            file.write(f"{start}\t{end}\t{text}\n\\\t{low}\t{high}\n")


def _box(chosen: Chosen, contour: Contour) -> list[str]:
    """A single frame or a flat tone still gets an area, or it could not be seen."""
    start = chosen.timeline.places(contour.time[:1]).joined[0]
    end = start + max(contour.end - contour.start, chosen.result.hop)
    low, high = contour.f0.min() - 0.05, contour.f0.max() + 0.05
    return [f"{start:.6f}", f"{end:.6f}", f"{low:.2f}", f"{high:.2f}"]
