"""The layers of a small network, and means over lists of points."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import AFTER, BEFORE
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import f32, unsigned
from gputrack.kernels.cpu.simd import LANES, Vector, load, maximum, store
from gputrack.kernels.specs import LAYER_MULTIPLE, Layer

_POINTS = 4  # computed together, so that each weight is loaded once for all of them


class _VectorPair(NamedTuple):
    """A value for each of LAYER_MULTIPLE consecutive outputs."""

    low: Vector
    high: Vector


class _TapSource(NamedTuple):
    point: np.uint64  # the point that a tap reads, or any valid one if it lies outside the run
    inside: bool


@kernel
def convolve(
    inputs: np.ndarray, layer: Layer, room: np.ndarray, earlier: np.ndarray, outputs: np.ndarray
) -> None:
    """Fill `outputs` (point, output) by applying one layer to `inputs` (point, input).

    `room` is that of `Points`, and `earlier` is what a residual layer adds. A point's outputs are
    summed in one order, wherever it lies in the batch.
    """
    aligned_weights = vectors(layer.weights.size // LANES)
    for at in range(0, len(aligned_weights), LANES):
        store(aligned_weights, at, load(layer.weights, at))
    _convolve(inputs, layer, aligned_weights, room, earlier, outputs)


@helper
def _convolve(
    inputs: np.ndarray,
    layer: Layer,
    weights: np.ndarray,
    room: np.ndarray,
    earlier: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """The four points are written out one by one, so that all their sums stay in registers."""
    taps, input_width, output_width = layer.weights.shape
    for point in range(0, len(inputs), _POINTS):
        for first_output in range(0, output_width, LAYER_MULTIPLE):
            sums0 = sums1 = sums2 = sums3 = _load_pair(layer.bias, first_output)
            for tap in range(taps):
                shift = (tap - taps // 2) * layer.dilation
                source0 = _tap_source(room, point, shift)
                source1 = _tap_source(room, point + 1, shift)
                source2 = _tap_source(room, point + 2, shift)
                source3 = _tap_source(room, point + 3, shift)

                # To keep branches out of the inner loop, a tap outside its run is summed too, and
                # then dropped.
                tapped0, tapped1, tapped2, tapped3 = sums0, sums1, sums2, sums3
                for k in range(input_width):
                    at = (tap * input_width + k) * output_width + first_output
                    weight = _load_pair(weights, at)
                    tapped0 = _add_product(tapped0, weight, inputs[source0.point, k])
                    tapped1 = _add_product(tapped1, weight, inputs[source1.point, k])
                    tapped2 = _add_product(tapped2, weight, inputs[source2.point, k])
                    tapped3 = _add_product(tapped3, weight, inputs[source3.point, k])
                sums0 = tapped0 if source0.inside else sums0
                sums1 = tapped1 if source1.inside else sums1
                sums2 = tapped2 if source2.inside else sums2
                sums3 = tapped3 if source3.inside else sums3

            at = point * output_width + first_output
            _finish(sums0, layer, earlier, outputs, at)
            _finish(sums1, layer, earlier, outputs, at + output_width)
            _finish(sums2, layer, earlier, outputs, at + 2 * output_width)
            _finish(sums3, layer, earlier, outputs, at + 3 * output_width)


@fused
def _load_pair(values: np.ndarray, at: int) -> _VectorPair:
    return _VectorPair(load(values, at), load(values, at + LANES))


@fused
def _add_product(sums: _VectorPair, weight: _VectorPair, value: float) -> _VectorPair:
    return _VectorPair(sums.low + weight.low * value, sums.high + weight.high * value)


@fused
def _tap_source(room: np.ndarray, point: int, shift: int) -> _TapSource:
    point = min(point, len(room) - 1)  # the last four points may run past the end
    inside = (-room[point, BEFORE] <= shift) & (shift <= room[point, AFTER])
    return _TapSource(unsigned(point + shift * inside), inside)


@fused
def _finish(
    sums: _VectorPair, layer: Layer, earlier: np.ndarray, outputs: np.ndarray, at: int
) -> None:
    """Turn one point's sums into outputs, unless that point lies past the end."""
    if at >= outputs.size:
        return
    low, high = sums
    if layer.rectified:
        low = maximum(low, 0)
        high = maximum(high, 0)
    if layer.residual:
        low += load(earlier, at)
        high += load(earlier, at + LANES)
    store(outputs, at, low)
    store(outputs, at + LANES, high)


@kernel
def average(values: np.ndarray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """The mean of `values[members[first:stop]]` for each span, or 0 for an empty one."""
    columns = values.shape[1]
    means = np.zeros((len(spans), columns), np.float32)
    for span in range(len(spans)):
        first = spans[span, 0]
        stop = spans[span, 1]
        for n in range(first, stop):
            member = unsigned(members[n])
            for column in range(columns):
                means[span, column] += values[member, column]
        for column in range(columns):
            means[span, column] /= f32(max(stop - first, 1))
    return means
