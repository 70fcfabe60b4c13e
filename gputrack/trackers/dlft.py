"""The DLFT tracker for uncut recordings: finds calls and traces a low and a high voice.

It follows Shapiro and Wang (2009) in matching harmonic templates on a log-frequency axis.
docs/dlft.md says where it departs from them, and why.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import log

import numpy as np

from gputrack.errors import GputrackError
from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import PASSBAND
from gputrack.kernels.specs import HighWeighting, LowWeighting, Picking, Signal, Voice
from gputrack.trackers.base import Excerpt, Frames
from gputrack.trackers.peaks import PeakFinder
from gputrack.trackers.periodicity import periodicity
from gputrack.trackers.segments import Segments, cell_frames
from gputrack.trackers.settings import Band, below_nyquist, require
from gputrack.trackers.templates import build_templates, pulse_train, tone
from gputrack.trackers.views import hann_view, working_rate
from gputrack.trackers.voicing import confirmed, moving_mean, runs

_TUNED_HOP = 0.005  # costs are in scores of frames this far apart
_LONG_VIEW_RATE = 8000  # a window three times as long resolves the harmonics of buzzes
_PICKING = Picking(threshold=log(2.8), surround_bias=0.26, dynamic_range=16.0)
_FLOOR_TO_MEAN = 1.16  # the floor, a quantile of averaged spectra, lies this far below their mean
_CLEAR_REACH = 0.7  # seconds; less than the segments' overlap
_HOLLOW, _LONGEST_HOLLOW = 0.8, 0.06  # times the threshold, and seconds
_EVEN_SCORE = 2.0  # the score at which confidence is one half
_LEAST_SNR = 0.01


@dataclass(frozen=True)
class DlftSettings:
    hop: float = 0.005
    window: float = 0.021
    band: Band = (300.0, 20_000.0)
    lfc_range: Band = (80.0, 4000.0)
    hfc_range: Band = (2000.0, 12_000.0)
    lfc_threshold: float = 0.3
    hfc_threshold: float = 1.15
    min_duration: float = 0.04
    background: float = 4.0
    clearness: float = (
        5.3  # times the threshold, for 80 ms: what a low contour must reach somewhere
    )
    onset_cost: float = 9.0
    step_cost: float = 0.25  # of the low voice, for each 1% that it moves
    periodicity: float = 0.0  # the least that a low voice's waveform must have; 0 does not look
    long_view: bool = True


class Dlft:
    on_gpu = True

    def __init__(
        self, settings: DlftSettings, sample_rate: int, components: tuple[str, ...] = ("lfc", "hfc")
    ) -> None:
        _check(settings)
        self.notes: list[str] = []
        self.settings, self.hop, self.cell = settings, settings.hop, cell_frames(settings.hop)
        fitted, has_high = _fit(settings, sample_rate, len(components) > 1, self.notes)
        band, window = fitted.band, fitted.window

        self._rates = [working_rate(band[1], sample_rate)]
        self._views = [hann_view(self._rates[0], self.hop, window, band)]
        long_band = (band[0], min(band[1], PASSBAND * _LONG_VIEW_RATE))
        if settings.long_view and (long_band[1] - long_band[0]) * window >= 4:
            self._rates.append(min(self._rates[0], _LONG_VIEW_RATE))
            self._views.append(hann_view(self._rates[1], self.hop, 3 * window, long_band))

        self._low_weighting = LowWeighting(
            mu=16.0,
            full=9.0,
            top_hz=max(11_000.0, 2.75 * fitted.lfc_range[1], 2 * band[0]),
            high_from_hz=max(fitted.lfc_range[1], fitted.hfc_range[0]),
            tolerance=0.015,
        )
        self._high_weighting = HighWeighting(
            full=5.0,
            bottom_hz=0.9 * fitted.hfc_range[0],
            tolerance=0.008,
            slack=0.08,
            dense_from=4.5,
            margin=2.0,
        )
        self._voices = [_low_voice(fitted, len(self._views), self._low_weighting.top_hz)]
        self._voices += [_high_voice(fitted)] if has_high else []
        self.components = components[: len(self._voices)]

        self._finder = PeakFinder(
            sample_rate, self.hop, self._rates, self._views, settings.background, _PICKING
        )
        self.margin = self._finder.margin

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Frames:
        segments = Segments(cells, excerpt.stretch, self.hop)
        spectra, peaks = self._finder.find(kernels, excerpt, segments)
        traces: list[tuple] = []
        for voice in self._voices:
            if traces:
                weights = kernels.weigh_high(peaks, traces[0][0], self._high_weighting)
            else:
                weights = kernels.weigh_low(peaks, self._low_weighting)
            path, score = kernels.search(peaks, weights, voice, segments.edges)
            f0, snr = kernels.refine(peaks, weights, voice, path, spectra[0], segments.groups)
            traces.append((f0, score, snr))

        frames = Frames.empty(len(traces), cells[-1].stop - cells[0].start)
        for number, trace in enumerate(traces):
            f0, score, snr = map(kernels.download, trace)
            if number == 0 and self.settings.periodicity:
                samples, start = spectra[0].signal
                self._drop_aperiodic(Signal(kernels.download(samples), start), segments, f0)
            self._keep(frames, number, segments, f0, score, snr)
        return frames

    def _drop_aperiodic(self, signal: Signal, segments: Segments, f0: np.ndarray) -> None:
        for frames, (rows, _, _) in zip(segments.frames, segments, strict=True):
            found = periodicity(signal, self._rates[0], frames, self.hop, f0[rows])
            f0[rows][found < self.settings.periodicity] = 0

    def _keep(
        self,
        frames: Frames,
        voice: int,
        segments: Segments,
        f0: np.ndarray,
        score: np.ndarray,
        snr: np.ndarray,
    ) -> None:
        """Copy each cell's confirmed frames into `frames`."""
        clear = self.settings.clearness * self.settings.lfc_threshold if voice == 0 else -np.inf
        reach, shortest = round(_CLEAR_REACH / self.hop), self.settings.min_duration / self.hop
        taper = self._views[0].taper
        tone_bins = len(taper) * float(np.sum(taper**2) / np.sum(taper) ** 2)
        for rows, cell, place in segments:
            voiced = f0[rows] > 0
            if not voiced.any():
                continue
            steady = moving_mean(score[rows], round(0.08 / self.hop))
            # The search would rather cross a short silence than pay to stop and start again.
            for start, stop in runs(voiced & (steady < _HOLLOW * self._voices[voice].threshold)):
                voiced[start:stop] = (stop - start) * self.hop < _LONGEST_HOLLOW
            kept = confirmed(voiced, steady, clear, reach, round(shortest) + 1)
            at = np.flatnonzero(kept[cell])
            source, target = at + cell.start, at + place.start
            smooth = np.maximum(moving_mean(score[rows], round(0.025 / self.hop))[source], 0)
            ratio = np.clip(snr[rows][source] * (tone_bins / _FLOOR_TO_MEAN), _LEAST_SNR, 1e12)
            frames.f0[voice, target] = f0[rows][source]
            frames.confidence[voice, target] = smooth / (smooth + _EVEN_SCORE)
            frames.snr[voice, target] = 10 * np.log10(ratio)


