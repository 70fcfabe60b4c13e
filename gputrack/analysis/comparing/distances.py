"""Distances between all pairs of sounds, in blocks of rows on Dask."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gputrack.analysis.comparing import alignment, features
from gputrack.analysis.comparing.sounds import Sound
from gputrack.engine.runner import Progress, Runner, Threads
from gputrack.presets import CompareSettings
from gputrack.ranges import cut

_DURATION_WEIGHT = 0.3  # what the method `contour` adds for each unit of log duration ratio
_BLOCK_PAIRS = 2**15  # in one task
_FEWEST_BLOCKS = 16  # so that a small matrix keeps every worker busy
_BLOCKS_AT_ONCE = 512  # whose distances are in memory together


class _Limits(NamedTuple):
    """Of an alignment."""

    cap: float  # the most that one feature of one frame adds
    steepest: float  # steps of more frames than this cost no more


_CONTOUR_LIMITS = _Limits(cap=1.0, steepest=5.0)
# The published methods have no limits. These only keep their float32 sums finite.
_NO_LIMITS = _Limits(cap=1e30, steepest=40.0)


class _Packed(NamedTuple):
    """All series end to end, as a kernel takes them."""

    values: np.ndarray  # float32
    edges: np.ndarray  # where each series begins, and the last one ends
    features: int


@dataclass(frozen=True)
class Yardstick:
    """How two sounds are compared."""

    method: str  # one of `options.METHODS`
    settings: CompareSettings
    log: bool = False  # spectrograms are of log power, and not of power
    cosine: bool = True  # warped spectrograms are compared by angle, and not by distance

    @property
    def needs_audio(self) -> bool:
        return self.method.startswith("spectrogram")

    @property
    def warps(self) -> bool:
        """Whether time is stretched to fit, or else one sound is slid along the other."""
        return not self.method.endswith("cc")

    def series(self, sound: Sound) -> np.ndarray:
        """Of shape (feature, frame)."""
        if self.needs_audio:
            cosine = self.cosine and self.warps
            return features.spectrogram_series(sound.audio(), self.settings, self.log, cosine)
        make = features.contour_series if self.method == "contour" else features.f0_series
        return make(sound.call(), self.settings.step)


def series_of(
    sounds: Sequence[Sound],
    yardstick: Yardstick,
    threads: Threads,
    progress: Progress | None = None,
) -> list[np.ndarray]:
    """Trace or read each sound."""
    return threads.map(
        lambda span: yardstick.series(sounds[span.start]), cut(len(sounds), 1), progress
    )


def is_empty(series: np.ndarray) -> bool:
    """Whether it is too short to be compared."""
    return series.shape[1] < alignment.FEWEST_FRAMES


def distances(
    series: Sequence[np.ndarray],
    yardstick: Yardstick,
    runner: Runner,
    progress: Progress | None = None,
) -> np.ndarray:
    """A symmetric float32 matrix, in a temporary file.

    An empty series is as far from all others as any two are apart.
    """
    count = len(series)
    packed = _Packed(
        values=np.concatenate([one.astype(np.float32).ravel() for one in series]),
        edges=np.cumsum([0, *(one.size for one in series)]),
        features=len(series[0]),
    )
    task = partial(_to_later_ones, packed, yardstick)
    blocks = cut(count, max(1, min(_BLOCK_PAIRS // count, count // _FEWEST_BLOCKS)))
    with tempfile.TemporaryFile() as file:
        matrix = np.memmap(file, np.float32, "w+", shape=(count, count))
    largest = 0.0
    for wave in cut(len(blocks), _BLOCKS_AT_ONCE):
        at_once = blocks[wave.start : wave.stop]
        update = partial(_advance, progress, at_once[0].start, count) if progress else None
        for block, rows in zip(at_once, runner.map(task, at_once, update), strict=True):
            matrix[block.start : block.stop] += rows
            matrix[:, block.start : block.stop] += rows.T
            largest = max(largest, float(np.nanmax(rows)))
    for row in matrix:
        row[np.isnan(row)] = largest or 1
    return matrix


def first_distance(sounds: Sequence[Sound], yardstick: Yardstick) -> float:
    """Between the first two. NaN if either has nothing to compare."""
    series = [yardstick.series(sound) for sound in sounds[:2]]
    if any(map(is_empty, series)):
        return np.nan
    return float(distances(series, yardstick, Threads(1))[0, 1])


def _advance(progress: Progress, earlier: int, total: int, done: int, _in_wave: int) -> None:
    progress(earlier + done, total)


def _to_later_ones(packed: _Packed, yardstick: Yardstick, rows: range) -> np.ndarray:
    """These rows of the matrix, with 0 up to the diagonal."""
    is_contour = yardstick.method == "contour"
    limits = _CONTOUR_LIMITS if is_contour else _NO_LIMITS
    is_centred = yardstick.method == "f0-cc" or yardstick.log
    numbers = np.arange(rows.start, rows.stop)
    out = alignment.block(*packed, numbers, yardstick.warps, *limits, is_centred)
    if is_contour:
        log_lengths = np.log(np.maximum(np.diff(packed.edges), 1))
        is_later = np.arange(len(log_lengths)) > numbers[:, None]
        out += _DURATION_WEIGHT * np.abs(log_lengths - log_lengths[numbers, None]) * is_later
    return out
