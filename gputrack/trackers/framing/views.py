"""Short-time spectra of a band, at the lowest sample rate that holds it."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import ceil, floor

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import PASSBAND, design_resampler
from gputrack.kernels.specs import Signal, View
from gputrack.kernels.windows import hann
from gputrack.trackers.base import Excerpt
from gputrack.trackers.settings import Band

_SURROUND = 10  # bins of an unpadded FFT
_FILTER_SAMPLES = 16  # a resampling filter reaches less far than this, at the lower rate
_SAMPLE_BYTES = 4.5  # float32, in a buffer with room to spare


def working_rate(top_hz: float, sample_rate: int) -> int:
    """48 kHz times a power of two, so that results hardly depend on the recording's own rate."""
    rate = 750
    while rate * PASSBAND < top_hz and rate < sample_rate:
        rate *= 2
    return rate


def hann_view(rate: int, hop: float, window: float, band: Band) -> View:
    length = 2 * round(window * rate / 2)
    size = max(32, 1 << (length - 1).bit_length())
    taper = np.zeros(size, np.float32)
    taper[(size - length) // 2 :][:length] = hann(length)
    bin_hz, surround = rate / size, round(_SURROUND * size / length)
    first, stop = max(1, int(band[0] / bin_hz)), min(int(band[1] / bin_hz) + 1, size // 2)
    bins = min(stop + surround, size // 2 + 1)
    return View(hop * rate, taper, bin_hz, first, stop, bins, round(size / length), surround)


def resampled(
    kernels: Kernels, excerpt: Excerpt, sample_rate: int, rates: Sequence[int], span: Band
) -> Iterator[Signal]:
    """The seconds of `span` at each of the falling `rates`, each made from the one before."""
    signal, rate = kernels.upload(excerpt.samples, excerpt.start), sample_rate
    for step, to_rate in enumerate(rates):
        if step == 0 or to_rate != rate:
            extra = sum(_FILTER_SAMPLES / later for later in sorted(set(rates)) if later < to_rate)
            wanted = range(floor((span[0] - extra) * to_rate), ceil((span[1] + extra) * to_rate))
            signal, rate = (
                kernels.resample(signal, design_resampler(rate, to_rate), wanted),
                to_rate,
            )
        yield signal


def signal_bytes(seconds: float, rates: Sequence[int]) -> int:
    """The memory that `resampled` needs."""
    return round(_SAMPLE_BYTES * seconds * sum(rate for rate, _ in groupby(rates)))


def filter_margin(sample_rate: int, rates: Sequence[int]) -> float:
    """The seconds beyond its span that `resampled` reads."""
    return sum((_FILTER_SAMPLES + 1) / min(rate, sample_rate) for rate in rates)
