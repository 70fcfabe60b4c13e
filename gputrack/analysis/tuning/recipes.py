"""A recipe is a preset that is being tried: a kind of tracker, and the settings that are tuned."""

from collections.abc import Mapping, Sequence
from math import sqrt
from pathlib import Path
from typing import Any, NamedTuple

from gputrack.formats.preset_files import preset_from
from gputrack.presets import ONE_VOICE, TWO_VOICES, WHISTLES, Preset, built_in
from gputrack.presets.scaling import rounded
from gputrack.trackers.choice import default_settings
from gputrack.trackers.dlft.settings import JUDGED_PITCHES, NARROWEST_JUDGED_BAND
from gputrack.trackers.settings import CALL_GAP, Band

_WINDOW_OVER_SWEEP = 1.2
_DIGITS = 2  # significant ones, as a person would write a setting
_ROUNDING_ROOM = 1.1  # is left to a limit, so that rounding does not pass it

_BAND_UNDER_RANGE = 0.85  # the bottom of the band over that of the range
_LEAST_BAND_BINS = 12
_LEAST_DURATION_SHARE = 0.2  # of the shortest example, that a contour must last
_MOST_DURATION_WINDOWS = 9  # but it need last no longer than this
_BACKGROUND_OVER_CALL = 2  # so that the longest example, were it steady, would be no noise
_BACKGROUND_WINDOWS = (190, 1200)  # the least and the most


class Kind(NamedTuple):
    """A way of tracking."""

    based_on: str
    components: tuple[str, ...]
    frames_in_window: float
    options: Mapping[str, Sequence[Any]]  # the values to try for each setting, the usual one first
    handicap: float  # merit by which it must beat the others, as noise misleads it more

    @property
    def method(self) -> str:
        return built_in(self.based_on).method

    @property
    def usual_window(self) -> float:
        """In seconds, at scale 1."""
        return default_settings(built_in(self.based_on), self.method).window


# The networks of `orca`. They end calls well, part animals and know noise, but refuse plain tones.
JUDGED = Kind(
    based_on="orca",
    components=ONE_VOICE,
    frames_in_window=4.2,
    options={
        "judge": [True],
        "clearness": [5.3, 3.5, 8.0],
        "long_view": [True, False],
        "dynamic_range": [70, 40],
        "animals": [3, 1],
    },
    handicap=0.0,
)
JUDGED_TONES = JUDGED._replace(handicap=0.3)  # for calls of which some may be such tones
BIPHONIC = JUDGED._replace(components=TWO_VOICES)
# Fixed rules follow the clearest harmonic sound, whatever it is like.
RULED = Kind(
    based_on="orca",
    components=ONE_VOICE,
    frames_in_window=6,
    options={
        "threshold": [0.45, 0.3, 0.7, 1.0, 1.5],
        "clearness": [2.5, 1.6, 4.0],
        "step_cost": [0.1, 0.03, 0.3],
        "onset_cost": [4, 2, 8],
        "dynamic_range": [45, 30, 20],
        "periodicity": [0, 0.05, 0.3],
        "nonstop": [True, False],
        "long_view": [False],
    },
    handicap=0.3,
)
# The same for calls that are level or have few harmonics, which the networks doubt.
RULED_TONES = RULED._replace(handicap=0.1)
# Ridges, for tones that cross.
TONAL = Kind(
    based_on="whistle",
    components=WHISTLES,
    frames_in_window=3.5,
    options={"threshold": [30, 15, 60], "nonstop": [False, True]},
    handicap=0.02,
)


class Recipe(NamedTuple):
    """Times are in seconds, and frequencies in Hz."""

    kind: Kind
    window: float
    f0_range: Band
    top_hz: float  # up to which harmonics are sought
    durations: tuple[float, float]  # of the shortest and the longest example
    changes: Mapping[str, Any]  # to the kind's usual options
    hfc_range: Band | None = None

    def changed(self, **changes: Any) -> "Recipe":
        return self._replace(changes={**self.changes, **changes})

    @property
    def scale(self) -> float:
        return rounded(self.window / self.kind.usual_window, _DIGITS)

    def table(self) -> dict[str, Any]:
        """As its file has it."""
        shortest, longest = self.durations
        least, most = (windows * self.window for windows in _BACKGROUND_WINDOWS)
        settings = {
            "scale": self.scale,
            "hop": self.window / self.kind.frames_in_window,
            "window": self.window,
            **self._bands(),
            "min_duration": min(
                _LEAST_DURATION_SHARE * shortest, _MOST_DURATION_WINDOWS * self.window
            ),
            "background": min(max(_BACKGROUND_OVER_CALL * longest, least), most),
            **self._pause(),
            **{name: usual for name, (usual, *_) in self.kind.options.items()},
            **self.changes,
        }
        return {
            "based_on": self.kind.based_on,
            "method": self.kind.method,
            "components": list(self.kind.components),
            "settings": {name: tidied(value) for name, value in settings.items()},
        }

    @property
    def usual_pause(self) -> float:
        return CALL_GAP * self.scale

    def _pause(self) -> dict[str, float]:
        return {"longest_pause": self.usual_pause} if self.kind.method == "dlft" else {}

    def _bands(self) -> dict[str, Band]:
        if self.kind.method != "dlft":
            return {"f0_range": self.f0_range}
        low, high = self.f0_range
        least_width = _LEAST_BAND_BINS / self.window
        if "judge" in self.kind.options:
            lowest, highest = (hz / self.scale for hz in JUDGED_PITCHES)
            low = max(low, _ROUNDING_ROOM * lowest)
            high = min(high, highest / _ROUNDING_ROOM)
            least_width = _ROUNDING_ROOM * NARROWEST_JUDGED_BAND / self.scale
        bottom = _BAND_UNDER_RANGE * low
        band = (bottom, max(self.top_hz, high, bottom + least_width))
        if self.hfc_range:
            return {"lfc_range": (low, high), "hfc_range": self.hfc_range, "band": band}
        return {"f0_range": (low, high), "band": band}

    def preset(self) -> Preset:
        """Raises a GputrackError if its settings make no sense."""
        return preset_from(self.table(), "the tuned preset", Path())


def usual_window(duration: float, hz: float) -> float:
    """For a call of this length and pitch, in seconds.

    A sweep is sharpest through a window of one over the root of its slope, and the calls of all
    animals tend to move by about their own pitch within their own length.
    """
    return _WINDOW_OVER_SWEEP * sqrt(duration / hz)


def tidied(value: Any) -> Any:
    """A setting with no more digits than matter, in a form that TOML has."""
    if isinstance(value, tuple):
        return [tidied(float(hz)) for hz in value]
    return rounded(value, _DIGITS) if isinstance(value, float) else value
