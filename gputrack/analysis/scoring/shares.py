"""Percentages as the scores give them: to two decimals, and None if there is nothing to count."""

import numpy as np


def percent(part: float, total: float) -> float | None:
    """`part` as a percentage of `total`."""
    return round(100 * float(part) / float(total), 2) if total else None


def mean_percent(shares: np.ndarray) -> float | None:
    """The mean of some fractions as a percentage. For booleans, the percentage that are true."""
    return round(100 * float(np.mean(shares)), 2) if len(shares) else None
