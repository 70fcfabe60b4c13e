"""The report: one static page, with a picture and a sound for each call beside it."""

import json
import re
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from gputrack.display.report import folders, media
from gputrack.engine.runner import Progress, Threads
from gputrack.formats.exports.origins import Origins
from gputrack.store.result import Call, Result, given_label_of, timeline_of, types_of
from gputrack.store.timeline import Recording, read_around

NO_AUDIO = "the audio has moved or changed, so there are no spectrograms or sounds; see --audio"
_CALLS_PER_TASK = 16
_LONGEST = 12.0  # seconds of a call that are shown
_POINTS = 60  # for each contour
# For each preset: the spectrogram's window, and the least height of a picture in Hz.
_VIEWS = {
    "orca": (0.016, 8000),
    "whistle": (0.008, 20_000),
    "bird": (0.005, 10_000),
    "voice": (0.04, 1500),
}


def write_report(
    result: Result,
    recording: Recording | None,
    title: str,
    folder: Path,
    threads: Threads,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> None:
    folders.claim(folder, overwrite, has_audio=bool(recording))
    origins = Origins(timeline_of(result))
    calls = [_describe(result, call, origins) for call in result.calls]
    page = _page(result, title, calls, bool(recording))
    with folders.replacing(folder, page) as room:
        if recording:
            starts = range(0, len(calls), _CALLS_PER_TASK)
            spans = [range(start, min(start + _CALLS_PER_TASK, len(calls))) for start in starts]
            window = _VIEWS[result.preset][0]
            threads.map(partial(_write_media, recording, window, calls, room), spans, progress)


def _page(result: Result, title: str, calls: list[dict[str, Any]], has_audio: bool) -> str:
    data = {"title": title, "audio": has_audio, "calls": calls, **_overview(result)}
    data["notes"] = result.notes + ([] if has_audio else [NO_AUDIO])
    assets = files(__package__)
    parts = {name: assets.joinpath(f"page.{name}").read_text("utf-8") for name in ("css", "js")}
    # With no "<" in it, no label or file name can end the script that holds it.
    parts["json"] = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    template = assets.joinpath("page.html").read_text("utf-8")
    return re.sub(r"@(css|js|json)@", lambda found: parts[found[1]], template)


def _overview(result: Result) -> dict[str, Any]:
    timeline = timeline_of(result)
    settings = {
        "preset": result.preset,
        "method": result.method,
        **{
            k: "{:g} to {:g} Hz".format(*v) if isinstance(v, list) else v
            for k, v in result.settings.items()
        },
        "channels": ", ".join(map(str, result.channels)),
        "sample rate": f"{timeline.sample_rate} Hz",
        "files": len({source.path for source in timeline.sources}),
        "device": result.device,
    }
    return {
        "settings": settings,
        "components": list(dict.fromkeys(result.components)),
        "stretches": [
            [s.start / timeline.sample_rate, s.stop / timeline.sample_rate]
            for s in timeline.stretches
        ],
        "started": timeline.start_time,
    }


def _describe(result: Result, call: Call, origins: Origins) -> dict[str, Any]:
    margin = min(0.2, 0.03 + 0.15 * (call.end - call.start))
    start, end = call.start - margin, min(call.end, call.start + _LONGEST) + margin
    highest = max(float(contour.f0.max()) for contour in call.contours)
    top = min(max(_VIEWS[result.preset][1], 2000 * np.ceil(highest / 1800)), result.sample_rate / 2)
    contours = []
    for c in call.contours:
        kept = np.unique(
            np.linspace(0, len(c.time) - 1, max(_POINTS, len(c.time) // 5)).astype(int)
        )
        x, y = (
            (c.time[kept] - start) / (end - start) * media.WIDTH,
            (1 - c.f0[kept] / top) * media.HEIGHT,
        )
        points = " ".join(f"{a:.0f},{b:.1f}" for a, b in zip(x.tolist(), y.tolist(), strict=True))
        contours.append(
            {"component": c.component, "f0": round(float(np.median(c.f0))), "points": points}
        )
    longest, (_, offset, utc, clock) = (
        max(call.contours, key=lambda c: len(c.time)),
        origins.of(call.start),
    )
    group, medoid, nearest = types_of(result, call.id)
    label = longest.label or given_label_of(result, call.id)
    return {
        "id": call.id,
        "channel": call.channel,
        "start": call.start,
        "duration": round(call.end - call.start + result.hop, 4),
        "confidence": round(call.confidence, 3),
        "label": label or nearest,
        "guessed": not label and bool(nearest),
        "group": group,
        "medoid": medoid,
        "file": call.contours[0].file,
        "offset": float(offset),
        "when": f"{utc[:19].replace('T', ' ')} UTC" if utc else clock[:19].replace("T", " "),
        "view": [start, end, float(top)],
        "contours": contours,
    }


def _write_media(
    recording: Recording, window: float, calls: list[dict[str, Any]], folder: Path, span: range
) -> None:
    rate = recording.timeline.sample_rate
    for call in calls[span.start : span.stop]:
        start, end, top = call["view"]
        samples = read_around(recording, call["channel"], call["start"], start, end)
        stem = folder / f"{call['id']:06d}"
        media.write_picture(stem.with_suffix(".jpg"), samples, rate, window, top)
        media.write_sound(stem.with_suffix(".wav"), samples, rate)