def _check(settings: DlftSettings) -> None:
    usual = DlftSettings()
    require("hop", settings.hop, 0.0005, 0.05, usual.hop, " s")
    require("window", settings.window, 0.002, 0.25, usual.window, " s")
    require("min_duration", settings.min_duration, 0, 0.5, usual.min_duration, " s")
    require("background", settings.background, 0.5, 30, usual.background, " s")
    require("clearness", settings.clearness, 0, 100, usual.clearness)
    require("onset_cost", settings.onset_cost, 0.1, 100, usual.onset_cost)
    require("step_cost", settings.step_cost, 0, 10, usual.step_cost)
    require("periodicity", settings.periodicity, 0, 1, usual.periodicity)
    require("lfc_threshold", settings.lfc_threshold, 0.01, 100, usual.lfc_threshold)
    require("hfc_threshold", settings.hfc_threshold, 0.01, 100, usual.hfc_threshold)
    require("the bottom of lfc_range", settings.lfc_range[0], 10, 1e6, usual.lfc_range[0], " Hz")
    require("the bottom of hfc_range", settings.hfc_range[0], 10, 1e6, usual.hfc_range[0], " Hz")


def _fit(
    settings: DlftSettings, sample_rate: int, two_voices: bool, notes: list[str]
) -> tuple[DlftSettings, bool]:
    """The settings within what the recording holds, and whether a high voice is left."""
    band = below_nyquist("band", settings.band, sample_rate, notes)
    low = below_nyquist("lfc_range", settings.lfc_range, sample_rate, notes)
    if band is None or low is None:
        name, top = "band" if band is None else "lfc_range", sample_rate / 2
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
    return fitted, high is not None


