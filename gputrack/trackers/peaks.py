"""The frame stages that the sparse trackers share: from samples to peaks above the noise."""

from collections.abc import Sequence
from typing import Any

from gputrack.kernels.interface import Kernels, Spectrum
from gputrack.kernels.specs import BLOCK, Background, Levels, Picking, View
from gputrack.trackers.base import Excerpt, Mask
from gputrack.trackers.segments import Segments, segment_margin
from gputrack.trackers.views import filter_margin, resampled

_FLOOR_QUANTILE = 0.3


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
