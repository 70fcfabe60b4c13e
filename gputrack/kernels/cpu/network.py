"""The layers of a small network, and means over lists of points."""

import numpy as np

from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.simd import LANES, Vector, load, maximum, store
from gputrack.kernels.specs import LAYER_MULTIPLE, Layer

_POINTS = 4  # computed together, so that each weight is loaded once for all of them


@fused
def _tap(room: np.ndarray, point: int, shift: int) -> tuple[np.uint64, bool]:
    """The point that a tap reads, and whether it counts. If not, any point will do."""
    point = min(point, len(room) - 1)
    inside = (-room[point, 0] <= shift) & (shift <= room[point, 1])
    return np.uint64(point + shift * inside), inside


@fused
def _finish(
    low: Vector, high: Vector, layer: Layer, earlier: np.ndarray, outputs: np.ndarray, at: int
) -> None:
    if at < outputs.size:
        if layer.rectified:
            low, high = maximum(low, 0), maximum(high, 0)
        if layer.residual:
            low, high = low + load(earlier, at), high + load(earlier, at + LANES)
        store(outputs, at, low)
        store(outputs, at + LANES, high)


@helper
def _convolve(
    inputs: np.ndarray,
    layer: Layer,
    weights: np.ndarray,
    room: np.ndarray,
    earlier: np.ndarray,
    outputs: np.ndarray,
) -> None:
    taps, width, count = layer.weights.shape
    for point in range(0, len(inputs), _POINTS):
        for first in range(0, count, LAYER_MULTIPLE):
            # Two vectors of sums for each of the four points.
            a = b = c = d = (load(layer.bias, first), load(layer.bias, first + LANES))
            for tap in range(taps):
                shift = (tap - taps // 2) * layer.dilation
                (i, uses_i), (j, uses_j) = _tap(room, point, shift), _tap(room, point + 1, shift)
                (m, uses_m), (n, uses_n) = (
                    _tap(room, point + 2, shift),
                    _tap(room, point + 3, shift),
                )
                p, q, r, s = a, b, c, d
                for k in range(width):
                    at = (tap * width + k) * count + first
                    low, high = load(weights, at), load(weights, at + LANES)
                    p = p[0] + low * inputs[i, k], p[1] + high * inputs[i, k]
                    q = q[0] + low * inputs[j, k], q[1] + high * inputs[j, k]
                    r = r[0] + low * inputs[m, k], r[1] + high * inputs[m, k]
                    s = s[0] + low * inputs[n, k], s[1] + high * inputs[n, k]
                a, b = p if uses_i else a, q if uses_j else b
                c, d = r if uses_m else c, s if uses_n else d
            at = point * count + first
            _finish(a[0], a[1], layer, earlier, outputs, at)
            _finish(b[0], b[1], layer, earlier, outputs, at + count)
            _finish(c[0], c[1], layer, earlier, outputs, at + 2 * count)
            _finish(d[0], d[1], layer, earlier, outputs, at + 3 * count)


@kernel
def convolve(
    inputs: np.ndarray, layer: Layer, room: np.ndarray, earlier: np.ndarray, outputs: np.ndarray
) -> None:
    """A point's outputs are summed in one order, wherever it lies in the batch."""
    aligned = vectors(layer.weights.size // LANES)
    for at in range(0, len(aligned), LANES):
        store(aligned, at, load(layer.weights, at))
    _convolve(inputs, layer, aligned, room, earlier, outputs)


@kernel
def average(values: np.ndarray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
    means = np.zeros((len(spans), values.shape[1]), np.float32)
    for span in range(len(spans)):
        first, stop = spans[span, 0], spans[span, 1]
        for n in range(first, stop):
            member = np.uint64(members[n])
            for k in range(values.shape[1]):
                means[span, k] += values[member, k]
        for k in range(values.shape[1]):
            means[span, k] /= np.float32(max(stop - first, 1))
    return means
