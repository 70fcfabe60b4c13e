"""Seeded chance, in the words that the simulator needs."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import numpy as np

_Option = TypeVar("_Option")


class Dice:
    def __init__(self, seed: int | Sequence[int]) -> None:
        self.generator = np.random.default_rng(seed)

    def chance(self, probability: float) -> bool:
        return self.generator.random() < probability

    def between(self, low: float, high: float) -> float:
        return self.generator.uniform(low, high)

    def scale(self, low: float, high: float) -> float:
        """Between the two, with every octave as likely as any other."""
        return low * (high / low) ** self.generator.random()

    def count(self, least: int, most: int) -> int:
        return int(self.generator.integers(least, most + 1))

    def sign(self) -> int:
        return 1 if self.chance(0.5) else -1

    def pick(self, odds: Mapping[_Option, float]) -> _Option:
        edges = np.cumsum(list(odds.values()))
        return list(odds)[int(np.searchsorted(edges, self.between(0, edges[-1])))]

    def noise(self, *shape: int) -> np.ndarray:
        return self.generator.standard_normal(shape, np.float32)

    def drift(self, length: int, period: float, *lanes: int) -> np.ndarray:
        """Smooth noise of about unit deviation, which takes a new value every `period` items."""
        place = np.arange(length) / period + self.between(0, 1)
        knots = self.noise(*lanes, int(place[-1]) + 2)
        before = place.astype(int)
        blend = np.sin(np.pi / 2 * (place - before)) ** 2
        return knots[..., before] * (1 - blend) + knots[..., before + 1] * blend


def amplitude(decibels: float | np.ndarray) -> np.ndarray:
    return np.power(10.0, np.divide(decibels, 20))
