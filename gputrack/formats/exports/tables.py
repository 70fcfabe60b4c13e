"""Contours and calls as CSV."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gputrack.formats.exports import origins
from gputrack.formats.exports.choice import Chosen
from gputrack.formats.text import as_cell
from gputrack.store.result import Contour

FRAME_COLUMNS = [
    "contour",
    "component",
    "time_s",
    "f0_hz",
    "confidence",
    "snr_db",
    "call",
    "channel",
]
CALL_COLUMNS = ["call", "channel", "start_s", "end_s", "duration_s", "components", "contours"]
_LAST_COLUMNS = [*origins.COLUMNS, "selection", "label", "group", "nearest_label"]
_VOICE_COLUMNS = [
    *(f"{name}_hz" for name in ("start", "end", "min", "median", "mean", "max")),
    "duration_s",
    "snr_db",
]


def write_frames(chosen: Chosen, path: Path) -> None:
    """A row for each voiced frame."""
    places = origins.Origins(chosen.timeline)
    places.files = [quoted(name) for name in places.files]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(FRAME_COLUMNS + _LAST_COLUMNS) + "\n")
        for c in chosen.contours():
            head, middle = f"{c.id},{c.component}", f"{c.call},{c.channel}"
            tail = f"{chosen.selection(c)},{quoted(as_cell(c.label))},"
            tail += ",".join(map(quoted, chosen.types(c.call))) + "\n"
            values = (array.tolist() for array in (c.time, c.f0, c.confidence, c.snr))
            where = map(",".join, zip(*places.cells(c.time), strict=True))
            file.writelines(
                f"{head},{time:.6f},{f0:.2f},{confidence:.3f},{_decibels(snr)},{middle},{at},{tail}"
                for time, f0, confidence, snr, at in zip(*values, where, strict=True)
            )


def write_calls(chosen: Chosen, path: Path) -> None:
    """A row for each call, with the same statistics for each component."""
    components = list(dict.fromkeys(chosen.result.components))
    places = origins.Origins(chosen.timeline)
    by_voice = [f"{name}_{column}" for name in components for column in _VOICE_COLUMNS]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(
            ",".join([*CALL_COLUMNS, "confidence", "snr_db", *by_voice, *_LAST_COLUMNS]) + "\n"
        )
        for call in chosen.calls():
            voices = {n: [c for c in call.contours if c.component == n] for n in components}
            heard = [name for name in components if voices[name]]
            longest = max(call.contours, key=lambda contour: len(contour.time))
            cells = [
                call.id,
                call.channel,
                *(f"{t:.6f}" for t in (call.start, call.end, call.end - call.start)),
                "+".join(heard),
                len(call.contours),
                f"{call.confidence:.3f}",
                _decibels(max(_mean_snr(voices[name]) for name in heard)),
                *(cell for name in components for cell in _statistics(voices[name])),
                *places.of(call.start),
                chosen.selection(longest),
                as_cell(longest.label),
                *chosen.types(call.id),
            ]
            file.write(",".join(quoted(str(cell)) for cell in cells) + "\n")


def quoted(cell: str) -> str:
    # Some spreadsheets split at semicolons, which would make a new cell of what follows.
    return '"{}"'.format(cell.replace('"', '""')) if set(cell) & set(',;"') else cell


def _statistics(contours: Sequence[Contour]) -> list[str]:
    if not contours:
        return [""] * len(_VOICE_COLUMNS)
    f0 = np.concatenate([contour.f0 for contour in contours]).astype(float)
    hz = (f0[0], f0[-1], f0.min(), np.median(f0), f0.mean(), f0.max())
    duration = sum(contour.end - contour.start for contour in contours)
    return [*(f"{value:.2f}" for value in hz), f"{duration:.6f}", _decibels(_mean_snr(contours))]


def _mean_snr(contours: Sequence[Contour]) -> float:
    decibels = np.concatenate([contour.snr for contour in contours]).astype(float)
    return float(10 * np.log10(np.mean(10 ** (decibels / 10))))


def _decibels(value: float) -> str:
    return f"{value:.1f}" if value == value else ""
