"""The kernel interface on a GPU. Nothing here waits for the device except `download`."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import cupy
import numpy as np
from numpy import float32, float64, int32, int64

from gputrack.kernels.cuda.launcher import WARP, Launcher, gpu_names
from gputrack.kernels.interface import PeakList, Spectrum
from gputrack.kernels.resampling import full_scale
from gputrack.kernels.specs import (
    BLOCK,
    GROUP,
    MAX_PEAKS,
    MAX_STEP,
    PROBE_STEP,
    Background,
    Dense,
    DeviceArray,
    HighWeighting,
    LowWeighting,
    Picking,
    Resampler,
    Signal,
    View,
    Voice,
)

# Frames go to cuFFT and cuBLAS in tiles of one shape, whatever the batch: few plans are made,
# the same code computes every frame, and a tile stays in the L2 cache.
TILE_FLOATS = 2**22
_BYTES_PER_FRAME = 12_000  # at the default settings; others rely on `shrink`
_FRAMES_RANGE = (2**12, 2**16)
_SEARCH_THREADS = 256


class Peaks(NamedTuple):
    fields: DeviceArray  # (view, row, 4, MAX_PEAKS); see peaks.cu
    counts: DeviceArray  # (view, row)


class CudaKernels:
    """For one thread, which shares its GPU's memory with `sharers` - 1 others."""

    reads_ahead = True
    batch_bytes = 2**27

    def __init__(self, gpu: int, sharers: int = 1) -> None:
        self._gpu = Launcher(gpu)
        self.device = f"cuda ({gpu_names()[gpu]})"
        frames = 0.7 * self._gpu.free_bytes() / sharers / _BYTES_PER_FRAME
        self.batch_frames = 2 ** int(np.log2(np.clip(frames, *_FRAMES_RANGE)))

    def staging(self, slot: int, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
        return self._gpu.pinned(slot, shape, dtype)

    def shrink(self, frames: int) -> None:
        self._gpu.release()
        self.batch_frames = min(self.batch_frames, frames)

    def upload(self, samples: np.ndarray, start: int) -> Signal:
        return Signal(self._gpu.send(samples), start)

    def download(self, array: DeviceArray) -> np.ndarray:
        return self._gpu.fetch(array)

    def resample(self, signal: Signal, resampler: Resampler, span: range) -> Signal:
        (up, down, lead, taps), dtype = resampler, signal.samples.dtype
        out = cupy.empty(len(span), dtype=float32)
        self._gpu.threads(
            f"resample_{dtype.name}",
            len(span),
            *_signal(signal),
            1 / full_scale(dtype),
            *(up, down, lead, taps, taps.shape[1]),
            *(int64(span.start), int64(len(span)), out),
        )
        return Signal(out, span.start)

    def _tiles(
        self,
        signal: Signal,
        hop: float,
        taper: np.ndarray,
        groups: DeviceArray,
        step: int,
        rows: int,
    ) -> Iterator[tuple[slice, int, DeviceArray]]:
        """Which groups each tile holds, how many rows they fill, and its tapered frames."""
        frames = cupy.zeros((rows, len(taper)), dtype=float32)
        for first in range(0, len(groups), rows // GROUP):
            part = slice(first, min(first + rows // GROUP, len(groups)))
            filled = (part.stop - first) * GROUP
            self._gpu.blocks(
                "cut_frames",
                filled,
                *(*_signal(signal), float64(hop), groups[part], step),
                *(taper, len(taper), frames[:filled]),
            )
            yield part, filled, frames

    def _spectra(
        self, signal: Signal, view: View, groups: DeviceArray, step: int
    ) -> Iterator[tuple[slice, DeviceArray]]:
        rows = max(GROUP, TILE_FLOATS // len(view.taper))
        for part, filled, frames in self._tiles(signal, view.hop, view.taper, groups, step, rows):
            yield part, cupy.ascontiguousarray(cupy.fft.rfft(frames))[:filled]

    def spectrum(self, signal: Signal, view: View, rule: Background, blocks: range) -> Spectrum:
        gpu, count, bins = self._gpu, len(blocks), view.bins
        mean, levels, floor = (cupy.empty((count, bins), dtype=float32) for _ in range(3))
        sounding, heard = (cupy.empty(count, dtype=int32) for _ in range(2))
        groups = gpu.send(np.array(blocks, int64) * BLOCK)
        for part, spectra in self._spectra(signal, view, groups, PROBE_STEP):
            gpu.warps(
                "block_power",
                len(spectra) // GROUP,
                *(spectra, spectra.shape[1], bins, mean[part], sounding[part]),
            )
        gpu.threads(
            "floor_over_time",
            count * bins,
            *(mean, sounding, count, bins, rule.reach, float64(rule.quantile), levels, heard),
        )
        gpu.threads(
            "floor_over_bins",
            count * bins,
            *(levels, heard, count, bins, count if rule.brief else rule.reach),
            *(view.surround, int(rule.quantile * view.surround), rule.ceiling, floor),
        )
        return Spectrum(signal, view, floor, blocks.start)

    def peaks(self, spectra: Sequence[Spectrum], rule: Picking, groups: np.ndarray) -> Peaks:
        shape, firsts = (len(spectra), len(groups) * GROUP), self._gpu.constant(groups)
        fields = cupy.empty((*shape, 4, MAX_PEAKS), dtype=float32)
        counts = cupy.empty(shape, dtype=int32)
        for v, (signal, view, floor, first_block) in enumerate(spectra):
            for part, bins in self._spectra(signal, view, firsts, 1):
                rows = slice(part.start * GROUP, part.stop * GROUP)
                self._gpu.warps(
                    "find_peaks",
                    len(bins),
                    *(bins, bins.shape[1], view.bins, view.first_bin, view.stop_bin),
                    *(view.lobe, view.surround, view.bin_hz, *rule),
                    *(floor, int64(first_block), firsts[part], fields[v, rows], counts[v, rows]),
                    floats=2 * view.bins,
                )
        return Peaks(fields, counts)

    def mask_peaks(self, peaks: Peaks, allowed: np.ndarray) -> None:
        (rows, bands, _), count = allowed.shape, peaks.counts.size
        self._gpu.threads("mask_peaks", count, *peaks, count, rows, self._gpu.send(allowed), bands)

    def list_peaks(self, peaks: Peaks) -> PeakList:
        fields, counts = self.download(peaks.fields[0]), self.download(peaks.counts[0])
        filled = np.arange(MAX_PEAKS) < counts[:, None]
        bounds = np.concatenate([[0], np.cumsum(counts, dtype=int64)])
        return PeakList(bounds, fields[:, 0][filled], fields[:, 2][filled])

    def weigh_low(self, peaks: Peaks, rule: LowWeighting) -> DeviceArray:
        weights = cupy.empty((*peaks.counts.shape, MAX_PEAKS), dtype=float32)
        self._gpu.warps("weigh_low", peaks.counts.size, *peaks, *rule, weights)
        return weights

    def weigh_high(self, peaks: Peaks, low_f0: DeviceArray, rule: HighWeighting) -> DeviceArray:
        weights = cupy.empty((1, len(low_f0), MAX_PEAKS), dtype=float32)
        self._gpu.warps("weigh_high", len(low_f0), *peaks, low_f0, *rule, weights)
        return weights

    def search(
        self, peaks: Peaks, weights: DeviceArray, voice: Voice, edges: np.ndarray
    ) -> tuple[DeviceArray, DeviceArray]:
        gpu, rows, segments = self._gpu, int(edges[-1]), len(edges) - 1
        (views, width), candidates = voice.gain.shape, voice.candidates
        scores = cupy.empty((rows, candidates), dtype=float32)
        costs = cupy.empty((rows, 2 * MAX_STEP + 1), dtype=float32)
        pointers = cupy.empty((rows, candidates), dtype=np.int8)
        leaders, path = (cupy.empty(rows, dtype=int32) for _ in range(2))
        leads, evidence = (cupy.empty(rows, dtype=float32) for _ in range(2))
        gpu.blocks(
            "template_scores",
            rows,
            *(*peaks, weights, rows, views, voice.log_first_bin, voice.bins_per_log),
            *(voice.offsets, voice.offsets.shape[1], voice.templates, voice.gain, width),
            *(candidates, voice.doubt_share, voice.doubt_allowance, scores),
            floats=2 * views * MAX_PEAKS,
        )
        gpu.warps(
            "step_costs",
            rows,
            *(*peaks, weights, 1 / voice.log_step, voice.step_cost, voice.cross_cost, costs),
        )
        gpu.blocks(
            "search_forward",
            segments,
            *(scores, costs, edges, candidates, voice.threshold, voice.onset_cost, voice.jump_cost),
            *(pointers, leaders, leads),
            size=_SEARCH_THREADS,
            floats=2 * (candidates + 2 * MAX_STEP + 2 * _SEARCH_THREADS // WARP),
        )
        gpu.threads(
            "search_backward",
            segments,
            *(scores, pointers, leaders, leads, edges, segments, candidates, voice.onset_cost),
            *(path, evidence),
        )
        return path, evidence

    def refine(
        self,
        peaks: Peaks,
        weights: DeviceArray,
        voice: Voice,
        path: DeviceArray,
        spectrum: Spectrum,
        groups: np.ndarray,
    ) -> tuple[DeviceArray, DeviceArray]:
        rows, (views, width), view = len(path), voice.gain.shape, spectrum.view
        f0, snr = (cupy.empty(rows, dtype=float32) for _ in range(2))
        first_bin = int(voice.snr_low_hz / view.bin_hz)
        stop_bin = min(int(voice.snr_high_hz / view.bin_hz) + 1, view.bins)
        self._gpu.threads(
            "refine",
            rows,
            *(*peaks, weights, rows, views, path),
            *(float64(voice.log_lowest), float64(voice.log_step), voice.gain, width),
            *(voice.tolerance, 0.25 * view.bin_hz, voice.snr_low_hz, voice.snr_high_hz),
            *(spectrum.floor, view.bins, first_bin, stop_bin, int64(spectrum.first_block)),
            *(groups, f0, snr),
        )
        return f0, snr

    def search_dense(
        self, signal: Signal, setting: Dense, groups: np.ndarray, edges: np.ndarray
    ) -> tuple[DeviceArray, DeviceArray]:
        gpu, rows, steps = self._gpu, int(edges[-1]), len(setting.lags)
        (bins, candidates), basis = setting.templates.shape, gpu.constant(setting.basis)
        tile = max(1, TILE_FLOATS // (2 * bins * GROUP)) * GROUP
        padded = -(-rows // tile) * tile
        spectra = cupy.zeros((padded, bins), dtype=float32)
        scores = cupy.empty((padded, candidates), dtype=float32)
        tiles = self._tiles(
            signal, setting.hop, _no_taper(len(basis)), gpu.constant(groups), 1, tile
        )
        for part, filled, frames in tiles:
            own = slice(part.start * GROUP, part.start * GROUP + tile)
            transforms = cupy.matmul(frames, basis)
            gpu.warps("compress", filled, transforms, bins, setting.mu, spectra[own])
            cupy.matmul(spectra[own], gpu.constant(setting.templates), out=scores[own])

        cross = cupy.empty((rows, steps), dtype=float32)
        came_from = cupy.empty((rows, candidates), dtype=np.int16)
        path, evidence = cupy.empty(rows, dtype=int32), cupy.empty(rows, dtype=float32)
        gpu.blocks("cross_frames", rows, spectra, bins, setting.lags, steps, cross, floats=2 * bins)
        gpu.blocks(
            "search_product",
            len(edges) - 1,
            *(scores, cross, edges, candidates, steps // 2, came_from, path, evidence),
            size=_SEARCH_THREADS,
            floats=2 * candidates + 2 * _SEARCH_THREADS // WARP,
        )
        return path, evidence


def _signal(signal: Signal) -> tuple[DeviceArray, int64, int64]:
    return signal.samples, int64(len(signal.samples)), int64(signal.start)


@cache
def _no_taper(length: int) -> np.ndarray:
    return np.ones(length, float32)
