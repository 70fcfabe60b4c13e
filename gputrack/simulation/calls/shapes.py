"""How the pitch of a killer whale's voices moves.

A shape is an f0 in Hz for each tick. Most are drawn in octaves, and then given a pitch. S1, S19
and S42 are call types of the Southern Resident killer whales.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import TICK, tick_times


class Register(NamedTuple):
    """The limits of a shape's f0."""

    lowest_hz: float
    highest_hz: float

    def fit(self, f0: np.ndarray) -> np.ndarray:
        """A shape transposed to lie within the limits. If it is too tall, its top is cut off."""
        lowered = f0 * min(1, self.highest_hz / f0.max())
        raised = lowered * max(1, self.lowest_hz / lowered.min())
        return np.minimum(raised, self.highest_hz)


class SteppedShape(NamedTuple):
    """A shape in several parts."""

    f0: np.ndarray
    steps: list[int]  # the ticks at which it steps from one part to the next, rising


LOW_VOICE = Register(lowest_hz=90.0, highest_hz=3900.0)
_HIGH_VOICE = Register(lowest_hz=3000.0, highest_hz=11_800.0)
_WHISTLE = Register(LOW_VOICE.lowest_hz, _HIGH_VOICE.highest_hz)
_LOW_CHIRP = Register(LOW_VOICE.lowest_hz, highest_hz=4600)

_GESTURE_ODDS = {"level": 3, "glide": 3, "arch": 2, "bend": 1, "warble": 1.2, "free": 1}
# A short gesture has no time to go far, so its size grows with its length, up to 1.
_LEAST_GESTURE_SIZE = 0.3
_SECONDS_PER_GESTURE_SIZE = 0.4

_LEAST_STEPPING_SECONDS = 0.3  # a shorter call has one part
# A step goes down with this chance at the call's first pitch, and more surely the higher it has
# climbed. So after a great fall a call may rise again, but it will not fall much further.
_FALL_CHANCE = 0.65
_FALL_CHANCE_PER_OCTAVE = 0.3

# Buzzes and high sounds are drawn with a low voice's movements, shrunk by these factors.
_BUZZ_SIZE = 0.5
_HIGH_GESTURE_SIZE = 0.5
_HIGH_FLOURISH_SIZE = 0.7
_HIGH_CHIRP_SIZE = 0.7

_CHIRP_ODDS = {"sweep": 2, "arch": 1.5, "hook": 1}
_HOOK_STRETCH = 1.4  # a hook is this much taller than an arch


def pulsed_call(dice: Dice) -> SteppedShape:
    """A low voice of up to four parts."""
    seconds = dice.between(0.3, 1.6) if dice.chance(0.8) else dice.log_between(0.12, 3)
    time = _time(seconds)
    ticks = len(time)
    parts = dice.pick({1: 4, 2: 3, 3: 2, 4: 0.8}) if time[-1] > _LEAST_STEPPING_SECONDS else 1
    step_shares = [dice.between(0.08, 0.93) for _ in range(parts - 1)]
    steps = sorted({round(share * ticks) for share in step_shares})

    octaves = np.zeros(ticks)
    for start, stop in pairwise([0, *steps, ticks]):
        gesture = _gesture(dice, _time((stop - start) * TICK))[: stop - start]
        octaves[start:stop] += gesture
        octaves[stop:] += gesture[-1]
    for step in steps:
        _add_step(dice, time, step, octaves)
    octaves += _flourishes(dice, time, scoop_chance=0.2, spike_chance=0.25)

    if dice.chance(0.18):
        f0 = _buzz(dice, time, octaves)
    else:
        median_hz = (
            dice.log_between(450, 1800) if dice.chance(0.85) else dice.log_between(280, 3500)
        )
        f0 = median_hz * 2 ** (octaves - np.median(octaves))
    return SteppedShape(LOW_VOICE.fit(f0), steps)


def high_voice(dice: Dice, seconds: float) -> np.ndarray:
    """The high voice of a biphonic call, which mostly rises a little."""
    time = _time(seconds)
    rise_octaves = dice.between(-0.1, 0.4)
    rise_skew = dice.log_between(0.3, 2)
    wander_octaves = dice.log_between(0.003, 0.03)
    octaves = rise_octaves * (time / time[-1]) ** rise_skew
    octaves += wander_octaves * dice.wander(len(time), period_seconds=(0.08, 0.4))
    if dice.chance(0.25):
        octaves += _HIGH_GESTURE_SIZE * _gesture(dice, time)
    if dice.chance(0.15):
        octaves += _late_leap(dice, time)
    if dice.chance(0.06):
        octaves += _overshoot(dice, time)
    octaves += _HIGH_FLOURISH_SIZE * _flourishes(dice, time, scoop_chance=0.5, spike_chance=0.1)
    start_hz = dice.log_between(4100, 9500)
    return _HIGH_VOICE.fit(start_hz * 2**octaves)


