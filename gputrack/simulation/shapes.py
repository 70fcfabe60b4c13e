"""How the pitch of a killer whale's voices moves. Every shape is in Hz, with a value a tick."""

import numpy as np

from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import TICK

LOW_HZ = (90.0, 3900.0)
HIGH_HZ = (3000.0, 11_800.0)


def _time(seconds: float) -> np.ndarray:
    return np.arange(max(round(seconds / TICK), 2)) * TICK


def _gesture(dice: Dice, time: np.ndarray) -> np.ndarray:
    """One movement, in octaves from where it starts."""
    progress = time / time[-1]
    skewed = progress ** dice.scale(0.4, 2.5)
    size = min(1.0, 0.3 + time[-1] / 0.4)  # a short part has no time to go far
    match dice.pick({"level": 3, "glide": 3, "arch": 2, "bend": 1, "warble": 1.2, "free": 1}):
        case "level":
            octaves = dice.between(-0.12, 0.15) * skewed
        case "glide":
            octaves = dice.between(-0.8, 1.3) * size * skewed
        case "arch":
            height = dice.between(-0.3, 0.9) * size
            fall = dice.between(-0.2, 0.8) * size
            octaves = height * np.sin(np.pi * skewed) - fall * progress**3
        case "bend":
            turn = np.tanh((time - dice.between(0.1, 0.9) * time[-1]) / dice.scale(0.02, 0.2))
            octaves = dice.between(-0.5, 0.5) * turn
        case "warble":
            cycles = dice.scale(2.5, 14) * time + dice.between(0, 1)
            trend = dice.between(-0.2, 0.2) * progress
            octaves = dice.scale(0.03, 0.3) * np.sin(2 * np.pi * cycles) + trend
        case _:
            octaves = dice.between(0.05, 0.3) * dice.drift(len(time), dice.scale(0.06, 0.3) / TICK)
    wander = dice.scale(0.004, 0.09) * dice.drift(len(time), dice.scale(0.12, 0.5) / TICK)
    return octaves + wander - (octaves + wander)[0]


def _flourishes(dice: Dice, time: np.ndarray, scoops: float, spikes: float) -> np.ndarray:
    """A scoop into the call and a spike out of it, each with that chance. In octaves."""
    octaves = np.zeros(len(time))
    if dice.chance(scoops):
        octaves += dice.between(-0.6, 0.35) * np.exp(-time / dice.scale(0.012, 0.07))
    if dice.chance(spikes):
        height = dice.between(0.25, 1.1) if dice.chance(0.75) else -dice.between(0.2, 0.7)
        octaves += height * np.exp((time - time[-1]) / dice.scale(0.018, 0.09))
    return octaves


def _within(f0: np.ndarray, limits: tuple[float, float]) -> np.ndarray:
    moved = f0 * min(1, limits[1] / f0.max())
    return np.minimum(moved * max(1, limits[0] / moved.min()), limits[1])


def pulsed_call(dice: Dice) -> tuple[np.ndarray, list[int]]:
    """A low voice of up to four parts, and the ticks at which it steps to the next."""
    time = _time(dice.between(0.3, 1.6) if dice.chance(0.8) else dice.scale(0.12, 3))
    parts = dice.pick({1: 4, 2: 3, 3: 2, 4: 0.8}) if time[-1] > 0.3 else 1
    steps = sorted({round(dice.between(0.08, 0.93) * len(time)) for _ in range(parts - 1)})
    octaves = np.zeros(len(time))
    for start, stop in zip([0, *steps], [*steps, len(time)], strict=True):
        gesture = _gesture(dice, _time((stop - start) * TICK))[: stop - start]
        octaves[start:stop] += gesture
        octaves[stop:] += gesture[-1]
    for step in steps:
        if dice.chance(0.25):  # it flicks up before it falls, as in S1
            flick = np.exp(np.minimum(time - time[step], 0) / dice.scale(0.02, 0.12))
            octaves += dice.between(0.08, 0.4) * flick
        height = dice.between(0.08, 0.9) if dice.chance(0.72) else dice.between(0.9, 2.2)
        # After a great fall a call may rise again, but it will not fall much further.
        direction = -1 if dice.chance(0.65 + 0.3 * (octaves[step] - octaves[0])) else 1
        seconds = dice.scale(0.004, 0.07)
        octaves += direction * height * np.clip((time - time[step]) / seconds + 0.5, 0, 1)
    octaves += _flourishes(dice, time, scoops=0.2, spikes=0.25)
    if dice.chance(0.18):  # a buzz, which may rise into a tonal call
        rise = dice.pick({0: 2, 1: 1, 2: 1}) * (time / time[-1]) ** dice.between(1, 2.5)
        return _within(dice.scale(95, 330) * 2 ** (0.5 * octaves + rise), LOW_HZ), steps
    usual = dice.scale(450, 1800) if dice.chance(0.85) else dice.scale(280, 3500)
    return _within(usual * 2 ** (octaves - np.median(octaves)), LOW_HZ), steps


