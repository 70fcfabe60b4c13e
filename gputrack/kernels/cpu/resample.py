"""Sample conversion and polyphase resampling in one pass."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.cpu.lanes import gather, vectors
from gputrack.kernels.cpu.simd import LANES, load, splat, store, untranspose
from gputrack.kernels.specs import Resampler

_TILE = 256  # outputs of a lane whose inputs are gathered at once; they stay in the L1 cache


def lane_length(resampler: Resampler) -> int:
    """Outputs for each lane: whole turns of the filter's phases, so all lanes share theirs."""
    turn = int(np.lcm(resampler.up, LANES))
    return turn * -(-1040 // turn)


@kernel
def resample(
    samples: np.ndarray,
    start: int,
    scale: float,
    resampler: Resampler,
    first: int,
    length: int,
    out: np.ndarray,
) -> None:
    """Fill `out`, a multiple of 16 lanes of `length` long, with outputs from `first` on."""
    up, down, lead, taps = resampler
    width = taps.shape[1]
    tile = max(1, _TILE * min(up, down) // down // LANES) * LANES
    gathered = (tile * down // up + width + LANES) // LANES * LANES
    inputs, outputs = vectors(gathered), vectors(tile)
    starts = np.empty(LANES, np.int64)
    whole, part = divmod(down, up)
    for base in range(0, len(out), LANES * length):
        for done in range(0, length, tile):
            position, phase = divmod((first + base + done) * down, up)
            for lane in range(LANES):
                starts[lane] = position + lane * (length // up * down) - lead - start
            gather(samples, starts, gathered, inputs)
            count, row = min(tile, length - done), 0
            for n in range(count):
                a = b = c = d = splat(0)
                for k in range(0, width, 4):
                    at, tap = (row + k) * LANES, np.uint64(k)
                    a += load(inputs, at) * taps[phase, tap]
                    b += load(inputs, at + LANES) * taps[phase, tap + np.uint64(1)]
                    c += load(inputs, at + 2 * LANES) * taps[phase, tap + np.uint64(2)]
                    d += load(inputs, at + 3 * LANES) * taps[phase, tap + np.uint64(3)]
                store(outputs, n * LANES, ((a + b) + (c + d)) * scale)
                row, phase = row + whole, phase + part
                if phase >= up:
                    row, phase = row + 1, phase - up
            for n in range(0, count, LANES):
                untranspose(outputs, n * LANES, out, base + done + n, length)
