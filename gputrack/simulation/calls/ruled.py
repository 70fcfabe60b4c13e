"""Calls as a signal generator makes them: with no swell, no jitter and no roughness.

People try a tracker on such sounds, so its networks must know them too.
"""

from collections.abc import Callable

import numpy as np

from gputrack.simulation.calls import shapes, timbres
from gputrack.simulation.calls.base import SimulatedCall, component_by_pitch, one_voice, together
from gputrack.simulation.calls.voices import fades
from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import TICK, amplitude, synthesise

_KIND_ODDS = {"low": 5, "curved": 1.5, "biphonic": 2, "tone": 2, "whistle": 2, "chirp": 1.5}
_TONE = shapes.Register(lowest_hz=300, highest_hz=11_000)
_CROSSING = shapes.Register(lowest_hz=300, highest_hz=3000)
_BIPHONIC_LOW = shapes.Register(lowest_hz=150, highest_hz=2500)
_BIPHONIC_HIGH = shapes.Register(lowest_hz=4200, highest_hz=11_000)
_LEAST_MOVEMENT = 1.05  # the highest f0 over the lowest, in a shape that counts as moving
_LEAST_SNR_DB = 0


def ruled(dice: Dice, rate: int, across: SimulatedCall | None = None) -> SimulatedCall:
    """A clean call of any kind, most often a straight line.

    Given a call to go `across`, it is a low voice that passes through that one's pitch.
    """
    full_timbre = dice.pick({timbres.rich: 1, timbres.even: 1})
    if across is not None:
        line = _moving(lambda: shapes.ruled_line(dice, _CROSSING))
        return _clean_voice(dice, shapes.crossing(line, across.main_f0), full_timbre, rate)
    match dice.pick(_KIND_ODDS):
        case "low":
            return _clean_voice(dice, shapes.ruled_line(dice, shapes.LOW_VOICE), full_timbre, rate)
        case "curved":
            return _clean_voice(dice, shapes.pulsed_call(dice).f0, full_timbre, rate)
        case "tone":
            f0 = _moving(lambda: shapes.ruled_line(dice, _TONE))
            return _clean_voice(dice, f0, timbres.thin, rate)
        case "whistle":
            f0 = _moving(lambda: shapes.whistle(dice))
            return _clean_voice(dice, f0, timbres.thin, rate)
        case "chirp":
            f0 = shapes.chirp(dice)
            is_thin = f0.min() > timbres.THIN_CHIRP_HZ or dice.chance(0.4)
            return _clean_voice(dice, f0, timbres.thin if is_thin else full_timbre, rate)
        case _:
            return _biphonic(dice, full_timbre, rate)


def _moving(draw_shape: Callable[[], np.ndarray]) -> np.ndarray:
    """Draw shapes until one moves, since a thin tone that holds its pitch would be a ping."""
    while True:
        f0 = draw_shape()
        if f0.max() / f0.min() > _LEAST_MOVEMENT:
            return f0


def _clean_voice(dice: Dice, f0: np.ndarray, timbre: timbres.Timbre, rate: int) -> SimulatedCall:
    timbre_db = timbre(dice, f0)
    fade_seconds = dice.log_between(0.002, 0.03)
    gains = amplitude(timbre_db) * fades(len(f0), fade_seconds, fade_seconds)
    phases = 2 * np.pi * dice.fractions(len(gains))
    wave = synthesise(f0, gains, phases, rate)
    call = one_voice(wave / wave.std(), f0, component_by_pitch(f0))
    return call._replace(least_snr_db=_LEAST_SNR_DB)


def _biphonic(dice: Dice, low_timbre: timbres.Timbre, rate: int) -> SimulatedCall:
    """A low line and a high one that start together."""
    low = _clean_voice(dice, shapes.ruled_line(dice, _BIPHONIC_LOW), low_timbre, rate)
    line = shapes.ruled_line(dice, _BIPHONIC_HIGH)
    high_seconds = low.seconds * dice.between(0.7, 1)
    high_f0 = shapes.stretched(line, round(high_seconds / TICK))
    high = _clean_voice(dice, high_f0, timbres.thin, rate)
    high_gain = dice.log_between(0.2, 1)
    return together(low, high._replace(wave=high.wave * high_gain), delay_seconds=0, rate=rate)
