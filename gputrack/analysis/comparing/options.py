"""What a user may ask of a comparison."""

from collections.abc import Sequence
from dataclasses import dataclass, field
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
    groups: int | None = None
    cut: float | None = None
    labels: Path | None = None
    label_table: TableOptions = field(default_factory=TableOptions)
    catalogue: Path | None = None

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
        if self.groups is not None and not (isinstance(self.groups, Integral) and self.groups > 0):
            raise GputrackError(f"groups must be a whole number from 1, not {self.groups!r}; try 5")
        if self.cut is not None and not (isinstance(self.cut, Real) and self.cut >= 0):
            raise GputrackError(f"cut must be a distance of 0 or more, not {self.cut!r}; try 0.5")

    @property
    def wants_groups(self) -> bool:
        return self.groups is not None or self.cut is not None
