"""Calls as animals make them: pulsed calls, whistles and chirps."""

import numpy as np

from gputrack.simulation.calls import shapes, timbres
from gputrack.simulation.calls.base import SimulatedCall, component_by_pitch, one_voice, together
from gputrack.simulation.calls.voices import ROUGHNESS_SECONDS, utter
from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import TICK, Curve, amplitude

# An answer that copies a call is transposed by a factor between these.
_LOWEST_TRANSPOSITION = 0.87
_HIGHEST_TRANSPOSITION = 1.15
# A pulsed call may be thin only if it is this high and moves this much. A thin tone that holds
# its pitch would be a ping.
_LEAST_THIN_HZ = 700
_LEAST_THIN_MOVEMENT = 0.025  # the deviation of the natural logarithm of its f0
_LEAST_BIPHONIC_SECONDS = 0.25  # a shorter call has no high voice
_LEAST_SECONDS_BESIDE_PAUSE = 0.05  # of a call must be left on each side
_PAUSE_FADE_SECONDS = 0.005
_LEAST_THIN_CHIRP_SNR_DB = -7
_LEAST_RICH_CHIRP_SNR_DB = 0


def pulsed(dice: Dice, rate: int, answering: SimulatedCall | None = None) -> SimulatedCall:
    """The usual call: a low voice that may step and pause, often with a high voice.

    One that is `answering` another has much the same contour, or the same register.
    """
    shape = shapes.pulsed_call(dice)
    if answering is not None:
        shape = _as_answer(dice, shape, answering.main_f0)
    wave = utter(dice, shape.f0, _pulsed_timbre_db(dice, shape), rate, shape.steps)
    call = one_voice(wave, shape.f0, "lfc")
    if shape.steps and dice.chance(0.12):
        last_step = shape.steps[-1] * TICK
        call = _with_pause(call, start=last_step, seconds=dice.between(0.015, 0.07), rate=rate)
    if call.seconds > _LEAST_BIPHONIC_SECONDS and dice.chance(0.38):
        call = _with_high_voice(dice, call, rate)
    return call


def whistle(dice: Dice, rate: int) -> SimulatedCall:
    """A lone tone with few harmonics."""
    f0 = shapes.whistle(dice)
    wave = utter(dice, f0, timbres.thin(dice, f0), rate)
    return one_voice(wave, f0, component_by_pitch(f0))


def chirps(dice: Dice, rate: int) -> SimulatedCall:
    """One chirp, or a few alike that are so close together that they are one call."""
    shape = shapes.chirp(dice)
    is_thin = dice.chance(0.5) or shape.min() > timbres.THIN_CHIRP_HZ
    timbre = timbres.thin if is_thin else timbres.rich
    component = component_by_pitch(shape)
    roughness_share = dice.switch(off=3, on=2) * dice.between(0.01, 0.04)

    def chirp() -> SimulatedCall:
        transposition = dice.log_between(0.95, 1.05)
        f0 = shape * transposition
        roughness = roughness_share * dice.drift(len(f0), period=ROUGHNESS_SECONDS / TICK)
        wave = utter(dice, f0 * (1 + roughness), timbre(dice, f0), rate)
        return one_voice(wave, f0, component)

    call = chirp()
    repeats = dice.pick({0: 8, 1: 1, 3: 1})
    for _ in range(repeats):
        repeat = chirp()
        gap_seconds = dice.between(0.025, 0.075)
        call = together(call, repeat, call.seconds + gap_seconds, rate)
    least_snr_db = _LEAST_THIN_CHIRP_SNR_DB if is_thin else _LEAST_RICH_CHIRP_SNR_DB
    return call._replace(least_snr_db=least_snr_db)


def _as_answer(dice: Dice, own: shapes.SteppedShape, heard_f0: np.ndarray) -> shapes.SteppedShape:
    """A copy of the call that was heard, or the animal's own shape moved to its register."""
    if heard_f0.max() >= shapes.LOW_VOICE.highest_hz / _HIGHEST_TRANSPOSITION:
        return own  # a copy might be too high for a low voice
    if dice.chance(0.5):
        stretch = dice.between(0.75, 1.3)
        transposition = dice.log_between(_LOWEST_TRANSPOSITION, _HIGHEST_TRANSPOSITION)
        copy = shapes.stretched(heard_f0, round(len(heard_f0) * stretch)) * transposition
        return shapes.SteppedShape(copy, steps=[])
    return own._replace(f0=shapes.crossing(own.f0, heard_f0))


def _pulsed_timbre_db(dice: Dice, shape: shapes.SteppedShape) -> np.ndarray:
    """It is nearly always rich, and may change at each step."""
    f0 = shape.f0
    may_be_thin = np.median(f0) > _LEAST_THIN_HZ and np.log(f0).std() > _LEAST_THIN_MOVEMENT
    timbre = timbres.thin if may_be_thin and dice.chance(0.08) else timbres.rich
    decibels = timbre(dice, f0)
    for step in shape.steps:
        if dice.chance(0.4):
            change_db = dice.between(1, 5)
            decibels[:, step:] += change_db * dice.noise(len(decibels), 1)
    return decibels


def _with_pause(call: SimulatedCall, start: float, seconds: float, rate: int) -> SimulatedCall:
    """A call of one contour, cut in two by a silence unless too little would be left of it."""
    [curve] = call.curves
    before = curve.time < start
    after = curve.time > start + seconds
    if min(before.sum(), after.sum()) * TICK < _LEAST_SECONDS_BESIDE_PAUSE:
        return call
    from_middle = np.abs(np.arange(len(call.wave)) / rate - start - seconds / 2)
    gate = np.clip((from_middle - seconds / 2) / _PAUSE_FADE_SECONDS, 0, 1).astype(np.float32)
    curves = [Curve("lfc", curve.time[side], curve.f0[side]) for side in (before, after)]
    return SimulatedCall(call.wave * gate, curves)


def _with_high_voice(dice: Dice, low: SimulatedCall, rate: int) -> SimulatedCall:
    """The high voice usually starts before the low one, and ends before it."""
    lead_seconds = dice.switch(off=1, on=3) * dice.between(-0.2 * low.seconds, 0.35)
    end_share = 1 if dice.chance(0.3) else dice.between(0.55, 1.05)
    f0 = shapes.high_voice(dice, seconds=lead_seconds + low.seconds * end_share)
    wave = utter(dice, f0, timbres.thin(dice, f0), rate)
    over_low_db = dice.between(-18, 6)
    high = one_voice((wave * amplitude(over_low_db)).astype(np.float32), f0, "hfc")
    call = together(low, high, -lead_seconds, rate)
    if dice.chance(0.2):  # the two voices modulate each other
        distortion = dice.log_between(0.01, 0.08)
        return call._replace(wave=call.wave + distortion * (call.wave**2 - 1))
    return call