def whistle(dice: Dice) -> np.ndarray:
    """A lone tone that moves as an animal's does."""
    time = _time(seconds=dice.log_between(0.15, 2.5))
    rise_octaves = dice.sign() * dice.log_between(0.05, 0.4)
    gesture_size = dice.between(0.2, 0.8)
    octaves = gesture_size * _gesture(dice, time) + rise_octaves * time / time[-1]
    start_hz = dice.log_between(1000, 10_000)
    return _WHISTLE.fit(start_hz * 2**octaves)


def chirp(dice: Dice) -> np.ndarray:
    """A short, steep sweep, arch or hook, in the low register or the high one."""
    time = _time(seconds=dice.log_between(0.045, 0.2))
    progress = time / time[-1]
    height_octaves = dice.sign() * dice.between(0.25, 0.75)
    match dice.pick(_CHIRP_ODDS):
        case "sweep":
            stretch = dice.between(1, 2)
            skew = dice.log_between(0.6, 1.6)
            octaves = stretch * height_octaves * progress**skew
        case "arch":
            skew = dice.log_between(0.8, 1.25)
            octaves = height_octaves * np.sin(np.pi * progress**skew)
        case _:
            sharpness = dice.between(2, 5)
            octaves = _HOOK_STRETCH * height_octaves * np.exp(-progress * sharpness)
    direction_in_time = dice.sign()
    octaves = octaves[::direction_in_time]
    octaves = octaves - np.median(octaves)
    if dice.chance(0.7):
        median_hz = dice.log_between(800, 3400)
        return _LOW_CHIRP.fit(median_hz * 2**octaves)
    median_hz = dice.log_between(4600, 8500)
    return _HIGH_VOICE.fit(median_hz * 2 ** (_HIGH_CHIRP_SIZE * octaves))


def ruled_line(dice: Dice, register: Register) -> np.ndarray:
    """A straight or level line, as people make to try a tracker."""
    seconds = dice.between(0.4, 2.2) if dice.chance(0.6) else dice.log_between(0.1, 5)
    time = _time(seconds)
    rise_octaves = 0 if dice.chance(0.3) else dice.sign() * dice.log_between(0.03, 1)
    start_hz = dice.log_between(register.lowest_hz, register.highest_hz)
    return register.fit(start_hz * (1 + (2**rise_octaves - 1) * time / time[-1]))