def high_voice(dice: Dice, seconds: float) -> np.ndarray:
    time = _time(seconds)
    rise = dice.between(-0.1, 0.4) * (time / time[-1]) ** dice.scale(0.3, 2)
    octaves = rise + dice.scale(0.003, 0.03) * dice.drift(len(time), dice.scale(0.08, 0.4) / TICK)
    if dice.chance(0.25):
        octaves += 0.5 * _gesture(dice, time)
    if dice.chance(0.15):  # it leaps near the end, as in S19
        leap = np.tanh((time - dice.between(0.6, 0.92) * time[-1]) / dice.scale(0.008, 0.04))
        octaves += dice.between(0.05, 0.35) * (leap + 1)
    if dice.chance(0.06):  # or shoots up and falls back, as in S42
        away = (time - dice.between(0.4, 0.9) * time[-1]) / dice.between(0.03, 0.07)
        settled = dice.between(0, 0.8) * (away > 0)
        octaves += dice.between(0.4, 1) * (settled + (1 - settled) * np.exp(-(away**2)))
    octaves += 0.7 * _flourishes(dice, time, scoops=0.5, spikes=0.1)
    return _within(dice.scale(4100, 9500) * 2**octaves, HIGH_HZ)


def whistle(dice: Dice) -> np.ndarray:
    """A lone tone that moves as an animal's does."""
    time = _time(dice.scale(0.15, 2.5))
    slope = dice.sign() * dice.scale(0.05, 0.4) * time / time[-1]
    octaves = dice.between(0.2, 0.8) * _gesture(dice, time) + slope
    return _within(dice.scale(1000, 10_000) * 2**octaves, (LOW_HZ[0], HIGH_HZ[1]))


def chirp(dice: Dice) -> np.ndarray:
    time = _time(dice.scale(0.045, 0.2))
    progress = time / time[-1]
    reach = dice.sign() * dice.between(0.25, 0.75)
    match dice.pick({"sweep": 2, "arch": 1.5, "hook": 1}):
        case "sweep":
            octaves = dice.between(1, 2) * reach * progress ** dice.scale(0.6, 1.6)
        case "arch":
            octaves = reach * np.sin(np.pi * progress ** dice.scale(0.8, 1.25))
        case _:
            octaves = 1.4 * reach * np.exp(-progress * dice.between(2, 5))
    octaves = octaves[:: dice.sign()]
    octaves = octaves - np.median(octaves)
    if dice.chance(0.7):
        return _within(dice.scale(800, 3400) * 2**octaves, (LOW_HZ[0], 4600))
    return _within(dice.scale(4600, 8500) * 2 ** (0.7 * octaves), HIGH_HZ)


def ruled_line(dice: Dice, lowest: float, highest: float) -> np.ndarray:
    """A straight or level line, as people make to try a tracker."""
    time = _time(dice.between(0.4, 2.2) if dice.chance(0.6) else dice.scale(0.1, 5))
    ratio = 1 if dice.chance(0.3) else 2 ** (dice.sign() * dice.scale(0.03, 1))
    line = dice.scale(lowest, highest) * (1 + (ratio - 1) * time / time[-1])
    return _within(line, (lowest, highest))


def crossing(f0: np.ndarray, other: np.ndarray) -> np.ndarray:
    """A low shape, moved so that its first half lies where the other's second half does."""
    return _within(f0 * other[len(other) // 2 :].mean() / f0[: len(f0) // 2].mean(), LOW_HZ)
