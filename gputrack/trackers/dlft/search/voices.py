"""What the kernels are told about each search: how peaks are weighed, and what a path may cost.

These functions combine the user's settings with the numbers in `tuning`. The records that they
return are described in `gputrack.kernels.specs`.
"""

from math import inf, log

import numpy as np

from gputrack.kernels.specs import (
    CANDIDATE_MULTIPLE,
    Claim,
    HighWeighting,
    LowWeighting,
    Sweeping,
    Voice,
)
from gputrack.trackers.dlft.search import tuning
from gputrack.trackers.dlft.search.templates import build_templates
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.settings import Band

# The number of each voice, wherever an array or a trace says which it is.
LOW_VOICE = 0
HIGH_VOICE = 1

# The windows of the other views, over the main one.
LONG_WINDOW_RATIO = 3  # resolves the harmonics of buzzes
SHORT_WINDOW_RATIO = 1 / 4  # keeps a chirp sharp

# Periods in a window.
_PARTING_PERIODS = 2.3  # harmonics begin to show as separate peaks
RESOLVED_PERIODS = 3.6  # they have fully parted
_LEAST_SWEEP_PERIODS = 3.0  # the lowest pitch of a sweep has this many in the short window

# The error of a peak's frequency in Hz, times the seconds of a window.
_BLUR = 0.17  # times the view's own window
_LONG_BLUR = 0.08  # in the long view, times the main window
_HARMONIC_TOLERANCE = 0.015  # a peak within this share of a harmonic is taken to be it
# A path claims the peaks that lie this many bins of a plain FFT further from its harmonics.
_CLAIM_BINS = 0.35
_SHORT_CLAIM_BINS = 0.5

# Templates reach down to these shares of the lowest frequency at which a peak is expected.
_LOW_UNDERSHOOT = 0.8
_HIGH_UNDERSHOOT = 0.9
_SWEEP_OVERSHOOT = 1.2  # a low sweep may reach this many times the top of `lfc_range`
_SWEEP_SPARE_CANDIDATES = 1.5  # left out of a padded row, so that rounding up cannot overfill it

# The low voice counts peaks up to the highest of these, and for at least an octave of the band.
_LOW_PEAKS_TOP_HZ = 11_000.0
_LOW_PEAKS_TOP_RATIO = 2.75  # times the top of `lfc_range`

# The gain of low candidates falls above a knee: this frequency, or half the top of their range.
_TILT_KNEE_HZ = 2000
_TILT_POWER = -0.2
# The gain of each view, for candidates whose harmonics are merged and resolved in the main one.
_MAIN_VIEW_GAINS = (0, 1)
_LONG_VIEW_GAINS = (0.8, 0.45)
# The gain of high candidates rises between these multiples of the top of `lfc_range`.
_LEAVING_LOW_RANGE = (0.75, 1.05)
_HIGH_GAINS = (0.65, 1)

# SNR is measured in the paper's bands, which move only as far as changed ranges require.
_LOW_SNR_BOTTOM_HZ = 400.0
_LOW_SNR_TOP_HZ = 3000.0
_LOW_SNR_TOP_RATIO = 0.75  # times the top of `lfc_range`
_HIGH_SNR_BOTTOM_HZ = 4000.0


def low_weighting(settings: DlftSettings) -> LowWeighting:
    """How peaks count for the low voice. A tone above its range may be the high voice."""
    band_bottom, _ = settings.band
    _, lfc_top = settings.lfc_range
    hfc_bottom, _ = settings.hfc_range
    return LowWeighting(
        mu=16.0,  # raising it makes faint peaks count more nearly as much as strong ones
        full=9.0,  # nats of prominence
        top_hz=max(_LOW_PEAKS_TOP_HZ, _LOW_PEAKS_TOP_RATIO * lfc_top, 2 * band_bottom),
        high_from_hz=max(lfc_top, hfc_bottom),
        tolerance=_HARMONIC_TOLERANCE,
    )


def high_weighting(settings: DlftSettings) -> HighWeighting:
    """How peaks count for the high voice. Those on the low voice's harmonics are doubtful."""
    hfc_bottom, _ = settings.hfc_range
    return HighWeighting(
        full=5.0,  # nats of prominence, beyond which a peak counts no more
        bottom_hz=_HIGH_UNDERSHOOT * hfc_bottom,
        tolerance=0.008,  # share of the peak's frequency; raising it doubts more peaks
        slack=0.08,  # share of the low pitch; raising it doubts more peaks
        dense_from=4.5,  # number of a harmonic
        margin=2.0,  # nats by which a peak must exceed the neighbouring harmonics to be trusted
    )


