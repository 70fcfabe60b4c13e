"""Spectra, and the searches that propose paths through them.

The first search of each voice takes the best path. Each later one doubts the harmonics of those
before it, and runs only where the one before found something.
"""

from collections.abc import Sequence
from math import log
from typing import Any, NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels, Spectrum
from gputrack.kernels.resampling import PASSBAND
from gputrack.kernels.specs import (
    MAX_PEAKS,
    DeviceArray,
    Levels,
    Paths,
    Picking,
    Signal,
    View,
    Voice,
)
from gputrack.trackers.base import Excerpt
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.peaks import PeakFinder
from gputrack.trackers.framing.segments import Segments, segment_rows
from gputrack.trackers.framing.views import hann_view, working_rate

_LONG_VIEW_RATE = 8000
_LEAST_BINS = 4  # a view of fewer is of no use
_PICKING = Picking(threshold=log(2.8), surround_bias=0.26, dynamic_range=16.0)
_FLOOR_TO_MEAN = 1.16  # the floor, a quantile of averaged spectra, lies this far below their mean
_SNR_LIMITS = (0.01, 1e12)  # as power ratios
_CLEAR_SCORE = 1.0  # a low path below this may be noise
# Times a later search's threshold: under a path that scores less, it would find nothing.
_ROOM_BENEATH = 4.0
# Steps on either side of the rows that call for a search, in which it also runs.
_MARGIN = 8
_HIGH_MARGIN = 16
_VALUE_BYTES = 4.5  # a weight, a total or four levels, in a buffer with room to spare


