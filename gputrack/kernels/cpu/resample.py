"""Sample conversion and polyphase resampling in one pass, for any ratio of rates.

Each lane of a vector computes its own span of consecutive outputs.
"""

from math import ceil

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.cpu.lanes import gather, vectors
from gputrack.kernels.cpu.scalars import unsigned
from gputrack.kernels.cpu.simd import HALF_LANES, LANES, load, splat, store, transpose
from gputrack.kernels.specs import Resampler, Signal

_LEAST_LANE_LENGTH = 2112  # outputs
_TILE = 384  # the most inputs of a lane that are gathered at once, to stay in the L1 cache


def lane_length(resampler: Resampler) -> int:
    """How many consecutive outputs a lane computes.

    It is a whole number of turns through the filter's phases, so that all lanes share their taps.
    """
    turn = int(np.lcm(resampler.up, LANES))
    return turn * ceil(_LEAST_LANE_LENGTH / turn)


@kernel
def resample(
    signal: Signal,
    scale: float,
    resampler: Resampler,
    first: int,
    length: int,
    out: np.ndarray,
) -> None:
    """Fill `out` with the outputs from number `first` on, each times `scale`.

    `length` is the resampler's `lane_length`, and `out` must hold a multiple of 16 of those.
    """
    samples, start = signal
    up, down, lead, taps = resampler
    # A tile is shortened when the rate falls, since each output then takes more inputs.
    tile_outputs = max(1, _TILE * min(up, down) // down // LANES) * LANES
    tile_inputs = (tile_outputs * down // up + taps.shape[1] + LANES) // LANES * LANES
    lane_inputs = length // up * down
    inputs = vectors(tile_inputs)
    outputs = vectors(tile_outputs)
    starts = np.empty(HALF_LANES, np.int64)
    output_starts = np.arange(HALF_LANES) * LANES
    for base in range(0, len(out), LANES * length):
        for done in range(0, length, tile_outputs):
            position, phase = divmod((first + base + done) * down, up)
            for half in (0, HALF_LANES):
                for lane in range(HALF_LANES):
                    starts[lane] = position + (half + lane) * lane_inputs - lead - start
                gather(samples, starts, tile_inputs, inputs, half, LANES)
            count = min(tile_outputs, length - done)
            _interpolate(inputs, resampler, phase, scale, outputs[: count * LANES])
            for half in (0, HALF_LANES):
                at = base + half * length + done
                for n in range(0, count, HALF_LANES):
                    transpose(outputs, output_starts, n * LANES + half, out, at + n, length)


@helper
def _interpolate(
    inputs: np.ndarray, resampler: Resampler, phase: int, scale: float, out: np.ndarray
) -> None:
    """Apply a filter of several phases. An output has four partial sums, which run side by side."""
    up, down, _, taps = resampler
    input_step, phase_step = divmod(down, up)
    first_input = 0
    for n in range(0, len(out), LANES):
        sum0 = sum1 = sum2 = sum3 = splat(0)
        for k in range(0, taps.shape[1], 4):
            at = (first_input + k) * LANES
            tap = unsigned(k)
            sum0 += load(inputs, at) * taps[phase, tap]
            sum1 += load(inputs, at + LANES) * taps[phase, tap + unsigned(1)]
            sum2 += load(inputs, at + 2 * LANES) * taps[phase, tap + unsigned(2)]
            sum3 += load(inputs, at + 3 * LANES) * taps[phase, tap + unsigned(3)]
        store(out, n, ((sum0 + sum1) + (sum2 + sum3)) * scale)
        first_input += input_step
        phase += phase_step
        if phase >= up:
            first_input += 1
            phase -= up
