"""The layers of a small network, and means over lists of points."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import AFTER, BEFORE
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import f32, unsigned
from gputrack.kernels.cpu.simd import LANES, Vector, load, maximum, store
from gputrack.kernels.specs import Layer

# Points that are computed together, so that each weight is loaded once for all of them. The sums of
# any more would not fit in AVX2's registers.
_POINTS = 6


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
    """The six points are written out one by one, so that all their sums stay in registers."""
    taps, input_width, output_width = layer.weights.shape
    for point in range(0, len(inputs), _POINTS):
        for first_output in range(0, output_width, LANES):
            sum0 = sum1 = sum2 = sum3 = sum4 = sum5 = load(layer.bias, first_output)
            for tap in range(taps):
                shift = (tap - taps // 2) * layer.dilation
                source0 = _tap_source(room, point, shift)
                source1 = _tap_source(room, point + 1, shift)
                source2 = _tap_source(room, point + 2, shift)
                source3 = _tap_source(room, point + 3, shift)
                source4 = _tap_source(room, point + 4, shift)
                source5 = _tap_source(room, point + 5, shift)

                # To keep branches out of the inner loop, a tap outside its run is summed too, and
                # then dropped.
                before = (sum0, sum1, sum2, sum3, sum4, sum5)
                for k in range(input_width):
                    weight = load(weights, (tap * input_width + k) * output_width + first_output)
                    sum0 += weight * inputs[source0.point, k]
                    sum1 += weight * inputs[source1.point, k]
                    sum2 += weight * inputs[source2.point, k]
                    sum3 += weight * inputs[source3.point, k]
                    sum4 += weight * inputs[source4.point, k]
                    sum5 += weight * inputs[source5.point, k]
                sum0 = sum0 if source0.inside else before[0]
                sum1 = sum1 if source1.inside else before[1]
                sum2 = sum2 if source2.inside else before[2]
                sum3 = sum3 if source3.inside else before[3]
                sum4 = sum4 if source4.inside else before[4]
                sum5 = sum5 if source5.inside else before[5]

            at = point * output_width + first_output
            _finish(sum0, layer, earlier, outputs, at)
            _finish(sum1, layer, earlier, outputs, at + output_width)
            _finish(sum2, layer, earlier, outputs, at + 2 * output_width)
            _finish(sum3, layer, earlier, outputs, at + 3 * output_width)
            _finish(sum4, layer, earlier, outputs, at + 4 * output_width)
            _finish(sum5, layer, earlier, outputs, at + 5 * output_width)


@fused
def _tap_source(room: np.ndarray, point: int, shift: int) -> _TapSource:
    point = min(point, len(room) - 1)  # the last six points may run past the end
    inside = (-room[point, BEFORE] <= shift) & (shift <= room[point, AFTER])
    return _TapSource(unsigned(point + shift * inside), inside)


@fused
def _finish(sums: Vector, layer: Layer, earlier: np.ndarray, outputs: np.ndarray, at: int) -> None:
    """Turn one point's sums into outputs, unless that point lies past the end."""
    if at >= outputs.size:
        return
    if layer.rectified:
        sums = maximum(sums, 0)
    if layer.residual:
        sums += load(earlier, at)
    store(outputs, at, sums)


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
