"""Distances between sounds: of the pairs that are asked for, or of all, in blocks on Dask."""

import copy
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gputrack.analysis.comparing import alignment, features
from gputrack.analysis.comparing.devices import thread_warp
from gputrack.analysis.comparing.outlines import outline_of
from gputrack.analysis.comparing.portraits import (
    PULSED,
    Portrait,
    Weights,
    high_voice_factors,
    portrait_of,
)
from gputrack.analysis.comparing.sounds import Sound
from gputrack.analysis.comparing.timbre import timbre_of, unlikeness
from gputrack.engine.runner import Progress, Runner, Threads
from gputrack.kernels.warping import FEWEST_FRAMES, NOBODY, costs_for, pack
from gputrack.presets import CompareSettings
from gputrack.ranges import cut

_FAR_IF_ALL_ALIKE = 1.0  # from an empty series, where no other distance is above 0
_TASK_PAIRS = 2**18
_FEWEST_TASKS = 16  # so that a small job keeps every worker busy
_TASKS_AT_ONCE = 128  # whose rows of a matrix are in memory together


class _Limits(NamedTuple):
    """Of an alignment."""

    cap: float  # the most that one feature of one frame adds
    steepest: float  # steps of more frames than this cost no more


_CONTOUR_LIMITS = _Limits(cap=1.0, steepest=5.0)
# The published methods have no limits. These only keep their float32 sums finite.
_NO_LIMITS = _Limits(cap=1e30, steepest=40.0)


@dataclass(frozen=True)
class Yardstick:
    """How two sounds are compared."""

    method: str  # one of `options.METHODS`
    settings: CompareSettings
    log: bool = False  # spectrograms are of log power, and not of power
    cosine: bool = True  # warped spectrograms are compared by angle, and not by distance
    weights: Weights = PULSED  # of the method `contour`

    @property
    def needs_audio(self) -> bool:
        return self.method.startswith("spectrogram")

    @property
    def warps(self) -> bool:
        """Whether time is stretched to fit, or else one sound is slid along the other."""
        return not self.method.endswith("cc")

    def portrait(self, sound: Sound) -> Portrait:
        if self.needs_audio:
            cosine = self.cosine and self.warps
            audio = sound.audio()
            return Portrait(features.spectrogram_series(audio, self.settings, self.log, cosine))
        if self.method != "contour":
            return Portrait(features.f0_series(sound.call(), self.settings.step))
        outline = outline_of(sound.call(), self.settings.step)
        portrait = portrait_of(outline, self.weights)
        if self.weights.with_timbre:
            return portrait._replace(timbre=timbre_of(sound.audio(), outline, self.settings))
        return portrait


def portraits_of(
    sounds: Sequence[Sound],
    yardstick: Yardstick,
    threads: Threads,
    progress: Progress | None = None,
) -> list[Portrait]:
    """Trace or read each sound."""
    return threads.map(
        lambda span: yardstick.portrait(sounds[span.start]), cut(len(sounds), 1), progress
    )


