"""Lowering the sample rate as audio is read, so that hours of a low voice fit in one batch."""

from collections.abc import Iterator

import numpy as np

from gputrack.kernels.cpu.decimate import OUTPUT_MULTIPLE, decimate, triples_of
from gputrack.kernels.resampling import design_resampler, full_scale
from gputrack.kernels.specs import Signal
from gputrack.ranges import among, round_up, shared

BLOCK_SAMPLES = 2**21  # that are read at once


def blocks_of(samples: range) -> Iterator[range]:
    """They count from the take's start, so that no batch can change how a sum is rounded."""
    for start in range(samples.start // BLOCK_SAMPLES * BLOCK_SAMPLES, samples.stop, BLOCK_SAMPLES):
        yield shared(range(start, start + BLOCK_SAMPLES), samples)


def add_thinned(block: Signal, thinning: int, thinned: Signal) -> None:
    """Add to `thinned` what one block of the audio gives it, with a full scale of 1."""
    resampler = design_resampler(thinning, 1)
    reach = resampler.taps.size // thinning  # thinned samples, and more than the filter needs
    first = block.start // thinning - reach
    stop = (block.start + len(block.samples)) // thinning + reach
    whole = range(thinned.start, thinned.start + len(thinned.samples))
    affected = shared(range(first, stop), whole)

    out = np.empty(round_up(len(affected), OUTPUT_MULTIPLE), np.float32)
    scale = 1 / full_scale(block.samples.dtype)
    decimate(block, scale, resampler, triples_of(resampler), affected.start, out)
    thinned.samples[among(affected, whole)] += out[: len(affected)]
