"""Spans of rows or points, as int64 arrays of shape (span, first and stop)."""

import numpy as np


def expand(spans: np.ndarray) -> np.ndarray:
    """Every number in each (first, stop) span, end to end."""
    lengths = spans[:, 1] - spans[:, 0]
    return np.arange(lengths.sum()) + np.repeat(spans[:, 1] - np.cumsum(lengths), lengths)
