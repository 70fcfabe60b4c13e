"""The sparse log-frequency spectrum: the peaks that stand out from the noise in each frame.

A group of 16 frames is handled at once. Its arrays have a vector for each bin, a frame in each
lane.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import (
    BYTE_BIAS,
    BYTE_TOP,
    FLOOR_BYTE,
    LEAST_EXCESS,
    MOST_LIFT,
    SUMMARY_BINS,
)
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.scalars import HALF, ONE, f32
from gputrack.kernels.cpu.simd import (
    LANE_BITS,
    LANES,
    Vector,
    greater_bits,
    if_greater,
    load,
    log,
    lowest_bit,
    maximum,
    minimum,
    splat,
    store,
    store_bytes,
)
from gputrack.kernels.cpu.spectra import Fourier, power_spectra
from gputrack.kernels.interface import Spectrum
from gputrack.kernels.specs import (
    BLOCK,
    LEVEL_ORIGIN,
    LEVEL_UNIT,
    LEVELS_ONLY,
    MAX_PEAKS,
    SILENCE,
    SKIPPED,
    Picking,
    View,
)

_WORD_BITS = 64  # in an item of `marks`
_BINS_IN_A_WORD = _WORD_BITS // LANES


class CpuPeaks(NamedTuple):
    """The peaks of row r in view v are items bounds[v, r] to bounds[v, r + 1], lowest first.

    The arrays are longer than their contents, so that a vector may be loaded from any peak.
    """

    bounds: np.ndarray
    hz: np.ndarray
    log_hz: np.ndarray
    prominence: np.ndarray  # log power over the threshold
    log_power: np.ndarray


@kernel
def find_peaks(
    spectrum: Spectrum,
    tables: Fourier,
    rule: Picking,
    groups: np.ndarray,
    efforts: np.ndarray,
    bounds: np.ndarray,
    peaks: CpuPeaks,
    levels: np.ndarray,
) -> None:
    """Append one view's peaks, for the 16 frames from each of `groups`.

    `efforts` and `bounds` are the view's rows of those arrays, and the first bound says where to
    begin. `levels` is filled with the values of the view's `Levels`, unless it is empty.
    """
    signal, view, floor, first_block, _ = spectrum
    bins = view.bins
    width = floor.shape[1]
    starts = np.empty(LANES, np.int64)
    work = vectors(len(view.taper) // 2)
    level = vectors(len(view.taper) // 2 + 1)  # power, and then its logarithm
    excess = vectors(bins)  # level over the floor, and then prominence
    sums = vectors(bins + 1)  # of the excess in all lower bins
    log_floor = vectors(width // LANES)
    marks = np.empty(bins // _BINS_IN_A_WORD + 1, np.int64)  # a bit for each item of `level`
    found = np.empty((LANES, bins), np.int32)  # each lane's peaks, as indices into `level`
    counts = np.empty(LANES, np.int64)  # how many peaks each lane has
    for group, first_frame in enumerate(groups):
        first_row = group * LANES
        bounds[first_row + 1 : first_row + LANES + 1] = bounds[first_row]
        if efforts[group] == SKIPPED:
            levels[group : group + 1] = FLOOR_BYTE
            continue
        block = first_frame // BLOCK - first_block
        for k in range(0, width, LANES):
            store(log_floor, k, log(load(floor, block * width + k)))
        power_spectra(signal, view, tables, first_frame, 1, starts, work, level)
        loudest = _take_logarithms(level, view)
        if len(levels):
            _keep_levels(level, log_floor, view, levels, group)
        if efforts[group] == LEVELS_ONLY:
            continue
        _subtract_floor(level, log_floor, loudest - rule.dynamic_range, bins, excess, sums)
        _mark_peaks(level, excess, sums, view, rule, marks)
        _sort_into_lanes(marks, found, counts)
        _append_peaks(level, excess, found, counts, view, first_row, bounds, peaks)


@fused
def _take_logarithms(level: np.ndarray, view: View) -> Vector:
    """Turn power into log power, and return each frame's loudest from the band's bottom up."""
    loudest = splat(-np.inf)
    for k in range(view.bins):
        value = log(load(level, k * LANES) + SILENCE)
        store(level, k * LANES, value)
        if k >= view.first_bin:
            loudest = maximum(loudest, value)
    return loudest


@helper
def _keep_levels(
    level: np.ndarray, log_floor: np.ndarray, view: View, levels: np.ndarray, group: int
) -> None:
    """Write one group of `Levels`."""
    start = group * (view.bins + SUMMARY_BINS) * LANES
    # The half makes `store_bytes`, which rounds down, round to the nearest.
    offset = BYTE_BIAS + 0.5 - LEVEL_ORIGIN / LEVEL_UNIT
    loudest = summed = splat(0)
    for k in range(view.bins):
        byte = (load(level, k * LANES) - log_floor[k]) * (1 / LEVEL_UNIT) + offset
        byte = minimum(maximum(byte, 0), BYTE_TOP)
        store_bytes(levels, start + k * LANES, byte)
        if view.first_bin <= k < view.stop_bin:
            loudest = maximum(loudest, byte)
            summed += byte
    mean = summed / (view.stop_bin - view.first_bin)
    store_bytes(levels, start + view.bins * LANES, loudest)
    store_bytes(levels, start + (view.bins + 1) * LANES, mean)


@fused
def _subtract_floor(
    level: np.ndarray,
    log_floor: np.ndarray,
    quietest: Vector,
    bins: int,
    excess: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill `excess` and its running `sums`. A floor below `quietest` is raised to it."""
    running = splat(0)
    store(sums, 0, running)
    for k in range(bins):
        value = load(level, k * LANES) - maximum(quietest, log_floor[k])
        store(excess, k * LANES, value)
        running += maximum(value, LEAST_EXCESS)
        store(sums, (k + 1) * LANES, running)


