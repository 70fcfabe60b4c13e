"""Two fixed recordings: the demo's, and the one on which a GPU is checked."""

from collections.abc import Sequence

import numpy as np

from gputrack.simulation.dice import Dice
from gputrack.simulation.plain import sea_noise, sing
from gputrack.simulation.synthesis import Curve
from gputrack.simulation.water import Water

Range = tuple[float, float]  # the lowest and the highest Hz

DEMO_SECONDS = 8.0
CHECK_SECONDS = 2.0
CHECK_SOLO_SECONDS = 0.6
_ORCA_LOW_RANGE = (80.0, 4000.0)
_ORCA_HIGH_RANGE = (2000.0, 12_000.0)
_FULL_NOISE_RATE = 96_000  # Hz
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


def check_curves(low_range: Range, high_range: Range | None) -> list[Curve]:
    """Contours that give every search some work, within the Hz that each voice may have.

    The first is alone in its voice until `CHECK_SOLO_SECONDS`.
    """
    step = _curve_within(low_range, "lfc", [0.05, 0.8, 0.801, 1.1], [0.6, 0.72, 0.52, 0.5])
    second_animal = _curve_within(low_range, "lfc", [CHECK_SOLO_SECONDS, 1.2], [0.81, 0.76])
    chirp = _curve_within(low_range, "lfc", [0, 0.06], [0.66, 0.98])
    chirps = [chirp.delayed(start) for start in (1.25, 1.39, 1.53)]
    buzz = _curve_within(low_range, "lfc", [1.68, 1.95], [0.25, 0.29])
    curves = [step, second_animal, *chirps, buzz]
    if high_range:
        curves.append(_curve_within(high_range, "hfc", [0.15, 0.9], [0.53, 0.73]))
    return curves


def _curve_within(hz: Range, component: str, time: list[float], heights: list[float]) -> Curve:
    """A height runs from 0 at the bottom of the range to 1 at its top, on a logarithmic axis."""
    bottom, top = hz
    return Curve(component, np.array(time), bottom * (top / bottom) ** np.array(heights))


def check_recording(sample_rate: int, curves: Sequence[Curve] | None = None) -> np.ndarray:
    """`CHECK_SECONDS` of samples with these contours, or else those that suit killer whales."""
    curves = curves or check_curves(_ORCA_LOW_RANGE, _ORCA_HIGH_RANGE)
    # At a low rate, the same noise would crowd into a narrow band and drown the calls.
    noise_gain = min(np.sqrt(sample_rate / _FULL_NOISE_RATE), 1)
    return _in_the_cove(curves, CHECK_SECONDS, sample_rate, noise_gain)


def _in_the_cove(
    curves: Sequence[Curve], seconds: float, sample_rate: int, noise_gain: float = 1
) -> np.ndarray:
    noise = noise_gain * sea_noise(seconds, sample_rate)
    calls = np.zeros_like(noise)
    for curve in curves:
        sing(curve, sample_rate, calls)
    heard = _COVE.carry(Dice(seed=0), calls, sample_rate)
    return noise + heard[: len(noise)]
