"""Sample conversion and polyphase resampling in one pass."""

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.cpu.lanes import gather, vectors
from gputrack.kernels.cpu.simd import LANES, load, splat, store, untranspose
from gputrack.kernels.specs import Resampler

_NEGLIGIBLE = 1e-12
_TILE = 256  # outputs of a lane whose inputs are gathered at once; they stay in the L1 cache


def lane_length(resampler: Resampler) -> int:
    """Outputs for each lane: whole turns of the filter's phases, so all lanes share theirs."""
    turn = int(np.lcm(resampler.up, LANES))
    return turn * -(-1040 // turn)


def used_taps(resampler: Resampler) -> np.ndarray:
    """When the rate is halved, every other tap is zero."""
    return np.flatnonzero(np.abs(resampler.taps[0]) > _NEGLIGIBLE).astype(np.uint64)


@helper
def _decimate(
    inputs: np.ndarray, down: int, taps: np.ndarray, used: np.ndarray, scale: float, out: np.ndarray
) -> None:
    """All outputs have the same taps, so four share each."""
    step = down * LANES
    for n in range(0, len(out), 4 * LANES):
        a = b = c = d = splat(0)
        for k in used:
            at, tap = n * down + np.int64(k) * LANES, splat(taps[k])
            a += load(inputs, at) * tap
            b += load(inputs, at + step) * tap
            c += load(inputs, at + 2 * step) * tap
            d += load(inputs, at + 3 * step) * tap
        store(out, n, a * scale)
        store(out, n + LANES, b * scale)
        store(out, n + 2 * LANES, c * scale)
        store(out, n + 3 * LANES, d * scale)


@helper
def _interpolate(
    inputs: np.ndarray, resampler: Resampler, phase: int, scale: float, out: np.ndarray
) -> None:
    up, down, _, taps = resampler
    whole, part = divmod(down, up)
    row = 0
    for n in range(0, len(out), LANES):
        a = b = c = d = splat(0)
        for k in range(0, taps.shape[1], 4):
            at, tap = (row + k) * LANES, np.uint64(k)
            a += load(inputs, at) * taps[phase, tap]
            b += load(inputs, at + LANES) * taps[phase, tap + np.uint64(1)]
            c += load(inputs, at + 2 * LANES) * taps[phase, tap + np.uint64(2)]
            d += load(inputs, at + 3 * LANES) * taps[phase, tap + np.uint64(3)]
        store(out, n, ((a + b) + (c + d)) * scale)
        row, phase = row + whole, phase + part
        if phase >= up:
            row, phase = row + 1, phase - up


@kernel
def resample(
    samples: np.ndarray,
    start: int,
    scale: float,
    resampler: Resampler,
    used: np.ndarray,
    first: int,
    length: int,
    out: np.ndarray,
) -> None:
    """Fill `out`, a multiple of 16 lanes of `length` long, with outputs from `first` on.

    `used` lists the taps of the first phase that are not zero.
    """
    up, down, lead, taps = resampler
    width = taps.shape[1]
    tile = max(1, _TILE * min(up, down) // down // LANES) * LANES
    gathered = (tile * down // up + width + LANES) // LANES * LANES
    inputs, outputs = vectors(gathered), vectors(tile)
    starts = np.empty(LANES, np.int64)
    for base in range(0, len(out), LANES * length):
        for done in range(0, length, tile):
            position, phase = divmod((first + base + done) * down, up)
            for lane in range(LANES):
                starts[lane] = position + lane * (length // up * down) - lead - start
            gather(samples, starts, gathered, inputs)
            count = min(tile, length - done)
            if up == 1:
                _decimate(inputs, down, taps[0], used, scale, outputs[: count * LANES])
            else:
                _interpolate(inputs, resampler, phase, scale, outputs[: count * LANES])
            for n in range(0, count, LANES):
                untranspose(outputs, n * LANES, out, base + done + n, length)
