"""The kernel interface on a CPU: allocates the arrays and calls the compiled loops."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle, pairwise
from math import prod

import numpy as np
from numpy.typing import DTypeLike

from gputrack.kernels.cpu import (
    background,
    cues,
    dense,
    network,
    peaks,
    refine,
    resample,
    search,
    sweeps,
    weights,
)
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.cpu.simd import LANES
from gputrack.kernels.cpu.spectra import fourier
from gputrack.kernels.cues import CUES, Cueing
from gputrack.kernels.interface import PeakList, Spectrum
from gputrack.kernels.resampling import full_scale
from gputrack.kernels.specs import (
    GROUP,
    MAX_PEAKS,
    UNVOICED,
    Background,
    Claim,
    Dense,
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


class CpuKernels:
    """For one thread. Large arrays are reused, as fresh pages cost more than most stages."""

    device = "cpu"
    batch_frames = 2**14
    batch_bytes = 2**26
    reads_ahead = False

    def __init__(self) -> None:
        self._buffers: list[np.ndarray] = []
        self._used = 0
        self._staged: dict[int, np.ndarray] = {}

    def _empty(self, *shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
        """An array that starts on a cache line, valid until the next upload."""
        size = prod(shape) * np.dtype(dtype).itemsize
        if self._used == len(self._buffers):
            self._buffers.append(np.empty(0, np.uint8))
        if len(self._buffers[self._used]) < size + 64:
            self._buffers[self._used] = np.empty(size + size // 8 + 64, np.uint8)
        buffer = self._buffers[self._used]
        self._used += 1
        skip = -buffer.ctypes.data % 64
        return buffer[skip : skip + size].view(dtype).reshape(shape)

    @contextmanager
    def _scratch(self) -> Iterator[None]:
        """Arrays that are made within this are free for other use afterwards."""
        used = self._used
        yield
        self._used = used

    def staging(self, slot: int, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
        size = prod(shape) * dtype.itemsize
        if len(self._staged.get(slot, ())) < size:
            self._staged[slot] = np.empty(size + size // 8, np.uint8)
        return self._staged[slot][:size].view(dtype).reshape(shape)

    def shrink(self, frames: int) -> None:
        self._buffers, self.batch_frames = [], min(self.batch_frames, frames)

    def upload(self, samples: np.ndarray, start: int) -> Signal:
        self._used = 0
        return Signal(samples, start)

    def download(self, array: np.ndarray) -> np.ndarray:
        return array.copy()

    def resample(self, signal: Signal, resampler: Resampler, span: range) -> Signal:
        length = resample.lane_length(resampler)
        out = self._empty(-(-len(span) // (LANES * length)) * LANES * length)
        scale = 1 / full_scale(signal.samples.dtype)
        resample.resample(
            *signal, scale, resampler, resample.used_taps(resampler), span.start, length, out
        )
        return Signal(out[: len(span)], span.start)

    def spectrum(self, signal: Signal, view: View, rule: Background, blocks: range) -> Spectrum:
        floor = self._empty(len(blocks), -(-view.bins // LANES) * LANES)
        background.noise_floor(signal, view, fourier(len(view.taper)), rule, blocks.start, floor)
        return Spectrum(signal, view, floor, blocks.start)

    def peaks(
        self, spectra: Sequence[Spectrum], rule: Picking, groups: np.ndarray, levels: bool = False
    ) -> tuple[Peaks, list[Levels]]:
        rows = len(groups) * GROUP
        bounds = self._empty(len(spectra), rows + 1, dtype=np.int64)
        room = len(spectra) * rows * MAX_PEAKS + LANES
        found = Peaks(bounds, *(self._empty(room) for _ in range(4)))
        kept = []
        for v, (signal, view, floor, first_block) in enumerate(spectra):
            bounds[v, 0] = bounds[v - 1, -1] if v else 0
            tables = fourier(len(view.taper))
            values = self._empty(len(groups) if levels else 0, view.bins + 2, GROUP, dtype=np.int8)
            peaks.find_peaks(
                signal, view, tables, rule, floor, first_block, groups, bounds[v], found, values
            )
            kept.append(Levels(values, view.bin_hz, view.first_bin, view.stop_bin))
        return found, kept if levels else []

    def mask_peaks(self, found: Peaks, allowed: np.ndarray, /) -> None:
        peaks.mask_peaks(found, allowed)

    def list_peaks(self, found: Peaks, /) -> PeakList:
        count = found.bounds[0, -1]
        return PeakList(found.bounds[0], found.hz[:count], found.prominence[:count])

    def weigh_low(self, peaks: Peaks, rule: LowWeighting) -> np.ndarray:
        out = self._empty(len(peaks.hz))
        weights.weigh_low(peaks, rule, out)
        return out

    def weigh_high(self, peaks: Peaks, low_f0: np.ndarray, rule: HighWeighting) -> np.ndarray:
        out = self._empty(len(peaks.hz))
        weights.weigh_high(peaks, low_f0, rule, out)
        return out

    def doubt_harmonics(
        self, peaks: Peaks, weighed: np.ndarray, f0: np.ndarray, rule: Claim, /
    ) -> np.ndarray:
        out = self._empty(len(weighed))
        weights.doubt_harmonics(peaks, weighed, f0, rule, out)
        return out

    def _unvoiced(self, peaks: Peaks) -> tuple[np.ndarray, np.ndarray]:
        rows = peaks.bounds.shape[1] - 1
        path, evidence = self._empty(rows, dtype=np.int32), self._empty(rows)
        path.fill(UNVOICED)
        evidence.fill(0)
        return path, evidence

    def search(
        self, peaks: Peaks, weights: np.ndarray, voice: Voice, spans: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        path, evidence = self._unvoiced(peaks)
        longest = int(np.diff(spans).max(initial=0))
        with self._scratch():
            totals = self._empty((longest + 2) * (voice.gain.shape[1] + LANES))
            search.search(peaks, weights, voice, spans, totals, path, evidence)
        return path, evidence

    def search_sweeps(
        self, peaks: Peaks, weights: np.ndarray, voice: Voice, rule: Sweeping, spans: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        path, evidence = self._unvoiced(peaks)
        sweeps.search_sweeps(peaks, weights, voice, rule, spans, path, evidence)
        return path, evidence

    def refine(
        self,
        peaks: Peaks,
        weights: np.ndarray,
        voice: Voice,
        path: np.ndarray,
        spectrum: Spectrum,
        groups: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        f0, snr = self._empty(len(path)), self._empty(len(path))
        refine.refine(peaks, weights, voice, path, *spectrum[1:], groups, f0, snr)
        return f0, snr

    def describe(
        self, peaks: Peaks, levels: Sequence[Levels], paths: Paths, points: Points, rule: Cueing
    ) -> np.ndarray:
        out = self._empty(len(points.row), CUES)
        cues.describe(peaks, *levels, paths, points, rule, out)
        return out

    def infer(
        self,
        inputs: np.ndarray,
        layers: Sequence[Layer],
        outputs: int,
        room: np.ndarray | None = None,
    ) -> np.ndarray:
        count = len(inputs)
        room = np.zeros((count, 2), np.int32) if room is None else room
        with self._scratch():
            widest = max(len(layer.bias) for layer in layers)
            buffers = cycle([self._empty(count * widest) for _ in range(3)])
            earlier = inputs
            for layer in layers:
                out = next(buffers)[: count * len(layer.bias)].reshape(count, len(layer.bias))
                network.convolve(inputs, layer, room, earlier, out)
                earlier, inputs = inputs, out
            return inputs[:, :outputs].copy()

    def average(self, values: np.ndarray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
        return network.average(values, members, spans)

    def search_dense(
        self, signal: Signal, setting: Dense, groups: np.ndarray, edges: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        path, score = self._empty(edges[-1], dtype=np.int32), self._empty(edges[-1])
        for begin, end in pairwise(edges):
            scores, cross = dense.correlations(signal, setting, groups[begin // GROUP], end - begin)
            dense.search(scores, cross, path[begin:end], score[begin:end])
        return path, score
