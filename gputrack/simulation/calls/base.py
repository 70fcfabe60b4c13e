"""A simulated call: its sound, and the truth about it."""

from typing import NamedTuple

import numpy as np

from gputrack.simulation.synthesis import Curve, add, tick_times

_HIGH_FROM_HZ = 4000.0  # a lone voice whose median f0 is above this counts as a high one


class SimulatedCall(NamedTuple):
    """The samples of one call, and its true contours."""

    wave: np.ndarray
    curves: list[Curve]  # their times count from the start of the wave
    least_snr_db: float = -10.0  # at which it can be traced at all

    @property
    def seconds(self) -> float:
        """When its last contour ends."""
        return max(curve.time[-1] for curve in self.curves)

    @property
    def main_f0(self) -> np.ndarray:
        """The f0 of its longest low contour or, if it has none, of its longest high one."""
        low = [curve for curve in self.curves if curve.component == "lfc"]
        return max(low or self.curves, key=lambda curve: len(curve.f0)).f0


def component_by_pitch(f0: np.ndarray) -> str:
    """What a voice that sounds alone counts as: `lfc` or `hfc`."""
    return "hfc" if np.median(f0) > _HIGH_FROM_HZ else "lfc"


def one_voice(wave: np.ndarray, f0: np.ndarray, component: str) -> SimulatedCall:
    """A call of one contour, whose `f0` has a value for each tick."""
    return SimulatedCall(wave, [Curve(component, tick_times(len(f0)), f0)])


def together(
    first: SimulatedCall, second: SimulatedCall, delay_seconds: float, rate: int
) -> SimulatedCall:
    """One call made of two, with the default `least_snr_db`.

    The second starts `delay_seconds` after the first, or before it if that is negative.
    """
    if delay_seconds < 0:
        return together(second, first, -delay_seconds, rate)
    start = round(delay_seconds * rate)
    overhang = max(0, start + len(second.wave) - len(first.wave))
    wave = np.pad(first.wave, (0, overhang))
    add(second.wave, start, wave)
    delayed = [curve.delayed(delay_seconds) for curve in second.curves]
    return SimulatedCall(wave, first.curves + delayed)
