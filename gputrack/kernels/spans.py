"""Spans of rows or points, as int64 arrays of shape (span, first and stop)."""

import numpy as np


def expand(spans: np.ndarray) -> np.ndarray:
    """Every number in each span, end to end: [[2, 4], [7, 10]] gives [2, 3, 7, 8, 9]."""
    firsts, stops = spans.T
    lengths = stops - firsts
    shifts = stops - np.cumsum(lengths)  # from a number's place in the result to its value
    return np.arange(lengths.sum()) + np.repeat(shifts, lengths)
