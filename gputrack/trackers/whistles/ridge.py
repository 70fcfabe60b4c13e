"""The `whistle` preset's own method. docs/methods.md describes its stages."""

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
from gputrack.trackers.settings import require
from gputrack.trackers.whistles import copies, joining, ridges
from gputrack.trackers.whistles.joining import Piece
from gputrack.trackers.whistles.settings import WhistleSettings, fitted_range

_PICKING = Picking(threshold=log(2.6), surround_bias=0.26, dynamic_range=16.0)
_LEAST_RIDGE = 10.0  # score
_FILLED = 0.5  # share of a whistle's frames that must have a peak
_EVEN_LEVEL = 2.2  # log power over the noise at which confidence is one half
_ROW_BYTES = 4000  # to chain the peaks of a row into ridges, if it has all that it can


@dataclass(frozen=True)
class RidgeSettings(WhistleSettings):
    hop: float = 0.003
    window: float = 0.0106
    threshold: float = 30.0
    min_duration: float = 0.1
    background: float = 4.0
    voices: int = 6


class Ridge:
    on_gpu = True
    depth = 1

    def __init__(self, settings: RidgeSettings, sample_rate: int, _: tuple[str, ...]) -> None:
        usual = RidgeSettings()
        require("window", settings.window, 0.002, 0.1, usual.window, " s")
        require("threshold", settings.threshold, 1, 1e4, usual.threshold)
        require("min_duration", settings.min_duration, 0, 0.9, usual.min_duration, " s")
        require("background", settings.background, 0.5, 30, usual.background, " s")
        require("voices", settings.voices, 1, 32, usual.voices)
        self.notes: list[str] = []
        self.settings, self.hop, self.cell = settings, settings.hop, cell_frames(settings.hop)
        self.components = ("whistle",) * settings.voices
        self._range = low, high = fitted_range(settings, sample_rate, self.notes)
        # The peaks below the range show which ridges are bands of a lower, pulsed call.
        band = (min(low, 5 / settings.window), min(high + 2 / settings.window, 0.49 * sample_rate))
        rate = working_rate(band[1], sample_rate)
        views = [hann_view(rate, self.hop, settings.window, band)]
        self._finder = PeakFinder(
            sample_rate, self.hop, [rate], views, settings.background, _PICKING
        )
        self.margin = self._finder.margin

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Findings:
        segments = Segments(cells, excerpt.stretch, self.hop)
        spectra = self._finder.spectra(kernels, excerpt, segments)
        on_device, _ = self._finder.peaks(kernels, spectra, segments, excerpt.mask)
        peaks = kernels.list_peaks(on_device)
        found = []
        for frames, (first_row, stop_row) in zip(segments.frames, segments.spans, strict=True):
            first, stop = peaks.bounds[[first_row, stop_row]]
            bounds = peaks.bounds[first_row : stop_row + 1] - first
            own = PeakList(bounds, peaks.hz[first:stop], peaks.prominence[first:stop])
            found.append(lone_calls(map(self._trace, self._whistles(own)), frames.start))
        return lay_out(found, cells, self.components, mask=excerpt.mask)

    def memory(self, cells: Sequence[range]) -> int:
        return self._finder.memory(cells) + _ROW_BYTES * max(segment_rows(cells, self.hop))

    def _whistles(self, peaks: PeakList) -> list[Piece]:
        hop, window, (low, high) = self.hop, self.settings.window, self._range
        ridge = ridges.backtrace(*ridges.chain(peaks, hop, window), _LEAST_RIDGE)
        members = np.flatnonzero(ridge)
        members = members[np.argsort(ridge[members], kind="stable")]
        rows = np.searchsorted(peaks.bounds, members, side="right") - 1
        level = peaks.prominence[members].astype(float) + _PICKING.threshold
        every = Piece(rows, peaks.hz[members].astype(float), level)
        edges = np.flatnonzero(np.diff(ridge[members], prepend=0, append=0))
        pieces = [
            every.part(slice(*run)) for run in copies.uncrowded(every, edges, peaks, hop, window)
        ]
        pieces = copies.fundamentals(copies.without_echoes(pieces, hop), peaks, window)
        pieces = [piece for piece in pieces if np.sum(piece.hz >= low) >= 3]
        whistles = copies.without_echoes(
            joining.joined(joining.cut_at_meetings(pieces, hop), hop), hop
        )
        inside = (w.part((w.hz >= low) & (w.hz <= high)) for w in whistles)
        return [w for w in inside if self._is_clear(w) and copies.stands_alone(w, peaks, window)]

    def _is_clear(self, whistle: Piece) -> bool:
        settings = self.settings
        evidence = np.minimum(whistle.level - _PICKING.threshold, 2.5).sum() * self.hop / 0.003
        if evidence < settings.threshold:
            return False
        frames = int(whistle.rows[-1] - whistle.rows[0])
        return frames * self.hop >= settings.min_duration and len(whistle.rows) > _FILLED * frames

    def _trace(self, whistle: Piece) -> Trace:
        rows = np.arange(whistle.rows[0], whistle.rows[-1] + 1)
        heard = np.zeros(len(rows))
        heard[whistle.rows - rows[0]] = whistle.level
        length = round(0.025 / self.hop)
        level = moving_mean(heard, length) / moving_mean(np.ones(len(rows)), length)
        snr = np.interp(rows, whistle.rows, whistle.level) * (10 / log(10))
        return Trace(int(rows[0]), whistle.at(rows), level / (level + _EVEN_LEVEL), snr)
