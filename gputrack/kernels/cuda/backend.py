"""The kernel interface on a GPU: allocates the arrays and launches the kernels.

Only the methods that return host arrays wait for the device.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import cupy
import numpy as np
from numpy import float32, float64, int32, int64

from gputrack.kernels.buffers import StagingBuffers
from gputrack.kernels.constants import BLUR_BINS, LAGS
from gputrack.kernels.cuda.company import count_neighbours, number_harmonics, prominence_at
from gputrack.kernels.cuda.launcher import (
    Launcher,
    block_for_each,
    gpu_names,
    pinned_bytes,
    thread_for_each,
    warp_for_each,
)
from gputrack.kernels.cuda.layout import PEAK_FIELDS, WARP, CudaPeaks
from gputrack.kernels.cuda.periodicity import periodicity
from gputrack.kernels.cuda.ridges import trace_ridges
from gputrack.kernels.cuda.spectra import find_peaks, measure_background, salience
from gputrack.kernels.cuda.tiles import TILE_BYTES, dense_tile_rows, dense_tiles
from gputrack.kernels.cues import CUES, Cueing
from gputrack.kernels.interface import CandidatePath, PeakList, RefinedPath, Ridges, Spectrum
from gputrack.kernels.resampling import full_scale
from gputrack.kernels.specs import (
    GROUP,
    IN_FULL,
    MAX_PEAKS,
    MAX_STEP,
    Background,
    Claim,
    Dense,
    DeviceArray,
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

_BYTES_PER_FRAME = 20_000  # of device memory at the default settings; others rely on `shrink`
_MEMORY_SHARE = 0.7  # of the free device memory, which batches may fill
_LEAST_BATCH_FRAMES = 2**12
_MOST_BATCH_FRAMES = 2**16

_SEARCH_THREADS = 256  # that share the candidates of one span
_SWEEP_THREADS = 64


class _SearchArrays(NamedTuple):
    """On the device. The last four have an item for every row, but only searched rows are set."""

    spans: DeviceArray
    scores: DeviceArray  # (row, candidate): the template score
    pointers: DeviceArray  # (row, candidate): how the best path arrived
    leaders: DeviceArray  # the candidate with the best total
    leads: DeviceArray  # the best total


class CudaKernels:
    """The `Kernels` of one thread. `interface.py` says what each method does.

    Parameters
    ----------
    gpu
        The number of the GPU, among those that this process can see.
    sharers
        How many threads share its memory, this one included.

    Attributes
    ----------
    most_batches : int
        How many of the smallest batches its memory holds. Further sharers must wait their turn.
    """

    reads_ahead = True
    batch_bytes = 2**27

    def __init__(self, gpu: int, sharers: int = 1) -> None:
        self._gpu = Launcher(gpu)
        self._staging = StagingBuffers(pinned_bytes)
        self.device = f"cuda ({gpu_names()[gpu]})"
        usable_bytes = _MEMORY_SHARE * self._gpu.free_bytes()
        frames = (usable_bytes / sharers - TILE_BYTES) / _BYTES_PER_FRAME
        frames = np.clip(frames, _LEAST_BATCH_FRAMES, _MOST_BATCH_FRAMES)
        self.batch_frames = 2 ** int(np.log2(frames))
        least_bytes = TILE_BYTES + _LEAST_BATCH_FRAMES * _BYTES_PER_FRAME
        self.most_batches = max(1, int(usable_bytes / least_bytes))

    def staging(self, slot: int, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
        return self._staging.array(slot, shape, dtype)

    def shrink(self, frames: int) -> None:
        self._gpu.release()
        self.batch_frames = min(self.batch_frames, frames)

    def upload(self, samples: np.ndarray, start: int) -> Signal:
        return Signal(self._gpu.send(samples), start)

    def download(self, array: DeviceArray) -> np.ndarray:
        return self._gpu.fetch(array)

    def resample(self, signal: Signal, resampler: Resampler, span: range) -> Signal:
        dtype = signal.samples.dtype
        out = cupy.empty(len(span), dtype=float32)
        self._gpu.launch(
            f"resample_{dtype.name}",
            thread_for_each(len(span)),
            samples=signal.samples,
            sample_count=int64(len(signal.samples)),
            start=int64(signal.start),
            scale=1 / full_scale(dtype),
            **resampler._asdict(),
            tap_count=resampler.taps.shape[1],
            first=int64(span.start),
            length=int64(len(span)),
            out=out,
        )
        return Signal(out, span.start)

    def spectrum(self, signal: Signal, view: View, rule: Background, blocks: range) -> Spectrum:
        return measure_background(self._gpu, signal, view, rule, blocks)

    def salience(self, spectrum: Spectrum, rule: Salience) -> np.ndarray:
        return salience(self._gpu, spectrum, rule)

    def peaks(
        self,
        spectra: Sequence[Spectrum],
        rule: Picking,
        groups: np.ndarray,
        levels: bool = False,
        efforts: np.ndarray | None = None,
    ) -> tuple[CudaPeaks, list[Levels]]:
        if efforts is None:
            efforts = np.full((len(spectra), len(groups)), IN_FULL, np.int8)
        return find_peaks(self._gpu, spectra, rule, groups, levels, efforts)

    def mask_peaks(self, peaks: CudaPeaks, allowed: np.ndarray, /) -> None:
        rows, bands, _ = allowed.shape
        self._gpu.launch(
            "mask_peaks",
            thread_for_each(peaks.counts.size),
            **_peak_arguments(peaks),
            view_rows=peaks.counts.size,
            rows=rows,
            allowed=self._gpu.send(allowed),
            bands=bands,
        )

    def list_peaks(self, peaks: CudaPeaks, /) -> PeakList:
        fields = self.download(peaks.fields[0])
        counts = self.download(peaks.counts[0])
        filled = np.arange(MAX_PEAKS) < counts[:, None]
        return PeakList(
            bounds=np.concatenate([[0], np.cumsum(counts, dtype=int64)]),
            hz=fields[:, PEAK_FIELDS.index("hz")][filled],
            prominence=fields[:, PEAK_FIELDS.index("prominence")][filled],
        )

    def trace_ridges(self, peaks: CudaPeaks, rule: Linking, edges: np.ndarray) -> Ridges:
        return trace_ridges(self._gpu, peaks, rule, edges)

    def prominence_at(
        self, peaks: CudaPeaks, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        return prominence_at(self._gpu, peaks, rows, hz, window)

    def count_neighbours(
        self, peaks: CudaPeaks, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        return count_neighbours(self._gpu, peaks, rows, hz, window)

    def number_harmonics(
        self, peaks: CudaPeaks, bounds: np.ndarray, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        return number_harmonics(self._gpu, peaks, bounds, rows, hz, window)

    def weigh_low(self, peaks: CudaPeaks, rule: LowWeighting) -> DeviceArray:
        weights = cupy.empty((*peaks.counts.shape, MAX_PEAKS), dtype=float32)
        self._gpu.launch(
            "weigh_low",
            warp_for_each(peaks.counts.size),
            **_peak_arguments(peaks),
            **rule._asdict(),
            weights=weights,
        )
        return weights

    def weigh_high(self, peaks: CudaPeaks, low_f0: DeviceArray, rule: HighWeighting) -> DeviceArray:
        weights = cupy.empty((1, len(low_f0), MAX_PEAKS), dtype=float32)
        self._gpu.launch(
            "weigh_high",
            warp_for_each(len(low_f0)),
            **_peak_arguments(peaks),
            low_f0=low_f0,
            **rule._asdict(),
            weights=weights,
        )
        return weights

    def doubt_harmonics(
        self, peaks: CudaPeaks, weights: DeviceArray, f0: np.ndarray, rule: Claim, /
    ) -> DeviceArray:
        views = len(weights)
        doubted = cupy.empty(weights.shape, dtype=float32)
        self._gpu.launch(
            "doubt_harmonics",
            warp_for_each(views * len(f0)),
            **_peak_arguments(peaks),
            weights=weights,
            f0=self._gpu.send(f0),
            rows=len(f0),
            **rule._asdict(),
            doubted=doubted,
        )
        return doubted

    def search(
        self, peaks: CudaPeaks, weights: DeviceArray, voice: Voice, spans: np.ndarray
    ) -> CandidatePath:
        arrays = self._begin_search(peaks, weights, voice, spans)
        costs = cupy.empty((len(arrays.leads), LAGS), dtype=float32)
        self._gpu.launch(
            "step_costs",
            warp_for_each(len(costs) if len(spans) else 0),
            **_peak_arguments(peaks),
            weights=weights,
            steps_per_log=1 / voice.log_step,
            **_fields(voice, "step_cost", "cross_cost"),
            spans=arrays.spans,
            span_count=len(spans),
            costs=costs,
        )
        half_floats = voice.candidates + 2 * MAX_STEP + _best_floats(_SEARCH_THREADS)
        self._gpu.launch(
            "search_forward",
            block_for_each(len(spans), _SEARCH_THREADS, shared_floats=2 * half_floats),
            **_fields(arrays, "scores", "spans", "pointers", "leaders", "leads"),
            **_fields(voice, "candidates", "threshold", "onset_cost", "jump_cost"),
            costs=costs,
        )
        return self._search_backward(arrays, voice)

    def search_sweeps(
        self,
        peaks: CudaPeaks,
        weights: DeviceArray,
        voice: Voice,
        rule: Sweeping,
        spans: np.ndarray,
    ) -> CandidatePath:
        arrays = self._begin_search(peaks, weights, voice, spans)
        # A half holds three values for each candidate: its total, its slope and its stiffness.
        half_floats = 3 * (voice.candidates + 2 * MAX_STEP) + _best_floats(_SWEEP_THREADS)
        self._gpu.launch(
            "sweep_forward",
            block_for_each(len(spans), _SWEEP_THREADS, shared_floats=2 * half_floats),
            **_fields(arrays, "scores", "spans", "pointers", "leaders", "leads"),
            **_fields(voice, "candidates", "threshold", "onset_cost"),
            **rule._asdict(),
        )
        return self._search_backward(arrays, voice)

    def _begin_search(
        self, peaks: CudaPeaks, weights: DeviceArray, voice: Voice, spans: np.ndarray
    ) -> _SearchArrays:
        """Make a search's arrays, and fill in the template scores of its spans."""
        rows = peaks.counts.shape[1]
        views, width = voice.gain.shape
        arrays = _SearchArrays(
            spans=self._gpu.send(spans),
            scores=cupy.empty((rows, voice.candidates), dtype=float32),
            pointers=cupy.empty((rows, voice.candidates), dtype=np.int8),
            leaders=cupy.empty(rows, dtype=int32),
            leads=cupy.empty(rows, dtype=float32),
        )
        self._gpu.launch(
            "template_scores",
            block_for_each(rows if len(spans) else 0, shared_floats=2 * views * MAX_PEAKS),
            **_peak_arguments(peaks),
            weights=weights,
            rows=rows,
            views=views,
            width=width,
            log_bins=voice.offsets.shape[1],
            **_fields(voice, "log_first_bin", "bins_per_log", "offsets", "templates", "gain"),
            **_fields(voice, "candidates", "doubt_share", "doubt_allowance", "doubt_penalty"),
            **_fields(arrays, "spans", "scores"),
            span_count=len(spans),
        )
        return arrays

    def _search_backward(self, arrays: _SearchArrays, voice: Voice) -> CandidatePath:
        rows = len(arrays.leads)
        path = cupy.empty(rows, dtype=int32)
        path_score = cupy.empty(rows, dtype=float32)
        self._gpu.launch(
            "search_backward",
            thread_for_each(rows),
            **_fields(arrays, "scores", "spans", "pointers", "leaders", "leads"),
            span_count=len(arrays.spans),
            rows=rows,
            **_fields(voice, "candidates", "onset_cost"),
            path=path,
            path_score=path_score,
        )
        return CandidatePath(path, path_score)

    def refine(
        self,
        peaks: CudaPeaks,
        weights: DeviceArray,
        voice: Voice,
        path: DeviceArray,
        spectrum: Spectrum,
        groups: np.ndarray,
    ) -> RefinedPath:
        view = spectrum.view
        views, width = voice.gain.shape
        f0 = cupy.empty(len(path), dtype=float32)
        snr = cupy.empty(len(path), dtype=float32)
        self._gpu.launch(
            "refine",
            thread_for_each(len(path)),
            **_peak_arguments(peaks),
            weights=weights,
            rows=len(path),
            views=views,
            width=width,
            path=path,
            log_lowest=float64(voice.log_lowest),
            log_step=float64(voice.log_step),
            **_fields(voice, "gain", "tolerance", "snr_low_hz", "snr_high_hz"),
            blur_hz=BLUR_BINS * view.bin_hz,
            floors=spectrum.floor,
            bins=view.bins,
            snr_first_bin=int(voice.snr_low_hz / view.bin_hz),
            snr_stop_bin=min(int(voice.snr_high_hz / view.bin_hz) + 1, view.bins),
            first_block=int64(spectrum.first_block),
            groups=groups,
            f0=f0,
            snr=snr,
        )
        return RefinedPath(f0, snr)

    def periodicity(
        self, signal: Signal, f0: np.ndarray, rule: Repeating, groups: np.ndarray, edges: np.ndarray
    ) -> np.ndarray:
        return periodicity(self._gpu, signal, f0, rule, groups, edges)

    def describe(
        self, peaks: CudaPeaks, levels: Sequence[Levels], paths: Paths, points: Points, rule: Cueing
    ) -> DeviceArray:
        gpu = self._gpu
        main, long, short = levels
        path_count, rows = paths.f0.shape
        point_count = len(points.row)
        cues = cupy.zeros((point_count, CUES), dtype=float32)
        gpu.launch(
            "point_cues",
            thread_for_each(point_count),
            **_peak_arguments(peaks),
            **_level_arguments("main", main),
            **_level_arguments("long", long),
            **_level_arguments("short", short),
            path_f0=gpu.send(paths.f0),
            path_score=gpu.send(paths.score),
            path_level=gpu.send(paths.level),
            path_count=path_count,
            rows=rows,
            **_fields(paths, "lows", "highs"),
            **{name: gpu.send(array) for name, array in points._asdict().items()},
            point_count=point_count,
            pace=float64(rule.pace),
            **_fields(rule, "first_band_hz", "band_ratio", "twin"),
            **rule.claim._asdict(),
            cues=cues,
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
        sent_room = cupy.zeros((points, 2), dtype=int32) if room is None else gpu.send(room)
        if isinstance(inputs, np.ndarray):
            inputs = gpu.send(inputs)
        earlier = inputs
        for layer in layers:
            taps, input_width, output_width = layer.weights.shape
            out = cupy.empty((points, output_width), dtype=float32)
            gpu.launch(
                "convolve",
                thread_for_each(out.size),
                inputs=inputs,
                points=int64(points),
                room=sent_room,
                **_fields(layer, "weights", "bias", "dilation"),
                taps=taps,
                input_width=input_width,
                output_width=output_width,
                rectified=int(layer.rectified),
                residual=int(layer.residual),
                earlier=earlier,
                outputs=out,
            )
            earlier = inputs
            inputs = out
        return self.download(cupy.ascontiguousarray(inputs[:, :outputs]))

    def average(self, values: DeviceArray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
        columns = values.shape[1]
        means = cupy.empty((len(spans), columns), dtype=float32)
        self._gpu.launch(
            "average",
            thread_for_each(means.size),
            values=values,
            columns=columns,
            members=self._gpu.send(members),
            spans=self._gpu.send(spans),
            span_count=int64(len(spans)),
            means=means,
        )
        return self.download(means)

    def search_dense(
        self, signal: Signal, setting: Dense, groups: np.ndarray, spans: np.ndarray
    ) -> CandidatePath:
        rows = len(groups) * GROUP
        candidates = setting.templates.shape[1]
        scores, cross = self._dense_correlations(signal, setting, groups, rows)
        path = cupy.zeros(rows, dtype=int32)
        path_score = cupy.zeros(rows, dtype=float32)
        shared_floats = 2 * candidates + _best_floats(_SEARCH_THREADS)
        self._gpu.launch(
            "search_product",
            block_for_each(len(spans), _SEARCH_THREADS, shared_floats),
            scores=scores,
            cross=cross,
            spans=spans,
            candidates=candidates,
            reach=len(setting.lags) // 2,
            came_from=cupy.empty((rows, candidates), dtype=np.int16),
            path=path,
            path_score=path_score,
        )
        return CandidatePath(path, path_score)

    def _dense_correlations(
        self, signal: Signal, setting: Dense, groups: np.ndarray, rows: int
    ) -> tuple[DeviceArray, DeviceArray]:
        """Each row's correlations with the templates (Eq. 7), and with the row before (Eq. 16)."""
        gpu = self._gpu
        bins, candidates = setting.templates.shape
        basis = gpu.constant(setting.basis)
        tile_rows = dense_tile_rows(setting)
        padded_rows = round_up(rows, tile_rows)
        spectra = cupy.zeros((padded_rows, bins), dtype=float32)
        scores = cupy.empty((padded_rows, candidates), dtype=float32)
        for tile in dense_tiles(gpu, signal, setting, gpu.constant(groups)):
            # Spare rows are multiplied too, so that every product has the same shape.
            whole_tile = slice(tile.rows.start, tile.rows.start + tile_rows)
            gpu.launch(
                "compress",
                warp_for_each(tile.filled),
                transforms=cupy.matmul(tile.values, basis),
                bins=bins,
                mu=setting.mu,
                spectra=spectra[whole_tile],
            )
            templates = gpu.constant(setting.templates)
            cupy.matmul(spectra[whole_tile], templates, out=scores[whole_tile])

        cross = cupy.empty((rows, len(setting.lags)), dtype=float32)
        gpu.launch(
            "cross_frames",
            block_for_each(rows, shared_floats=2 * bins),
            spectra=spectra,
            bins=bins,
            lags=setting.lags,
            steps=len(setting.lags),
            cross=cross,
        )
        return scores, cross


def _fields(record: Any, *names: str) -> dict[str, Any]:
    """Some fields of a record, as arguments for the parameters that have the same names."""
    return {name: getattr(record, name) for name in names}


def _peak_arguments(peaks: CudaPeaks) -> dict[str, Any]:
    return {"peaks": peaks.fields, "counts": peaks.counts}


def _level_arguments(view: str, levels: Levels) -> dict[str, Any]:
    return {
        f"{view}_values": levels.values,
        f"{view}_stride": levels.values.shape[1],
        f"{view}_bins_per_hz": 1 / levels.bin_hz,
        f"{view}_first_bin": levels.first_bin,
        f"{view}_stop_bin": levels.stop_bin,
    }


def _best_floats(threads: int) -> int:
    """The shared memory that `block_best` needs in a block of that many threads."""
    return 2 * threads // WARP
