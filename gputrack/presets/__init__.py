"""What suits a kind of sound: a method, its settings, and how to draw and compare its calls.

Each built-in preset is a TOML file in this folder. To add one, write its file and end `BUILT_IN`
with its name. Users write theirs in the same form, and `formats/preset_files.py` reads those. It
also reads the files in `species/`, which are each based on a built-in preset.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

from gputrack.errors import unknown
from gputrack.presets.scaling import rounded, slowed

DEFAULT = "orca"
BUILT_IN = (DEFAULT, "whistle", "bird", "voice")
SPECIES = ("humpback", "right-whale", "blue-whale", "pilot-whale", "wolf", "mouse", "bat")

# The components that a preset may ask for.
TWO_VOICES = ("lfc", "hfc")
ONE_VOICE = ("f0",)
WHISTLES = ("whistle",)
COMPONENTS = (TWO_VOICES, ONE_VOICE, WHISTLES)


@dataclass(frozen=True)
class ReportSettings:
    """The spectrogram of each call in a report."""

    window: float  # seconds
    top_hz: float  # the picture reaches at least this high, and higher if the call does


@dataclass(frozen=True)
class CompareSettings:
    """How a call is sampled before it is compared with others."""

    step: float  # seconds between the frames that are compared
    window: float  # seconds, where spectrograms are compared
    band: tuple[float, float]  # Hz, where spectrograms are compared


@dataclass(frozen=True)
class Preset:
    """A whole preset, which needs no file and no other preset."""

    name: str  # of a built-in one, or of the user's file with its .toml
    method: str  # unless the user asks for another
    components: tuple[str, ...]  # one of COMPONENTS
    methods: Mapping[str, Mapping[str, Any]]  # for each method, the changes to its settings
    report: ReportSettings
    compare: CompareSettings
    scale: float = 1.0  # how many times as slow and as low its calls are as a built-in preset's

    @property
    def is_built_in(self) -> bool:
        return self.name in BUILT_IN

    @property
    def has_high_voice(self) -> bool:
        return self.components == TWO_VOICES

    def slowed(self, factor: float) -> "Preset":
        """For calls that last so many times as long, at a pitch that is so many times as low."""
        if factor == 1:
            return self
        return replace(
            self,
            methods={name: slowed(settings, factor) for name, settings in self.methods.items()},
            report=ReportSettings(**slowed(asdict(self.report), factor)),
            compare=CompareSettings(**slowed(asdict(self.compare), factor)),
            scale=rounded(self.scale * factor),
        )

    def to_table(self) -> dict[str, Any]:
        """With the keys of a preset's file, and values that JSON can hold."""
        table: dict[str, Any] = {
            "method": self.method,
            "components": list(self.components),
            "methods": {name: as_stored(settings) for name, settings in self.methods.items()},
            "report": asdict(self.report),
            "compare": as_stored(asdict(self.compare)),
        }
        return table if self.scale == 1 else table | {"scale": self.scale}

    @classmethod
    def from_table(cls, name: str, table: Mapping[str, Any]) -> "Preset":
        """From `to_table` or a built-in file. Nothing is checked."""
        methods = dict(table.get("methods", {}))
        if "settings" in table:
            methods[table["method"]] = table["settings"]
        compare = table["compare"]
        return cls(
            name=name,
            method=table["method"],
            components=tuple(table["components"]),
            methods=methods,
            report=ReportSettings(**table["report"]),
            compare=CompareSettings(compare["step"], compare["window"], tuple(compare["band"])),
            scale=table.get("scale", 1.0),
        )


def as_stored(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings as they come back from JSON, which has lists and no tuples."""
    return {
        name: list(value) if isinstance(value, tuple) else value for name, value in settings.items()
    }


@cache
def built_in(name: str) -> Preset:
    """One of `BUILT_IN`. Any other name is a GputrackError."""
    # Imported here, as `gputrack --help` needs only the presets' names.
    import tomllib
    from importlib.resources import files

    if name not in BUILT_IN:
        raise unknown("preset", name, BUILT_IN)
    text = files(__name__).joinpath(f"{name}.toml").read_text("utf-8")
    return Preset.from_table(name, tomllib.loads(text))
