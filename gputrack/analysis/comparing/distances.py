"""Distances between all pairs of sounds, in blocks of rows on Dask."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from gputrack.analysis.comparing import alignment, features
from gputrack.analysis.comparing.sounds import Sound
from gputrack.engine.runner import Progress, Runner, Threads
from gputrack.errors import unknown

METHODS = ["contour", "f0-dtw", "f0-cc", "spectrogram-dtw", "spectrogram-cc"]
_DURATION_WEIGHT = 0.3
_BLOCK_PAIRS = 2**15
_BLOCKS_AT_ONCE = 512


@dataclass(frozen=True)
class Comparison:
    method: str = "contour"
    preset: str = "orca"
    log: bool = False  # these two are for spectrograms
    cosine: bool = True

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise unknown("method of comparison", self.method, METHODS)

    @property
    def needs_audio(self) -> bool:
        return self.method.startswith("spectrogram")

    def series(self, sound: Sound) -> np.ndarray:
        if self.needs_audio:
            cosine = self.cosine and self.method.endswith("dtw")
            return features.spectrogram_series(sound.audio(), self.preset, self.log, cosine)
        make = features.contour_series if self.method == "contour" else features.f0_series
        return make(sound.call(), features.GRIDS[self.preset][0])


def describe(
    sounds: Sequence[Sound], how: Comparison, threads: Threads, progress: Progress | None = None
) -> list[np.ndarray]:
    spans = [range(number, number + 1) for number in range(len(sounds))]
    return threads.map(lambda span: how.series(sounds[span.start]), spans, progress)


def distances(
    series: Sequence[np.ndarray], how: Comparison, runner: Runner, progress: Progress | None = None
) -> np.ndarray:
    """Symmetric, in a temporary file. An empty series is as far from all as any two are apart."""
    count, edges = len(series), np.cumsum([0, *(one.size for one in series)])
    values = np.concatenate([one.astype(np.float32).ravel() for one in series])
    task = partial(_block, values, edges, len(series[0]), how)
    rows = max(1, min(_BLOCK_PAIRS // count, count // 16))
    blocks = [range(start, min(start + rows, count)) for start in range(0, count, rows)]
    with tempfile.TemporaryFile() as file:
        matrix, largest = np.memmap(file, np.float32, "w+", shape=(count, count)), 0.0
    for first in range(0, len(blocks), _BLOCKS_AT_ONCE):
        some = blocks[first : first + _BLOCKS_AT_ONCE]
        update = partial(_advance, progress, some[0].start, count) if progress else None
        for block, part in zip(some, runner.map(task, some, update), strict=True):
            matrix[block.start : block.stop] += part
            matrix[:, block.start : block.stop] += part.T
            largest = max(largest, float(np.nanmax(part)))
    for row in matrix:
        row[np.isnan(row)] = largest or 1
    return matrix


def first_distance(sounds: Sequence[Sound], how: Comparison) -> float:
    """Between the first two. NaN if either has nothing to compare."""
    series = [how.series(sound) for sound in sounds[:2]]
    if any(one.shape[1] < 2 for one in series):
        return np.nan
    return float(distances(series, how, Threads(1))[0, 1])


def _advance(progress: Progress, before: int, total: int, done: int, _: int) -> None:
    progress(before + done, total)


def _block(
    values: np.ndarray, edges: np.ndarray, features: int, how: Comparison, rows: range
) -> np.ndarray:
    own, centred = how.method == "contour", how.method == "f0-cc" or how.log
    cap, steepest = (1.0, 5.0) if own else (1e30, 40.0)  # the second keeps sums finite
    numbers = np.arange(rows.start, rows.stop)
    out = alignment.block(
        values, edges, features, numbers, not how.method.endswith("cc"), cap, steepest, centred
    )
    if own:
        lengths = np.log(np.maximum(np.diff(edges), 1))
        later = np.arange(len(lengths)) > numbers[:, None]
        out += _DURATION_WEIGHT * np.abs(lengths - lengths[numbers, None]) * later
    return out
