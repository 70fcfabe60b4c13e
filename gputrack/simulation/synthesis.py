"""From a contour to a waveform."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import kernel

TICK = 0.001  # seconds between the values that steer a voice
_HIGHEST = 0.45  # of the sample rate; harmonics fade out below this
_FADE_HZ = 200.0


class Curve(NamedTuple):
    """A voice: its f0 in Hz passes through these points."""

    component: str
    time: np.ndarray
    f0: np.ndarray


def harmonic_hz(f0: np.ndarray, count: int) -> np.ndarray:
    """Of shape (harmonic, tick)."""
    return np.arange(1, count + 1)[:, None] * f0


def synthesise(f0: np.ndarray, gains: np.ndarray, phases: np.ndarray, rate: int) -> np.ndarray:
    """A sum of harmonics. `f0` has a value for each tick, and `gains` is (harmonic, tick)."""
    headroom = _HIGHEST * rate - harmonic_hz(f0, len(gains))
    gains = gains * np.clip(headroom / _FADE_HZ, 0, 1)
    ticks = np.arange(round((len(f0) - 1) * TICK * rate)) / (TICK * rate)
    cycles = np.cumsum(np.interp(ticks, np.arange(len(f0)), f0)) / rate
    angle = 2 * np.pi * (cycles - np.rint(cycles))
    turn = np.array([np.cos(angle), np.sin(angle)], np.float32)
    coefficients = (gains * np.exp(1j * phases)[:, None]).astype(np.complex64)
    edges = np.searchsorted(ticks, np.arange(len(f0)))
    return _sum_harmonics(turn, (ticks - np.floor(ticks)).astype(np.float32), edges, coefficients)


@kernel
def _sum_harmonics(
    turn: np.ndarray, blend: np.ndarray, edges: np.ndarray, coefficients: np.ndarray
) -> np.ndarray:
    """Each sample is a polynomial in its `turn` of phase, with coefficients between two ticks."""
    total = np.zeros_like(turn)
    for tick in range(len(edges) - 1):
        own = slice(edges[tick], edges[tick + 1])
        real, imaginary = total[0][own], total[1][own]
        cos, sin, share = turn[0][own], turn[1][own], blend[own]
        for harmonic in range(len(coefficients) - 1, -1, -1):
            first = coefficients[harmonic, tick]
            change = coefficients[harmonic, tick + 1] - first
            for n in range(len(real)):
                x = real[n] + first.real + change.real * share[n]
                y = imaginary[n] + first.imag + change.imag * share[n]
                real[n], imaginary[n] = x * cos[n] - y * sin[n], x * sin[n] + y * cos[n]
    return total[1]


def add(sound: np.ndarray, start: int, onto: np.ndarray) -> None:
    """Mix in as much of a sound as fits, from sample `start` on."""
    sound = sound[max(-start, 0) :]
    room = onto[max(start, 0) :][: len(sound)]
    room += sound[: len(room)]
