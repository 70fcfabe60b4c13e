"""Contours and calls as CSV."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gputrack.store.result import Contour, Result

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
_VOICE_COLUMNS = [
    *(f"{name}_hz" for name in ("start", "end", "min", "median", "mean", "max")),
    "duration_s",
    "snr_db",
]


def write_frames(result: Result, path: Path) -> None:
    """A row for each voiced frame."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(FRAME_COLUMNS) + "\n")
        for c in result.contours:
            head, tail = f"{c.id},{c.component}", f"{c.call},{c.channel}\n"
            rows = zip(*(a.tolist() for a in (c.time, c.f0, c.confidence, c.snr)), strict=True)
            file.writelines(
                f"{head},{time:.6f},{f0:.2f},{confidence:.3f},{_decibels(snr)},{tail}"
                for time, f0, confidence, snr in rows
            )


def write_calls(result: Result, path: Path) -> None:
    """A row for each call, with the same statistics for each component."""
    components = list(dict.fromkeys(result.components))
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        by_voice = [f"{name}_{column}" for name in components for column in _VOICE_COLUMNS]
        table.writerow([*CALL_COLUMNS, "confidence", "snr_db", *by_voice])
        for call in result.calls:
            voices = {n: [c for c in call.contours if c.component == n] for n in components}
            heard = [name for name in components if voices[name]]
            table.writerow(
                [
                    call.id,
                    call.channel,
                    *(f"{t:.6f}" for t in (call.start, call.end, call.end - call.start)),
                    "+".join(heard),
                    len(call.contours),
                    f"{np.concatenate([c.confidence for c in call.contours]).mean():.3f}",
                    _decibels(max(_mean_snr(voices[name]) for name in heard)),
                    *(cell for name in components for cell in _statistics(voices[name])),
                ]
            )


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
