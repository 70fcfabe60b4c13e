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
    GROUP,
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
from gputrack.trackers.dlft.search.skipping import skipper_for, steady_efforts
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.peaks import PeakFinder
from gputrack.trackers.framing.segments import Segments, segment_rows
from gputrack.trackers.framing.skipping import efforts_for
from gputrack.trackers.framing.views import hann_view, working_rate

_LONG_VIEW_RATE = 8000  # Hz, at most
_LEAST_LONG_VIEW_BINS = 4  # of the main window's; a narrower long view is of no use
_PEAK_THRESHOLD = log(2.8)  # 4.5 dB; raising it keeps fewer faint peaks
_SURROUND_BIAS = 0.26  # 1.1 dB; raising it keeps fewer peaks of broad sounds
_LEVEL_DECIMALS = 2  # so that the usual dynamic range is the 16 nats that the judge has learnt

_FLOOR_TO_MEAN = 1.16  # the mean power of noise over its floor, which is a low quantile
_SNR_LIMITS = (0.01, 1e12)  # as power ratios

_CLEAR_SCORE = 1.0  # template score; a low path below this may be noise
# A later low search runs only where the path before scores this many times the later threshold.
# Beneath a fainter path it would find nothing.
_ROOM_BENEATH = 4.0
# A search also runs for this many steps on either side of the rows that call for it.
_LATER_MARGIN_STEPS = 8
_FIRST_HIGH_MARGIN_STEPS = 16

_VALUE_BYTES = 4.5  # a float32, in a buffer with room to spare
_LEVELS_PER_VALUE = 4  # a level is one byte


class Proposal(NamedTuple):
    """The paths of one batch, and what the judge needs to know about them.

    Only `paths` is on the host. The rest is valid until the next batch is uploaded.
    """

    paths: Paths
    signal: Signal  # of the main view
    peaks: Any  # of the main and the long view
    levels: list[Levels]  # of the main, the long and the short view; none without the judge


class _FoundPath(NamedTuple):
    """The outcome of one search, with a value for each row."""

    f0: np.ndarray  # Hz, or 0
    score: np.ndarray
    snr: np.ndarray  # as a power ratio
    f0_on_device: DeviceArray


class _Searchable(NamedTuple):
    """The peaks of one batch, either in the main and the long view or in the short view."""

    kernels: Kernels
    segments: Segments
    busy_spans: np.ndarray  # of the rows that have peaks
    spectrum: Spectrum  # the view in which pitch is refined and SNR measured
    peaks: Any

    def search(self, weights: Any, voice: Voice, spans: np.ndarray) -> _FoundPath:
        """The best steady path within each span of rows."""
        candidates, score = self.kernels.search(self.peaks, weights, voice, spans)
        return self.refine(weights, voice, candidates, score)

    def refine(
        self, weights: Any, voice: Voice, candidates: DeviceArray, score: DeviceArray
    ) -> _FoundPath:
        """Fit each row's pitch to the peaks near its candidate's harmonics."""
        kernels = self.kernels
        f0, power = kernels.refine(
            self.peaks, weights, voice, candidates, self.spectrum, self.segments.groups
        )
        snr = kernels.download(power) * snr_per_power(self.spectrum.view)
        return _FoundPath(kernels.download(f0), kernels.download(score), snr, f0_on_device=f0)


