"""The settings that all whistle methods have."""

from dataclasses import dataclass

from gputrack.errors import GputrackError
from gputrack.trackers.settings import Band, below_nyquist, require


@dataclass(frozen=True)
class WhistleSettings:
    hop: float
    f0_range: Band = (2000.0, 30_000.0)


def fitted_range(settings: WhistleSettings, sample_rate: int, notes: list[str]) -> Band:
    require("hop", settings.hop, 0.0005, 0.02, 0.003, " s")
    require("the bottom of f0_range", settings.f0_range[0], 100, 1e6, 2000, " Hz")
    band = below_nyquist("f0_range", settings.f0_range, sample_rate, notes)
    if band is None:
        top = sample_rate / 2
        raise GputrackError(
            f"f0_range lies above {top:g} Hz, the most that a {sample_rate} Hz recording holds; "
            f"try {top / 10:g} {top:g}"
        )
    return band
