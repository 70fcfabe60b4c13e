"""What two hydrophones, side by side on a tag, hear of a sound and its echoes."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import amplitude

_SOUND_SPEED = 1500.0  # metres a second
_DECAY_DB = 60  # a reverberation time is the time to fall by this much
_TAIL_DELAY = 0.01  # seconds
_TAIL_DIRECTIONS = 8
_SURFACE_ASIDE = 40.0  # degrees; the most by which its echo's bearing differs from the sound's


class Arrival(NamedTuple):
    """The paths of a sound that end in one direction."""

    response: np.ndarray  # to an impulse
    bearing: float  # degrees from broadside, and positive towards the first hydrophone


def echoing(dice: Dice, bearing: float, rate: int) -> list[Arrival]:
    """The direct path, the surface, at times a far wall, and a tail that comes from all sides."""
    seconds = dice.between(0.3, 1.5)
    time = np.arange(round(seconds * rate)) / rate

    def impulse(delay: float, gain: float) -> np.ndarray:
        return gain * (np.arange(len(time)) == round(delay * rate))

    surface = impulse(dice.between(0.001, 0.02), -dice.between(0.1, 0.6))
    arrivals = [
        Arrival(impulse(0, 1.0), bearing),
        Arrival(surface, bearing + dice.between(-_SURFACE_ASIDE, _SURFACE_ASIDE)),
    ]
    if dice.chance(0.3):
        wall = impulse(dice.between(0.06, 0.28), float(amplitude(-dice.between(12, 22))))
        arrivals.append(Arrival(wall, any_bearing(dice)))

    decay = amplitude(-_DECAY_DB * time / seconds) * (time > _TAIL_DELAY)
    tails = dice.noise(_TAIL_DIRECTIONS, len(time)) * decay
    tails *= amplitude(-dice.between(8, 30)) / np.linalg.norm(tails)
    return arrivals + [Arrival(tail, any_bearing(dice)) for tail in tails]


def any_bearing(dice: Dice) -> float:
    """That of a direction which is drawn evenly from the whole sphere."""
    return float(np.degrees(np.arcsin(dice.between(-1, 1))))


def heard(sound: np.ndarray, arrivals: list[Arrival], spacing: float, rate: int) -> np.ndarray:
    """As (sample, channel), for hydrophones `spacing` metres apart. The first has no delay."""
    length = len(sound) + max(len(arrival.response) for arrival in arrivals) - 1
    size = fft.next_fast_len(length, real=True)
    hz = fft.rfftfreq(size, 1 / rate)
    responses = np.zeros((2, len(hz)), complex)
    for response, bearing in arrivals:
        delay = spacing * np.sin(np.radians(bearing)) / _SOUND_SPEED
        spectrum = fft.rfft(response, size)
        responses += [spectrum, spectrum * np.exp(-2j * np.pi * hz * delay)]
    return fft.irfft(responses * fft.rfft(sound, size), size)[:, :length].T


def from_one_side(sound: np.ndarray, bearing: float, spacing: float, rate: int) -> np.ndarray:
    """As `heard`, with no echo."""
    return heard(sound, [Arrival(np.ones(1), bearing)], spacing, rate)
