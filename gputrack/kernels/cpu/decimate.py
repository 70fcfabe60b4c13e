"""Sample conversion and resampling in one pass, where the rate is divided by a whole number.

The inputs are dealt into as many streams as that number. A tap then reads one stream for
consecutive outputs, so a half vector holds 8 of those. Taps that lie 8 apart read the same half
vectors, so they are applied three at a time.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import unsigned
from gputrack.kernels.cpu.simd import HALF_LANES, LANES, Vector, load_half, store
from gputrack.kernels.specs import Resampler, Signal
from gputrack.ranges import round_up

OUTPUT_MULTIPLE = 8 * HALF_LANES  # outputs that are summed at once, to share what is loaded
_TRIPLE_REACH = 3 * HALF_LANES  # consecutive taps of a stream that make up 8 triples
_TILE_INPUTS = 4096  # are dealt at once, so as to stay in the L1 cache
_NEGLIGIBLE_TAP = 1e-12
_ZEROS = np.zeros(HALF_LANES, np.float32)


class Triples(NamedTuple):
    """A filter's taps, in threes that lie 8 apart in a stream. Triples of zeros are left out."""

    taps: np.ndarray  # (triple, 3) float32
    streams: np.ndarray  # the stream that each triple reads
    offsets: np.ndarray  # the item of it that its first tap reads, for the first output


def triples_of(resampler: Resampler) -> Triples:
    """For a resampler of one phase."""
    [taps] = resampler.taps
    down = resampler.down
    padded = np.zeros(round_up(len(taps), down * _TRIPLE_REACH), np.float32)
    padded[: len(taps)] = taps
    threes = padded.reshape(-1, 3, HALF_LANES, down).transpose(0, 2, 3, 1)
    is_used = np.abs(threes).max(axis=-1) > _NEGLIGIBLE_TAP
    reaches, shifts, streams = np.nonzero(is_used)
    return Triples(threes[is_used], streams.copy(), reaches * _TRIPLE_REACH + shifts)


@kernel
def decimate(
    signal: Signal,
    scale: float,
    resampler: Resampler,
    triples: Triples,
    first: int,
    out: np.ndarray,
) -> None:
    """Fill `out` with the outputs from number `first` on, each times `scale`.

    `triples` are the resampler's, and `out` must hold a multiple of OUTPUT_MULTIPLE.
    """
    _, down, lead, _ = resampler
    tile = max(1, _TILE_INPUTS // down // OUTPUT_MULTIPLE) * OUTPUT_MULTIPLE
    length = tile + triples.offsets[-1] + _TRIPLE_REACH  # of a stream
    streams = vectors(down * length // LANES + 1)
    places = np.empty(len(triples.taps), np.int64)
    for n in range(len(places)):
        places[n] = triples.streams[n] * length + triples.offsets[n]
    for done in range(0, len(out), tile):
        _deal(signal.samples, (first + done) * down - lead - signal.start, down, length, streams)
        _filter(streams, triples.taps, places, scale, out[done : done + tile])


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
    elif down == 6:
        _deal_inside(samples, begin, 6, length, streams)
    else:
        _deal_inside(samples, begin, down, length, streams)


@fused
def _deal_inside(
    samples: np.ndarray, begin: int, down: int, length: int, streams: np.ndarray
) -> None:
    for n in range(length):
        for stream in range(down):
            streams[unsigned(stream * length + n)] = samples[unsigned(begin + stream + n * down)]


@helper
def _filter(
    streams: np.ndarray, taps: np.ndarray, places: np.ndarray, scale: float, out: np.ndarray
) -> None:
    for n in range(0, len(out), OUTPUT_MULTIPLE):
        sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = sum6 = sum7 = load_half(_ZEROS, 0)
        for k in range(len(places)):
            at = n + places[k]
            triple = (taps[k, 0], taps[k, 1], taps[k, 2])
            sum0 = _add_triple(sum0, triple, streams, at)
            sum1 = _add_triple(sum1, triple, streams, at + HALF_LANES)
            sum2 = _add_triple(sum2, triple, streams, at + 2 * HALF_LANES)
            sum3 = _add_triple(sum3, triple, streams, at + 3 * HALF_LANES)
            sum4 = _add_triple(sum4, triple, streams, at + 4 * HALF_LANES)
            sum5 = _add_triple(sum5, triple, streams, at + 5 * HALF_LANES)
            sum6 = _add_triple(sum6, triple, streams, at + 6 * HALF_LANES)
            sum7 = _add_triple(sum7, triple, streams, at + 7 * HALF_LANES)
        at = n
        for summed in (sum0, sum1, sum2, sum3, sum4, sum5, sum6, sum7):
            store(out, at, summed * scale)
            at += HALF_LANES


@fused
def _add_triple(summed: Vector, taps: tuple[float, ...], streams: np.ndarray, at: int) -> Vector:
    summed += load_half(streams, at) * taps[0]
    summed += load_half(streams, at + HALF_LANES) * taps[1]
    return summed + load_half(streams, at + 2 * HALF_LANES) * taps[2]
