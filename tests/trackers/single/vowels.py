"""A made-up vowel, for the methods that give one pitch a frame."""

import numpy as np

RATE = 16_000


def vowel(seconds, start=0.3):
    """That many seconds of faint noise, with half a second from 150 to 200 Hz at `start`."""
    time = np.arange(round(seconds * RATE)) / RATE
    f0 = 150 + 100 * (time - start)
    phase = 2 * np.pi * np.cumsum(f0) / RATE
    sound = sum(np.sin(harmonic * phase) / harmonic**0.7 for harmonic in range(1, 12))
    is_sounding = np.abs(time - start - 0.25) < 0.25
    noise = np.random.default_rng(0).standard_normal(len(time))
    return 0.1 * (sound * is_sounding) + 0.001 * noise
