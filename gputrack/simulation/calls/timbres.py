"""How a voice's energy is shared among its harmonics.

A timbre takes an f0 in Hz for each tick, and gives levels in dB of shape (harmonic, tick).
"""

from collections.abc import Callable

import numpy as np

from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import harmonic_hz

Timbre = Callable[[Dice, np.ndarray], np.ndarray]

THIN_CHIRP_HZ = 3000  # a chirp that lies wholly above this always has a thin timbre
_MOST_RICH_HARMONICS = 60
_MOST_EVEN_HARMONICS = 120
_RICH_TOP_HZ = 20_000.0  # a rich timbre's harmonics stop at about this frequency
_LOW_F0_QUANTILE = 0.1  # harmonics are counted at this f0, so that a brief dip does not add many
_EVEN_CORNER_HZ = 8000  # an even timbre with a formant falls off steeply beyond this
_THIN_UNEVENNESS_DB = 3  # the deviation of a thin timbre's harmonics from a steady fall


def rich(dice: Dice, f0: np.ndarray) -> np.ndarray:
    """Many uneven harmonics, which are strongest at a formant and fall off beyond a corner."""
    corner_hz = max(dice.log_between(2200, 16_000), 2 * float(np.median(f0)))
    top_hz = min(2 * corner_hz, _RICH_TOP_HZ)
    harmonics = int(np.clip(top_hz / np.quantile(f0, _LOW_F0_QUANTILE), 2, _MOST_RICH_HARMONICS))
    hz = harmonic_hz(f0, harmonics)

    formant_hz = dice.log_between(900, min(corner_hz, 6000))
    formant_width_octaves = dice.log_between(0.3, 2)
    corner_order = dice.count(3, 7)
    from_formant = np.log2(hz / formant_hz) / formant_width_octaves
    decibels = -20 * np.log10((1 + from_formant**2) * (1 + (hz / corner_hz) ** corner_order))

    most_unevenness_db = dice.pick({5: 3, 9: 1})
    unevenness_db = most_unevenness_db * dice.between(0, 1)
    decibels += unevenness_db * dice.noise(harmonics, 1)
    fundamental_loss_db = dice.switch(off=2, on=3) * dice.between(0, 30)
    decibels[0] -= fundamental_loss_db
    if dice.chance(0.25):  # recorders and shallow water take the lowest frequencies away
        high_pass_hz = dice.log_between(700, 3000)
        decibels -= 20 * np.log10(1 + (high_pass_hz / hz) ** 3)
    if dice.chance(0.1):  # the odd harmonics are weak, so it looks an octave higher
        odd_loss_db = dice.between(3, 12)
        decibels[::2] -= odd_loss_db
    return decibels


def even(dice: Dice, f0: np.ndarray) -> np.ndarray:
    """Harmonics that fall off smoothly, from the fundamental or from a formant."""
    top_hz = dice.log_between(4000, 18_000)
    harmonics = int(np.clip(top_hz / f0.min(), 3, _MOST_EVEN_HARMONICS))
    reaches_top = dice.chance(0.6)
    if not reaches_top:
        harmonics = min(harmonics, dice.count(3, 12))
    hz = harmonic_hz(f0, harmonics)
    if dice.chance(0.5):
        fall_db_per_octave = dice.between(0, 9)
        return -fall_db_per_octave * np.log2(hz / f0)
    formant_hz = dice.log_between(1500, 4000)
    return -20 * np.log10((1 + np.log2(hz / formant_hz) ** 2) * (1 + (hz / _EVEN_CORNER_HZ) ** 4))


def thin(dice: Dice, f0: np.ndarray) -> np.ndarray:
    """One to four harmonics, of which the second may be the strongest."""
    harmonics = dice.count(1, 4)
    fall_db_per_harmonic = dice.between(4, 20)
    unevenness_db = _THIN_UNEVENNESS_DB * dice.noise(harmonics)
    decibels = -fall_db_per_harmonic * np.arange(harmonics) + unevenness_db
    if harmonics > 1 and dice.chance(0.2):
        second_over_first_db = dice.between(-4, 6)
        decibels[1] = decibels[0] + second_over_first_db
    return np.repeat(decibels[:, None], len(f0), axis=1)
