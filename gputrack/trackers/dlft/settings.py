"""What users may set, and how that is fitted to a recording."""

from dataclasses import dataclass, replace

from gputrack.errors import GputrackError
from gputrack.trackers.settings import Band, below_nyquist, require

STEP = 0.005  # seconds; costs, cues and the judge's reach are all stated for frames this far apart

# What the judge copes with.
_JUDGED_HOPS = (0.001, 0.0101)
_JUDGED_WINDOWS = (0.01, 0.045)
_JUDGED_PITCHES = (50.0, 6000.0)
_LEAST_JUDGED_BAND = 1000.0


@dataclass(frozen=True)
class DlftSettings:
    """The defaults are the `orca` preset's. Times are in seconds, and frequencies in Hz."""

    hop: float = STEP
    window: float = 0.021
    band: Band = (300.0, 20_000.0)  # where harmonics are looked for
    lfc_range: Band = (80.0, 4000.0)
    hfc_range: Band = (2000.0, 12_000.0)
    lfc_threshold: float = 0.3  # the template score above which a search follows a voice
    hfc_threshold: float = 1.15
    min_duration: float = 0.04  # of a contour
    background: float = 4.0  # the noise floor is taken from this far on either side
    clearness: float = 5.3  # how clear a call must be to be kept; raising it keeps fewer
    onset_cost: float = 9.0  # of starting or ending a low path; raising it drops brief ones
    step_cost: float = 0.25  # of the low voice, for each 1% that it moves
    periodicity: float = 0.0  # the least that a low voice's waveform must have; 0 does not look
    long_view: bool = True  # also look through a longer window, which resolves buzzes
    animals: int = 3  # the most that are traced at once; without the judge it is 1
    judge: bool = True  # or else fixed rules keep the clearest path, as suits other animals

    @property
    def pace(self) -> float:
        """Frames in a STEP."""
        return STEP / self.hop


def check(settings: DlftSettings) -> None:
    usual = DlftSettings()
    require("hop", settings.hop, 0.0005, 0.05, usual.hop, " s")
    require("window", settings.window, 0.002, 0.25, usual.window, " s")
    require("min_duration", settings.min_duration, 0, 0.5, usual.min_duration, " s")
    require("background", settings.background, 0.5, 30, usual.background, " s")
    require("clearness", settings.clearness, 0, 100, usual.clearness)
    require("onset_cost", settings.onset_cost, 0.1, 100, usual.onset_cost)
    require("step_cost", settings.step_cost, 0, 10, usual.step_cost)
    require("periodicity", settings.periodicity, 0, 1, usual.periodicity)
    require("animals", settings.animals, 1, 8, usual.animals)
    require("lfc_threshold", settings.lfc_threshold, 0.01, 100, usual.lfc_threshold)
    require("hfc_threshold", settings.hfc_threshold, 0.01, 100, usual.hfc_threshold)
    require("the bottom of lfc_range", settings.lfc_range[0], 10, 1e6, usual.lfc_range[0], " Hz")
    require("the bottom of hfc_range", settings.hfc_range[0], 10, 1e6, usual.hfc_range[0], " Hz")


def fit(
    settings: DlftSettings, sample_rate: int, two_voices: bool, notes: list[str]
) -> tuple[DlftSettings, bool]:
    """The settings within what the recording holds, and whether a high voice is left."""
    band = below_nyquist("band", settings.band, sample_rate, notes)
    low = below_nyquist("lfc_range", settings.lfc_range, sample_rate, notes)
    if band is None or low is None:
        name = "band" if band is None else "lfc_range"
        top = sample_rate / 2
        raise GputrackError(
            f"{name} lies above {top:g} Hz, the most that a {sample_rate} Hz recording holds; "
            f"try {top / 20:g} {top:g}"
        )
    if low[0] >= band[1]:
        raise GputrackError(
            f"lfc_range starts at {low[0]:g} Hz, above the top of band; "
            f"try a band of {band[0]:g} {3 * low[1]:g}"
        )
    needed = max(8 / (band[1] - band[0]), 2 / low[1])
    if settings.window < needed:
        remedy = f"a window of {1.1 * needed:.2g}" if needed < 0.22 else "300 20000 and 80 4000"
        raise GputrackError(
            f"a window of {settings.window:g} s cannot resolve band ({band[0]:g} to {band[1]:g} "
            f"Hz) and lfc_range ({low[0]:g} to {low[1]:g} Hz); try {remedy}"
        )
    high = (
        below_nyquist("hfc_range", settings.hfc_range, sample_rate, notes) if two_voices else None
    )
    if high and (high[0] >= band[1] or high[1] <= band[0]):
        notes.append(f"hfc_range ({high[0]:g} to {high[1]:g} Hz) is dropped: it lies outside band")
        high = None
    fitted = replace(settings, band=band, lfc_range=low, hfc_range=high or settings.hfc_range)
    return _within_training(fitted, notes), high is not None


def _within_training(settings: DlftSettings, notes: list[str]) -> DlftSettings:
    """The judge is switched off where it would see nothing like what it was trained on."""
    bottom, top = settings.lfc_range
    unfamiliar = {
        "hop": not _JUDGED_HOPS[0] <= settings.hop <= _JUDGED_HOPS[1],
        "window": not _JUDGED_WINDOWS[0] <= settings.window <= _JUDGED_WINDOWS[1],
        "lfc_range": bottom < _JUDGED_PITCHES[0] or top > _JUDGED_PITCHES[1],
        "band": settings.band[1] - settings.band[0] < _LEAST_JUDGED_BAND,
    }
    cause = next((name for name, differs in unfamiliar.items() if differs), None)
    if settings.judge and cause:
        notes.append(
            f"{cause} is too far from a killer whale's for whole calls to be judged: only the "
            "clearest animal is traced, and echo may lengthen its calls"
        )
        return replace(settings, judge=False)
    return settings
