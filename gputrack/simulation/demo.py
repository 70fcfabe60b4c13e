"""Two fixed scenes: the demo's, and the one on which a GPU is checked."""

from collections.abc import Sequence

import numpy as np

from gputrack.simulation.dice import Dice
from gputrack.simulation.plain import sea_noise, sing
from gputrack.simulation.synthesis import Curve
from gputrack.simulation.water import Water

DEMO_SECONDS = 8.0
CHECK_SECONDS = 2.0
_COVE = Water(reverberation=1.0, tail_db=-17.0, reflections=1, echo_chance=0.0)


def demo_curves() -> list[Curve]:
    """Four calls: a rise that ends in a spike, a step that a warble overlaps, and a buzz."""
    x = np.linspace(0, 1, 401)
    return [
        Curve("lfc", 0.5 + 1.3 * x, 700 + 600 * x**2 + 1100 * np.exp((x - 1) / 0.03)),
        Curve("hfc", 0.4 + 1.2 * x, 5000 + 2200 * np.sqrt(x + 0.01)),
        Curve("lfc", 2.8 + 1.7 * x, np.where(x < 0.7, 1150 + 350 * x, 800 - 120 * x)),
        Curve("hfc", 2.7 + 1.2 * x, 8600 - 1300 * x**2),
        Curve("lfc", 3.4 + 1.9 * x, 1750 + 220 * np.sin(7 * np.pi * x) - 500 * x),
        Curve("hfc", 3.4 + 1.7 * x, 5600 + 1100 * x),
        Curve("lfc", 6.3 + 0.9 * x, 260 + 90 * np.sin(np.pi * x)),
    ]


def demo_recording(sample_rate: int = 96_000) -> np.ndarray:
    return _in_the_cove(demo_curves(), DEMO_SECONDS, sample_rate)


def check_recording(sample_rate: int) -> np.ndarray:
    """Work for every search: a step, a high voice, a second animal, a chirp and a buzz."""
    curves = [
        Curve("lfc", np.array([0.1, 0.7, 0.701, 1.0]), np.array([900, 1300, 620, 560])),
        Curve("hfc", np.array([0.15, 0.9]), np.array([5200, 7400])),
        Curve("lfc", np.array([0.4, 1.1]), np.array([1900, 1550])),
        Curve("lfc", np.array([1.3, 1.37]), np.array([1500, 3400])),
        Curve("lfc", np.array([1.6, 1.9]), np.array([210, 250])),
    ]
    return _in_the_cove(curves, CHECK_SECONDS, sample_rate)


def _in_the_cove(curves: Sequence[Curve], seconds: float, sample_rate: int) -> np.ndarray:
    noise = sea_noise(seconds, sample_rate)
    calls = np.zeros_like(noise)
    for curve in curves:
        sing(curve, sample_rate, calls)
    return noise + _COVE.carry(Dice(0), calls, sample_rate)[: len(noise)]