def crossing(f0: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A low shape, transposed so that its first half lies where the other's second half does."""
    own_hz = f0[: len(f0) // 2].mean()
    other_hz = other[len(other) // 2 :].mean()
    return LOW_VOICE.fit(f0 * other_hz / own_hz)


def stretched(f0: np.ndarray, ticks: int) -> np.ndarray:
    """The same shape, made longer or shorter."""
    return np.interp(np.linspace(0, len(f0) - 1, ticks), np.arange(len(f0)), f0)


def _time(seconds: float) -> np.ndarray:
    """The times of a shape's ticks, of which there are at least two."""
    return tick_times(max(round(seconds / TICK), 2))


def _gesture(dice: Dice, time: np.ndarray) -> np.ndarray:
    """One movement with a little wander, in octaves from where it starts."""
    octaves = _movement(dice, time)
    wander_octaves = dice.log_between(0.004, 0.09)
    octaves = octaves + wander_octaves * dice.wander(len(time), period_seconds=(0.12, 0.5))
    return octaves - octaves[0]


def _movement(dice: Dice, time: np.ndarray) -> np.ndarray:
    """One of the kinds in `_GESTURE_ODDS`, in octaves."""
    seconds = time[-1]
    progress = time / seconds
    skew = dice.log_between(0.4, 2.5)  # below 1 it moves early, and above 1 late
    skewed = progress**skew
    size = min(1.0, _LEAST_GESTURE_SIZE + seconds / _SECONDS_PER_GESTURE_SIZE)
    match dice.pick(_GESTURE_ODDS):
        case "level":
            rise_octaves = dice.between(-0.12, 0.15)
            return rise_octaves * skewed
        case "glide":
            rise_octaves = dice.between(-0.8, 1.3) * size
            return rise_octaves * skewed
        case "arch":
            height_octaves = dice.between(-0.3, 0.9) * size
            fall_octaves = dice.between(-0.2, 0.8) * size
            return height_octaves * np.sin(np.pi * skewed) - fall_octaves * progress**3
        case "bend":
            bend_time = dice.between(0.1, 0.9) * seconds
            bend_seconds = dice.log_between(0.02, 0.2)
            half_rise_octaves = dice.between(-0.5, 0.5)
            return half_rise_octaves * np.tanh((time - bend_time) / bend_seconds)
        case "warble":
            cycles_per_second = dice.log_between(2.5, 14)
            cycles = cycles_per_second * time + dice.between(0, 1)
            rise_octaves = dice.between(-0.2, 0.2)
            depth_octaves = dice.log_between(0.03, 0.3)
            return depth_octaves * np.sin(2 * np.pi * cycles) + rise_octaves * progress
        case _:
            depth_octaves = dice.between(0.05, 0.3)
            return depth_octaves * dice.wander(len(time), period_seconds=(0.06, 0.3))


def _add_step(dice: Dice, time: np.ndarray, step: int, octaves: np.ndarray) -> None:
    """Make `octaves` jump up or down at the tick `step`, in place."""
    since_step = time - time[step]
    if dice.chance(0.25):  # it flicks up before it falls, as in S1
        flick_seconds = dice.log_between(0.02, 0.12)
        flick_octaves = dice.between(0.08, 0.4)
        octaves += flick_octaves * np.exp(np.minimum(since_step, 0) / flick_seconds)
    height_octaves = dice.between(0.08, 0.9) if dice.chance(0.72) else dice.between(0.9, 2.2)
    climbed_octaves = octaves[step] - octaves[0]
    direction = -1 if dice.chance(_FALL_CHANCE + _FALL_CHANCE_PER_OCTAVE * climbed_octaves) else 1
    step_seconds = dice.log_between(0.004, 0.07)
    octaves += direction * height_octaves * np.clip(since_step / step_seconds + 0.5, 0, 1)


def _flourishes(
    dice: Dice, time: np.ndarray, scoop_chance: float, spike_chance: float
) -> np.ndarray:
    """Perhaps a scoop into the call, and perhaps a spike out of it. In octaves."""
    octaves = np.zeros(len(time))
    if dice.chance(scoop_chance):
        scoop_octaves = dice.between(-0.6, 0.35)
        scoop_seconds = dice.log_between(0.012, 0.07)
        octaves += scoop_octaves * np.exp(-time / scoop_seconds)
    if dice.chance(spike_chance):
        spike_octaves = dice.between(0.25, 1.1) if dice.chance(0.75) else -dice.between(0.2, 0.7)
        spike_seconds = dice.log_between(0.018, 0.09)
        octaves += spike_octaves * np.exp((time - time[-1]) / spike_seconds)
    return octaves


def _buzz(dice: Dice, time: np.ndarray, octaves: np.ndarray) -> np.ndarray:
    """A call's movements at a very low pitch, from which it may rise into a tonal call. In Hz."""
    rise_octaves = dice.pick({0: 2, 1: 1, 2: 1})
    rise_skew = dice.between(1, 2.5)
    start_hz = dice.log_between(95, 330)
    return start_hz * 2 ** (_BUZZ_SIZE * octaves + rise_octaves * (time / time[-1]) ** rise_skew)


def _late_leap(dice: Dice, time: np.ndarray) -> np.ndarray:
    """A leap up near the end, as in S19. In octaves."""
    leap_time = dice.between(0.6, 0.92) * time[-1]
    leap_seconds = dice.log_between(0.008, 0.04)
    half_leap_octaves = dice.between(0.05, 0.35)
    return half_leap_octaves * (np.tanh((time - leap_time) / leap_seconds) + 1)


def _overshoot(dice: Dice, time: np.ndarray) -> np.ndarray:
    """A shot up to a peak, and a fall part of the way back, as in S42. In octaves."""
    peak_time = dice.between(0.4, 0.9) * time[-1]
    width_seconds = dice.between(0.03, 0.07)
    kept_share = dice.between(0, 0.8)
    peak_octaves = dice.between(0.4, 1)
    from_peak = (time - peak_time) / width_seconds
    settled = kept_share * (from_peak > 0)
    return peak_octaves * (settled + (1 - settled) * np.exp(-(from_peak**2)))