def sweep_weighting(settings: DlftSettings) -> LowWeighting:
    """How peaks count for sweeps. None is doubtful, since a chirp may be in either voice."""
    _, band_top = settings.band
    return low_weighting(settings)._replace(top_hz=band_top, high_from_hz=band_top)


def claim(settings: DlftSettings) -> Claim:
    """Which peaks of the main and the long view a path explains."""
    return Claim(
        tolerance=_HARMONIC_TOLERANCE,
        slack_hz=_CLAIM_BINS / settings.window,
        widest=0.2,  # share of the pitch; some room is always left between the harmonics
    )


def short_claim(settings: DlftSettings) -> Claim:
    """Which peaks of the short view a path explains: all, if its harmonics are merged there."""
    return Claim(
        tolerance=_HARMONIC_TOLERANCE,
        slack_hz=_SHORT_CLAIM_BINS / short_window(settings),
        widest=0.5,  # share of the pitch; the claims of neighbouring harmonics may meet
    )


def short_window(settings: DlftSettings) -> float:
    """Seconds in the window of the short view."""
    return SHORT_WINDOW_RATIO * settings.window


def low_voice(settings: DlftSettings, views: int) -> Voice:
    """The first low search. `views` is 2 if there is a long view besides the main one, else 1."""
    band_bottom, band_top = settings.band
    _, lfc_top = settings.lfc_range
    blur_hz = [_BLUR / settings.window, _LONG_BLUR / settings.window]
    templates = build_templates(
        tuning.LOW.pattern,
        settings.lfc_range,
        log_step=tuning.LOW.log_step,
        band=(_LOW_UNDERSHOOT * band_bottom, low_weighting(settings).top_hz),
        jitter=tuning.LOW.jitter,
        blur_hz=blur_hz[:views],
    )
    threshold = settings.lfc_threshold
    if settings.judge:
        threshold *= tuning.JUDGED_THRESHOLD_SHARE
    return Voice(
        *templates,
        gain=_low_gain(settings, templates.padded_hz, views).astype(np.float32),
        doubt_share=tuning.LOW.doubt_share,
        doubt_allowance=tuning.LOW.doubt_allowance * threshold,
        doubt_penalty=inf,
        threshold=threshold,
        onset_cost=settings.onset_cost * settings.pace,
        jump_cost=tuning.LOW.jump_cost * settings.pace,
        step_cost=settings.step_cost * settings.pace,
        cross_cost=tuning.LOW.cross_cost,
        tolerance=_HARMONIC_TOLERANCE,
        snr_low_hz=max(band_bottom, min(_LOW_SNR_BOTTOM_HZ, band_top / 2)),
        snr_high_hz=max(_LOW_SNR_TOP_HZ, _LOW_SNR_TOP_RATIO * lfc_top, 2 * band_bottom),
    )


def _low_gain(settings: DlftSettings, candidate_hz: np.ndarray, views: int) -> np.ndarray:
    """(view, candidate): how much each view's peaks count."""
    # One faint harmonic alone fits the candidate at its own frequency best, but is more often the
    # second or third of a lower voice. So high candidates are held back.
    _, lfc_top = settings.lfc_range
    knee_hz = max(_TILT_KNEE_HZ, lfc_top / 2)
    tilt = (1 + (candidate_hz / knee_hz) ** 2) ** _TILT_POWER
    if not settings.long_view:
        return tilt[None]

    periods = candidate_hz * settings.window
    parting = (_PARTING_PERIODS, RESOLVED_PERIODS)
    main_gain = np.interp(periods, parting, _MAIN_VIEW_GAINS)
    long_gain = np.interp(periods, parting, _LONG_VIEW_GAINS)
    return np.array([main_gain, long_gain][:views]) * tilt


def later_low_voice(first: Voice) -> Voice:
    """The search for what earlier low paths leave. Their harmonics carry it through a crossing."""
    return first._replace(
        threshold=tuning.LATER_LOW_THRESHOLD * first.threshold,
        doubt_share=tuning.LATER_LOW_DOUBT_SHARE,
        doubt_allowance=tuning.LATER_LOW_DOUBT_ALLOWANCE * first.threshold,
        doubt_penalty=tuning.LATER_LOW_DOUBT_PENALTY * first.threshold,
        onset_cost=tuning.LATER_LOW_COSTS * first.onset_cost,
        jump_cost=tuning.LATER_LOW_COSTS * first.jump_cost,
    )


