"""The stages of `ridge` in their order, and the decision on what is a whistle."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from gputrack.kernels.interface import Kernels, PeakList
from gputrack.kernels.specs import Picking
from gputrack.trackers.base import Excerpt
from gputrack.trackers.findings import Findings, Trace, lay_out, lone_calls
from gputrack.trackers.framing.peaks import PeakFinder
from gputrack.trackers.framing.segments import Segments, cell_frames, segment_rows
from gputrack.trackers.framing.views import hann_view, working_rate
from gputrack.trackers.framing.voicing import moving_mean
from gputrack.trackers.settings import USABLE_SHARE, require
from gputrack.trackers.whistles.ridge.chains import Chain
from gputrack.trackers.whistles.ridge.crowding import stands_alone, uncrowded
from gputrack.trackers.whistles.ridge.echoes import without_echoes
from gputrack.trackers.whistles.ridge.harmonics import fundamentals
from gputrack.trackers.whistles.ridge.joining import cut_at_meetings, joined
from gputrack.trackers.whistles.ridge.search import NO_RIDGE, ridge_numbers
from gputrack.trackers.whistles.settings import WhistleSettings, fitted_range

_PICKING = Picking(threshold=log(2.6), surround_bias=0.26, dynamic_range=16.0)

# Where peaks are sought. A bin is 1 / window Hz wide.
_LOWEST_BIN = 5  # peaks below `f0_range` show which ridges are bands of a lower, pulsed call
_BINS_ABOVE_RANGE = 2

_LEAST_PEAKS_IN_RANGE = 3  # that a fundamental needs above the bottom of `f0_range`
_LEAST_FILLED = 0.5  # share of a whistle's frames that must have a peak
_MOST_EVIDENCE = 2.5  # that one peak adds towards `threshold`
_EVIDENCE_HOP = 0.003  # seconds; `threshold` is stated for frames this far apart

_CONFIDENCE_SECONDS = 0.025  # confidence goes by the mean level over this long
_EVEN_LEVEL = 2.2  # log power over the noise at which confidence is one half
_DECIBELS = 10 / log(10)  # in one unit of log power

_ROW_BYTES = 4000  # to link the peaks of a row into ridges, if it has all that it can


@dataclass(frozen=True)
class RidgeSettings(WhistleSettings):
    """The settings of `ridge`, beyond those of `WhistleSettings`.

    Attributes
    ----------
    window
        Seconds of audio in each spectrum. Raising it finds fainter level whistles and parts closer
        ones, but loses steep sweeps.
    threshold
        The evidence that a whistle needs: the log power by which its peaks stand out, summed as
        for a hop of 3 ms. Raising it drops faint and brief whistles, and more noise.
    min_duration
        The shortest whistle that is kept, in seconds. Raising it drops more chirps and fragments.
    background
        The noise floor is taken from this many seconds on either side. Raising it keeps long, level
        whistles out of the floor, but follows changing noise more slowly.
    voices
        The most whistles at once. Raising it keeps more of a chorus, in a larger result.
    """

    hop: float = 0.003
    window: float = 0.0106
    threshold: float = 30.0
    min_duration: float = 0.1
    background: float = 4.0
    voices: int = 6


class Ridge:
    """The method `ridge`, as a `Tracker`. Its voices come from its settings, not `components`."""

    on_gpu = True
    depth = 1

    def __init__(
        self, settings: RidgeSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        _check(settings)
        self.settings = settings
        self.notes: list[str] = []
        self.hop = settings.hop
        self.cell = cell_frames(settings.hop)
        self.components = ("whistle",) * settings.voices
        self._low_hz, self._high_hz = fitted_range(settings, sample_rate, self.notes)
        self._finder = self._peak_finder(sample_rate)
        self.margin = self._finder.margin

    def _peak_finder(self, sample_rate: int) -> PeakFinder:
        window = self.settings.window
        bottom_hz = min(self._low_hz, _LOWEST_BIN / window)
        top_hz = min(self._high_hz + _BINS_ABOVE_RANGE / window, USABLE_SHARE * sample_rate)
        rate = working_rate(top_hz, sample_rate)
        view = hann_view(rate, self.hop, window, (bottom_hz, top_hz))
        return PeakFinder(sample_rate, self.hop, [rate], [view], self.settings.background, _PICKING)

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Findings:
        """Pick the peaks of all the cells on the device, and trace each segment on the host."""
        segments = Segments(cells, excerpt.stretch, self.hop)
        spectra = self._finder.spectra(kernels, excerpt, segments)
        on_device, _ = self._finder.peaks(kernels, spectra, segments, excerpt.mask)
        peaks = kernels.list_peaks(on_device)
        found = []
        for frames, (first_row, stop_row) in zip(segments.frames, segments.spans, strict=True):
            whistles = self._whistles(_in_rows(peaks, first_row, stop_row))
            found.append(lone_calls(map(self._trace, whistles), frames.start))
        return lay_out(found, cells, self.components, mask=excerpt.mask)

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs: for the peaks of all cells, and the ridges of one."""
        return self._finder.memory(cells) + _ROW_BYTES * max(segment_rows(cells, self.hop))

    def _whistles(self, peaks: PeakList) -> list[Chain]:
        """From the peaks of one segment to its whistles."""
        hop = self.hop
        window = self.settings.window
        ridges, edges = _end_to_end(peaks, ridge_numbers(peaks, hop, window))
        chains = uncrowded(ridges, edges, peaks, hop, window)
        chains = without_echoes(chains, hop)
        chains = fundamentals(chains, peaks, window)
        chains = [chain for chain in chains if self._reaches_range(chain)]
        chains = joined(cut_at_meetings(chains, hop), hop)
        chains = without_echoes(chains, hop)
        chains = [self._within_range(chain) for chain in chains]
        chains = [chain for chain in chains if self._is_clear(chain)]
        # A harmonic that was brought down may have landed among the bands of a pulsed call.
        return [chain for chain in chains if stands_alone(chain, peaks, window)]

    def _reaches_range(self, chain: Chain) -> bool:
        return bool(np.sum(chain.hz >= self._low_hz) >= _LEAST_PEAKS_IN_RANGE)

    def _within_range(self, chain: Chain) -> Chain:
        return chain.only((chain.hz >= self._low_hz) & (chain.hz <= self._high_hz))

    def _is_clear(self, chain: Chain) -> bool:
        """Whether it is strong enough, long enough and full enough to be a whistle."""
        prominence = np.minimum(chain.level - _PICKING.threshold, _MOST_EVIDENCE)
        evidence = prominence.sum() * self.hop / _EVIDENCE_HOP
        if evidence < self.settings.threshold:
            return False
        hops = int(chain.rows[-1] - chain.rows[0])
        is_long = hops * self.hop >= self.settings.min_duration
        return is_long and len(chain.rows) > _LEAST_FILLED * hops

    def _trace(self, whistle: Chain) -> Trace:
        """Fill in the frames that have no peak. They lower the confidence around them."""
        first = int(whistle.rows[0])
        rows = np.arange(first, whistle.rows[-1] + 1)
        levels = np.zeros(len(rows))
        levels[whistle.rows - first] = whistle.level
        length = round(_CONFIDENCE_SECONDS / self.hop)
        share_inside = moving_mean(np.ones(len(rows)), length)
        mean_level = moving_mean(levels, length) / share_inside
        return Trace(
            first=first,
            f0=whistle.hz_at(rows),
            confidence=mean_level / (mean_level + _EVEN_LEVEL),
            snr=np.interp(rows, whistle.rows, whistle.level) * _DECIBELS,
        )


