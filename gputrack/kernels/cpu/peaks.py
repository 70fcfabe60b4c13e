"""The sparse log-frequency spectrum: the peaks that stand out from the noise in each frame."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.simd import (
    LANES,
    greater_bits,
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
from gputrack.kernels.specs import (
    BLOCK,
    LEVEL_ORIGIN,
    LEVEL_UNIT,
    MAX_PEAKS,
    SILENCE,
    Picking,
    Signal,
    View,
)


class Peaks(NamedTuple):
    """The peaks of row r in view v are items bounds[v, r] to bounds[v, r + 1], lowest first."""

    bounds: np.ndarray
    hz: np.ndarray
    log_hz: np.ndarray
    prominence: np.ndarray  # log power over the threshold
    log_power: np.ndarray


@helper
def _keep_levels(
    level: np.ndarray, log_floor: np.ndarray, view: View, levels: np.ndarray, group: int
) -> None:
    """Write one group of `Levels`."""
    start = group * (view.bins + 2) * LANES
    offset = 128.5 - LEVEL_ORIGIN / LEVEL_UNIT
    loudest = summed = splat(0)
    for k in range(view.bins):
        byte = (load(level, k * LANES) - log_floor[k]) * (1 / LEVEL_UNIT) + offset
        byte = minimum(maximum(byte, 0), 255)
        store_bytes(levels, start + k * LANES, byte)
        if view.first_bin <= k < view.stop_bin:
            loudest = maximum(loudest, byte)
            summed += byte
    store_bytes(levels, start + view.bins * LANES, loudest)
    store_bytes(levels, start + (view.bins + 1) * LANES, summed / (view.stop_bin - view.first_bin))


@kernel
def find_peaks(
    signal: Signal,
    view: View,
    tables: Fourier,
    rule: Picking,
    floor: np.ndarray,
    first_block: int,
    groups: np.ndarray,
    bounds: np.ndarray,
    peaks: Peaks,
    levels: np.ndarray,
) -> None:
    """Append one view's peaks from bounds[0] on, for the 16 frames from each of `groups`.

    Fill `levels` too, unless it is empty.
    """
    bins, width = view.bins, floor.shape[1]
    starts, work = np.empty(LANES, np.int64), vectors(len(view.taper))
    level, excess, sums = vectors(bins), vectors(bins), vectors(bins + 1)
    log_floor = vectors(width // LANES)
    marks = np.empty(bins // 4 + 1, np.int64)  # a bit for each bin and lane
    found = np.empty((LANES, bins), np.int32)
    counts = np.empty(LANES, np.int64)
    _, hz, log_hz, prominence, log_power = peaks
    end = bounds[0]
    for number, first in enumerate(groups):
        power_spectra(signal, view, tables, first, 1, starts, work, level)
        for k in range(0, width, LANES):
            store(log_floor, k, log(load(floor, (first // BLOCK - first_block) * width + k)))
        loudest = splat(-np.inf)
        for k in range(bins):
            value = log(load(level, k * LANES) + SILENCE)
            store(level, k * LANES, value)
            if k >= view.first_bin:
                loudest = maximum(loudest, value)
        if len(levels):
            _keep_levels(level, log_floor, view, levels, number)
        quietest, running = loudest - rule.dynamic_range, splat(0)
        store(sums, 0, running)
        for k in range(bins):
            value = load(level, k * LANES) - maximum(quietest, log_floor[k])
            store(excess, k * LANES, value)
            running += maximum(value, -1)
            store(sums, (k + 1) * LANES, running)

        for word in range(len(marks)):
            marks[word] = 0
        for k in range(view.first_bin, view.stop_bin):
            a, b = max(k - view.surround, 0), max(k - view.lobe, 0)
            c, d = min(k + view.lobe + 1, bins), min(k + view.surround + 1, bins)
            around = load(sums, b * LANES) - load(sums, a * LANES)
            around += load(sums, d * LANES) - load(sums, c * LANES)
            around = around * (np.float32(1) / np.float32(b - a + d - c)) + rule.surround_bias
            value = load(excess, k * LANES) - maximum(around, 0) - rule.threshold
            store(excess, k * LANES, value)
            here = load(level, k * LANES)
            bits = greater_bits(value, 0) & greater_bits(here, load(level, (k - 1) * LANES))
            bits &= ~greater_bits(load(level, (k + 1) * LANES), here)
            marks[k >> 2] |= bits << (k & 3) * LANES

        for lane in range(LANES):
            counts[lane] = 0
        for word in range(len(marks)):
            bits = marks[word]
            while bits:
                at = word * 64 + lowest_bit(bits)
                bits &= bits - 1
                lane = at & (LANES - 1)
                found[lane, counts[lane]] = at
                counts[lane] += 1
        begin = end
        for lane in range(LANES):
            for n in range(min(counts[lane], MAX_PEAKS)):
                at = found[lane, n]
                rise, fall = level[at] - level[at - LANES], level[at] - level[at + LANES]
                shift = np.float32(0.5) * (rise - fall) / (rise + fall)
                lift = np.float32(0.25) * (rise - fall) * shift
                hz[end] = (np.float32(at >> 4) + shift) * np.float32(view.bin_hz)
                prominence[end] = excess[at]
                log_power[end] = level[at] + min(lift, np.float32(0.35))
                end += 1
            bounds[number * LANES + lane + 1] = end
        for n in range(begin, end, LANES):
            store(log_hz, n, log(load(hz, n)))


@kernel
def mask_peaks(peaks: Peaks, allowed: np.ndarray) -> None:
    bounds, hz, log_hz, prominence, log_power = peaks
    begin = kept = 0
    for view in range(len(bounds)):
        bounds[view, 0] = kept
        for row in range(len(allowed)):
            for n in range(begin, bounds[view, row + 1]):
                for band in range(allowed.shape[1]):
                    if allowed[row, band, 0] <= hz[n] <= allowed[row, band, 1]:
                        hz[kept], log_hz[kept] = hz[n], log_hz[n]
                        prominence[kept], log_power[kept] = prominence[n], log_power[n]
                        kept += 1
                        break
            begin, bounds[view, row + 1] = bounds[view, row + 1], kept
