"""What the sea does to a sound on its way to the hydrophone."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.simulation.dice import Dice, amplitude
from gputrack.simulation.synthesis import add

_DECAY_DB = 60  # a reverberation time is the time to fall by this much


class Water(NamedTuple):
    """A place. Each sound in it takes paths of its own."""

    reverberation: float  # seconds
    tail_db: float  # the energy of the reverberant tail, over that of the direct sound
    reflections: int  # early ones, off the surface and the bottom
    echo_chance: float  # the chance of a late echo

    @classmethod
    def random(cls, dice: Dice) -> "Water":
        tail_db = dice.between(-32, -7) if dice.chance(0.75) else dice.between(-9, 1)
        reflections = dice.pick({0: 1, 1: 4, 3: 3, 6: 2})
        return cls(
            dice.scale(0.2, 2.0), tail_db, reflections, dice.pick({0: 1.5, 0.3: 2, 0.9: 1.5})
        )

    def carry(self, dice: Dice, sound: np.ndarray, rate: int) -> np.ndarray:
        """The sound as heard. Its direct arrival is neither delayed nor weakened."""
        response = self._response(dice, rate)
        length = len(sound) + len(response)
        size = fft.next_fast_len(length, real=True)
        spectrum = fft.rfft(sound.astype(np.float32), size) * fft.rfft(response, size)
        return fft.irfft(spectrum, size)[:length]

    def _response(self, dice: Dice, rate: int) -> np.ndarray:
        seconds = self.reverberation * dice.scale(0.7, 1.4)
        response = np.zeros(round(max(seconds, 1.0) * rate), np.float32)
        tail = _dying_noise(dice, seconds, rate)
        if dice.chance(0.4):  # high frequencies die sooner
            duller = np.convolve(tail, np.hanning(dice.count(4, 14)), "same")
            tail = (
                duller / np.linalg.norm(duller)
                + 0.7 * np.pad(_dying_noise(dice, seconds / 2, rate), (0, len(tail)))[: len(tail)]
            )
        elif dice.chance(0.5):  # a few hundred distinct arrivals
            tail *= dice.generator.random(len(tail)) < dice.scale(30, 2000) / rate
            tail[0] = max(tail[0], 1e-3)
        tail *= amplitude(self.tail_db + dice.between(-3, 3)) / np.linalg.norm(tail)
        add(tail, round(dice.scale(0.003, 0.05) * rate), response)
        response[0] += 1
        for number in range(self.reflections):
            delay = dice.scale(0.0003, 0.025) if number == 0 else dice.scale(0.002, 0.09)
            strength = dice.between(0.1, 0.85) / (1 + number / 2) / (1 + delay / 0.04)
            response[round(delay * rate)] += dice.sign() * strength
        for _ in range(dice.pick({1: 3, 2: 1}) if dice.chance(self.echo_chance) else 0):
            echo = (
                _dying_noise(dice, dice.scale(0.005, 0.3), rate) if dice.chance(0.5) else np.ones(1)
            )
            delay = dice.scale(0.05, 0.7)
            add(echo * amplitude(-dice.between(10, 28)), round(delay * rate), response)
        return response


def _dying_noise(dice: Dice, seconds: float, rate: int) -> np.ndarray:
    """Of unit energy."""
    length = round(seconds * rate)
    decay = np.exp(np.linspace(0, -_DECAY_DB / 20 * np.log(10), length, dtype=np.float32))
    noise = dice.noise(length) * decay
    return noise / np.linalg.norm(noise)
