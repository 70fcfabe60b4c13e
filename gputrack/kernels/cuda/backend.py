"""The kernel interface on a GPU. Only what returns host arrays waits for the device."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import cupy
import numpy as np
from numpy import float32, float64, int32, int64

from gputrack.kernels.cuda.launcher import WARP, Launcher, gpu_names
from gputrack.kernels.cues import CUES, Cueing
from gputrack.kernels.interface import PeakList, Spectrum
from gputrack.kernels.resampling import full_scale
from gputrack.kernels.spans import expand
from gputrack.kernels.specs import (
    BLOCK,
    GROUP,
    MAX_PEAKS,
    MAX_STEP,
    PROBE_STEP,
    UNVOICED,
    Background,
    Claim,
    Dense,
    DeviceArray,
    HighWeighting,
    Layer,
    Levels,
    LowWeighting,
    Paths,
    Picking,
    Points,
    Resampler,
    Signal,
    Sweeping,
    View,
    Voice,
)

# Frames go to cuFFT and cuBLAS in tiles of one shape, whatever the batch: few plans are made,
# the same code computes every frame, and a tile stays in the L2 cache.
TILE_FLOATS = 2**22
_BYTES_PER_FRAME = 20_000  # at the default settings; others rely on `shrink`
_FRAMES_RANGE = (2**12, 2**16)
_SEARCH_THREADS = 256
_SWEEP_THREADS = 64


class Peaks(NamedTuple):
    fields: DeviceArray  # (view, row, 4, MAX_PEAKS); see peaks.cu
    counts: DeviceArray  # (view, row)


class _Search(NamedTuple):
    """On the device. The last four have an item for every row, but only searched rows are set."""

    spans: DeviceArray
    rows: DeviceArray  # that are searched
    scores: DeviceArray
    pointers: DeviceArray
    leaders: DeviceArray  # the best candidate,
    leads: DeviceArray  # and its total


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

    def peaks(
        self, spectra: Sequence[Spectrum], rule: Picking, groups: np.ndarray, levels: bool = False
    ) -> tuple[Peaks, list[Levels]]:
        shape, firsts = (len(spectra), len(groups) * GROUP), self._gpu.constant(groups)
        fields = cupy.empty((*shape, 4, MAX_PEAKS), dtype=float32)
        counts = cupy.empty(shape, dtype=int32)
        kept = []
        for v, (signal, view, floor, first_block) in enumerate(spectra):
            values = cupy.empty((len(groups), view.bins + 2 if levels else 1, GROUP), dtype=np.int8)
            kept.append(Levels(values, view.bin_hz, view.first_bin, view.stop_bin))
            for part, bins in self._spectra(signal, view, firsts, 1):
                rows = slice(part.start * GROUP, part.stop * GROUP)
                self._gpu.warps(
                    "find_peaks",
                    len(bins),
                    *(bins, bins.shape[1], view.bins, view.first_bin, view.stop_bin),
                    *(view.lobe, view.surround, view.bin_hz, *rule),
                    *(floor, int64(first_block), firsts[part], fields[v, rows], counts[v, rows]),
                    *(int(levels), values[part]),
                    floats=2 * view.bins,
                )
        return Peaks(fields, counts), kept if levels else []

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

    def doubt_harmonics(
        self, peaks: Peaks, weights: DeviceArray, f0: np.ndarray, rule: Claim, /
    ) -> DeviceArray:
        doubted = cupy.empty(weights.shape, dtype=float32)
        count = len(weights) * len(f0)
        self._gpu.warps(
            "doubt_harmonics", count, *peaks, weights, self._gpu.send(f0), len(f0), *rule, doubted
        )
        return doubted

    def _begin_search(
        self, peaks: Peaks, weights: DeviceArray, voice: Voice, spans: np.ndarray
    ) -> _Search:
        """Score the rows of the spans."""
        gpu = self._gpu
        rows = peaks.counts.shape[1]
        candidates = voice.candidates
        views, width = voice.gain.shape
        state = _Search(
            spans=gpu.send(spans),
            rows=gpu.send(expand(spans)),
            scores=cupy.empty((rows, candidates), dtype=float32),
            pointers=cupy.empty((rows, candidates), dtype=np.int8),
            leaders=cupy.empty(rows, dtype=int32),
            leads=cupy.empty(rows, dtype=float32),
        )
        gpu.blocks(
            "template_scores",
            len(state.rows),
            *(*peaks, weights, rows, views, voice.log_first_bin, voice.bins_per_log),
            *(voice.offsets, voice.offsets.shape[1], voice.templates, voice.gain, width),
            *(candidates, voice.doubt_share, voice.doubt_allowance, voice.doubt_penalty),
            *(state.rows, state.scores),
            floats=2 * views * MAX_PEAKS,
        )
        return state

    def _backtrace(self, state: _Search, voice: Voice) -> tuple[DeviceArray, DeviceArray]:
        path = cupy.full(len(state.leads), UNVOICED, dtype=int32)
        evidence = cupy.zeros(len(state.leads), dtype=float32)
        self._gpu.threads(
            "search_backward",
            len(state.spans),
            *(state.scores, state.pointers, state.leaders, state.leads),
            *(state.spans, len(state.spans), voice.candidates, voice.onset_cost, path, evidence),
        )
        return path, evidence

    def search(
        self, peaks: Peaks, weights: DeviceArray, voice: Voice, spans: np.ndarray
    ) -> tuple[DeviceArray, DeviceArray]:
        state = self._begin_search(peaks, weights, voice, spans)
        costs = cupy.empty((len(state.leads), 2 * MAX_STEP + 1), dtype=float32)
        self._gpu.warps(
            "step_costs",
            len(state.rows),
            *(*peaks, weights, 1 / voice.log_step, voice.step_cost, voice.cross_cost),
            *(state.rows, costs),
        )
        self._gpu.blocks(
            "search_forward",
            len(spans),
            *(state.scores, costs, state.spans, voice.candidates),
            *(voice.threshold, voice.onset_cost, voice.jump_cost),
            *(state.pointers, state.leaders, state.leads),
            size=_SEARCH_THREADS,
            floats=2 * (voice.candidates + 2 * MAX_STEP + 2 * _SEARCH_THREADS // WARP),
        )
        return self._backtrace(state, voice)

    def search_sweeps(
        self, peaks: Peaks, weights: DeviceArray, voice: Voice, rule: Sweeping, spans: np.ndarray
    ) -> tuple[DeviceArray, DeviceArray]:
        state = self._begin_search(peaks, weights, voice, spans)
        self._gpu.blocks(
            "sweep_forward",
            len(spans),
            *(state.scores, state.spans, voice.candidates, voice.threshold, voice.onset_cost),
            *(*rule, state.pointers, state.leaders, state.leads),
            size=_SWEEP_THREADS,
            floats=2 * (3 * (voice.candidates + 2 * MAX_STEP) + 2 * _SWEEP_THREADS // WARP),
        )
        return self._backtrace(state, voice)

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

    def describe(
        self, peaks: Peaks, levels: Sequence[Levels], paths: Paths, points: Points, rule: Cueing
    ) -> DeviceArray:
        gpu = self._gpu
        count = len(points.row)
        cues = cupy.zeros((count, CUES), dtype=float32)
        views = [
            value
            for view in levels
            for value in (view.values, view.values.shape[1], 1 / view.bin_hz, *view[2:])
        ]
        gpu.threads(
            "point_cues",
            count,
            *(*peaks, *views),
            *(
                *map(gpu.send, (paths.f0, paths.score, paths.level)),
                *paths.f0.shape,
                paths.lows,
                paths.highs,
            ),
            *(*map(gpu.send, points), count),
            *(
                float64(rule.pace),
                rule.first_band_hz,
                rule.band_ratio,
                rule.twin,
                *rule.claim,
                cues,
            ),
        )
        return cues

    def infer(
        self,
        inputs: DeviceArray,
        layers: Sequence[Layer],
        outputs: int,
        room: np.ndarray | None = None,
    ) -> np.ndarray:
        gpu = self._gpu
        points = len(inputs)
        rooms = cupy.zeros((points, 2), dtype=int32) if room is None else gpu.send(room)
        earlier = inputs = gpu.send(inputs) if isinstance(inputs, np.ndarray) else inputs
        for layer in layers:
            out = cupy.empty((points, len(layer.bias)), dtype=float32)
            gpu.threads(
                "convolve",
                out.size,
                *(inputs, int64(points), rooms, layer.weights, layer.bias, *layer.weights.shape),
                *(layer.dilation, int(layer.rectified), int(layer.residual), earlier, out),
            )
            earlier, inputs = inputs, out
        return self.download(cupy.ascontiguousarray(inputs[:, :outputs]))

    def average(self, values: DeviceArray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
        gpu = self._gpu
        width = values.shape[1]
        means = cupy.empty((len(spans), width), dtype=float32)
        lists = gpu.send(members), gpu.send(spans)
        gpu.threads("average", means.size, values, width, *lists, int64(len(spans)), means)
        return self.download(means)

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
