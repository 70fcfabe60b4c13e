"""The candidates, templates and costs of each search.

Costs are in template scores of frames one STEP apart. Those of the low and the high voice were
chosen on real calls in ship noise. The later and the fast searches' were chosen so that their paths
cover the most frames of simulated calls and the fewest of noise: the judge sorts out the rest.
"""

from functools import partial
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
from gputrack.trackers.dlft.search.templates import Pattern, build_templates, pulse_train, tone
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.settings import Band

LONG_WINDOWS = 3  # the long view resolves the harmonics of buzzes
SHORT_WINDOWS = 1 / 4  # the short view keeps a chirp sharp

_BLUR = 0.17  # the error of a peak's frequency in Hz, times the window's length
_LONG_BLUR = 0.08
_HARMONIC_TOLERANCE = 0.015  # a peak within this share of a harmonic is taken to be it
RESOLVED = (2.3, 3.6)  # periods in a window: harmonics begin to part, and have parted
_OVERSHOOT = 1.2
_SWEEP_PERIODS = 3.0  # the fewest in a short window


def low_weighting(settings: DlftSettings) -> LowWeighting:
    top = settings.lfc_range[1]
    return LowWeighting(
        mu=16.0,
        full=9.0,
        top_hz=max(11_000.0, 2.75 * top, 2 * settings.band[0]),
        high_from_hz=max(top, settings.hfc_range[0]),
        tolerance=_HARMONIC_TOLERANCE,
    )


def high_weighting(settings: DlftSettings) -> HighWeighting:
    return HighWeighting(
        full=5.0,
        bottom_hz=0.9 * settings.hfc_range[0],
        tolerance=0.008,
        slack=0.08,
        dense_from=4.5,
        margin=2.0,
    )


def sweep_weighting(settings: DlftSettings) -> LowWeighting:
    """No peak is doubtful: a chirp may be in either voice."""
    top = settings.band[1]
    return low_weighting(settings)._replace(top_hz=top, high_from_hz=top)


def claim(settings: DlftSettings) -> Claim:
    return Claim(tolerance=0.015, slack_hz=0.35 / settings.window, widest=0.2)


def short_claim(settings: DlftSettings) -> Claim:
    """Harmonics that the short view cannot part explain any peak."""
    return Claim(tolerance=0.015, slack_hz=0.5 / (SHORT_WINDOWS * settings.window), widest=0.5)


def low_voice(settings: DlftSettings, views: int) -> Voice:
    window = settings.window
    bottom = settings.band[0]
    top = settings.lfc_range[1]
    templates = build_templates(
        partial(pulse_train, miss=0.5),
        settings.lfc_range,
        log_step=0.0103,
        band=(0.8 * bottom, low_weighting(settings).top_hz),
        jitter=0.0065,
        blur_hz=[_BLUR / window, _LONG_BLUR / window][:views],
    )
    # The judge can refuse a faint path, so with it the search is bolder.
    threshold = settings.lfc_threshold * (0.7 if settings.judge else 1)
    hz = templates.padded_hz
    # One faint harmonic alone fits the candidate at its own frequency best, but is more
    # often the second or third of a lower voice.
    tilt = (1 + (hz / max(2000, top / 2)) ** 2) ** -0.2
    main_share = np.interp(hz * window, RESOLVED, [0, 1])
    long_share = np.interp(hz * window, RESOLVED, [0.8, 0.45])
    gain = np.array([main_share, long_share][:views]) * tilt if settings.long_view else tilt[None]
    return Voice(
        *templates,
        gain=gain.astype(np.float32),
        doubt_share=0.6,
        doubt_allowance=0.5 * threshold,
        doubt_penalty=inf,
        threshold=threshold,
        onset_cost=settings.onset_cost * settings.pace,
        jump_cost=16.0 * settings.pace,
        step_cost=settings.step_cost * settings.pace,
        cross_cost=0.4,
        tolerance=_HARMONIC_TOLERANCE,
        snr_low_hz=max(bottom, min(400.0, settings.band[1] / 2)),
        snr_high_hz=max(3000.0, 0.75 * top, 2 * bottom),
    )