class Proposer:
    """Runs every search on a batch. Without the judge, that is one search for each voice.

    Parameters
    ----------
    settings
        Already fitted to the recording.
    sample_rate
        Of the recording, in Hz.
    has_high
        Whether to search for a high voice too.

    Attributes
    ----------
    rate
        The sample rate of the main and the short view, in Hz.
    views
        The main view, and then the long one if there is one.
    short_view
        The view in which sweeps are sought.
    finder
        Picks the peaks of those views, the short one first.
    margin
        Seconds of audio that are needed on either side of the cells.
    low, high
        The first search of each voice. `high` may be None.
    sweeps
        The search for each voice's sweeps.
    """

    def __init__(self, settings: DlftSettings, sample_rate: int, has_high: bool) -> None:
        self._settings = settings
        _, band_top = settings.band
        self.rate = working_rate(band_top, sample_rate)
        self.short_view = _short_view(settings, self.rate)
        self.views = [hann_view(self.rate, settings.hop, settings.window, settings.band)]
        view_rates = [self.rate]

        long_rate = min(self.rate, _LONG_VIEW_RATE)
        long_view = _long_view(settings, long_rate)
        if long_view is not None:
            self.views.append(long_view)
            view_rates.append(long_rate)

        used_views = self.views
        if settings.judge:  # the short view goes first, since the rates must not rise
            used_views = [self.short_view, *self.views]
            view_rates = [self.rate, *view_rates]
        self._skipper = skipper_for(settings)
        dynamic_range = round(settings.dynamic_range / decibels(1), _LEVEL_DECIMALS)
        picking = Picking(_PEAK_THRESHOLD, _SURROUND_BIAS, dynamic_range)
        self.finder = PeakFinder(
            sample_rate,
            settings.hop,
            view_rates,
            used_views,
            settings.background,
            picking,
            settings.nonstop,
        )
        self.margin = self.finder.margin

        self.low = voices.low_voice(settings, len(self.views))
        self.high = voices.high_voice(settings) if has_high else None
        self.sweeps = [voices.low_sweeps(settings, self.low)]
        if self.high:
            self.sweeps.append(voices.high_sweeps(settings, self.high))

    @property
    def path_count(self) -> int:
        """How many paths `propose` gives."""
        sweep_count = len(self.sweeps) if self._settings.judge else 0
        return self._low_count + self._high_count + sweep_count

    @property
    def _low_count(self) -> int:
        return self._settings.animals if self._settings.judge else 1

    @property
    def _high_count(self) -> int:
        """Fewer calls have a high voice, so beyond two animals it gets one search fewer."""
        if not self.high:
            return 0
        return self._low_count if self._low_count <= 2 else self._low_count - 1

    def memory(self, cells: Sequence[range]) -> int:
        """The bytes that `propose` needs for these cells."""
        rows = segment_rows(cells, self._settings.hop)
        weights = sum(rows) * self.path_count * len(self.views) * MAX_PEAKS
        candidates = sum(voice.candidates for voice in (self.low, self.high) if voice)
        totals = max(rows) * candidates
        levels = 0
        if self._settings.judge:
            levels = sum(rows) * sum(view.bins for view in self.finder.views)
        values = weights + totals + levels / _LEVELS_PER_VALUE
        return self.finder.memory(cells) + round(_VALUE_BYTES * values)

    def propose(self, kernels: Kernels, excerpt: Excerpt, segments: Segments) -> Proposal:
        """Begin a batch, and search all of its segments."""
        has_judge = self._settings.judge
        spectra = self.finder.spectra(kernels, excerpt, segments)
        steady_spectra = spectra[1:] if has_judge else spectra
        main_spectrum = steady_spectra[0]
        busy = self.finder.busy(kernels, excerpt, spectra, segments, self._skipper)
        busy_spans = segments.around(np.repeat(busy, GROUP), margin=0)
        efforts = steady_efforts(busy, len(self.views), self._settings)
        peaks, levels = self.finder.peaks(
            kernels, steady_spectra, segments, excerpt.mask, efforts, levels=has_judge
        )
        steady = _Searchable(kernels, segments, busy_spans, main_spectrum, peaks)
        lows = self._low_paths(steady)

        sweeps = []
        if has_judge:
            short_spectrum = spectra[0]
            short_efforts = efforts_for(busy, views=1)
            short_peaks, [short_levels] = self.finder.peaks(
                kernels, [short_spectrum], segments, excerpt.mask, short_efforts, levels=True
            )
            short = _Searchable(kernels, segments, busy_spans, short_spectrum, short_peaks)
            sweeps = self._sweep_paths(short, first_low=lows[0])
            main_levels = levels[0]
            long_levels = levels[-1]  # the main view stands in where there is no long one
            levels = [main_levels, long_levels, short_levels]

        highs = self._high_paths(steady, self.high, lows, sweeps) if self.high else []
        return Proposal(_stack_paths(lows, highs, sweeps), main_spectrum.signal, peaks, levels)

    def _low_paths(self, steady: _Searchable) -> list[_FoundPath]:
        weights = steady.kernels.weigh_low(steady.peaks, voices.low_weighting(self._settings))
        paths = [steady.search(weights, self.low, steady.busy_spans)]

        later_voice = voices.later_low_voice(self.low)
        while len(paths) < self._low_count:
            previous = paths[-1]
            weights = self._doubt_harmonics(steady, weights, previous)
            has_room = previous.score > _ROOM_BENEATH * later_voice.threshold
            spans = self._spans_around(has_room, steady.segments, _LATER_MARGIN_STEPS)
            paths.append(steady.search(weights, later_voice, spans))
        return paths

    def _high_paths(
        self, steady: _Searchable, voice: Voice, lows: list[_FoundPath], sweeps: list[_FoundPath]
    ) -> list[_FoundPath]:
        first_low = lows[0]
        weights = steady.kernels.weigh_high(
            steady.peaks, first_low.f0_on_device, voices.high_weighting(self._settings)
        )
        paths = [steady.search(weights, voice, self._first_high_spans(steady, lows, sweeps))]

        later_voice = voices.later_high_voice(voice)
        while len(paths) < self._high_count:
            previous = paths[-1]
            weights = self._doubt_harmonics(steady, weights, previous)
            spans = self._spans_around(previous.f0 > 0, steady.segments, _LATER_MARGIN_STEPS)
            paths.append(steady.search(weights, later_voice, spans))
        return paths

    def _first_high_spans(
        self, steady: _Searchable, lows: list[_FoundPath], sweeps: list[_FoundPath]
    ) -> np.ndarray:
        """Where a high voice could be.

        The other searches are bolder, so one of them has noticed any tone that the high search
        could follow. Without the judge they are not run, and it looks everywhere.
        """
        if not sweeps:
            return steady.busy_spans
        hfc_bottom, _ = self._settings.hfc_range
        is_high_enough = np.any([path.f0 > hfc_bottom for path in (*lows, *sweeps)], axis=0)
        has_later_low = np.any([path.f0 > 0 for path in lows[1:]], axis=0)
        noticed = is_high_enough | has_later_low
        return self._spans_around(noticed, steady.segments, _FIRST_HIGH_MARGIN_STEPS)

    def _sweep_paths(self, short: _Searchable, first_low: _FoundPath) -> list[_FoundPath]:
        kernels = short.kernels
        settings = self._settings
        low_weights = kernels.weigh_low(short.peaks, voices.sweep_weighting(settings))
        # The upper harmonics of a low voice sweep too, but they are no high voice.
        clear_low_f0 = first_low.f0 * (first_low.score > _CLEAR_SCORE)
        high_weights = kernels.doubt_harmonics(
            short.peaks, low_weights, clear_low_f0, voices.short_claim(settings)
        )

        paths = []
        for voice, weights in zip(self.sweeps, (low_weights, high_weights), strict=False):
            candidates, score = kernels.search_sweeps(
                short.peaks, weights, voice, voices.sweeping(settings), short.busy_spans
            )
            paths.append(short.refine(weights, voice, candidates, score))
        return paths

    def _doubt_harmonics(self, steady: _Searchable, weights: Any, path: _FoundPath) -> Any:
        claim = voices.claim(self._settings)
        return steady.kernels.doubt_harmonics(steady.peaks, weights, path.f0, claim)

    def _spans_around(self, marked: np.ndarray, segments: Segments, steps: int) -> np.ndarray:
        return segments.around(marked, self._settings.frames_in(steps))


