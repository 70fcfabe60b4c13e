"""The sizes and arrays on which the launchers and the kernels must agree. Needs no CuPy."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import DeviceArray

WARP = 32  # threads

PEAK_FIELDS = ("hz", "log_hz", "prominence", "log_power")  # in the order of peaks.cu

# The structs of ridges.cu, which checks their sizes.
RIDGE = np.dtype([("total", "f8"), ("first", "i4"), ("stop", "i4")])
MEMBER = np.dtype([("row", "i4"), ("hz", "f4"), ("prominence", "f4")])
RIDGE_BYTES = RIDGE.itemsize
MEMBER_BYTES = MEMBER.itemsize
NODE_BYTES = 80

# The counts that all blocks of `take_ridges` add to.
RIDGE_TALLY = 0
MEMBER_TALLY = 1
SHARED_TALLIES = 2


class CudaPeaks(NamedTuple):
    """Each row has room for MAX_PEAKS peaks, and holds its own from the lowest up."""

    fields: DeviceArray  # (view, row, PEAK_FIELDS, MAX_PEAKS) float32
    counts: DeviceArray  # (view, row) int32
