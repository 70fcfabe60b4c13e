"""The frame stages that the sparse trackers share: from samples to peaks above the noise."""

from collections.abc import Sequence
from typing import Any

from gputrack.kernels.interface import Kernels, Spectrum
from gputrack.kernels.specs import BLOCK, MAX_PEAKS, Background, Levels, Picking, View
from gputrack.trackers.base import Excerpt, Mask
from gputrack.trackers.framing.segments import Segments, segment_margin, segment_rows
from gputrack.trackers.framing.views import filter_margin, resampled, signal_bytes

_FLOOR_QUANTILE = 0.3
_PEAK_BYTES = 18  # four float32 values, in buffers with room to spare
_FLOOR_BYTES = 9  # for each block and bin: its mean power and its floor
_POINT_BYTES = 200  # for each point of an FFT, which takes a group of frames at once


class PeakFinder:
    def __init__(
        self,
        sample_rate: int,
        hop: float,
        rates: Sequence[int],
        views: Sequence[View],
        background: float,
        picking: Picking,
    ) -> None:
        self._sample_rate, self._hop, self._picking = sample_rate, hop, picking
        self.rates, self.views = rates, views
        self._reach = max(2, round(background / (BLOCK * hop)))
        self._half_window = max(
            len(v.taper) / 2 / rate for v, rate in zip(views, rates, strict=True)
        )
        self.margin = (
            segment_margin(hop)
            + (self._reach + 1) * BLOCK * hop
            + self._half_window
            + filter_margin(sample_rate, sorted(set(rates)))
        )

    def memory(self, cells: Sequence[range]) -> int:
        """The bytes that `spectra` and `peaks` need for these cells, without levels."""
        seconds = sum(map(len, cells)) * self._hop + 2 * self.margin
        blocks = round(seconds / (BLOCK * self._hop))
        rows = sum(segment_rows(cells, self._hop))
        return (
            signal_bytes(seconds, self.rates)
            + _FLOOR_BYTES * blocks * sum(view.bins for view in self.views)
            + _PEAK_BYTES * MAX_PEAKS * rows * len(self.views)
            + _POINT_BYTES * max(len(view.taper) for view in self.views)
        )

    def spectra(self, kernels: Kernels, excerpt: Excerpt, segments: Segments) -> list[Spectrum]:
        """Begin a batch: each view's signal and noise floor. They stay on the device."""
        stretch, reach = excerpt.stretch, self._reach
        blocks = range(
            max(segments.span[0] // BLOCK - reach, stretch[0] // BLOCK),
            min(segments.span[-1] // BLOCK + reach, stretch[-1] // BLOCK) + 1,
        )
        span = (
            blocks.start * BLOCK * self._hop - self._half_window,
            blocks.stop * BLOCK * self._hop + self._half_window,
        )
        background = Background(reach, _FLOOR_QUANTILE, len(stretch) <= 2 * reach * BLOCK, 3.0)
        signals = resampled(kernels, excerpt, self._sample_rate, self.rates, span)
        return [
            kernels.spectrum(signal, view, background, blocks)
            for signal, view in zip(signals, self.views, strict=True)
        ]

    def peaks(
        self,
        kernels: Kernels,
        spectra: Sequence[Spectrum],
        segments: Segments,
        mask: Mask | None,
        levels: bool = False,
    ) -> tuple[Any, list[Levels]]:
        """The peaks of every row within the mask, and perhaps each view's levels."""
        peaks, kept = kernels.peaks(spectra, self._picking, segments.groups, levels)
        if mask:
            kernels.mask_peaks(peaks, mask(segments.rows))
        return peaks, kept