def high_voice(settings: DlftSettings) -> Voice:
    """The first high search, which looks at the main view only."""
    _, band_top = settings.band
    _, lfc_top = settings.lfc_range
    hfc_bottom, hfc_top = settings.hfc_range
    templates = build_templates(
        tuning.HIGH.pattern,
        settings.hfc_range,
        log_step=tuning.HIGH.log_step,
        band=(_HIGH_UNDERSHOOT * hfc_bottom, band_top),
        jitter=tuning.HIGH.jitter,
        blur_hz=[_BLUR / settings.window],
    )
    # Within the low range, a stray tone is more often another animal's low voice.
    gain = np.interp(templates.padded_hz / lfc_top, _LEAVING_LOW_RANGE, _HIGH_GAINS)
    return Voice(
        *templates,
        gain=gain[None].astype(np.float32),
        doubt_share=tuning.HIGH.doubt_share,
        doubt_allowance=tuning.HIGH.doubt_allowance * settings.hfc_threshold,
        doubt_penalty=inf,
        threshold=settings.hfc_threshold,
        onset_cost=tuning.HIGH_ONSET_COST * settings.pace,
        jump_cost=tuning.HIGH.jump_cost * settings.pace,
        step_cost=tuning.HIGH_STEP_COST * settings.pace,
        cross_cost=tuning.HIGH.cross_cost,
        tolerance=_HARMONIC_TOLERANCE,
        snr_low_hz=max(hfc_bottom, min(_HIGH_SNR_BOTTOM_HZ, band_top / 2, hfc_top / 2)),
        snr_high_hz=hfc_top,
    )


def later_high_voice(first: Voice) -> Voice:
    """The search for what earlier high paths leave.

    Less is asked of it, since the weights of all peaks are dimmed beside the strongest high voice.
    """
    return first._replace(
        threshold=tuning.LATER_HIGH_SHARE * first.threshold,
        doubt_allowance=tuning.LATER_HIGH_SHARE * first.doubt_allowance,
        doubt_penalty=0.0,
    )


def sweeping(settings: DlftSettings) -> Sweeping:
    """What a sweep pays for changing its slope, and for standing still."""
    return Sweeping(
        bend_cost=0.05,  # template score; raising it gives straighter sweeps
        memory=0.65,  # raising it makes the slope slower to change
        least_slope=1 / settings.pace,  # one candidate in a step
        rest_share=0.4,  # raising it leaves more of the level tones to the steady searches
    )


def low_range_with_sweeps(settings: DlftSettings) -> Band:
    """`lfc_range`, and as much of an adjoining `hfc_range` as a low chirp or spike may reach."""
    lfc_bottom, lfc_top = settings.lfc_range
    hfc_bottom, hfc_top = settings.hfc_range
    if hfc_bottom > lfc_top:
        return settings.lfc_range
    overshoot = min(_SWEEP_OVERSHOOT * lfc_top, hfc_top)
    return lfc_bottom, max(lfc_top, overshoot)


def low_sweeps(settings: DlftSettings, steady: Voice) -> Voice:
    """The search for low sweeps, over at least an octave. `steady` is the first low search."""
    lfc_bottom, top = low_range_with_sweeps(settings)
    lowest_resolved = _LEAST_SWEEP_PERIODS / short_window(settings)
    bottom = min(max(lowest_resolved, lfc_bottom), top / 2)
    return _sweeps(settings, steady, tuning.LOW_SWEEP, (bottom, top), settings.lfc_threshold)


def high_sweeps(settings: DlftSettings, steady: Voice) -> Voice:
    """The search for high sweeps, over at least an octave. `steady` is the first high search."""
    _, lfc_top = settings.lfc_range
    hfc_bottom, top = settings.hfc_range
    # Within the low range, a sweep is the low voice's.
    bottom = min(max(lfc_top, hfc_bottom), top / 2)
    return _sweeps(settings, steady, tuning.HIGH_SWEEP, (bottom, top), settings.hfc_threshold)


def _sweeps(
    settings: DlftSettings,
    steady: Voice,
    sweep: tuning.SweepTuning,
    f0_range: Band,
    voice_threshold: float,
) -> Voice:
    """A voice in the short view. Its candidates are few and far apart, so that it can move far."""
    bottom, top = f0_range
    _, band_top = settings.band
    log_step = log(top / bottom) / (CANDIDATE_MULTIPLE - _SWEEP_SPARE_CANDIDATES)
    templates = build_templates(
        sweep.pattern,
        f0_range,
        log_step=max(log_step, sweep.jitter),
        band=(_LOW_UNDERSHOOT * bottom, band_top),
        jitter=sweep.jitter,
        blur_hz=[_BLUR / short_window(settings)],
    )
    return steady._replace(
        **templates._asdict(),
        gain=np.ones((1, CANDIDATE_MULTIPLE), np.float32),
        doubt_share=0.0,
        doubt_allowance=tuning.SWEEP_DOUBT_ALLOWANCE * settings.lfc_threshold,
        doubt_penalty=0.0,
        threshold=sweep.threshold_share * voice_threshold,
        onset_cost=sweep.onset_cost * settings.pace,
        tolerance=2 * sweep.jitter,
    )
