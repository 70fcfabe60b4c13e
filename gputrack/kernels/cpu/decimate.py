"""Sample conversion and resampling in one pass, where the rate is divided by a whole number.

The inputs are dealt into as many streams as that number. A tap then reads one stream for
consecutive outputs, so a vector holds 16 of those.
"""

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import unsigned
from gputrack.kernels.cpu.simd import LANES, load, splat, store
from gputrack.kernels.specs import Resampler, Signal

OUTPUT_MULTIPLE = 4 * LANES  # outputs that are summed at once, to share each tap's load
_TILE_INPUTS = 4096  # are dealt at once, so as to stay in the L1 cache
_NEGLIGIBLE_TAP = 1e-12


@kernel
def decimate(
    signal: Signal, scale: float, resampler: Resampler, first: int, out: np.ndarray
) -> None:
    """Fill `out` with the outputs from number `first` on, each times `scale`.

    The resampler must have one phase, and `out` must hold a multiple of OUTPUT_MULTIPLE.
    """
    _, down, lead, phases = resampler
    tile = max(1, _TILE_INPUTS // down // OUTPUT_MULTIPLE) * OUTPUT_MULTIPLE
    length = tile + phases.shape[1] // down + 1  # of a stream
    streams = vectors(down * length // LANES + 1)

    taps = np.empty(phases.shape[1], np.float32)
    places = np.empty(len(taps), np.int64)  # where each tap reads, for a tile's first output
    used = 0
    for k, tap in enumerate(phases[0]):
        if abs(tap) > _NEGLIGIBLE_TAP:  # when the rate is halved, every other tap is zero
            taps[used] = tap
            places[used] = k % down * length + k // down
            used += 1

    for done in range(0, len(out), tile):
        _deal(signal.samples, (first + done) * down - lead - signal.start, down, length, streams)
        _filter(streams, taps[:used], places, scale, out[done : done + tile])


@helper
def _deal(samples: np.ndarray, begin: int, down: int, length: int, streams: np.ndarray) -> None:
    """Item n of stream p becomes samples[begin + n * down + p], or 0 outside the samples."""
    if begin < 0 or begin + down * length > len(samples):
        for n in range(down * length):
            inside = 0 <= begin + n < len(samples)
            streams[n % down * length + n // down] = samples[begin + n] if inside else 0
    # Told the commonest strides, the compiler deals whole vectors.
    elif down == 1:
        _deal_inside(samples, begin, 1, length, streams)
    elif down == 2:
        _deal_inside(samples, begin, 2, length, streams)
    else:
        _deal_inside(samples, begin, down, length, streams)


@fused
def _deal_inside(
    samples: np.ndarray, begin: int, down: int, length: int, streams: np.ndarray
) -> None:
    for stream in range(down):
        for n in range(length):
            streams[unsigned(stream * length + n)] = samples[unsigned(begin + stream + n * down)]


@helper
def _filter(
    streams: np.ndarray, taps: np.ndarray, places: np.ndarray, scale: float, out: np.ndarray
) -> None:
    for n in range(0, len(out), OUTPUT_MULTIPLE):
        sum0 = sum1 = sum2 = sum3 = splat(0)
        for k in range(len(taps)):
            at = n + places[k]
            tap = splat(taps[k])
            sum0 += load(streams, at) * tap
            sum1 += load(streams, at + LANES) * tap
            sum2 += load(streams, at + 2 * LANES) * tap
            sum3 += load(streams, at + 3 * LANES) * tap
        store(out, n, sum0 * scale)
        store(out, n + LANES, sum1 * scale)
        store(out, n + 2 * LANES, sum2 * scale)
        store(out, n + 3 * LANES, sum3 * scale)