def later_low_voice(first: Voice) -> Voice:
    """For what the earlier paths leave. Their harmonics carry it through a crossing."""
    return first._replace(
        threshold=2.0 * first.threshold,
        doubt_share=0.2,
        doubt_allowance=1.3 * first.threshold,
        doubt_penalty=0.7 * first.threshold,
        onset_cost=0.7 * first.onset_cost,
        jump_cost=0.7 * first.jump_cost,
    )


def high_voice(settings: DlftSettings) -> Voice:
    bottom, top = settings.hfc_range
    templates = build_templates(
        partial(tone, decay=0.8, miss=0.1),
        settings.hfc_range,
        log_step=0.0095,
        band=(0.9 * bottom, settings.band[1]),
        jitter=0.006,
        blur_hz=[_BLUR / settings.window],
    )
    # Within the low range, a stray tone is more often another animal's low voice.
    gain = np.interp(templates.padded_hz / settings.lfc_range[1], [0.75, 1.05], [0.65, 1])
    return Voice(
        *templates,
        gain=gain[None].astype(np.float32),
        doubt_share=0.0,
        doubt_allowance=0.9 * settings.hfc_threshold,  # bridges a crossing, but starts nothing
        doubt_penalty=inf,
        threshold=settings.hfc_threshold,
        onset_cost=13.0 * settings.pace,
        jump_cost=26.0 * settings.pace,
        step_cost=0.4 * settings.pace,
        cross_cost=0.6,
        tolerance=_HARMONIC_TOLERANCE,
        snr_low_hz=max(bottom, min(4000.0, settings.band[1] / 2, top / 2)),
        snr_high_hz=top,
    )


def later_high_voice(first: Voice) -> Voice:
    """The first high voice has dimmed every other peak, so less is asked of this one."""
    return first._replace(
        threshold=0.6 * first.threshold,
        doubt_allowance=0.6 * first.doubt_allowance,
        doubt_penalty=0.0,
    )


def sweeping(settings: DlftSettings) -> Sweeping:
    return Sweeping(bend_cost=0.05, memory=0.65, least_slope=1 / settings.pace, rest_share=0.4)


def highest_low(settings: DlftSettings) -> float:
    """A low chirp or spike may overshoot its range, into that of the high voice."""
    top = settings.lfc_range[1]
    return (
        max(top, min(_OVERSHOOT * top, settings.hfc_range[1]))
        if settings.hfc_range[0] <= top
        else top
    )


def low_sweeps(settings: DlftSettings, steady: Voice) -> Voice:
    top = highest_low(settings)
    resolved = _SWEEP_PERIODS / (settings.window * SHORT_WINDOWS)
    bottom = min(max(resolved, settings.lfc_range[0]), top / 2)
    voice = _sweeps(settings, steady, partial(pulse_train, miss=0.25), (bottom, top), jitter=0.02)
    return voice._replace(threshold=0.6 * settings.lfc_threshold, onset_cost=0.65 * settings.pace)


def high_sweeps(settings: DlftSettings, steady: Voice) -> Voice:
    """Below the top of the low range, a sweep is the low voice's."""
    top = settings.hfc_range[1]
    bottom = min(max(settings.lfc_range[1], settings.hfc_range[0]), top / 2)
    voice = _sweeps(
        settings, steady, partial(tone, decay=0.5, miss=0.0), (bottom, top), jitter=0.016
    )
    return voice._replace(threshold=0.08 * settings.hfc_threshold, onset_cost=0.42 * settings.pace)


def _sweeps(
    settings: DlftSettings, steady: Voice, pattern: Pattern, f0_range: Band, jitter: float
) -> Voice:
    """A voice in the short view. Its candidates lie far apart, so that it can move far."""
    bottom, top = f0_range
    templates = build_templates(
        pattern,
        f0_range,
        log_step=max(log(top / bottom) / (CANDIDATE_MULTIPLE - 1.5), jitter),
        band=(0.8 * bottom, settings.band[1]),
        jitter=jitter,
        blur_hz=[_BLUR / (settings.window * SHORT_WINDOWS)],
    )
    return steady._replace(
        **templates._asdict(),
        gain=np.ones((1, CANDIDATE_MULTIPLE), np.float32),
        doubt_share=0.0,
        doubt_allowance=0.5 * settings.lfc_threshold,
        doubt_penalty=0.0,
        tolerance=2 * jitter,
    )
