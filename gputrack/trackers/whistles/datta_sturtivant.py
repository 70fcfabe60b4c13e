"""Datta and Sturtivant's inertial ridge following, as Johansson and White (2011) describe it.

From each strong peak of an equalised spectrogram, a ridge is followed forwards and backwards in
time. It tends to keep its slope, which carries it through a crossing.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from gputrack.kernels.cpu.jit import allocator, kernel
from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY
from gputrack.trackers.settings import require
from gputrack.trackers.whistles.baseline import Baseline, BaselineSettings
from gputrack.trackers.whistles.noise import noise_behind_whistles

_EQUALISING_BINS = 30  # each bin is divided by the mean of this many around it, to remove clicks
_FOLLOWING_SHARE = 2 / 3  # of the threshold, down to which a ridge is followed
_INERTIA = 0.95  # the share of a ridge's old slope in its new one
_LARGEST_JUMP = 3  # bins from one frame to the next
_RIDGE_HALF_WIDTH = 2  # bins on either side of a ridge that count as taken by it
_MERGED_FRAMES = 6  # a ridge that runs along an earlier one for so long has merged, not crossed
_NO_BIN = -1


@dataclass(frozen=True)
class DattaSettings(BaselineSettings):
    """The settings of `datta-sturtivant`, beyond those of `BaselineSettings`.

    Attributes
    ----------
    threshold
        The standard deviations by which a peak must exceed the mean of its frame to begin a ridge.
        The ridge is followed down to two thirds of that. Raising it keeps fewer, louder whistles.
    voices
        The most whistles at once. Raising it keeps more of a chorus, in a larger result.
    """

    threshold: float = 3.0
    voices: int = 6


class DattaSturtivant(Baseline):
    """The method `datta-sturtivant`. Its voices come from its settings, not from `components`."""

    def __init__(
        self, settings: DattaSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        require("voices", settings.voices, 1, 32, DattaSettings.voices)
        super().__init__(settings, sample_rate, settings.voices)

    def analyse(self, audio: CellAudio) -> list[Trace]:
        threshold = self.settings.threshold
        power = self.spectrogram(audio)
        scores = _standard_scores(power, audio.stretch_seconds)
        rows, bins = np.nonzero(scores > threshold)
        strongest_first = np.argsort(-scores[rows, bins], kind="stable")
        ridges = _ridges(
            scores,
            rows[strongest_first],
            bins[strongest_first],
            _FOLLOWING_SHARE * threshold,
            self.least_frames,
        )
        levels = np.log(power + TINY)
        return [self.trace(first, ridge_bins, levels, scores) for first, ridge_bins in ridges]


def _standard_scores(power: np.ndarray, stretch_seconds: float) -> np.ndarray:
    """Each (frame, bin) without clicks and noise, in standard deviations over its frame's mean."""
    amplitude = np.sqrt(power)
    amplitude /= uniform_filter1d(amplitude, _EQUALISING_BINS, axis=1) + TINY
    noise = noise_behind_whistles(amplitude**2, stretch_seconds)
    amplitude = np.maximum(amplitude - np.sqrt(noise), 0)
    amplitude -= amplitude.mean(axis=1, keepdims=True)
    amplitude /= amplitude.std(axis=1, keepdims=True) + TINY
    return amplitude


@kernel
def _ridges(
    scores: np.ndarray,
    seed_rows: np.ndarray,
    seed_bins: np.ndarray,
    least_score: float,
    least_frames: int,
) -> list[tuple[int, np.ndarray]]:
    """Follow each seed that no ridge has taken yet. Gives each ridge's first frame and its bins."""
    taken = np.zeros(scores.shape, np.bool_)
    path = np.empty(len(scores), np.int64)
    ridges = []
    for seed, seed_row in enumerate(seed_rows):
        if taken[seed_row, seed_bins[seed]]:
            continue
        path[seed_row] = seed_bins[seed]
        first = _follow(scores, taken, least_score, seed_row, -1, path)
        stop = _follow(scores, taken, least_score, seed_row, 1, path) + 1
        if stop - first >= least_frames:
            ridges.append((first, path[first:stop].copy()))
            for row in range(first, stop):
                lowest = max(path[row] - _RIDGE_HALF_WIDTH, 0)
                taken[row, lowest : path[row] + _RIDGE_HALF_WIDTH + 1] = True
    return ridges


@allocator
def _follow(
    scores: np.ndarray,
    taken: np.ndarray,
    least_score: float,
    row: int,
    direction: int,
    path: np.ndarray,
) -> int:
    """Extend `path` from `row`, forwards (1) or backwards (-1), and return the row where it ends.

    It may cross an earlier ridge, but does not end on one.
    """
    slope = 0.0
    frames_on_taken = 0
    while 0 <= row + direction < len(scores) and frames_on_taken < _MERGED_FRAMES:
        here = path[row]
        onward = _next_bin(scores[row + direction], here, scores[row, here], slope, least_score)
        if onward == _NO_BIN:
            break
        row += direction
        path[row] = onward
        slope = _INERTIA * slope + (1 - _INERTIA) * (onward - here)
        frames_on_taken = frames_on_taken + 1 if taken[row, onward] else 0
    return row - direction * frames_on_taken


@allocator
def _next_bin(
    next_scores: np.ndarray, here: int, score_here: float, slope: float, least_score: float
) -> int:
    """The next frame's peak that best keeps a ridge's slope and its level, or _NO_BIN."""
    best = _NO_BIN
    least_cost = np.inf
    lowest = max(here - _LARGEST_JUMP, 1)
    highest = min(here + _LARGEST_JUMP, len(next_scores) - 2)
    for onward in range(lowest, highest + 1):
        score = next_scores[onward]
        is_peak = score >= max(next_scores[onward - 1], next_scores[onward + 1])
        if is_peak and score > least_score:
            cost = abs(onward - here - slope) + abs(score - score_here) / score_here
            if cost < least_cost:
                best = onward
                least_cost = cost
    return best
