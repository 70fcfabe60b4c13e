"""The kernel interface on a CPU: allocates the arrays and calls the compiled loops."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from gputrack.kernels.buffers import StagingBuffers, plain_bytes
from gputrack.kernels.constants import SUMMARY_BINS
from gputrack.kernels.cpu import dense
from gputrack.kernels.cpu.arena import Arena
from gputrack.kernels.cpu.background import noise_floor
from gputrack.kernels.cpu.company import count_neighbours, number_harmonics, prominence_at
from gputrack.kernels.cpu.cues.describe import point_cues
from gputrack.kernels.cpu.decimate import OUTPUT_MULTIPLE, decimate, triples_of
from gputrack.kernels.cpu.network import average, convolve
from gputrack.kernels.cpu.peaks import CpuPeaks, find_peaks, mask_peaks
from gputrack.kernels.cpu.periodicity import periodicity
from gputrack.kernels.cpu.refine import refine
from gputrack.kernels.cpu.resample import lane_length, resample
from gputrack.kernels.cpu.ridges import trace_ridges
from gputrack.kernels.cpu.salience import salience
from gputrack.kernels.cpu.search import search, totals_size
from gputrack.kernels.cpu.simd import LANES
from gputrack.kernels.cpu.spectra import fourier
from gputrack.kernels.cpu.sweeps import search_sweeps
from gputrack.kernels.cpu.weights import doubt_harmonics, weigh_high, weigh_low
from gputrack.kernels.cues import CUES, Cueing
from gputrack.kernels.interface import CandidatePath, PeakList, RefinedPath, Ridges, Spectrum
from gputrack.kernels.resampling import full_scale
from gputrack.kernels.specs import (
    GROUP,
    IN_FULL,
    MAX_PEAKS,
    UNVOICED,
    Background,
    Claim,
    Dense,
    HighWeighting,
    Layer,
    Levels,
    Linking,
    LowWeighting,
    Paths,
    Picking,
    Points,
    Repeating,
    Resampler,
    Salience,
    Signal,
    Sweeping,
    View,
    Voice,
)
from gputrack.ranges import round_up


class CpuKernels:
    """The `Kernels` of one thread. `interface.py` says what each method does."""

    device = "cpu"
    batch_frames = 2**15
    batch_bytes = 2**26
    reads_ahead = False

    def __init__(self) -> None:
        self._arena = Arena()
        self._staging = StagingBuffers(plain_bytes)

    def staging(self, slot: int, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
        return self._staging.array(slot, shape, dtype)

    def shrink(self, frames: int) -> None:
        self._arena = Arena()
        self.batch_frames = min(self.batch_frames, frames)

    def upload(self, samples: np.ndarray, start: int) -> Signal:
        self._arena.reset()
        return Signal(samples, start)

    def download(self, array: np.ndarray) -> np.ndarray:
        return array.copy()

    def resample(self, signal: Signal, resampler: Resampler, span: range) -> Signal:
        scale = 1 / full_scale(signal.samples.dtype)
        if resampler.up == 1:
            out = self._arena.empty(round_up(len(span), OUTPUT_MULTIPLE))
            decimate(signal, scale, resampler, triples_of(resampler), span.start, out)
        else:
            length = lane_length(resampler)
            out = self._arena.empty(round_up(len(span), LANES * length))
            resample(signal, scale, resampler, span.start, length, out)
        return Signal(out[: len(span)], span.start)

    def spectrum(self, signal: Signal, view: View, rule: Background, blocks: range) -> Spectrum:
        floor = self._arena.empty(len(blocks), round_up(view.bins, LANES))
        probes = self._arena.empty(len(blocks), view.bins, GROUP, dtype=np.int16)
        noise_floor(signal, view, fourier(len(view.taper)), rule, blocks.start, floor, probes)
        return Spectrum(signal, view, floor, blocks.start, probes)

    def salience(self, spectrum: Spectrum, rule: Salience) -> np.ndarray:
        out = np.empty((len(spectrum.floor), GROUP), np.float32)
        salience(spectrum.probes, spectrum.floor, spectrum.view, rule, out)
        return out

    def peaks(
        self,
        spectra: Sequence[Spectrum],
        rule: Picking,
        groups: np.ndarray,
        levels: bool = False,
        efforts: np.ndarray | None = None,
    ) -> tuple[CpuPeaks, list[Levels]]:
        if efforts is None:
            efforts = np.full((len(spectra), len(groups)), IN_FULL, np.int8)
        peaks = self._empty_peaks(views=len(spectra), rows=len(groups) * GROUP)
        kept_groups = len(groups) if levels else 0
        kept = []
        peaks_so_far = 0
        for spectrum, effort, bounds in zip(spectra, efforts, peaks.bounds, strict=True):
            view = spectrum.view
            tables = fourier(len(view.taper))
            values = self._arena.empty(kept_groups, view.bins + SUMMARY_BINS, GROUP, dtype=np.int8)
            bounds[0] = peaks_so_far
            find_peaks(spectrum, tables, rule, groups, effort, bounds, peaks, values)
            peaks_so_far = bounds[-1]
            if levels:
                kept.append(Levels(values, view.bin_hz, view.first_bin, view.stop_bin))
        return peaks, kept

    def _empty_peaks(self, views: int, rows: int) -> CpuPeaks:
        size = views * rows * MAX_PEAKS + LANES
        return CpuPeaks(
            bounds=self._arena.empty(views, rows + 1, dtype=np.int64),
            hz=self._arena.empty(size),
            log_hz=self._arena.empty(size),
            prominence=self._arena.empty(size),
            log_power=self._arena.empty(size),
        )

    def mask_peaks(self, peaks: CpuPeaks, allowed: np.ndarray, /) -> None:
        mask_peaks(peaks, allowed)

    def list_peaks(self, peaks: CpuPeaks, /) -> PeakList:
        bounds = peaks.bounds[0]
        count = bounds[-1]
        return PeakList(bounds, peaks.hz[:count], peaks.prominence[:count])

    def trace_ridges(self, peaks: CpuPeaks, rule: Linking, edges: np.ndarray) -> Ridges:
        bounds, rows, members = trace_ridges(peaks, rule, edges)
        return Ridges(bounds, rows, peaks.hz[members], peaks.prominence[members])

    def prominence_at(
        self, peaks: CpuPeaks, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        return prominence_at(peaks, rows, hz, window)

    def count_neighbours(
        self, peaks: CpuPeaks, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        return count_neighbours(peaks, rows, hz, window)

    def number_harmonics(
        self, peaks: CpuPeaks, bounds: np.ndarray, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        return number_harmonics(peaks, bounds, rows, hz, window)

    def weigh_low(self, peaks: CpuPeaks, rule: LowWeighting) -> np.ndarray:
        weights = self._arena.empty(len(peaks.hz))
        weigh_low(peaks, rule, weights)
        return weights

    def weigh_high(self, peaks: CpuPeaks, low_f0: np.ndarray, rule: HighWeighting) -> np.ndarray:
        weights = self._arena.empty(len(peaks.hz))
        weigh_high(peaks, low_f0, rule, weights)
        return weights

    def doubt_harmonics(
        self, peaks: CpuPeaks, weights: np.ndarray, f0: np.ndarray, rule: Claim, /
    ) -> np.ndarray:
        doubted = self._arena.empty(len(weights))
        doubt_harmonics(peaks, weights, f0, rule, doubted)
        return doubted

    def search(
        self, peaks: CpuPeaks, weights: np.ndarray, voice: Voice, spans: np.ndarray
    ) -> CandidatePath:
        path = self._unvoiced_path(peaks)
        longest = int(np.diff(spans).max(initial=0))
        with self._arena.scratch():
            totals = self._arena.empty(totals_size(voice, longest))
            search(peaks, weights, voice, spans, totals, path.candidates, path.score)
        return path

    def search_sweeps(
        self, peaks: CpuPeaks, weights: np.ndarray, voice: Voice, rule: Sweeping, spans: np.ndarray
    ) -> CandidatePath:
        path = self._unvoiced_path(peaks)
        search_sweeps(peaks, weights, voice, rule, spans, path.candidates, path.score)
        return path

    def _empty_path(self, rows: int) -> CandidatePath:
        return CandidatePath(self._arena.empty(rows, dtype=np.int32), self._arena.empty(rows))

    def _unvoiced_path(self, peaks: CpuPeaks) -> CandidatePath:
        path = self._empty_path(rows=peaks.bounds.shape[1] - 1)
        path.candidates.fill(UNVOICED)
        path.score.fill(0)
        return path

    def refine(
        self,
        peaks: CpuPeaks,
        weights: np.ndarray,
        voice: Voice,
        path: np.ndarray,
        spectrum: Spectrum,
        groups: np.ndarray,
    ) -> RefinedPath:
        _, view, floor, first_block, _ = spectrum
        f0 = self._arena.empty(len(path))
        snr = self._arena.empty(len(path))
        refine(peaks, weights, voice, path, view, floor, first_block, groups, f0, snr)
        return RefinedPath(f0, snr)

    def periodicity(
        self, signal: Signal, f0: np.ndarray, rule: Repeating, groups: np.ndarray, edges: np.ndarray
    ) -> np.ndarray:
        return periodicity(signal, f0, rule, groups, edges)

    def describe(
        self, peaks: CpuPeaks, levels: Sequence[Levels], paths: Paths, points: Points, rule: Cueing
    ) -> np.ndarray:
        main, long, short = levels
        cues = self._arena.empty(len(points.row), CUES)
        point_cues(peaks, main, long, short, paths, points, rule, cues)
        return cues

    def infer(
        self,
        inputs: np.ndarray,
        layers: Sequence[Layer],
        outputs: int,
        room: np.ndarray | None = None,
    ) -> np.ndarray:
        points = len(inputs)
        if room is None:
            room = np.zeros((points, 2), np.int32)
        widest = max(len(layer.bias) for layer in layers)
        with self._arena.scratch():
            # A layer needs its output, its input, and the input of the layer before.
            buffers = cycle([self._arena.empty(points * widest) for _ in range(3)])
            earlier = inputs
            for layer in layers:
                width = len(layer.bias)
                out = next(buffers)[: points * width].reshape(points, width)
                convolve(inputs, layer, room, earlier, out)
                earlier = inputs
                inputs = out
            return inputs[:, :outputs].copy()

    def average(self, values: np.ndarray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
        return average(values, members, spans)

    def search_dense(
        self, signal: Signal, setting: Dense, groups: np.ndarray, spans: np.ndarray
    ) -> CandidatePath:
        path = self._empty_path(rows=len(groups) * GROUP)
        path.candidates.fill(0)
        path.score.fill(0)
        for first, stop in spans:
            first_frame = groups[first // GROUP]
            scores, cross = dense.correlations(signal, setting, first_frame, stop - first)
            dense.search_product(scores, cross, path.candidates[first:stop], path.score[first:stop])
        return path
