"""The table of tracking methods. A new method needs a line here."""

from importlib import import_module
from typing import Any, NamedTuple

from gputrack.errors import unknown
from gputrack.presets import COMPONENTS, ONE_VOICE, TWO_VOICES, WHISTLES


class Method(NamedTuple):
    """Where a method's classes are. They are named, so that a run imports only its own."""

    module: str  # within this package
    tracker: str  # a class that takes settings, a sample rate and the preset's components
    settings: str  # a dataclass
    traces: tuple[tuple[str, ...], ...] = COMPONENTS  # the components of the presets that it suits
    follows_scale: bool = True  # or else its model fixes its times and frequencies

    @property
    def tracker_class(self) -> Any:
        return self._load(self.tracker)

    @property
    def settings_class(self) -> Any:
        return self._load(self.settings)

    def _load(self, name: str) -> Any:
        return getattr(import_module(f"gputrack.trackers.{self.module}"), name)


METHODS = {
    "dlft": Method("dlft.tracker", "Dlft", "DlftSettings", (TWO_VOICES, ONE_VOICE)),
    "dlft-paper": Method("dlft.paper", "DlftPaper", "PaperSettings", (TWO_VOICES,)),
    "ridge": Method("whistles.ridge", "Ridge", "RidgeSettings", (WHISTLES,)),
    "notch": Method("whistles.notch", "Notch", "NotchSettings", (WHISTLES,)),
    "datta-sturtivant": Method(
        "whistles.datta_sturtivant", "DattaSturtivant", "DattaSettings", (WHISTLES,)
    ),
    "mallawaarachchi": Method(
        "whistles.mallawaarachchi", "Mallawaarachchi", "MallawaarachchiSettings", (WHISTLES,)
    ),
    "particle": Method("single.particle", "Particle", "ParticleSettings"),
    "wavelet": Method("single.wavelet", "Wavelet", "WaveletSettings"),
    "cepstrum-hmm": Method(
        "single.cepstrum_hmm", "CepstrumHmm", "HmmSettings", follows_scale=False
    ),
    "peak": Method("single.peak", "Peak", "PeakSettings"),
    "sidewinder": Method("single.sidewinder", "Sidewinder", "SidewinderSettings"),
    "yin": Method("single.yin", "Yin", "YinSettings"),
    "rapt": Method("single.rapt", "Rapt", "RaptSettings"),
}


def method_named(name: str) -> Method:
    """One of `METHODS`. Any other name is a GputrackError."""
    if name not in METHODS:
        raise unknown("method", name, METHODS)
    return METHODS[name]
