"""What the sea does to a sound on its way to the hydrophone."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import add, amplitude

_DECAY_DB = 60  # a reverberation time is the time to fall by this much
_LEAST_RESPONSE_SECONDS = 1.0  # leaves room for the latest echo
_BRIGHT_GAIN = 0.7  # of the short, bright part of a tail that dulls, beside the dull part
_LEAST_FIRST_ARRIVAL = 1e-3  # keeps a sparse tail from being silent, which could not be scaled
_HALVING_DELAY_SECONDS = 0.04  # a reflection that comes this late is half as strong


class Water(NamedTuple):
    """The acoustics of a place. Each sound in it takes paths of its own."""

    reverberation: float  # seconds for the tail to fall by 60 dB
    tail_db: float  # the energy of the reverberant tail, over that of the direct sound
    reflections: int  # early ones, off the surface and the bottom
    echo_chance: float  # that a sound has a late echo, as off a wall of rock

    @classmethod
    def random(cls, dice: Dice) -> "Water":
        """Any place. In most, the tail is far weaker than the direct sound."""
        tail_db = dice.between(-32, -7) if dice.chance(0.75) else dice.between(-9, 1)
        reflections = dice.pick({0: 1, 1: 4, 3: 3, 6: 2})
        reverberation_seconds = dice.log_between(0.2, 2.0)
        echo_chance = dice.pick({0: 1.5, 0.3: 2, 0.9: 1.5})
        return cls(reverberation_seconds, tail_db, reflections, echo_chance)

    def carry(self, dice: Dice, sound: np.ndarray, rate: int) -> np.ndarray:
        """The sound as heard, as float32 and at least a second longer for its tail.

        Its direct arrival is neither delayed nor weakened.
        """
        response = self._impulse_response(dice, rate)
        length = len(sound) + len(response)
        size = fft.next_fast_len(length, real=True)
        spectrum = fft.rfft(sound.astype(np.float32), size) * fft.rfft(response, size)
        return fft.irfft(spectrum, size)[:length]

    def _impulse_response(self, dice: Dice, rate: int) -> np.ndarray:
        tail_seconds = self.reverberation * dice.log_between(0.7, 1.4)
        response = np.zeros(round(max(tail_seconds, _LEAST_RESPONSE_SECONDS) * rate), np.float32)
        self._add_tail(dice, tail_seconds, rate, response)
        response[0] += 1  # the direct arrival
        self._add_reflections(dice, rate, response)
        if dice.chance(self.echo_chance):
            echoes = dice.pick({1: 3, 2: 1})
            for _ in range(echoes):
                _add_echo(dice, rate, response)
        return response

    def _add_tail(self, dice: Dice, seconds: float, rate: int, response: np.ndarray) -> None:
        tail = _dying_noise(dice, seconds, rate)
        if dice.chance(0.4):  # high frequencies die sooner
            smoothing_samples = dice.count(4, 14)
            dull = np.convolve(tail, np.hanning(smoothing_samples), "same")
            bright = _dying_noise(dice, seconds / 2, rate)
            bright = np.pad(bright, (0, len(tail) - len(bright)))
            tail = dull / np.linalg.norm(dull) + _BRIGHT_GAIN * bright
        elif dice.chance(0.5):  # it is made of distinct arrivals
            lots = dice.fractions(len(tail))
            arrivals_per_second = dice.log_between(30, 2000)
            tail *= lots < arrivals_per_second / rate
            tail[0] = max(tail[0], _LEAST_FIRST_ARRIVAL)
        level_db = self.tail_db + dice.between(-3, 3)
        tail *= amplitude(level_db) / np.linalg.norm(tail)
        delay_seconds = dice.log_between(0.003, 0.05)
        add(tail, round(delay_seconds * rate), response)

    def _add_reflections(self, dice: Dice, rate: int, response: np.ndarray) -> None:
        """Each is weaker than the one before, on the whole, and weaker the later it comes."""
        for number in range(self.reflections):
            if number == 0:
                delay_seconds = dice.log_between(0.0003, 0.025)
            else:
                delay_seconds = dice.log_between(0.002, 0.09)
            reflectance = dice.between(0.1, 0.85)
            gain = reflectance / (1 + number / 2) / (1 + delay_seconds / _HALVING_DELAY_SECONDS)
            response[round(delay_seconds * rate)] += dice.sign() * gain


def _add_echo(dice: Dice, rate: int, response: np.ndarray) -> None:
    if dice.chance(0.5):  # it is smeared out
        echo = _dying_noise(dice, seconds=dice.log_between(0.005, 0.3), rate=rate)
    else:
        echo = np.ones(1)
    delay_seconds = dice.log_between(0.05, 0.7)
    loss_db = dice.between(10, 28)
    add(echo * amplitude(-loss_db), round(delay_seconds * rate), response)


def _dying_noise(dice: Dice, seconds: float, rate: int) -> np.ndarray:
    """Noise of unit energy that falls by 60 dB in that time."""
    length = round(seconds * rate)
    last_log_gain = -_DECAY_DB / 20 * np.log(10)
    decay = np.exp(np.linspace(0, last_log_gain, length, dtype=np.float32))
    noise = dice.noise(length) * decay
    return noise / np.linalg.norm(noise)
