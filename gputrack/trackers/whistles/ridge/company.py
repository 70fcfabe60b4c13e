"""What the stages may ask about the peaks of a batch, which stay on the device."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import DevicePeaks, Kernels
from gputrack.trackers.whistles.ridge.chains import Chains


class Company(NamedTuple):
    """All the peaks that sound with the chains, whether or not they are in one."""

    kernels: Kernels
    peaks: DevicePeaks
    window: float  # seconds
    least_level: float  # the log power over the noise of a peak that has no prominence

    def levels(self, rows: np.ndarray, hz: np.ndarray) -> np.ndarray:
        """The level of the strongest peak within a bin of each point, or 0 if there is none."""
        prominence = self.kernels.prominence_at(self.peaks, rows, hz, self.window)
        return np.where(prominence > 0, prominence + self.least_level, 0)

    def neighbours(self, chains: Chains) -> np.ndarray:
        """For each peak of the chains, how many others are near it and about as strong."""
        return self.kernels.count_neighbours(self.peaks, chains.rows, chains.hz, self.window)

    def harmonic_numbers(self, chains: Chains) -> np.ndarray:
        """Which harmonic each chain seems to be."""
        points = (chains.rows, chains.hz)
        return self.kernels.number_harmonics(self.peaks, chains.bounds, *points, self.window)