class Proposal(NamedTuple):
    paths: Paths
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
        band = settings.band
        hop = settings.hop
        window = settings.window
        self.rate = working_rate(band[1], sample_rate)
        rates = [self.rate]
        self.views = [hann_view(self.rate, hop, window, band)]
        long_band = (band[0], min(band[1], PASSBAND * _LONG_VIEW_RATE))
        if settings.long_view and (long_band[1] - long_band[0]) * window >= _LEAST_BINS:
            rates.append(min(self.rate, _LONG_VIEW_RATE))
            self.views.append(hann_view(rates[1], hop, voices.LONG_WINDOWS * window, long_band))
        short_view = hann_view(self.rate, hop, voices.SHORT_WINDOWS * window, band)
        # Its bins are wide, so fewer of them make a neighbourhood.
        self.short_view = short_view._replace(surround=short_view.surround // 2)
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

    @property
    def path_count(self) -> int:
        """How many `propose` gives."""
        lows = self._settings.animals if self._settings.judge else 1
        highs = _high_count(lows) if self.high else 0
        return lows + highs + (len(self.sweeps) if self._settings.judge else 0)

    def memory(self, cells: Sequence[range]) -> int:
        """The bytes that `propose` needs for these cells."""
        rows = segment_rows(cells, self._settings.hop)
        weights = sum(rows) * self.path_count * len(self.views) * MAX_PEAKS
        totals = max(rows) * sum(voice.candidates for voice in (self.low, self.high) if voice)
        bins = sum(view.bins for view in self._finder.views) if self._settings.judge else 0
        return self._finder.memory(cells) + round(
            _VALUE_BYTES * (weights + totals + sum(rows) * bins / 4)
        )

    def propose(self, kernels: Kernels, excerpt: Excerpt, segments: Segments) -> Proposal:
        judged = self._settings.judge
        spectra = self._finder.spectra(kernels, excerpt, segments)
        steady = spectra[-len(self.views) :]
        peaks, levels = self._finder.peaks(kernels, steady, segments, excerpt.mask, judged)
        batch = _Batch(kernels, segments, steady[0], peaks)
        lows = self._low_paths(batch)
        sweeps = []
        if judged:
            short_peaks, [short] = self._finder.peaks(
                kernels, spectra[:1], segments, excerpt.mask, levels=True
            )
            sweeps = self._sweep_paths(_Batch(kernels, segments, spectra[0], short_peaks), lows[0])
            levels = [levels[0], levels[-1], short]
        highs = self._high_paths(batch, self.high, lows, sweeps) if self.high else []
        every = [*lows, *highs, *sweeps]
        paths = Paths(
            f0=np.array([path.f0 for path in every]),
            score=np.array([path.score for path in every]),
            level=np.log(np.clip([path.snr for path in every], *_SNR_LIMITS)),
            lows=len(lows),
            highs=len(highs),
        )
        return Proposal(paths, steady[0].signal, peaks, levels)

    def _low_paths(self, batch: _Batch) -> list[_Path]:
        kernels = batch.kernels
        settings = self._settings
        weights = kernels.weigh_low(batch.peaks, voices.low_weighting(settings))
        paths = [batch.search(weights, self.low, batch.segments.spans)]
        later = voices.later_low_voice(self.low)
        for _ in range(1, settings.animals if settings.judge else 1):
            weights = self._doubting(batch, weights, paths[-1])
            spans = self._around(paths[-1].score > _ROOM_BENEATH * later.threshold, batch.segments)
            paths.append(batch.search(weights, later, spans))
        return paths

    def _high_paths(
        self, batch: _Batch, voice: Voice, lows: list[_Path], sweeps: list[_Path]
    ) -> list[_Path]:
        kernels = batch.kernels
        settings = self._settings
        weights = kernels.weigh_high(
            batch.peaks, lows[0].f0_on_device, voices.high_weighting(settings)
        )
        spans = batch.segments.spans
        if sweeps:  # one of the bolder searches has noticed any tone that this one could follow
            noticed = np.any([path.f0 > settings.hfc_range[0] for path in (*lows, *sweeps)], axis=0)
            noticed |= np.any([path.f0 > 0 for path in lows[1:]], axis=0)
            spans = self._around(noticed, batch.segments, _HIGH_MARGIN)
        paths = [batch.search(weights, voice, spans)]
        for _ in range(1, _high_count(len(lows))):
            weights = self._doubting(batch, weights, paths[-1])
            spans = self._around(paths[-1].f0 > 0, batch.segments)
            paths.append(batch.search(weights, voices.later_high_voice(voice), spans))
        return paths

    def _sweep_paths(self, batch: _Batch, low: _Path) -> list[_Path]:
        """A low voice's upper harmonics sweep too, but are no high voice."""
        kernels = batch.kernels
        settings = self._settings
        weights = kernels.weigh_low(batch.peaks, voices.sweep_weighting(settings))
        clear = low.f0 * (low.score > _CLEAR_SCORE)
        doubted = kernels.doubt_harmonics(batch.peaks, weights, clear, voices.short_claim(settings))
        paths = []
        for voice, own in zip(self.sweeps, (weights, doubted), strict=False):
            found = kernels.search_sweeps(
                batch.peaks, own, voice, voices.sweeping(settings), batch.segments.spans
            )
            paths.append(batch.refine(own, voice, *found))
        return paths

    def _doubting(self, batch: _Batch, weights: Any, path: _Path) -> Any:
        rule = voices.claim(self._settings)
        return batch.kernels.doubt_harmonics(batch.peaks, weights, path.f0, rule)

    def _around(self, rows: np.ndarray, segments: Segments, steps: int = _MARGIN) -> np.ndarray:
        return segments.around(rows, round(steps * self._settings.pace))


def _high_count(lows: int) -> int:
    """The searches for a high voice, which fewer calls have."""
    return max(lows - 1, min(lows, 2))


def decibels(level: np.ndarray) -> np.ndarray:
    return level * (10 / log(10))


def _bins_of_a_tone(view: View) -> float:
    """A tone's power in all bins, over that in its own."""
    return len(view.taper) * float(np.sum(view.taper**2) / np.sum(view.taper) ** 2)
