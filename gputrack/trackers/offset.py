"""Taking away a recorder's DC offset.

Recorders of low sounds pass nearly everything, and their offset can be many times their noise. It
leaks into the lowest bins of a spectrum, and makes a click at each end of the audio.
"""

import numpy as np

from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.resampling import full_scale
from gputrack.trackers.base import Excerpt

_BLOCK_SECONDS = 0.5  # the offset runs straight from the mean of one block to that of the next
REACH_SECONDS = 1.5 * _BLOCK_SECONDS  # on either side, on which a sample's offset depends
SAMPLE_BYTES = 4  # of the copy


def without_offset(excerpt: Excerpt, rate: int) -> Excerpt:
    """A copy in float32. Blocks count from the recording's start, so no batch can move them."""
    samples = excerpt.samples
    block = max(1, round(_BLOCK_SECONDS * rate))
    centred = np.empty(len(samples), np.float32)
    _centre(samples, excerpt.start % block, block, 1 / full_scale(samples.dtype), centred)
    return excerpt._replace(samples=centred)


@kernel
def _centre(samples: np.ndarray, lead: int, block: int, gain: float, centred: np.ndarray) -> None:
    """The first sample is number `lead` of its block."""
    # There is an empty block before the first, and at least one after the last.
    sums = np.zeros((lead + len(samples)) // block + 3)
    counts = np.zeros(len(sums))
    for number in range(1, len(sums)):
        first = (number - 1) * block - lead
        total = 0.0
        count = 0
        for place in range(max(first, 0), min(first + block, len(samples))):
            total += samples[place]
            count += not _is_silence(samples, place)
        sums[number] = total
        counts[number] = count

    for earlier in range(len(sums) - 1):
        later = earlier + 1
        middle = (earlier - 1) * block + block // 2 - lead  # of the earlier block
        for place in range(max(middle, 0), min(middle + block, len(samples))):
            onward = (place - middle + 0.5) / block
            heard_sum = sums[earlier] + onward * (sums[later] - sums[earlier])
            heard_count = counts[earlier] + onward * (counts[later] - counts[earlier])
            sample = gain * (samples[place] - heard_sum / heard_count)
            centred[place] = 0.0 if _is_silence(samples, place) else sample


@fused
def _is_silence(samples: np.ndarray, place: int) -> bool:
    """Digital silence has no offset, and must stay silent for the noise floor to ignore it."""
    if samples[place] != 0:
        return False
    return samples[max(place - 1, 0)] == 0 and samples[min(place + 1, len(samples) - 1)] == 0
