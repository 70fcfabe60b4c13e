"""The layers of a small network, and means over lists of points."""

import numpy as np

from gputrack.kernels.cpu.jit import inlined, kernel
from gputrack.kernels.cpu.simd import LANES, Vector, load, maximum, store
from gputrack.kernels.specs import LAYER_MULTIPLE, Layer

_POINTS = 4  # computed together, so that each weight is loaded once for all of them


@inlined
def _source(room: np.ndarray, point: int, shift: int) -> int:
    """The point that a tap reads, or -1 if that lies beyond the run."""
    inside = point < len(room) and -room[point, 0] <= shift <= room[point, 1]
    return point + shift if inside else -1


@inlined
def _finish(
    low: Vector,
    high: Vector,
    layer: Layer,
    earlier: np.ndarray,
    outputs: np.ndarray,
    point: int,
    first: int,
) -> None:
    if point < len(outputs):
        at = point * outputs.shape[1] + first
        if layer.rectified:
            low, high = maximum(low, 0), maximum(high, 0)
        if layer.residual:
            low, high = low + load(earlier, at), high + load(earlier, at + LANES)
        store(outputs, at, low)
        store(outputs, at + LANES, high)


@kernel
def convolve(
    inputs: np.ndarray, layer: Layer, room: np.ndarray, earlier: np.ndarray, outputs: np.ndarray
) -> None:
    """A point's outputs are summed in one order, wherever it lies in the batch."""
    weights = layer.weights
    taps, width, count = weights.shape
    taken = np.empty((_POINTS, taps * width), np.float32)
    for point in range(0, len(inputs), _POINTS):
        for n in range(_POINTS):
            for tap in range(taps):
                source = _source(room, point + n, (tap - taps // 2) * layer.dilation)
                at = (n * taps + tap) * width
                # The last vector overlaps the one before, if the width is not a multiple of 16.
                for k in range(0, width, LANES):
                    k = min(k, width - LANES)
                    if source < 0:
                        store(taken, at + k, 0)
                    else:
                        store(taken, at + k, load(inputs, source * width + k))
        for first in range(0, count, LAYER_MULTIPLE):
            a = b = c = d = load(layer.bias, first)
            p = q = r = s = load(layer.bias, first + LANES)
            for k in range(taps * width):
                low, high = (
                    load(weights, k * count + first),
                    load(weights, k * count + first + LANES),
                )
                a, p = a + low * taken[0, k], p + high * taken[0, k]
                b, q = b + low * taken[1, k], q + high * taken[1, k]
                c, r = c + low * taken[2, k], r + high * taken[2, k]
                d, s = d + low * taken[3, k], s + high * taken[3, k]
            _finish(a, p, layer, earlier, outputs, point, first)
            _finish(b, q, layer, earlier, outputs, point + 1, first)
            _finish(c, r, layer, earlier, outputs, point + 2, first)
            _finish(d, s, layer, earlier, outputs, point + 3, first)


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