def _low_voice(settings: DlftSettings, views: int, top_hz: float) -> Voice:
    window, per_frame = settings.window, _TUNED_HOP / settings.hop
    templates = build_templates(
        partial(pulse_train, miss=0.5),
        settings.lfc_range,
        log_step=0.0103,
        band=(0.8 * settings.band[0], top_hz),
        jitter=0.0065,
        blur_hz=[0.17 / window, 0.08 / window][:views],
    )
    hz = templates.padded_hz
    resolved = np.interp(hz * window, [2.3, 3.6], [0, 1])
    # One faint harmonic alone fits the candidate at its own frequency best, but is more
    # often the second or third of a lower voice.
    tilt = (1 + (hz / max(2000, settings.lfc_range[1] / 2)) ** 2) ** -0.2
    gain = np.array([resolved, 0.8 - 0.35 * resolved][:views]) * tilt
    gain = gain if settings.long_view else tilt[None]
    return Voice(
        *templates,
        gain=gain.astype(np.float32),
        doubt_share=0.6,
        doubt_allowance=0.5 * settings.lfc_threshold,
        threshold=settings.lfc_threshold,
        onset_cost=settings.onset_cost * per_frame,
        jump_cost=16.0 * per_frame,
        step_cost=settings.step_cost * per_frame,
        cross_cost=0.4,
        tolerance=0.015,
        snr_low_hz=max(settings.band[0], min(400.0, settings.band[1] / 2)),
        snr_high_hz=max(3000.0, 0.75 * settings.lfc_range[1], 2 * settings.band[0]),
    )


def _high_voice(settings: DlftSettings) -> Voice:
    (bottom, top), per_frame = settings.hfc_range, _TUNED_HOP / settings.hop
    templates = build_templates(
        partial(tone, decay=0.8, miss=0.1),
        settings.hfc_range,
        log_step=0.0095,
        band=(0.9 * bottom, settings.band[1]),
        jitter=0.006,
        blur_hz=[0.17 / settings.window],
    )
    # Within the low range, a stray tone is more often another animal's low voice.
    gain = np.interp(templates.padded_hz / settings.lfc_range[1], [0.75, 1.05], [0.65, 1])
    return Voice(
        *templates,
        gain=gain[None].astype(np.float32),
        doubt_share=0.0,
        doubt_allowance=0.9 * settings.hfc_threshold,  # bridges a crossing, but starts nothing
        threshold=settings.hfc_threshold,
        onset_cost=13.0 * per_frame,
        jump_cost=26.0 * per_frame,
        step_cost=0.4 * per_frame,
        cross_cost=0.6,
        tolerance=0.015,
        snr_low_hz=max(bottom, min(4000.0, settings.band[1] / 2, top / 2)),
        snr_high_hz=top,
    )
