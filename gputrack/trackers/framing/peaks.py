"""From samples to the spectral peaks above the noise: the first stages of `dlft` and `ridge`."""

from collections.abc import Sequence
from math import exp
from typing import Any

import numpy as np

from gputrack.kernels.interface import Kernels, Spectrum
from gputrack.kernels.specs import BLOCK, MAX_PEAKS, Background, Levels, Picking, View
from gputrack.trackers.base import Excerpt, Mask
from gputrack.trackers.framing.segments import Segments, segment_margin, segment_rows
from gputrack.trackers.framing.skipping import Skipper
from gputrack.trackers.framing.views import filter_margin, resampled, signal_bytes

_FLOOR_QUANTILE = 0.3  # a bin's noise floor is this quantile of its power in the blocks around
_NONSTOP_QUANTILE = 0.04  # the same, where the sound hardly pauses
_LEAST_REACH = 2  # blocks on either side from which the floor is taken
# In brief audio a steady call would be its own floor. There the floor is held to this many times
# the power of the bins nearby.
_BRIEF_CEILING = 3.0

_PEAK_BYTES = 18  # for each peak: four float32 values, in buffers with room to spare
_FLOOR_BYTES = 45  # for each block and bin: its probes, their mean power and the floor
_POINT_BYTES = 200  # for each point of an FFT, which takes a group of frames at once


class PeakFinder:
    """Runs the kernels that resample, estimate the noise floor and pick peaks.

    Parameters
    ----------
    sample_rate
        Of the recording, in Hz.
    hop
        Seconds between frames.
    rates
        The sample rate of each view in Hz, from the highest to the lowest.
    views
        The short-time spectra in which to look.
    background
        The noise floor is taken from this many seconds on either side.
    picking
        What counts as a peak.
    nonstop
        Whether the sound may hardly pause. The floor then goes by the quietest blocks, and within
        a block by the usual level of a bin, which a harmonic that passes through hardly raises.
        So that a faint hum does not then stand out, the dynamic range holds over the background.

    Attributes
    ----------
    margin : float
        The seconds of audio that it needs on either side of the cells.
    """

    def __init__(
        self,
        sample_rate: int,
        hop: float,
        rates: Sequence[int],
        views: Sequence[View],
        background: float,
        picking: Picking,
        nonstop: bool = False,
    ) -> None:
        self.rates = rates
        self.views = views
        self._sample_rate = sample_rate
        self._hop = hop
        self._picking = picking
        self._nonstop = nonstop
        self._reach_blocks = max(_LEAST_REACH, round(background / (BLOCK * hop)))
        windows = [len(view.taper) / rate for view, rate in zip(views, rates, strict=True)]
        self._half_window = max(windows) / 2
        self.margin = (
            segment_margin(hop)
            + (self._reach_blocks + 1) * BLOCK * hop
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
        """Begin a batch, and return each view's signal and noise floor. They stay on the device."""
        blocks = self._floor_blocks(segments.span, excerpt.stretch)
        start = blocks.start * BLOCK * self._hop - self._half_window
        end = blocks.stop * BLOCK * self._hop + self._half_window
        background = Background(
            reach=self._reach_blocks,
            quantile=_NONSTOP_QUANTILE if self._nonstop else _FLOOR_QUANTILE,
            brief=self._is_brief(excerpt),
            ceiling=_BRIEF_CEILING,
            geometric=self._nonstop,
            deepest=exp(-self._picking.dynamic_range) if self._nonstop else 0.0,
        )
        signals = resampled(kernels, excerpt, self._sample_rate, self.rates, (start, end))
        return [
            kernels.spectrum(signal, view, background, blocks)
            for signal, view in zip(signals, self.views, strict=True)
        ]

    def _is_brief(self, excerpt: Excerpt) -> bool:
        return len(excerpt.stretch) <= 2 * self._reach_blocks * BLOCK

    def busy(
        self,
        kernels: Kernels,
        excerpt: Excerpt,
        spectra: Sequence[Spectrum],
        segments: Segments,
        skipper: Skipper | None,
    ) -> np.ndarray:
        """Whether each group of rows may hold a call. Without a skipper, all may.

        So they may in a clip or under a mask: someone chose those, so the faintest sound counts.
        """
        if not skipper or excerpt.mask or self._is_brief(excerpt):
            return np.ones(len(segments.groups), bool)
        return skipper.busy(kernels, spectra, segments)

    def _floor_blocks(self, frames: range, stretch: range) -> range:
        """The blocks on which the noise floor of these frames depends."""
        first = max(frames[0] // BLOCK - self._reach_blocks, stretch[0] // BLOCK)
        last = min(frames[-1] // BLOCK + self._reach_blocks, stretch[-1] // BLOCK)
        return range(first, last + 1)

    def peaks(
        self,
        kernels: Kernels,
        spectra: Sequence[Spectrum],
        segments: Segments,
        mask: Mask | None,
        efforts: np.ndarray | None,
        levels: bool = False,
    ) -> tuple[Any, list[Levels]]:
        """Pick the peaks of the segments' rows, in each of the spectra.

        `efforts` are as for `Kernels.peaks`.

        Returns
        -------
        peaks
            Those within the mask. They stay on the device, in the back end's own layout.
        levels : list of Levels
            Each spectrum's levels over the floor, if `levels` were asked for.
        """
        peaks, kept_levels = kernels.peaks(spectra, self._picking, segments.groups, levels, efforts)
        if mask:
            kernels.mask_peaks(peaks, mask(segments.rows))
        return peaks, kept_levels