def decibels(level: Any) -> Any:
    """The SNR in dB, from a path's `level`, which is its natural logarithm."""
    return level * (10 / log(10))


def _long_view(settings: DlftSettings, rate: int) -> View | None:
    """The long view, or None if it is not wanted or would hold too little of the band."""
    bottom, band_top = settings.band
    top = min(band_top, PASSBAND * _LONG_VIEW_RATE)
    if not settings.long_view or (top - bottom) * settings.window < _LEAST_LONG_VIEW_BINS:
        return None
    window = voices.LONG_WINDOW_RATIO * settings.window
    return hann_view(rate, settings.hop, window, (bottom, top))


def _short_view(settings: DlftSettings, rate: int) -> View:
    view = hann_view(rate, settings.hop, voices.short_window(settings), settings.band)
    # Its bins are wide, so fewer of them make a neighbourhood.
    return view._replace(surround=view.surround // 2)


def _stack_paths(
    lows: list[_FoundPath], highs: list[_FoundPath], sweeps: list[_FoundPath]
) -> Paths:
    found = [*lows, *highs, *sweeps]
    snr = np.clip([path.snr for path in found], *_SNR_LIMITS)
    return Paths(
        f0=np.array([path.f0 for path in found]),
        score=np.array([path.score for path in found]),
        level=np.log(snr),
        lows=len(lows),
        highs=len(highs),
    )


def snr_per_power(view: View) -> float:
    """What turns the power that `Kernels.refine` gives into an SNR, as a power ratio."""
    return _bins_of_a_tone(view) / _FLOOR_TO_MEAN


def _bins_of_a_tone(view: View) -> float:
    """A tone's power in all bins, over that in its own."""
    return len(view.taper) * float(np.sum(view.taper**2) / np.sum(view.taper) ** 2)
