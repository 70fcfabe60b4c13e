"""The tables of methods and presets."""

import re
from dataclasses import asdict, replace
from importlib import import_module
from typing import Any, NamedTuple

from gputrack.errors import GputrackError, unknown
from gputrack.trackers.base import Tracker
from gputrack.trackers.settings import Band, changed


class Method(NamedTuple):
    """Named, and not imported, so that a run loads only its own."""

    module: str
    tracker: str  # a class that takes settings, a sample rate and the preset's components
    settings: str  # a dataclass
    presets: tuple[str, ...] = ()  # that it suits; none means all

    def load(self, name: str) -> Any:
        return getattr(import_module(f"gputrack.trackers.{self.module}"), name)


class Preset(NamedTuple):
    method: str
    components: tuple[str, ...]
    f0_range: Band | None  # for the methods that take theirs from the preset
    own: dict[str, dict[str, Any]]  # other changes to each method's defaults

    def changes(self, method: str) -> dict[str, Any]:
        takes_range = self.f0_range and not METHODS[method].presets and method != "cepstrum-hmm"
        return ({"f0_range": self.f0_range} if takes_range else {}) | self.own.get(method, {})


_WHISTLES = ("whistle",)
METHODS = {
    "dlft": Method("dlft", "Dlft", "DlftSettings", ("orca", "bird", "voice")),
    "dlft-paper": Method("dlft.paper", "DlftPaper", "PaperSettings", ("orca",)),
    "ridge": Method("whistles.ridge", "Ridge", "RidgeSettings", _WHISTLES),
    "notch": Method("whistles.notch", "Notch", "NotchSettings", _WHISTLES),
    "datta-sturtivant": Method(
        "whistles.datta_sturtivant", "DattaSturtivant", "DattaSettings", _WHISTLES
    ),
    "mallawaarachchi": Method(
        "whistles.mallawaarachchi", "Mallawaarachchi", "MallawaarachchiSettings", _WHISTLES
    ),
    "particle": Method("single.particle", "Particle", "ParticleSettings"),
    "wavelet": Method("single.wavelet", "Wavelet", "WaveletSettings"),
    "cepstrum-hmm": Method("single.cepstrum_hmm", "CepstrumHmm", "HmmSettings"),
    "peak": Method("single.peak", "Peak", "PeakSettings"),
    "sidewinder": Method("single.sidewinder", "Sidewinder", "SidewinderSettings"),
    "yin": Method("single.yin", "Yin", "YinSettings"),
    "rapt": Method("single.rapt", "Rapt", "RaptSettings"),
}

_ONE_ANIMAL = {"judge": False, "animals": 1}  # the judge has learnt only killer whale calls
_DLFT_FOR_BIRDS = {
    **{"hop": 0.0005, "window": 0.003, "band": (750.0, 20_000.0), "lfc_range": (750.0, 10_000.0)},
    **{"lfc_threshold": 0.3, "clearness": 1.0, "onset_cost": 2.0, "step_cost": 0.002},
    **{"min_duration": 0.01, "background": 1.0, "long_view": False},
    **_ONE_ANIMAL,
}
_DLFT_FOR_VOICE = {
    **{"window": 0.05, "band": (50.0, 1400.0), "lfc_range": (55.0, 1100.0), "min_duration": 0.02},
    **{"lfc_threshold": 0.5, "clearness": 1.0, "onset_cost": 4.0},
    **{"periodicity": 0.25, "long_view": False},
    **_ONE_ANIMAL,
}
_SHORT = {name: {"hop": 0.0015, "window": 0.005} for name in ("peak", "sidewinder", "yin")}
PRESETS = {
    "orca": Preset("dlft", ("lfc", "hfc"), None, {"peak": {"f0_range": (400.0, 3000.0)}}),
    "whistle": Preset("ridge", _WHISTLES, (2000.0, 30_000.0), _SHORT),
    "bird": Preset("dlft", ("f0",), (750.0, 10_000.0), {**_SHORT, "dlft": _DLFT_FOR_BIRDS}),
    "voice": Preset(
        "dlft",
        ("f0",),
        (60.0, 600.0),
        {
            "dlft": _DLFT_FOR_VOICE,
            "particle": {"window": 0.12, "hop": 0.005, "threshold": 18.0},
            "wavelet": {"f0_range": (80.0, 3000.0)},
            **{method: {"window": 0.04} for method in ("peak", "sidewinder")},
        },
    ),
}
# With one voice, the low one's settings go by the plainer names too.
_ALIASES = {"f0_range": "lfc_range", "lfc_range": "f0_range", "threshold": "lfc_threshold"}


class Choice(NamedTuple):
    preset: str
    method: str
    tracker: Tracker
    asked: Any = None  # the settings that the tracker was given

    @property
    def settings(self) -> dict[str, Any]:
        own = asdict(self.tracker.settings).items()
        unused = () if self.preset == "orca" else ("hfc_", *_ONE_ANIMAL)
        return {name: value for name, value in own if not name.startswith(unused)}

    def at_rate(self, sample_rate: int) -> Tracker:
        """The same method and settings for other audio."""
        entry = METHODS[self.method]
        components = PRESETS[self.preset].components
        return entry.load(entry.tracker)(self.asked, sample_rate, components)


def default_settings(preset: str, method: str) -> Any:
    entry = METHODS[method]
    return replace(entry.load(entry.settings)(), **PRESETS[preset].changes(method))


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
    defaults = default_settings(preset, method)
    known = asdict(defaults)
    aliases = {k: _ALIASES[k] for k in changes if k not in known and _ALIASES.get(k) in known}
    changes = {aliases.get(name, name): value for name, value in changes.items()}
    if preset != "orca" and (high := [name for name in changes if name.startswith("hfc_")]):
        raise GputrackError(f"the preset {preset} has no high voice, so no {high[0]}")
    if preset != "orca" and (judged := [name for name in _ONE_ANIMAL if name in changes]):
        raise GputrackError(f"{judged[0]} is a setting of the preset orca, and not of {preset}")
    try:
        settings = changed(defaults, changes, method)
        tracker = entry.load(entry.tracker)(settings, sample_rate, PRESETS[preset].components)
    except GputrackError as error:
        raise GputrackError(_as_given(str(error), aliases)) from None
    tracker.notes[:] = [_as_given(note, aliases) for note in tracker.notes]
    return Choice(preset, method, tracker, settings)


def _as_given(text: str, aliases: dict[str, str]) -> str:
    """With each setting under the name that the user gave it."""
    for given, own in aliases.items():
        text = re.sub(rf"\b{own}\b", given, text)
    return text
