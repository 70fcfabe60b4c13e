"""Datta and Sturtivant's inertial ridge following, as Johansson and White (2011) describe it."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY, noise_spectrum
from gputrack.trackers.settings import require
from gputrack.trackers.whistles.baseline import Baseline, BaselineSettings

_MASK_BINS = 30
_INERTIA = 0.95
_LARGEST_JUMP = 3  # bins


@dataclass(frozen=True)
class DattaSettings(BaselineSettings):
    threshold: float = 3.0  # standard deviations; a ridge is followed down to two thirds of it
    voices: int = 6


class DattaSturtivant(Baseline):
    def __init__(self, settings: DattaSettings, sample_rate: int, _: tuple[str, ...]) -> None:
        require("voices", settings.voices, 1, 32, 6)
        super().__init__(settings, sample_rate, settings.voices)

    def analyse(self, clip: CellAudio) -> list[Trace]:
        power = self.spectrogram(clip)
        amplitude = np.sqrt(power)
        amplitude /= uniform_filter1d(amplitude, _MASK_BINS, axis=1) + TINY
        amplitude = np.maximum(amplitude - np.sqrt(noise_spectrum(amplitude**2)), 0)
        amplitude -= amplitude.mean(axis=1, keepdims=True)
        amplitude /= amplitude.std(axis=1, keepdims=True) + TINY
        rows, bins = np.nonzero(amplitude > self.settings.threshold)
        order = np.argsort(-amplitude[rows, bins], kind="stable")
        lower = 2 / 3 * self.settings.threshold
        ridges = _follow(amplitude, rows[order], bins[order], lower, self.shortest)
        levels = np.log(power + TINY)
        traces = [self.trace(first, own, levels, amplitude) for first, own in ridges]
        return traces


@kernel
def _follow(
    z: np.ndarray, rows: np.ndarray, bins: np.ndarray, lower: float, shortest: int
) -> list[tuple[int, np.ndarray]]:
    """From each peak, both ways. Gives each ridge's first row and its bins."""
    used, path, ridges = np.zeros(z.shape, np.bool_), np.empty(len(z), np.int64), []
    for seed in range(len(rows)):
        if used[rows[seed], bins[seed]]:
            continue
        path[rows[seed]], ends = bins[seed], [rows[seed], rows[seed]]
        for side in range(2):
            step, slope, shared = 2 * side - 1, 0.0, 0
            while 0 <= ends[side] + step < len(z) and shared < 6:
                row, here = ends[side], path[ends[side]]
                best, least = -1, np.inf
                for k in range(
                    max(here - _LARGEST_JUMP, 1), min(here + _LARGEST_JUMP + 1, z.shape[1] - 1)
                ):
                    level = z[row + step, k]
                    if level > lower and level >= max(z[row + step, k - 1], z[row + step, k + 1]):
                        cost = abs(k - here - slope) + abs(level - z[row, here]) / z[row, here]
                        best, least = (k, cost) if cost < least else (best, least)
                if best < 0:
                    break
                slope = _INERTIA * slope + (1 - _INERTIA) * (best - here)
                ends[side], path[row + step] = row + step, best
                shared = shared + 1 if used[row + step, best] else 0  # it may cross, but not merge
            ends[side] -= step * shared
        if ends[1] - ends[0] + 1 >= shortest:
            ridges.append((ends[0], path[ends[0] : ends[1] + 1].copy()))
            for row in range(ends[0], ends[1] + 1):
                used[row, max(path[row] - 2, 0) : path[row] + 3] = True
    return ridges
