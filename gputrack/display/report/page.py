"""The report: one static page, with a picture and a sound for each call beside it."""

import json
import re
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from gputrack.display.receptions import measures_of
from gputrack.display.repertoire import types_section
from gputrack.display.report import folders, media
from gputrack.display.report.cards import Card, cards_of
from gputrack.display.spectrograms.greys import Look
from gputrack.display.spectrograms.renderer import Area, Renderer
from gputrack.engine.levels.corrected import with_levels
from gputrack.engine.runner import Threads
from gputrack.engine.watching import Watcher
from gputrack.formats.recordings.folders.own_output import REPORT_PAGE
from gputrack.formats.recordings.inputs import ARRAY_NOT_KEPT, recording_of
from gputrack.ranges import cut
from gputrack.store.results.result import (
    Result,
    components_of,
    hydrophones_of,
    is_of_an_array,
    timeline_of,
)
from gputrack.wording import setting_in_words

_NO_AUDIO = "the audio has moved or changed, so there are no spectrograms or sounds; see --audio"
_NO_TYPES = "To see them here, run <code>gputrack compare --groups auto</code> before the report."
_CALLS_PER_TASK = 16
_SCATTER = files("gputrack.display") / "review" / "page" / "scatter.js"


def write_report(
    result: Result,
    folder: Path,
    title: str,
    audio: Sequence[str],
    threads: Threads,
    overwrite: bool,
    watcher: Watcher,
    look: Look,
    top_hz: float | None = None,
) -> Path:
    """Returns the page's path. `audio` is where the result's recording is, if it has moved.

    `top_hz` is the top of every picture. Without it, each is as high as its call needs.
    """
    notes: list[str] = []
    recording = recording_of(result, audio, notes=notes)
    watcher.notes(notes if recording else [_why_no_audio(result)])
    if recording:
        result = with_levels(result, audio, notes)
    folders.claim(folder, overwrite, has_audio=bool(recording))
    cards = cards_of(result, top_hz)
    page = _page(result, title, cards, has_audio=bool(recording))
    with folders.replacing(folder, page) as room, watcher.progress("Drawing") as progress:
        if recording:
            media.keep_working_memory()
            task = partial(_write_media, Renderer(recording), look, cards, room)
            threads.map(task, cut(len(cards), _CALLS_PER_TASK), progress)
    return folder / REPORT_PAGE


def _page(result: Result, title: str, cards: list[Card], has_audio: bool) -> str:
    timeline = timeline_of(result)
    rate = timeline.sample_rate
    shown = {
        "title": title,
        "audio": has_audio,
        "calls": [card._asdict() for card in cards],
        "settings": _settings(result),
        "components": components_of(result),
        "measures": measures_of(result),
        "stretches": [[one.start / rate, one.stop / rate] for one in timeline.stretches],
        "started": timeline.start_time,
        "notes": result.notes + ([] if has_audio else [_why_no_audio(result)]),
    }
    parts = {
        "css": _asset("page.css"),
        "js": "\n".join([_SCATTER.read_text("utf-8"), _asset("page.js"), _asset("levels.js")]),
        # With no "<" in it, no label or file name can end the script that holds it.
        "json": json.dumps(shown, separators=(",", ":")).replace("<", "\\u003c"),
        "types": types_section(result) or _NO_TYPES,
    }
    return re.sub(r"@(css|js|json|types)@", lambda found: parts[found[1]], _asset("page.html"))


def _why_no_audio(result: Result) -> str:
    return ARRAY_NOT_KEPT if is_of_an_array(result) else _NO_AUDIO


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")


def _settings(result: Result) -> dict[str, Any]:
    """How the result was made, as the page lists it."""
    hydrophones = hydrophones_of(result)
    return {
        "preset": result.preset,
        "method": result.method,
        **{name: setting_in_words(value) for name, value in result.settings.items()},
        "channels": ", ".join(map(str, result.channels)),
        **(hydrophones.in_words() if hydrophones else {}),
        "sample rate": f"{result.sample_rate} Hz",
        "files": len({source.path for source in timeline_of(result).sources}),
        "device": result.device,
    }


def _write_media(
    renderer: Renderer, look: Look, cards: list[Card], folder: Path, span: range
) -> None:
    for card in cards[span.start : span.stop]:
        area = Area(card.channel, card.view.start, card.view.end, 0.0, card.view.top_hz)
        media.write_media(folder / f"{card.id:06d}", renderer, area, look, moment=card.start)
