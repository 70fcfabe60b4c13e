"""Spectra, and the searches that propose paths through them.

The first search of each voice takes the best path. Each later one doubts the harmonics of those
before it, and runs only where the one before found something.
"""

from math import log
from typing import Any, NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels, Spectrum
from gputrack.kernels.resampling import PASSBAND
from gputrack.kernels.specs import DeviceArray, Levels, Paths, Picking, Signal, View, Voice
from gputrack.trackers.base import Excerpt
from gputrack.trackers.dlft import voices
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.peaks import PeakFinder
from gputrack.trackers.segments import Segments
from gputrack.trackers.views import hann_view, working_rate

_LONG_VIEW_RATE = 8000
_LEAST_BINS = 4  # a view of fewer is of no use
_PICKING = Picking(threshold=log(2.8), surround_bias=0.26, dynamic_range=16.0)
_FLOOR_TO_MEAN = 1.16  # the floor, a quantile of averaged spectra, lies this far below their mean
_SNR_LIMITS = (0.01, 1e12)  # as power ratios
_SPAN_MARGIN = 8  # steps on either side of a path, in which the next search also runs


class Proposal(NamedTuple):
    paths: Paths
    snr: np.ndarray  # (path, row) power ratios.
    signal: Signal  # of the main view. This and the rest stay on the device.
    peaks: Any
    levels: list[Levels]  # of the main, the long and the short view, if the judge needs them


class _Path(NamedTuple):
    f0: np.ndarray
    score: np.ndarray
    snr: np.ndarray
    f0_on_device: DeviceArray


class _Batch(NamedTuple):
    kernels: Kernels
    segments: Segments
    spectrum: Spectrum
    peaks: Any

    def search(self, weights: Any, voice: Voice, spans: np.ndarray) -> _Path:
        candidates, score = self.kernels.search(self.peaks, weights, voice, spans)
        return self.refine(weights, voice, candidates, score)

    def refine(
        self, weights: Any, voice: Voice, candidates: DeviceArray, score: DeviceArray
    ) -> _Path:
        kernels = self.kernels
        f0, power = kernels.refine(
            self.peaks, weights, voice, candidates, self.spectrum, self.segments.groups
        )
        snr = kernels.download(power) * (_bins_of_a_tone(self.spectrum.view) / _FLOOR_TO_MEAN)
        return _Path(kernels.download(f0), kernels.download(score), snr, f0)


class Proposer:
    def __init__(self, settings: DlftSettings, sample_rate: int, has_high: bool) -> None:
        """`settings` are fitted to the recording. Without the judge, each voice has one path."""
        self._settings = settings
        band, hop, window = settings.band, settings.hop, settings.window
        self.rate = working_rate(band[1], sample_rate)
        rates = [self.rate]
        self.views = [hann_view(self.rate, hop, window, band)]
        long_band = (band[0], min(band[1], PASSBAND * _LONG_VIEW_RATE))
        if settings.long_view and (long_band[1] - long_band[0]) * window >= _LEAST_BINS:
            rates.append(min(self.rate, _LONG_VIEW_RATE))
            self.views.append(hann_view(rates[1], hop, voices.LONG_WINDOWS * window, long_band))
        self.short_view = hann_view(self.rate, hop, voices.SHORT_WINDOWS * window, band)
        every_view = [self.short_view, *self.views] if settings.judge else self.views
        rates = [self.rate, *rates] if settings.judge else rates
        self._finder = PeakFinder(
            sample_rate, hop, rates, every_view, settings.background, _PICKING
        )
        self.margin = self._finder.margin

        self.low = voices.low_voice(settings, len(self.views))
        self.high = voices.high_voice(settings) if has_high else None
        self.sweeps = [voices.low_sweeps(settings, self.low)]
        self.sweeps += [voices.high_sweeps(settings, self.high)] if self.high else []

    def propose(self, kernels: Kernels, excerpt: Excerpt, segments: Segments) -> Proposal:
        judged = self._settings.judge
        spectra = self._finder.spectra(kernels, excerpt, segments)
        steady = spectra[-len(self.views) :]
        peaks, levels = self._finder.peaks(kernels, steady, segments, excerpt.mask, judged)
        batch = _Batch(kernels, segments, steady[0], peaks)
        lows = self._low_paths(batch)
        highs = self._high_paths(batch, self.high, lows) if self.high else []
        every = [*lows, *highs]
        if judged:
            short_peaks, [short] = self._finder.peaks(
                kernels, spectra[:1], segments, excerpt.mask, levels=True
            )
            every += self._sweep_paths(_Batch(kernels, segments, spectra[0], short_peaks), lows[0])
            levels = [levels[0], levels[-1], short]
        paths = Paths(
            f0=np.array([path.f0 for path in every]),
            score=np.array([path.score for path in every]),
            lows=len(lows),
            highs=len(highs),
        )
        snr = np.array([path.snr for path in every])
        return Proposal(paths, snr, steady[0].signal, peaks, levels)

    def _low_paths(self, batch: _Batch) -> list[_Path]:
        kernels, settings = batch.kernels, self._settings
        weights = kernels.weigh_low(batch.peaks, voices.low_weighting(settings))
        paths = [batch.search(weights, self.low, batch.segments.spans)]
        for _ in range(1, settings.animals if settings.judge else 1):
            weights = self._doubting(batch, weights, paths[-1])
            spans = self._around(paths[-1], batch.segments)
            paths.append(batch.search(weights, voices.later_low_voice(self.low), spans))
        return paths

    def _high_paths(self, batch: _Batch, voice: Voice, lows: list[_Path]) -> list[_Path]:
        kernels, settings = batch.kernels, self._settings
        rule = voices.high_weighting(settings)
        weights = kernels.weigh_high(batch.peaks, lows[0].f0_on_device, rule)
        paths = [batch.search(weights, voice, batch.segments.spans)]
        for low in lows[1 : len(lows) - 1 or None]:
            weights = self._doubting(batch, weights, paths[-1])
            spans = self._around(paths[-1], batch.segments)
            paths.append(batch.search(weights, voices.later_high_voice(voice), spans))
        return paths

    def _sweep_paths(self, batch: _Batch, low: _Path) -> list[_Path]:
        """A low voice's upper harmonics sweep too, but are no high voice."""
        kernels = batch.kernels
        weights = kernels.weigh_low(batch.peaks, voices.sweep_weighting(self._settings))
        paths = []
        for voice in self.sweeps:
            if paths:
                weights = self._doubting(batch, weights, low)
            found = kernels.search_sweeps(
                batch.peaks, weights, voice, voices.SWEEPING, batch.segments.spans
            )
            paths.append(batch.refine(weights, voice, *found))
        return paths

    def _doubting(self, batch: _Batch, weights: Any, path: _Path) -> Any:
        rule = voices.claim(self._settings)
        return batch.kernels.doubt_harmonics(batch.peaks, weights, path.f0_on_device, rule)

    def _around(self, path: _Path, segments: Segments) -> np.ndarray:
        return segments.around(path.f0 > 0, round(_SPAN_MARGIN * self._settings.pace))


def decibels(snr: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.clip(snr, *_SNR_LIMITS))


def _bins_of_a_tone(view: View) -> float:
    """A tone's power in all bins, over that in its own."""
    return len(view.taper) * float(np.sum(view.taper**2) / np.sum(view.taper) ** 2)
