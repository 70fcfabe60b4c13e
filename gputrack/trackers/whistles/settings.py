"""The settings that all whistle methods have."""

from dataclasses import dataclass

from gputrack.trackers.settings import Band, above_nyquist, below_nyquist, require


@dataclass(frozen=True)
class WhistleSettings:
    """The base of each whistle method's settings.

    Attributes
    ----------
    hop
        Seconds between frames. Raising it is faster, and follows steep sweeps less closely.
    f0_range
        The lowest and the highest frequency of a whistle, in Hz. Raising its bottom keeps out
        boats and low calls. Raising its top is slower, and lets in more harmonics.
    """

    hop: float
    f0_range: Band = (2000.0, 30_000.0)


def fitted_range(settings: WhistleSettings, sample_rate: int, notes: list[str]) -> Band:
    """Check the shared settings, and return as much of `f0_range` as the recording holds.

    If the range is trimmed, a sentence that says so is appended to `notes`.

    Raises
    ------
    GputrackError
        If a setting is out of bounds, or the recording holds nothing of the range.
    """
    low, _ = settings.f0_range
    require("hop", settings.hop, 0.0005, 0.02, usual=0.003, unit=" s")
    require("the bottom of f0_range", low, 100, 1e6, usual=2000, unit=" Hz")
    band = below_nyquist("f0_range", settings.f0_range, sample_rate, notes)
    if band is None:
        raise above_nyquist("f0_range", sample_rate, width=10)
    return band
