"""The tables of methods and presets."""

from dataclasses import asdict, replace
from importlib import import_module
from typing import Any, NamedTuple

from gputrack.errors import GputrackError
from gputrack.trackers.base import Tracker
from gputrack.trackers.settings import changed, unknown


class Method(NamedTuple):
    """Named, and not imported, so that a run loads only its own."""

    module: str
    tracker: str  # a class that takes settings, a sample rate and the preset's components
    settings: str  # a dataclass
    presets: tuple[str, ...] = ()  # that it suits; none means all


class Preset(NamedTuple):
    method: str
    components: tuple[str, ...]
    settings: dict[str, dict[str, Any]]  # changes for each method


_WHISTLES = ("whistle",)
METHODS = {
    "dlft": Method("dlft", "Dlft", "DlftSettings", ("orca",)),
    "dlft-paper": Method("dlft_paper", "DlftPaper", "PaperSettings", ("orca",)),
    "ridge": Method("whistles.ridge", "Ridge", "RidgeSettings", _WHISTLES),
    "notch": Method("whistles.notch", "Notch", "NotchSettings", _WHISTLES),
    "datta-sturtivant": Method(
        "whistles.datta_sturtivant", "DattaSturtivant", "DattaSettings", _WHISTLES
    ),
    "mallawaarachchi": Method(
        "whistles.mallawaarachchi", "Mallawaarachchi", "MallawaarachchiSettings", _WHISTLES
    ),
}

PRESETS = {
    "orca": Preset("dlft", ("lfc", "hfc"), {}),
    "whistle": Preset("ridge", ("whistle",), {}),
}


class Choice(NamedTuple):
    preset: str
    method: str
    tracker: Tracker

    @property
    def settings(self) -> dict[str, Any]:
        return asdict(self.tracker.settings)


def choose_tracker(
    sample_rate: int, preset: str, method: str | None, changes: dict[str, Any]
) -> Choice:
    if preset not in PRESETS:
        raise unknown("preset", preset, list(PRESETS))
    method = PRESETS[preset].method if method is None else method
    if method not in METHODS:
        raise unknown("method", method, list(METHODS))
    entry = METHODS[method]
    if entry.presets and preset not in entry.presets:
        if preset != "orca":  # which is the default, and so may not have been asked for
            raise GputrackError(
                f"{method} does not suit the preset {preset}; try {entry.presets[0]}"
            )
        preset = entry.presets[0]
    module = import_module(f"gputrack.trackers.{entry.module}")
    defaults = replace(
        getattr(module, entry.settings)(), **PRESETS[preset].settings.get(method, {})
    )
    settings = changed(defaults, changes, method)
    tracker = getattr(module, entry.tracker)(settings, sample_rate, PRESETS[preset].components)
    return Choice(preset, method, tracker)
