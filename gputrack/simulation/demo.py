"""Two fixed recordings: the demo's, and the one on which a GPU is checked."""

from collections.abc import Sequence

import numpy as np

from gputrack.simulation.dice import Dice
from gputrack.simulation.plain import sea_noise, sing
from gputrack.simulation.synthesis import Curve
from gputrack.simulation.water import Water

DEMO_SECONDS = 8.0
CHECK_SECONDS = 2.0
_COVE = Water(reverberation=1.0, tail_db=-17.0, reflections=1, echo_chance=0.0)
_DEMO_POINTS = 401  # of each contour


def demo_curves() -> list[Curve]:
    """The true contours of the demo's four calls, of which the first three have a high voice."""
    progress = np.linspace(0, 1, _DEMO_POINTS)

    def curve(component: str, start: float, seconds: float, hz: np.ndarray) -> Curve:
        return Curve(component, start + seconds * progress, hz)

    rise_with_spike = 700 + 600 * progress**2 + 1100 * np.exp((progress - 1) / 0.03)
    step_down = np.where(progress < 0.7, 1150 + 350 * progress, 800 - 120 * progress)
    warble = 1750 + 220 * np.sin(7 * np.pi * progress) - 500 * progress
    buzz = 260 + 90 * np.sin(np.pi * progress)
    return [
        curve("lfc", start=0.5, seconds=1.3, hz=rise_with_spike),
        curve("hfc", start=0.4, seconds=1.2, hz=5000 + 2200 * np.sqrt(progress + 0.01)),
        curve("lfc", start=2.8, seconds=1.7, hz=step_down),
        curve("hfc", start=2.7, seconds=1.2, hz=8600 - 1300 * progress**2),
        curve("lfc", start=3.4, seconds=1.9, hz=warble),  # overlaps the call before
        curve("hfc", start=3.4, seconds=1.7, hz=5600 + 1100 * progress),
        curve("lfc", start=6.3, seconds=0.9, hz=buzz),
    ]


def demo_recording(sample_rate: int = 96_000) -> np.ndarray:
    """`DEMO_SECONDS` of samples, with the calls of `demo_curves` in reverberation and noise."""
    return _in_the_cove(demo_curves(), DEMO_SECONDS, sample_rate)


def check_recording(sample_rate: int) -> np.ndarray:
    """`CHECK_SECONDS` of samples that give every search some work."""
    step = Curve("lfc", time=np.array([0.1, 0.7, 0.701, 1.0]), f0=np.array([900, 1300, 620, 560]))
    high_voice = Curve("hfc", time=np.array([0.15, 0.9]), f0=np.array([5200, 7400]))
    second_animal = Curve("lfc", time=np.array([0.4, 1.1]), f0=np.array([1900, 1550]))
    chirp = Curve("lfc", time=np.array([1.3, 1.37]), f0=np.array([1500, 3400]))
    buzz = Curve("lfc", time=np.array([1.6, 1.9]), f0=np.array([210, 250]))
    return _in_the_cove([step, high_voice, second_animal, chirp, buzz], CHECK_SECONDS, sample_rate)


def _in_the_cove(curves: Sequence[Curve], seconds: float, sample_rate: int) -> np.ndarray:
    noise = sea_noise(seconds, sample_rate)
    calls = np.zeros_like(noise)
    for curve in curves:
        sing(curve, sample_rate, calls)
    heard = _COVE.carry(Dice(seed=0), calls, sample_rate)
    return noise + heard[: len(noise)]