class Ruler:
    """Measures the exact distances between any of some sounds, which it knows by their numbers.

    Parameters
    ----------
    portraits : sequence of Portrait or of ndarray
        Of each sound, from `portraits_of`. An array is a series with nothing more.
    yardstick : Yardstick
    device : str
        Where it warps: "auto", "cpu" or "cuda". Each process that it is sent to settles "auto".

    Attributes
    ----------
    is_empty : ndarray of bool
        Whether each series is too short to be compared.
    far : float
        The distance between an empty series and any other. NaN, unless from `with_far`.
    """

    def __init__(
        self, portraits: Sequence[Portrait | np.ndarray], yardstick: Yardstick, device: str = "cpu"
    ) -> None:
        whole = [one if isinstance(one, Portrait) else Portrait(one) for one in portraits]
        self.device = device
        self.far = np.nan
        self._yardstick = yardstick
        self._series = pack([one.series for one in whole])
        is_contour = yardstick.method == "contour"
        self._costs = costs_for(self._series, *(_CONTOUR_LIMITS if is_contour else _NO_LIMITS))
        self.is_empty = self._series.lengths < FEWEST_FRAMES
        self._traits = np.array([one.traits for one in whole], np.float32)
        self._timbres = np.array([one.timbre for one in whole], np.float32)
        self._high_pitches = np.array([one.high_pitch for one in whole], np.float32)
        self._reliefs = np.array([one.relief for one in whole], np.float32)
        self._leeways = np.array([one.leeway for one in whole], np.float32)

    def __len__(self) -> int:
        return len(self.is_empty)

    def on_cpu(self) -> "Ruler":
        """The same, but it uses no GPU."""
        ruler = copy.copy(self)
        ruler.device = "cpu"
        return ruler

    def with_far(self, largest: float) -> "Ruler":
        """The same, but an empty series is as far from all as this largest known distance."""
        ruler = copy.copy(self)
        ruler.far = largest or _FAR_IF_ALL_ALIKE
        return ruler

    def table(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """From each of some sounds to each of some others, as float32."""
        return self.tables(rows[None], columns[None])[0]

    def tables(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """A batch of tables, in the shapes of a `Warp`. A column of `NOBODY` is infinitely far."""
        usable_columns = np.where(self.is_empty[columns], NOBODY, columns)
        # A kernel takes no empty row, so any other stands in. If there is none, there is no column.
        usable_rows = np.where(self.is_empty[rows], self.is_empty.argmin(), rows)
        found = self._align(usable_rows, usable_columns)
        down = rows[:, :, None]
        across = columns[:, None]
        found /= self._leeways[down] * self._leeways[across]
        for trait in self._traits.T:
            found += np.abs(trait[down] - trait[across])
        if self._reliefs.any():
            found *= high_voice_factors(self._high_pitches, self._reliefs, down, across)
        if self._timbres.size:
            for table, own_rows, own_columns in zip(found, rows, columns, strict=True):
                table *= unlikeness(self._timbres[own_rows], self._timbres[own_columns])
        found[self.is_empty[down] | self.is_empty[across]] = self.far
        found[down == across] = 0
        return np.where(across == NOBODY, np.inf, found)

    def _align(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        if self._yardstick.warps:
            return thread_warp(self.device)(self._series, self._costs, rows, columns)
        is_centred = self._yardstick.method == "f0-cc" or self._yardstick.log
        return alignment.slide(self._series, is_centred, rows, columns)


def task_rows(rows: int, columns: int) -> list[range]:
    """The rows of a table of distances, cut into tasks."""
    return cut(rows, max(1, min(_TASK_PAIRS // max(columns, 1), rows // _FEWEST_TASKS)))


def distances(
    ruler: Ruler,
    runner: Runner,
    progress: Progress | None = None,
    among: np.ndarray | None = None,
) -> np.ndarray:
    """A symmetric float32 matrix in a temporary file, of all sounds or of those `among`.

    Unless the ruler has its `far`, an empty series is as far from all as any two are apart.
    """
    numbers = np.arange(len(ruler)) if among is None else among
    count = len(numbers)
    task = partial(_to_later_ones, ruler, numbers)
    blocks = task_rows(count, count)
    with tempfile.TemporaryFile() as file:
        matrix = np.memmap(file, np.float32, "w+", shape=(count, count))
    largest = 0.0
    for wave in cut(len(blocks), _TASKS_AT_ONCE):
        at_once = blocks[wave.start : wave.stop]
        update = partial(_advance, progress, at_once[0].start, count) if progress else None
        for block, rows in zip(at_once, runner.map(task, at_once, update), strict=True):
            matrix[block.start : block.stop, block.start :] = rows
            matrix[block.start :, block.start : block.stop] = rows.T
            largest = max(largest, float(np.nanmax(rows)))
    for row in matrix:
        row[np.isnan(row)] = largest or _FAR_IF_ALL_ALIKE
    return matrix


def first_distance(sounds: Sequence[Sound], yardstick: Yardstick) -> float:
    """Between the first two. NaN if either has nothing to compare."""
    ruler = Ruler([yardstick.portrait(sound) for sound in sounds[:2]], yardstick)
    return ruler.table(np.array([0]), np.array([1])).item()


def _advance(progress: Progress, earlier: int, total: int, done: int, _in_wave: int) -> None:
    progress(earlier + done, total)


def _to_later_ones(ruler: Ruler, numbers: np.ndarray, rows: range) -> np.ndarray:
    """These rows of the matrix, from the column of the first of them on."""
    return ruler.table(numbers[rows.start : rows.stop], numbers[rows.start :])