@fused
def _mark_peaks(
    level: np.ndarray,
    excess: np.ndarray,
    sums: np.ndarray,
    view: View,
    rule: Picking,
    marks: np.ndarray,
) -> None:
    """Turn `excess` into prominence, and mark each local maximum where that is positive."""
    for word in range(len(marks)):
        marks[word] = 0
    for k in range(view.first_bin, view.stop_bin):
        around = mean_around(sums, k, view) + rule.surround_bias
        prominence = load(excess, k * LANES) - maximum(around, 0) - rule.threshold
        store(excess, k * LANES, prominence)

        here = load(level, k * LANES)
        # One comparison stands for three: it is prominent, it has risen, and it does not rise on.
        margin = minimum(prominence, here - load(level, (k - 1) * LANES))
        is_peak = greater_bits(if_greater(load(level, (k + 1) * LANES), here, 0, margin), 0)
        marks[k // _BINS_IN_A_WORD] |= is_peak << (k % _BINS_IN_A_WORD * LANES)


@fused
def mean_around(sums: np.ndarray, k: int, view: View) -> Vector:
    """The mean in bin k's neighbourhood, from running sums. It lies to both sides of its lobe."""
    below_first = max(k - view.surround, 0)
    below_stop = max(k - view.lobe, 0)
    above_first = min(k + view.lobe + 1, view.bins)
    above_stop = min(k + view.surround + 1, view.bins)
    neighbours = below_stop - below_first + above_stop - above_first
    summed = load(sums, below_stop * LANES) - load(sums, below_first * LANES)
    summed += load(sums, above_stop * LANES) - load(sums, above_first * LANES)
    return summed * (ONE / f32(neighbours))


@fused
def _sort_into_lanes(marks: np.ndarray, found: np.ndarray, counts: np.ndarray) -> None:
    """List the marked items of each lane, lowest bin first."""
    for lane in range(LANES):
        counts[lane] = 0
    for word in range(len(marks)):
        bits = marks[word]
        while bits:
            at = word * _WORD_BITS + lowest_bit(bits)
            bits &= bits - 1  # clears that bit
            lane = at & (LANES - 1)
            found[lane, counts[lane]] = at
            counts[lane] += 1


@fused
def _append_peaks(
    level: np.ndarray,
    prominence: np.ndarray,
    found: np.ndarray,
    counts: np.ndarray,
    view: View,
    first_row: int,
    bounds: np.ndarray,
    peaks: CpuPeaks,
) -> None:
    """Write a group's peaks, each at the top of the parabola through its bin and the two beside."""
    begin = end = bounds[first_row]
    for lane in range(LANES):
        for n in range(min(counts[lane], MAX_PEAKS)):
            at = found[lane, n]
            rise = level[at] - level[at - LANES]
            fall = level[at] - level[at + LANES]
            shift = HALF * (rise - fall) / (rise + fall)
            lift = f32(0.25) * (rise - fall) * shift
            peaks.hz[end] = (f32(at >> LANE_BITS) + shift) * f32(view.bin_hz)
            peaks.prominence[end] = prominence[at]
            peaks.log_power[end] = level[at] + min(lift, f32(MOST_LIFT))
            end += 1
        bounds[first_row + lane + 1] = end
    for n in range(begin, end, LANES):
        store(peaks.log_hz, n, log(load(peaks.hz, n)))


@kernel
def mask_peaks(peaks: CpuPeaks, allowed: np.ndarray) -> None:
    """Close up the peaks that lie in a band of `allowed`, which is (row, band, low and high Hz)."""
    bounds, hz, log_hz, prominence, log_power = peaks
    begin = kept = 0
    for view in range(len(bounds)):
        bounds[view, 0] = kept
        for row in range(len(allowed)):
            end = bounds[view, row + 1]
            for n in range(begin, end):
                if _is_allowed(hz[n], allowed, row):
                    hz[kept] = hz[n]
                    log_hz[kept] = log_hz[n]
                    prominence[kept] = prominence[n]
                    log_power[kept] = log_power[n]
                    kept += 1
            bounds[view, row + 1] = kept
            begin = end


@fused
def _is_allowed(hz: float, allowed: np.ndarray, row: int) -> bool:
    for band in range(allowed.shape[1]):
        if allowed[row, band, 0] <= hz <= allowed[row, band, 1]:
            return True
    return False
