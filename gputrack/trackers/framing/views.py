"""Views: short-time spectra of a band, at the lowest sample rate that holds it."""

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

_LOWEST_RATE = 750  # Hz; 48 kHz halved six times
_SMALLEST_FFT = 32  # points
_SURROUND = 10  # bins of an unpadded FFT, on either side, from which a peak must stand out
_FILTER_SAMPLES = 16  # a resampling filter reaches less far than this, at the lower rate
_SAMPLE_BYTES = 4.5  # float32, in a buffer with room to spare


def working_rate(top_hz: float, sample_rate: int) -> int:
    """The lowest rate that holds `top_hz`, or else all that the recording does.

    It is 48 kHz times a power of two, so that results hardly depend on the recording's own rate.
    """
    rate = _LOWEST_RATE
    while rate * PASSBAND < top_hz and rate < sample_rate:
        rate *= 2
    return rate


def hann_view(rate: int, hop: float, window: float, band: Band) -> View:
    """A view through a Hann window that is padded to a power of two.

    Parameters
    ----------
    rate
        Of the signal, in Hz.
    hop, window
        In seconds.
    band
        Where peaks are sought, in Hz.
    """
    length = 2 * round(window * rate / 2)
    size = max(_SMALLEST_FFT, 1 << (length - 1).bit_length())
    padding = (size - length) // 2
    taper = np.zeros(size, np.float32)
    taper[padding : padding + length] = hann(length)

    low_hz, high_hz = band
    bin_hz = rate / size
    stop_bin = min(int(high_hz / bin_hz) + 1, size // 2)
    surround = round(_SURROUND * size / length)
    return View(
        hop=hop * rate,
        taper=taper,
        bin_hz=bin_hz,
        first_bin=max(1, int(low_hz / bin_hz)),
        stop_bin=stop_bin,
        bins=min(stop_bin + surround, size // 2 + 1),
        lobe=round(size / length),
        surround=surround,
    )


def resampled(
    kernels: Kernels,
    excerpt: Excerpt,
    sample_rate: int,
    rates: Sequence[int],
    span: tuple[float, float],
) -> Iterator[Signal]:
    """Begin a batch, and yield the excerpt at each of several rates.

    Parameters
    ----------
    kernels
        The back end, on whose device the signals stay.
    excerpt, sample_rate
        The audio, and its rate in Hz.
    rates
        In Hz, from the highest to the lowest. Each signal is made from the one before, and a
        repeated rate gives the same signal again.
    span
        The start and the end, in seconds, of what each signal must hold.
    """
    start, end = span
    signal = kernels.upload(excerpt.samples, excerpt.start)
    rate = sample_rate
    for step, new_rate in enumerate(rates):
        # The first step is taken even at the recording's own rate, as it converts to float32.
        if step == 0 or new_rate != rate:
            later_rates = [later for later in sorted(set(rates)) if later < new_rate]
            later_reach = sum(_FILTER_SAMPLES / later for later in later_rates)
            first = floor((start - later_reach) * new_rate)
            stop = ceil((end + later_reach) * new_rate)
            signal = kernels.resample(signal, design_resampler(rate, new_rate), range(first, stop))
            rate = new_rate
        yield signal


def signal_bytes(seconds: float, rates: Sequence[int]) -> int:
    """The memory that `resampled` needs for a span of this length."""
    different_rates = [rate for rate, _ in groupby(rates)]
    return round(_SAMPLE_BYTES * seconds * sum(different_rates))


def filter_margin(sample_rate: int, rates: Sequence[int]) -> float:
    """The seconds beyond its span that `resampled` reads."""
    return sum((_FILTER_SAMPLES + 1) / min(rate, sample_rate) for rate in rates)
