"""The stages of `ridge` in their order, and the decision on what is a whistle."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from gputrack.kernels.interface import DevicePeaks, Kernels
from gputrack.kernels.specs import Linking, Picking
from gputrack.trackers.base import Excerpt
from gputrack.trackers.findings import Findings, Trace, TracedCall, lay_out
from gputrack.trackers.framing.peaks import PeakFinder
from gputrack.trackers.framing.segments import Segments, cell_frames, segment_rows
from gputrack.trackers.framing.skipping import Alarm, Skipper, efforts_for
from gputrack.trackers.framing.views import hann_view, working_rate
from gputrack.trackers.settings import USABLE_SHARE, require
from gputrack.trackers.whistles.ridge.chains import Chains, moving_means
from gputrack.trackers.whistles.ridge.company import Company
from gputrack.trackers.whistles.ridge.crowding import outside_throngs, uncrowded
from gputrack.trackers.whistles.ridge.cutting import cut_at_leaps, parts_of
from gputrack.trackers.whistles.ridge.echoes import without_echoes
from gputrack.trackers.whistles.ridge.harmonics import fundamentals
from gputrack.trackers.whistles.ridge.joining import joined
from gputrack.trackers.whistles.ridge.machines import without_machines
from gputrack.trackers.whistles.ridge.meetings import without_smears
from gputrack.trackers.whistles.ridge.tonality import tonal
from gputrack.trackers.whistles.settings import WhistleSettings, fitted_range

_PICKING = Picking(threshold=log(2.6), surround_bias=0.26, dynamic_range=16.0)

# What may be a whistle, with the usual threshold. It was chosen on whistles that are barely found
# without skipping, so that few of those are lost.
_ALARM = Alarm(salience=0.2)

# Where peaks are sought. A bin is 1 / window Hz wide.
_LOWEST_BIN = 5  # peaks below `f0_range` show which ridges are bands of a lower, pulsed call
_BINS_ABOVE_RANGE = 2

_LONGEST_SKIP = 0.02  # seconds from a peak of a ridge back to the one before
_FRAMES_IN_WINDOW = 2.5  # that count as independent; frames that lie closer are each worth less

_LEAST_FILLED = 0.5  # share of a whistle's frames that must have a peak
_MOST_EVIDENCE = 2.5  # that one peak adds towards `threshold`
_EVIDENCE_HOP = 0.003  # seconds; `threshold` is stated for frames this far apart

_CONFIDENCE_SECONDS = 0.025  # confidence goes by the mean level over this long
_EVEN_LEVEL = 2.2  # log power over the noise at which confidence is one half
_DECIBELS = 10 / log(10)  # in one unit of log power

_NODE_BYTES = 5600  # to link the peaks of a row into ridges, if it has all that it can
_CHAIN_BYTES = 2500  # for the chains in a row, as they pass through the stages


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
    skip_empty
        Whether to pass over audio in which nothing stands out from the noise.
    nonstop
        Whether the whistles may hardly pause. The floor is then taken from the quietest moments.
    """

    hop: float = 0.003
    window: float = 0.0106
    threshold: float = 30.0
    min_duration: float = 0.1
    background: float = 4.0
    voices: int = 6
    skip_empty: bool = True
    nonstop: bool = False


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
        self._skipper = _skipper_for(settings)
        self.margin = self._finder.margin
        self._linking = Linking(
            hop=float(settings.hop),
            window=float(settings.window),
            worth=min(1.0, _FRAMES_IN_WINDOW * settings.hop / settings.window),
            reach=max(1, round(_LONGEST_SKIP / settings.hop)),
        )

    def _peak_finder(self, sample_rate: int) -> PeakFinder:
        window = self.settings.window
        bottom_hz = min(self._low_hz, _LOWEST_BIN / window)
        top_hz = min(self._high_hz + _BINS_ABOVE_RANGE / window, USABLE_SHARE * sample_rate)
        rate = working_rate(top_hz, sample_rate)
        view = hann_view(rate, self.hop, window, (bottom_hz, top_hz))
        background = self.settings.background
        return PeakFinder(
            sample_rate, self.hop, [rate], [view], background, _PICKING, self.settings.nonstop
        )

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Findings:
        """Find the ridges of all the cells on the device, and make whistles of them on the host."""
        segments = Segments(cells, excerpt.stretch, self.hop)
        spectra = self._finder.spectra(kernels, excerpt, segments)
        busy = self._finder.busy(kernels, excerpt, spectra, segments, self._skipper)
        efforts = efforts_for(busy, views=1)
        peaks, _ = self._finder.peaks(kernels, spectra, segments, excerpt.mask, efforts)
        ridges = self._ridges(kernels, peaks, segments)
        whistles = self._whistles(kernels, peaks, ridges, segments)
        found = self._calls_of_each_segment(whistles, segments)
        return lay_out(found, cells, self.components, mask=excerpt.mask)

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs. Peaks are linked in one segment at a time."""
        rows = segment_rows(cells, self.hop)
        return self._finder.memory(cells) + _NODE_BYTES * max(rows) + _CHAIN_BYTES * sum(rows)

    def _ridges(self, kernels: Kernels, peaks: DevicePeaks, segments: Segments) -> Chains:
        ridges = kernels.trace_ridges(peaks, self._linking, segments.edges)
        return Chains(
            bounds=ridges.bounds,
            origins=segments.edges[segments.of(ridges.rows[ridges.bounds[:-1]])],
            rows=ridges.rows,
            hz=ridges.hz.astype(float),
            level=ridges.prominence.astype(float) + _PICKING.threshold,
        )

    def _whistles(
        self, kernels: Kernels, peaks: DevicePeaks, ridges: Chains, segments: Segments
    ) -> Chains:
        if not ridges.total:
            return ridges
        hop = self.hop
        window = self._linking.window
        company = Company(kernels, peaks, window, _PICKING.threshold)
        ridges = cut_at_leaps(ridges, window)
        chains = without_smears(outside_throngs(ridges, company), hop)
        chains = without_machines(chains, company, segments.edges, hop)
        chains = without_echoes(chains, hop)

        chains = fundamentals(chains, company.harmonic_numbers(chains), self._low_hz, hop)
        chains = joined(parts_of(chains, hop, window), company, hop)

        chains = chains.only_peaks((chains.hz >= self._low_hz) & (chains.hz <= self._high_hz))
        chains = without_echoes(chains.only(self._is_clear(chains)), hop)
        # A tone that was mixed up with the whistles that cross it is whole only now.
        chains = without_machines(chains, company, segments.edges, hop)
        chains = uncrowded(chains, company, hop)
        return tonal(chains.only(self._is_clear(chains)), ridges, hop, window)

    def _is_clear(self, chains: Chains) -> np.ndarray:
        """Whether each is strong enough, long enough and full enough to be a whistle."""
        prominence = np.minimum(chains.level - _PICKING.threshold, _MOST_EVIDENCE)
        evidence = chains.sums(prominence) * self.hop / _EVIDENCE_HOP
        hops = chains.last_rows - chains.first_rows
        is_strong = evidence >= self.settings.threshold
        is_long = hops * self.hop >= self.settings.min_duration
        return is_strong & is_long & (chains.lengths > _LEAST_FILLED * hops)

    def _calls_of_each_segment(
        self, whistles: Chains, segments: Segments
    ) -> list[list[TracedCall]]:
        """Each whistle is a call, with a pitch in every frame from its first peak to its last."""
        filled = whistles.filled()
        confidence = self._confidence(whistles, filled)
        snr = filled.level * _DECIBELS
        first_frames = segments.rows[whistles.first_rows].tolist()
        calls: list[list[TracedCall]] = [[] for _ in segments.frames]
        for segment, first_frame, span in zip(
            segments.of(whistles.origins), first_frames, filled.spans.tolist(), strict=True
        ):
            own = slice(*span)
            trace = Trace(first_frame, filled.hz[own], confidence[own], snr[own])
            calls[segment].append(TracedCall([trace]))
        return calls

    def _confidence(self, whistles: Chains, filled: Chains) -> np.ndarray:
        """For each row of the filled whistles. Those that have no peak lower it around them."""
        levels = np.zeros(len(filled.rows))
        row_to_place = filled.bounds[:-1] - filled.first_rows
        levels[whistles.rows + whistles.spread(row_to_place)] = whistles.level
        reach = round(_CONFIDENCE_SECONDS / self.hop) // 2
        mean_level = moving_means(filled.bounds, levels, reach)
        return mean_level / (mean_level + _EVEN_LEVEL)


def _skipper_for(settings: RidgeSettings) -> Skipper | None:
    """None if nothing is to be skipped. A lower threshold asks for fainter whistles."""
    if not settings.skip_empty:
        return None
    strictness = min(1, settings.threshold / RidgeSettings().threshold)
    _, top_hz = settings.f0_range
    return Skipper(settings.hop, settings.window, top_hz, [_ALARM.scaled(strictness)])


def _check(settings: RidgeSettings) -> None:
    usual = RidgeSettings()
    require("window", settings.window, 0.002, 0.1, usual.window, " s")
    require("threshold", settings.threshold, 1, 1e4, usual.threshold)
    require("min_duration", settings.min_duration, 0, 0.9, usual.min_duration, " s")
    require("background", settings.background, 0.5, 30, usual.background, " s")
    require("voices", settings.voices, 1, 32, usual.voices)
