"""What users may set, and how that is fitted to a recording."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from gputrack.errors import GputrackError
from gputrack.trackers.settings import (
    CALL_GAP,
    Band,
    above_nyquist,
    below_nyquist,
    real_band,
    real_hz,
    real_seconds,
    require,
)

STEP = 0.005  # seconds; costs, cues and the judge's reach are all stated for frames this far apart
LONGEST_GAP = 0.35  # seconds for which a call may go unseen, as when another animal hides it

# A window must be long enough for both of these.
_LEAST_BINS_IN_BAND = 8
_LEAST_PERIODS_IN_WINDOW = 2  # at the top of `lfc_range`

# What a refusal offers instead.
_OFFERED_RANGE_RATIO = 20  # the top of a range over its bottom
_OFFERED_HARMONICS = 3  # that a band holds of the highest low pitch
_OFFERED_WINDOW_RATIO = 1.1  # times the shortest window that would do
_LONGEST_WINDOW_TO_OFFER = 0.22  # seconds; if a longer one is needed, other ranges are offered

# The judge is trusted only within these limits, at scale 1.
_JUDGED_HOPS = (0.001, 0.0101)  # seconds
_JUDGED_WINDOWS = (0.01, 0.045)  # seconds
JUDGED_PITCHES = (50.0, 6000.0)  # Hz
NARROWEST_JUDGED_BAND = 1000.0  # Hz


@dataclass(frozen=True)
class DlftSettings:
    """The settings of the method `dlft`. The defaults are those of the preset `orca`.

    A *template score* says how well the peaks of one frame fit the harmonics of a pitch. Costs are
    in the same unit, and are weighed against the sum of a path's scores at a hop of 5 ms.

    Attributes
    ----------
    hop
        Seconds between frames. Raising it is quicker, and follows fast changes less closely.
    window
        Seconds of audio in each spectrum. Raising it parts the harmonics of lower pitches, and
        smears fast changes.
    band
        Hz between which harmonics are looked for. Raising the bottom leaves out low noise, and
        raising the top counts more harmonics.
    lfc_range
        Hz between which the pitch of the low-frequency component lies. Widening it allows more
        pitches, and more mistakes of an octave.
    hfc_range
        The same for the high-frequency component.
    lfc_threshold
        The template score above which a search follows a low voice. Raising it finds fewer and
        clearer contours.
    hfc_threshold
        The same for a high voice.
    min_duration
        Seconds that a contour must last. Raising it drops brief ones.
    longest_pause
        Seconds of silence that a call may hold. Lowering it parts calls that follow each other
        closely, and breaks up those of several notes.
    background
        Seconds on either side of a frame from which its noise floor is taken. Raising it lets a
        tone hold its pitch for longer before it counts as noise.
    nonstop
        Whether the sound may hardly pause, as song, speech and choruses do. The floor is then taken
        from its quietest moments, and so rises later when a boat comes near.
    dynamic_range
        dB below the loudest peak of a frame, beyond which peaks are ignored. Lowering it keeps a
        faint undertone from halving the pitch, and loses a faint animal beside a loud one.
    clearness
        How clear a call must be to be kept, with no unit. Raising it keeps fewer boats and pings,
        and fewer distant calls. With the judge it sets the odds that a strand needs. Without, a
        low contour must somewhere score this many times `lfc_threshold`.
    onset_cost
        The template score that a low path pays to start, and again to end. Raising it drops brief
        paths, and bridges more gaps.
    step_cost
        The template score that a low path pays for each 1% that it moves. Raising it gives
        smoother contours, which lag behind fast changes.
    periodicity
        How alike successive periods of a low voice's waveform must be, from 0 to 1. Raising it
        drops more breath and hiss. At 0 the waveform is not looked at.
    long_view
        Whether to look also through a window three times as long, which resolves buzzes.
    animals
        The most animals that are traced at once. Raising it takes more time and memory. Without
        the judge, only one is traced.
    judge
        Whether the networks decide what is a call. They have learnt calls like a killer whale's,
        at any scale. Without them, fixed rules keep the clearest path.
    skip_empty
        Whether to pass over audio in which nothing stands out from the noise.
    """

    hop: float = STEP
    window: float = 0.021
    band: Band = (300.0, 20_000.0)
    lfc_range: Band = (80.0, 4000.0)
    hfc_range: Band = (2000.0, 12_000.0)
    lfc_threshold: float = 0.3
    hfc_threshold: float = 1.15
    min_duration: float = 0.04
    background: float = 4.0
    clearness: float = 5.3
    onset_cost: float = 9.0
    step_cost: float = 0.25
    periodicity: float = 0.0
    long_view: bool = True
    animals: int = 3
    judge: bool = True
    skip_empty: bool = True
    nonstop: bool = False
    dynamic_range: float = 69.5
    longest_pause: float = CALL_GAP

    @property
    def pace(self) -> float:
        """Frames in a step."""
        return STEP / self.hop

    @property
    def min_frames(self) -> int:
        """The fewest frames of a contour that lasts `min_duration`."""
        return round(self.min_duration / self.hop) + 1

    def frames_in(self, steps: float) -> int:
        """The whole number of frames that is nearest to this many steps."""
        return round(steps * self.pace)


class FittedSettings(NamedTuple):
    """Settings that suit one recording."""

    settings: DlftSettings
    has_high: bool  # a high voice is wanted, and the recording can hold one


def check_settings(settings: DlftSettings) -> None:
    """Raise GputrackError for a setting that would suit no recording."""
    usual = DlftSettings()
    require("hop", settings.hop, 0.0005, 0.05, usual.hop, " s")
    require("window", settings.window, 0.002, 0.25, usual.window, " s")
    require("min_duration", settings.min_duration, 0, 0.5, usual.min_duration, " s")
    require("longest_pause", settings.longest_pause, 0, LONGEST_GAP, usual.longest_pause, " s")
    require("background", settings.background, 0.5, 30, usual.background, " s")
    require("dynamic_range", settings.dynamic_range, 10, 120, usual.dynamic_range, " dB")
    require("clearness", settings.clearness, 0, 100, usual.clearness)
    require("onset_cost", settings.onset_cost, 0.1, 100, usual.onset_cost)
    require("step_cost", settings.step_cost, 0, 10, usual.step_cost)
    require("periodicity", settings.periodicity, 0, 1, usual.periodicity)
    require("animals", settings.animals, 1, 8, usual.animals)
    require("lfc_threshold", settings.lfc_threshold, 0.01, 100, usual.lfc_threshold)
    require("hfc_threshold", settings.hfc_threshold, 0.01, 100, usual.hfc_threshold)
    for name in ("lfc_range", "hfc_range"):
        bottom, _ = getattr(settings, name)
        usual_bottom, _ = getattr(usual, name)
        require(f"the bottom of {name}", bottom, 10, 1e6, usual_bottom, " Hz")


def fit_to_recording(
    settings: DlftSettings, sample_rate: int, wants_high: bool, notes: list[str]
) -> FittedSettings:
    """Trim the settings to what a recording holds, and to what the judge has learnt.

    Parameters
    ----------
    settings
        As the user gave them.
    sample_rate
        Of the recording, in Hz.
    wants_high
        Whether the preset has a high voice.
    notes
        A sentence for the user is appended for each change.

    Raises
    ------
    GputrackError
        If no low voice could be traced with what is left.
    """
    band = below_nyquist("band", settings.band, sample_rate, notes)
    lfc_range = below_nyquist("lfc_range", settings.lfc_range, sample_rate, notes)
    if band is None:
        raise above_nyquist("band", sample_rate, _OFFERED_RANGE_RATIO)
    if lfc_range is None:
        raise above_nyquist("lfc_range", sample_rate, _OFFERED_RANGE_RATIO)
    _require_resolvable(settings.window, band, lfc_range)

    hfc_range = None
    if wants_high:
        hfc_range = _usable_hfc_range(settings.hfc_range, band, sample_rate, notes)
    fitted = replace(
        settings, band=band, lfc_range=lfc_range, hfc_range=hfc_range or settings.hfc_range
    )

    unfamiliar = _unfamiliar_to_judge(fitted)
    if fitted.judge and unfamiliar:
        notes.append(
            f"{unfamiliar} is too far from a killer whale's for whole calls to be judged: only the "
            "clearest animal is traced, and echo may lengthen its calls"
        )
        fitted = replace(fitted, judge=False)
    return FittedSettings(fitted, has_high=hfc_range is not None)


def _require_resolvable(window: float, band: Band, lfc_range: Band) -> None:
    """Refuse a band that holds no low voice, or a window that is too short to show one."""
    band_bottom, band_top = band
    lfc_bottom, lfc_top = lfc_range
    if lfc_bottom >= band_top:
        offered_band = (band_bottom, _OFFERED_HARMONICS * lfc_top)
        raise GputrackError(
            f"lfc_range starts at {real_hz(lfc_bottom):g} Hz, above the top of band; "
            f"try a band of {real_band(offered_band, ' ')}"
        )

    needed = max(_LEAST_BINS_IN_BAND / (band_top - band_bottom), _LEAST_PERIODS_IN_WINDOW / lfc_top)
    if window < needed:
        if needed < _LONGEST_WINDOW_TO_OFFER:
            remedy = f"a window of {real_seconds(_OFFERED_WINDOW_RATIO * needed):.2g}"
        else:
            usual = DlftSettings()
            remedy = f"{real_band(usual.band, ' ')} and {real_band(usual.lfc_range, ' ')}"
        raise GputrackError(
            f"a window of {real_seconds(window):g} s cannot resolve band ({real_band(band)} Hz) "
            f"and lfc_range ({real_band(lfc_range)} Hz); try {remedy}"
        )


def _usable_hfc_range(
    hfc_range: Band, band: Band, sample_rate: int, notes: list[str]
) -> Band | None:
    """What the recording holds of the range, or None if that is nothing within the band."""
    held = below_nyquist("hfc_range", hfc_range, sample_rate, notes)
    if held is None:
        return None
    bottom, top = held
    band_bottom, band_top = band
    if bottom >= band_top or top <= band_bottom:
        notes.append(f"hfc_range ({real_band(held)} Hz) is dropped: it lies outside band")
        return None
    return held


def _unfamiliar_to_judge(settings: DlftSettings) -> str | None:
    """The name of the first setting that would show the judge nothing like what it has learnt."""
    band_bottom, band_top = settings.band
    if not _is_within(settings.hop, _JUDGED_HOPS):
        return "hop"
    if not _is_within(settings.window, _JUDGED_WINDOWS):
        return "window"
    if not all(_is_within(hz, JUDGED_PITCHES) for hz in settings.lfc_range):
        return "lfc_range"
    if band_top - band_bottom < NARROWEST_JUDGED_BAND:
        return "band"
    return None


def _is_within(value: float, limits: tuple[float, float]) -> bool:
    least, most = limits
    return least <= value <= most
