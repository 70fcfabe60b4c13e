"""Placing the pitch where it moves fast. The paper has no such step.

The higher tapers are longer, so they cut the corners of a trill. And a steep sweep leaves power
along all that it crosses during a frame, among which the path picks almost at random.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from gputrack.trackers.single.particle.densities import HARMONIC_HEIGHTS, harmonic_offsets
from gputrack.trackers.single.particle.reassignment import LogGrid

_NEARBY = 0.25  # windows on either side of a frame, within which the path's swing is measured
_LEAST_REACH = 5  # bins; a path that swings by less than twice this stays where it is
_MOST_REACH = 20  # bins


def sweep_reach(path: np.ndarray, window_frames: float) -> np.ndarray:
    """For each frame, the bins on either side of the path that hold its sweep, or else 0."""
    length = 1 + 2 * max(1, round(_NEARBY * window_frames))
    swing = maximum_filter1d(path, length) - minimum_filter1d(path, length)
    reach = np.minimum(swing // 2, _MOST_REACH)
    return np.where(reach >= _LEAST_REACH, reach, 0)


def sweep_centres(
    spectra: np.ndarray, path: np.ndarray, reach: np.ndarray, grid: LogGrid
) -> np.ndarray:
    """The fractional bin at the middle of the harmonics' power, within `reach` of the path.

    `spectra` (frame, bin) are the first taper's. A frame without power there gets NaN.
    """
    moves = np.arange(-_MOST_REACH, _MOST_REACH + 1)
    bins = path[:, None] + moves
    weights = np.zeros(bins.shape, np.float32)
    for offset, height in zip(harmonic_offsets(grid), HARMONIC_HEIGHTS, strict=True):
        harmonic_bins = np.clip(bins + offset, 0, grid.bins - 1)
        is_on_grid = harmonic_bins == bins + offset
        weights += height * is_on_grid * np.take_along_axis(spectra, harmonic_bins, axis=1)
    weights *= (np.abs(moves) <= reach[:, None]) & (bins >= 0)
    with np.errstate(invalid="ignore"):
        return path + weights @ moves / weights.sum(axis=1)
