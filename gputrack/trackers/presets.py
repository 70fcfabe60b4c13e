"""The table of methods and presets."""

from collections.abc import Callable
from typing import Any, NamedTuple

from gputrack.trackers.base import Tracker
from gputrack.trackers.dlft import Dlft, DlftSettings
from gputrack.trackers.dlft_paper import DlftPaper, PaperSettings
from gputrack.trackers.settings import changed, unknown

METHODS: dict[str, tuple[Callable[[Any, int], Tracker], Any]] = {
    "dlft": (Dlft, DlftSettings()),
    "dlft-paper": (DlftPaper, PaperSettings()),
}

PRESETS = {"orca": "dlft"}  # each preset's own method


class Choice(NamedTuple):
    preset: str
    method: str
    tracker: Tracker


def choose_tracker(
    sample_rate: int, preset: str, method: str | None, changes: dict[str, Any]
) -> Choice:
    if preset not in PRESETS:
        raise unknown("preset", preset, list(PRESETS))
    method = PRESETS[preset] if method is None else method
    if method not in METHODS:
        raise unknown("method", method, list(METHODS))
    build, defaults = METHODS[method]
    return Choice(preset, method, build(changed(defaults, changes, method), sample_rate))
