"""Dynamic time warping on a GPU: one launch for a whole batch of pairs."""

from math import isqrt

import cupy
import numpy as np

from gputrack.kernels.cuda.launcher import Launcher, warp_for_each
from gputrack.kernels.specs import DeviceArray
from gputrack.kernels.warping import FEWEST_FRAMES, LINEAR_STEP_FRAMES, Costs, Packed

_MOST_BLOCKS = 4096  # about as many warps as a large GPU runs at once
_MOST_RING_FLOATS = 2**25  # of all blocks together, so that long series get fewer blocks


class CudaWarp:
    """The `Warp` of one thread, on the GPU of this number."""

    def __init__(self, gpu: int) -> None:
        self._gpu = Launcher(gpu)
        self._series: Packed | None = None  # the latest, which stay on the device
        self._sent: dict[str, DeviceArray] = {}

    def __call__(
        self, series: Packed, costs: Costs, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        if series is not self._series:
            arrays = ("values", "starts", "lengths")
            self._sent = {name: self._gpu.send(getattr(series, name)) for name in arrays}
            self._series = series
        distances = cupy.full((*rows.shape, columns.shape[1]), np.nan, dtype=np.float32)
        ring_floats = _ring_floats(int(series.lengths.max(initial=FEWEST_FRAMES)))
        blocks = min(distances.size, _MOST_BLOCKS, max(1, _MOST_RING_FLOATS // ring_floats))
        self._gpu.launch(
            "warp_tables",
            warp_for_each(blocks),
            **self._sent,
            features=series.features,
            cap=costs.cap,
            step_costs=self._gpu.send(costs.steps),
            linear_step=LINEAR_STEP_FRAMES,
            rows=self._gpu.send(rows),
            table_rows=rows.shape[1],
            columns=self._gpu.send(columns),
            table_columns=columns.shape[1],
            pairs=np.int64(distances.size),
            blocks=blocks,
            rings=cupy.empty(blocks * ring_floats, dtype=np.float32),
            ring_floats=np.int64(ring_floats),
            distances=distances,
        )
        return self._gpu.fetch(distances)


def _ring_floats(longest: int) -> int:
    """Enough for any pair of series of up to so many frames.

    A ring has a row more than the lesser of the shorter's frames and the longest step. The step
    falls as the frames rise, and they meet near the square root.
    """
    return (isqrt(longest) + LINEAR_STEP_FRAMES + 1) * longest
