"""What a user may ask of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from numbers import Integral, Real
from pathlib import Path

from gputrack.engine.devices.choosing import DEVICES
from gputrack.errors import GputrackError, unknown
from gputrack.formats.preset_files import PresetName
from gputrack.formats.tables.options import TableOptions
from gputrack.presets import DEFAULT

METHODS = ["contour", "f0-dtw", "f0-cc", "spectrogram-dtw", "spectrogram-cc"]
_METRICS = ["cosine", "euclidean"]
_SCALES = ["linear", "log"]
_PAIRS = ["auto", "all", "near"]
AUTO = "auto"
OFF = "off"


@dataclass(frozen=True)
class CompareOptions:
    """`gputrack.compare` describes each."""

    method: str = "contour"
    metric: str = "cosine"
    scale: str = "linear"

    # How clips are traced. A result has its own preset.
    preset: PresetName = DEFAULT
    tracker: str | None = None
    masks: bool = False

    # How calls are sorted into types.
    groups: int | str | None = None  # a number, or AUTO
    cut: float | None = None
    labels: Path | None = None
    label_table: TableOptions = field(default_factory=TableOptions)
    catalogue: Path | None = None
    unknown: float | str = AUTO  # a distance, AUTO or OFF

    # Which calls of a result are compared.
    status: Sequence[str] = ()
    original: bool = False

    pairs: str = "auto"
    device: str = "auto"
    audio: Sequence[str] = ()  # a result's recording, if it has moved

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method of comparison", self.method, METHODS)
        if self.metric not in _METRICS:
            raise unknown("metric", self.metric, _METRICS)
        if self.scale not in _SCALES:
            raise unknown("scale", self.scale, _SCALES)
        if self.pairs not in _PAIRS:
            raise unknown("choice of pairs", self.pairs, _PAIRS)
        if self.device not in DEVICES:
            raise unknown("device", self.device, DEVICES)
        if self.groups is not None and self.cut is not None:
            raise GputrackError("give groups or cut, not both")
        is_count = isinstance(self.groups, Integral) and int(self.groups) > 0
        if not is_count and self.groups not in (None, AUTO):
            raise GputrackError(
                f"groups must be auto or a whole number from 1, not {self.groups!r}; try auto"
            )
        if not _is_limit(self.unknown) and self.unknown not in (AUTO, OFF):
            raise GputrackError(
                f"unknown must be auto, off or a distance of 0 or more, not {self.unknown!r}; try 1"
            )
        if self.cut is not None and not (isinstance(self.cut, Real) and self.cut >= 0):
            raise GputrackError(f"cut must be a distance of 0 or more, not {self.cut!r}; try 0.5")

    @property
    def wants_groups(self) -> bool:
        return self.groups is not None or self.cut is not None

    @property
    def group_count(self) -> int | None:
        """If the user gave one."""
        return None if isinstance(self.groups, str) else self.groups

    @property
    def given_limit(self) -> float:
        """Beyond which a call is unknown. Infinite unless the user gave a distance."""
        return inf if isinstance(self.unknown, str) else float(self.unknown)


def _is_limit(value: object) -> bool:
    """False is none: it would count as 0, and make every call unknown."""
    return isinstance(value, Real) and not isinstance(value, bool) and float(value) >= 0
