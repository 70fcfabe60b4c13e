"""Giving a voice the unsteadiness of a real one: in its loudness, its colour and its pitch."""

from collections.abc import Sequence

import numpy as np

from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import (
    TICK,
    amplitude,
    harmonic_hz,
    synthesise,
    tick_times,
    tone,
)

ROUGHNESS_SECONDS = 0.002  # the period of the drift in f0 that makes a voice hoarse
_HOARSE_SPELL_SECONDS = 0.2  # the period with which hoarseness comes and goes
_SIDEBAND_SPELL_SECONDS = 0.25  # the period with which sidebands come and go
_TILT_PIVOT_HZ = 2500  # keeps its level while the voice brightens or dulls
_MOST_SOFT_END_SHARE = 0.45  # of a voice, that one soft end may take
_SOFT_END_POWER = 1.5  # above 1, a soft end loses most of its level near the very end
_LEVEL_STEP_SECONDS = 0.015  # that a change of level at a step takes
_LEAST_DIPPING_SECONDS = 0.25  # a shorter voice dips only at its steps


def utter(
    dice: Dice, f0: np.ndarray, timbre_db: np.ndarray, rate: int, steps: Sequence[int] = ()
) -> np.ndarray:
    """The samples of a lifelike voice, as float32 of unit power.

    Parameters
    ----------
    dice
        Decides how unsteady it is, and in which ways.
    f0
        In Hz, for each tick.
    timbre_db
        The level of each harmonic, of shape (harmonic, tick).
    rate
        The sample rate in Hz.
    steps
        The ticks at which the f0 steps. The loudness is apt to change there too.
    """
    harmonics, ticks = timbre_db.shape
    decibels = timbre_db + _loudness_db(dice, ticks, steps)
    _unsettle_levels(dice, f0, decibels)
    jitter = _jitter(dice, ticks)
    gains = amplitude(decibels) * fades(
        ticks,
        attack_seconds=dice.log_between(0.003, 0.02),
        release_seconds=dice.log_between(0.003, 0.02),
    )
    scatter_radians = dice.pick({0.0: 1, 2 * np.pi: 3})  # harmonics in phase make pulses
    phases = dice.fractions(harmonics) * scatter_radians
    wave = synthesise(f0 * (1 + jitter), gains, phases, rate)
    if dice.chance(0.12):
        wave *= 1 + _sideband_modulation(dice, f0, rate)
    if dice.chance(0.25):
        breathiness = dice.log_between(0.03, 0.5)
        wave += breathiness * np.abs(wave) * dice.noise(len(wave))
    return wave / wave.std()


def fades(ticks: int, attack_seconds: float, release_seconds: float) -> np.ndarray:
    """A gain for each tick, which rises from 0 to 1 at the start and falls back at the end."""
    time = tick_times(ticks)
    return np.clip(np.minimum(time / attack_seconds, time[::-1] / release_seconds), 0, 1)


def _loudness_db(dice: Dice, ticks: int, steps: Sequence[int]) -> np.ndarray:
    """Real calls swell, begin and end softly, change at a step, and dip and come back."""
    time = tick_times(ticks)
    time_left = time[::-1]
    seconds = time[-1]
    swell_db = dice.between(0.5, 4.5)
    decibels = swell_db * dice.wander(ticks, period_seconds=(0.05, 0.35))
    for from_end in (time, time_left):
        if dice.chance(0.45):  # this end is soft
            soft_seconds = min(dice.log_between(0.02, 0.35), _MOST_SOFT_END_SHARE * seconds)
            loss_db = dice.between(4, 24)
            decibels -= loss_db * np.clip(1 - from_end / soft_seconds, 0, 1) ** _SOFT_END_POWER
    if dice.chance(0.25):  # it dies away, which is easily taken for echo
        dying_seconds = min(dice.between(0.15, 0.7), seconds / 2)
        loss_db = dice.between(8, 28)
        decibels -= loss_db * np.clip(1 - time_left / dying_seconds, 0, 1)
    for step in steps:
        if dice.chance(0.6):
            change_db = dice.between(-16, 10)
            decibels += change_db * np.clip((time - time[step]) / _LEVEL_STEP_SECONDS + 0.5, 0, 1)
    for dip in _dip_ticks(dice, time, steps):
        depth_db = dice.between(5, 22)
        width_seconds = dice.log_between(0.008, 0.06)
        decibels -= depth_db * np.exp(-(((time - time[dip]) / width_seconds) ** 2))
    return decibels


def _dip_ticks(dice: Dice, time: np.ndarray, steps: Sequence[int]) -> list[int]:
    dips = [step for step in steps if dice.chance(0.4)]
    if time[-1] > _LEAST_DIPPING_SECONDS:
        further_dips = dice.pick({0: 5, 1: 2, 3: 1})
        for _ in range(further_dips):
            progress = dice.between(0.1, 0.9)
            dips.append(round(progress * len(time)))
    return dips


def _unsettle_levels(dice: Dice, f0: np.ndarray, decibels: np.ndarray) -> None:
    """Make levels of shape (harmonic, tick) waver, in place."""
    harmonics, ticks = decibels.shape
    if dice.chance(0.65):  # harmonics wax and wane, each on its own
        waxing_db = dice.between(1, 6)
        decibels += waxing_db * dice.wander(ticks, period_seconds=(0.015, 0.25), rows=harmonics)
    if dice.chance(0.4):  # the voice brightens and dulls
        tilt_db_per_octave = dice.between(1, 5) * dice.wander(ticks, period_seconds=(0.1, 0.6))
        decibels += np.log2(harmonic_hz(f0, harmonics) / _TILT_PIVOT_HZ) * tilt_db_per_octave
    if dice.chance(0.3):
        shimmer_db = dice.between(1, 5)
        decibels += shimmer_db * dice.wander(ticks, period_seconds=(0.002, 0.015))


def _jitter(dice: Dice, ticks: int) -> np.ndarray:
    """How far the sound is off its true f0 at each tick, as a share of that."""
    jitter_share = dice.log_between(0.0005, 0.012)
    jitter = jitter_share * dice.wander(ticks, period_seconds=(0.003, 0.03))
    if dice.chance(0.25):  # it is hoarse in places
        spells = dice.drift(ticks, period=_HOARSE_SPELL_SECONDS / TICK)
        usual_hoarseness = dice.between(-0.5, 1)
        hoarseness = np.clip(spells + usual_hoarseness, 0, 1)
        roughness_share = dice.between(0.008, 0.035)
        jitter += hoarseness * roughness_share * dice.drift(ticks, period=ROUGHNESS_SECONDS / TICK)
    return jitter


def _sideband_modulation(dice: Dice, f0: np.ndarray, rate: int) -> np.ndarray:
    """A tone that comes and goes. A voice that it modulates has sidebands or subharmonics."""
    ticks = len(f0)
    if dice.chance(0.6):
        beat_hz = np.full(ticks, dice.log_between(60, 400))
    else:
        subharmonic = dice.count(2, 3)
        beat_hz = f0 / subharmonic
    greatest_depth = dice.between(0.1, 0.6)
    spells = dice.drift(ticks, period=_SIDEBAND_SPELL_SECONDS / TICK)
    return tone(beat_hz, greatest_depth * np.clip(spells, 0, 1), rate)
