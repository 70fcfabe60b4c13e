"""Seeded chance, in the words that the simulator needs."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

from gputrack.simulation.synthesis import TICK

_Option = TypeVar("_Option")


class Dice:
    """A stream of random draws. The same seed and the same calls give the same values."""

    def __init__(self, seed: int | Sequence[int]) -> None:
        self._generator = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        """True with that probability."""
        return self._generator.random() < probability

    def between(self, low: float, high: float) -> float:
        """A number between the two, with every value as likely as any other."""
        return self._generator.uniform(low, high)

    def log_between(self, low: float, high: float) -> float:
        """A number between two positive ones, with every octave as likely as any other."""
        return low * (high / low) ** self._generator.random()

    def count(self, least: int, most: int) -> int:
        """A whole number from `least` to `most`, both included."""
        return int(self._generator.integers(least, most + 1))

    def sign(self) -> int:
        """1 or -1."""
        return 1 if self.chance(0.5) else -1

    def pick(self, odds: Mapping[_Option, float]) -> _Option:
        """One of the keys, each as often as its value says. The values may have any sum."""
        edges = np.cumsum(list(odds.values()))
        place = np.searchsorted(edges, self.between(0, edges[-1]))
        return list(odds)[int(place)]

    def switch(self, *, off: float, on: float) -> int:
        """0 or 1, at these odds. As a factor, it turns an effect off or on."""
        return self.pick({0: off, 1: on})

    def fractions(self, *shape: int) -> np.ndarray:
        """An array of numbers that are spread evenly from 0 to 1."""
        return self._generator.random(shape)

    def noise(self, *shape: int) -> np.ndarray:
        """An array of Gaussian noise of unit deviation, as float32."""
        return self._generator.standard_normal(shape, np.float32)

    def drift(self, length: int, *, period: float, rows: int | None = None) -> np.ndarray:
        """Smooth noise of about unit deviation, which reaches a new value every `period` items.

        Its shape is (length,), or (rows, length) for several rows that drift independently.
        """
        place = np.arange(length) / period + self.between(0, 1)
        knot_count = int(place[-1]) + 2
        knots = self.noise(knot_count) if rows is None else self.noise(rows, knot_count)
        before = place.astype(int)
        blend = np.sin(np.pi / 2 * (place - before)) ** 2
        return knots[..., before] * (1 - blend) + knots[..., before + 1] * blend

    def wander(
        self, ticks: int, *, period_seconds: tuple[float, float], rows: int | None = None
    ) -> np.ndarray:
        """A `drift` with a value for each tick, whose period is drawn by `log_between`."""
        return self.drift(ticks, period=self.log_between(*period_seconds) / TICK, rows=rows)
