"""The taper of every short-time spectrum."""

import numpy as np


def hann(length: int) -> np.ndarray:
    """The periodic Hann window, as float32: 0 at its first sample, and 1 at `length / 2`."""
    return (np.sin(np.pi * np.arange(length) / length) ** 2).astype(np.float32)
