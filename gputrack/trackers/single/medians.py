"""Running medians, for the methods that measure each frame without regard to its neighbours."""

import numpy as np
from scipy.ndimage import median_filter

_MEDIAN_FRAMES = 5
_OUTLIER = 0.1  # an f0 that differs from the running median by more than this share is replaced


def running_median(scores: np.ndarray) -> np.ndarray:
    """The median score of the few frames around each."""
    return median_filter(scores, _MEDIAN_FRAMES)


def without_outliers(f0: np.ndarray) -> np.ndarray:
    """Replace each f0 that is far from the running median by that median."""
    usual = median_filter(f0, _MEDIAN_FRAMES, mode="nearest")
    return np.where(np.abs(f0 - usual) > _OUTLIER * usual, usual, f0)