def _check(settings: RidgeSettings) -> None:
    usual = RidgeSettings()
    require("window", settings.window, 0.002, 0.1, usual.window, " s")
    require("threshold", settings.threshold, 1, 1e4, usual.threshold)
    require("min_duration", settings.min_duration, 0, 0.9, usual.min_duration, " s")
    require("background", settings.background, 0.5, 30, usual.background, " s")
    require("voices", settings.voices, 1, 32, usual.voices)


def _in_rows(peaks: PeakList, first_row: int, stop_row: int) -> PeakList:
    """The peaks of these rows, which are then counted from 0."""
    bounds = peaks.bounds[first_row : stop_row + 1]
    own = slice(bounds[0], bounds[-1])
    return PeakList(bounds - own.start, peaks.hz[own], peaks.prominence[own])


def _end_to_end(peaks: PeakList, ridge_of: np.ndarray) -> tuple[Chain, np.ndarray]:
    """Gather the peaks that are in ridges, one ridge after another.

    Returns
    -------
    ridges : Chain
        Those peaks.
    edges : ndarray
        The place among them at which each ridge begins, and then their number.
    """
    members = np.flatnonzero(ridge_of != NO_RIDGE)
    members = members[np.argsort(ridge_of[members], kind="stable")]
    ridges = Chain(
        rows=np.searchsorted(peaks.bounds, members, side="right") - 1,
        hz=peaks.hz[members].astype(float),
        level=peaks.prominence[members].astype(float) + _PICKING.threshold,
    )
    edges = np.flatnonzero(np.diff(ridge_of[members], prepend=NO_RIDGE, append=NO_RIDGE))
    return ridges, edges
