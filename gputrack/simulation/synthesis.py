"""From a contour to a waveform."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import kernel

TICK = 0.001  # seconds between the values that steer a voice
HIGHEST_SHARE = 0.45  # of the sample rate: no tone is made above it, so that none aliases
_FADE_HZ = 200.0  # a harmonic fades out over this band as it nears that limit


class Curve(NamedTuple):
    """The true contour of a simulated voice. Its f0 runs straight from each point to the next."""

    component: str
    time: np.ndarray  # seconds, rising
    f0: np.ndarray  # Hz

    def delayed(self, seconds: float) -> "Curve":
        """The same contour, that much later."""
        return self._replace(time=self.time + seconds)


def tick_times(ticks: int) -> np.ndarray:
    """The time of each tick in seconds, from 0."""
    return np.arange(ticks) * TICK


def amplitude(decibels: float | np.ndarray) -> np.ndarray:
    """The factor on a waveform that changes its level by that much."""
    return np.power(10.0, np.divide(decibels, 20))


def harmonic_hz(f0: np.ndarray, count: int) -> np.ndarray:
    """The frequencies of the first `count` harmonics, of shape (harmonic, tick)."""
    return np.arange(1, count + 1)[:, None] * f0


def add(sound: np.ndarray, start: int, onto: np.ndarray) -> None:
    """Mix in as much of a sound as fits, from sample `start` on. That may be negative."""
    sound = sound[max(-start, 0) :]
    room = onto[max(start, 0) :][: len(sound)]
    room += sound[: len(room)]


def synthesise(f0: np.ndarray, gains: np.ndarray, phases: np.ndarray, rate: int) -> np.ndarray:
    """A sum of harmonics, as float32 samples from the first tick to the last.

    Parameters
    ----------
    f0
        In Hz, for each tick.
    gains
        The amplitudes, of shape (harmonic, tick).
    phases
        Of each harmonic at the start, in radians.
    rate
        The sample rate in Hz.
    """
    headroom_hz = HIGHEST_SHARE * rate - harmonic_hz(f0, len(gains))
    gains = gains * np.clip(headroom_hz / _FADE_HZ, 0, 1)
    coefficients = (gains * np.exp(1j * phases)[:, None]).astype(np.complex64)

    ticks = np.arange(len(f0))
    length = round((len(f0) - 1) * TICK * rate)
    place = np.arange(length) / (TICK * rate)  # of each sample, in ticks
    blend = (place - np.floor(place)).astype(np.float32)
    first_samples = np.searchsorted(place, ticks)

    cycles = np.cumsum(np.interp(place, ticks, f0)) / rate
    angle = 2 * np.pi * (cycles - np.rint(cycles))
    phasor = np.array([np.cos(angle), np.sin(angle)], np.float32)
    return _sum_harmonics(phasor, blend, first_samples, coefficients)


def tone(f0: np.ndarray, gain: np.ndarray, rate: int) -> np.ndarray:
    """A sine with no harmonics. `f0` in Hz and the amplitude `gain` have a value for each tick."""
    return synthesise(f0, gain[None], np.zeros(1), rate)


@kernel
def _sum_harmonics(
    phasor: np.ndarray, blend: np.ndarray, first_samples: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """Sum the harmonics with no sine for each, as a polynomial in the fundamental's phasor.

    Harmonic k is the k-th power of the phasor, so Horner's rule gives the sum, and its imaginary
    part is the sound.

    Parameters
    ----------
    phasor
        The cosine and sine of the fundamental's phase, of shape (2, sample).
    blend
        How far each sample lies from its tick towards the next, from 0 to 1.
    first_samples
        Of each tick.
    coefficients
        Complex amplitudes, of shape (harmonic, tick).
    """
    total = np.zeros_like(phasor)
    for tick in range(len(first_samples) - 1):
        samples = slice(first_samples[tick], first_samples[tick + 1])
        real = total[0][samples]
        imaginary = total[1][samples]
        cos = phasor[0][samples]
        sin = phasor[1][samples]
        share = blend[samples]
        for harmonic in range(len(coefficients) - 1, -1, -1):
            first = coefficients[harmonic, tick]
            change = coefficients[harmonic, tick + 1] - first
            for sample in range(len(real)):
                sum_real = real[sample] + first.real + change.real * share[sample]
                sum_imaginary = imaginary[sample] + first.imag + change.imag * share[sample]
                real[sample], imaginary[sample] = (
                    sum_real * cos[sample] - sum_imaginary * sin[sample],
                    sum_real * sin[sample] + sum_imaginary * cos[sample],
                )
    return total[1]
