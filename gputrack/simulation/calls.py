"""Whole calls as they leave the animal: shapes given a timbre, a loudness and a roughness."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gputrack.simulation import shapes
from gputrack.simulation.dice import Dice, amplitude
from gputrack.simulation.synthesis import TICK, Curve, add, harmonic_hz, synthesise

_TOP_HZ = 20_000.0
_MOST_HARMONICS = 60
_HIGH_FROM_HZ = 4000.0  # a lone tone above this counts as a high voice


class Call(NamedTuple):
    wave: np.ndarray
    curves: list[Curve]  # their times count from the start of the wave
    faintest: float = -10.0  # the least SNR in dB at which it can be traced at all

    @property
    def seconds(self) -> float:
        return max(curve.time[-1] for curve in self.curves)


def _rich_timbre(dice: Dice, f0: np.ndarray) -> np.ndarray:
    """The dB of each harmonic at each tick: a formant, a top, and unevenness."""
    top = max(dice.scale(2200, 16_000), 2 * float(np.median(f0)))
    count = int(np.clip(min(2 * top, _TOP_HZ) / np.quantile(f0, 0.1), 2, _MOST_HARMONICS))
    hz = harmonic_hz(f0, count)
    from_formant = np.log2(hz / dice.scale(900, min(top, 6000))) / dice.scale(0.3, 2)
    decibels = -20 * np.log10((1 + from_formant**2) * (1 + (hz / top) ** dice.count(3, 7)))
    decibels += dice.pick({5: 3, 9: 1}) * dice.between(0, 1) * dice.noise(count, 1)
    decibels[0] -= dice.pick({0: 2, 1: 3}) * dice.between(0, 30)
    if dice.chance(0.25):  # recorders and shallow water take the lowest away
        decibels -= 20 * np.log10(1 + (dice.scale(700, 3000) / hz) ** 3)
    if dice.chance(0.1):
        decibels[::2] -= dice.between(3, 12)
    return decibels


def _even_timbre(dice: Dice, f0: np.ndarray) -> np.ndarray:
    """Harmonics that fall off smoothly, perhaps from a formant."""
    count = int(np.clip(dice.scale(4000, 18_000) / f0.min(), 3, 2 * _MOST_HARMONICS))
    hz = harmonic_hz(f0, count if dice.chance(0.6) else min(count, dice.count(3, 12)))
    if dice.chance(0.5):
        return -dice.between(0, 9) * np.log2(hz / f0)
    return -20 * np.log10((1 + np.log2(hz / dice.scale(1500, 4000)) ** 2) * (1 + (hz / 8000) ** 4))


def _thin_timbre(dice: Dice, f0: np.ndarray) -> np.ndarray:
    """One to four partials, of which the second may be the strongest."""
    count = dice.count(1, 4)
    decibels = -dice.between(4, 20) * np.arange(count) + 3 * dice.noise(count)
    if count > 1 and dice.chance(0.2):
        decibels[1] = decibels[0] + dice.between(-4, 6)
    return np.repeat(decibels[:, None], len(f0), axis=1)


def _loudness(dice: Dice, ticks: int, steps: list[int]) -> np.ndarray:
    """In dB. Real calls swell, begin and end softly, change at a step, and dip and come back."""
    time = np.arange(ticks) * TICK
    decibels = dice.between(0.5, 4.5) * dice.drift(ticks, dice.scale(0.05, 0.35) / TICK)
    for from_end in (time, time[::-1]):
        if dice.chance(0.45):
            seconds = min(dice.scale(0.02, 0.35), 0.45 * time[-1])
            decibels -= dice.between(4, 24) * np.clip(1 - from_end / seconds, 0, 1) ** 1.5
    if dice.chance(0.25):  # it dies away, which is easily taken for echo
        seconds = min(dice.between(0.15, 0.7), 0.5 * time[-1])
        decibels -= dice.between(8, 28) * np.clip(1 - time[::-1] / seconds, 0, 1)
    for step in steps:
        if dice.chance(0.6):
            decibels += dice.between(-16, 10) * np.clip((time - time[step]) / 0.015 + 0.5, 0, 1)
    dips = [step for step in steps if dice.chance(0.4)]
    if time[-1] > 0.25:
        dips += [
            round(dice.between(0.1, 0.9) * ticks) for _ in range(dice.pick({0: 5, 1: 2, 3: 1}))
        ]
    for dip in dips:
        decibels -= dice.between(5, 22) * np.exp(
            -(((time - time[dip]) / dice.scale(0.008, 0.06)) ** 2)
        )
    return decibels


def _fades(ticks: int, attack: float, release: float) -> np.ndarray:
    time = np.arange(ticks) * TICK
    return np.clip(np.minimum(time / attack, time[::-1] / release), 0, 1)


def _utter(
    dice: Dice, f0: np.ndarray, timbre: np.ndarray, steps: list[int], rate: int
) -> np.ndarray:
    """A voice at unit power."""
    count, ticks = timbre.shape
    decibels = timbre + _loudness(dice, ticks, steps)
    if dice.chance(0.65):  # harmonics wax and wane, each on its own
        decibels += dice.between(1, 6) * dice.drift(ticks, dice.scale(0.015, 0.25) / TICK, count)
    if dice.chance(0.4):  # the voice brightens and dulls
        tilt = dice.between(1, 5) * dice.drift(ticks, dice.scale(0.1, 0.6) / TICK)
        decibels += np.log2(harmonic_hz(f0, count) / 2500) * tilt
    if dice.chance(0.3):  # shimmer
        decibels += dice.between(1, 5) * dice.drift(ticks, dice.scale(0.002, 0.015) / TICK)
    jitter = dice.scale(0.0005, 0.012) * dice.drift(ticks, dice.scale(0.003, 0.03) / TICK)
    if dice.chance(0.25):  # hoarse in places
        hoarse = np.clip(dice.drift(ticks, 0.2 / TICK) + dice.between(-0.5, 1), 0, 1)
        jitter += hoarse * dice.between(0.008, 0.035) * dice.drift(ticks, 0.002 / TICK)
    gains = amplitude(decibels) * _fades(ticks, dice.scale(0.003, 0.02), dice.scale(0.003, 0.02))
    scatter = dice.pick({0.0: 1, 2 * np.pi: 3})  # harmonics in phase make pulses
    phases = dice.generator.random((count,)) * scatter
    wave = synthesise(f0 * (1 + jitter), gains, phases, rate)
    if dice.chance(0.12):  # sidebands or subharmonics come and go
        beat = np.full(ticks, dice.scale(60, 400)) if dice.chance(0.6) else f0 / dice.count(2, 3)
        depth = dice.between(0.1, 0.6) * np.clip(dice.drift(ticks, 0.25 / TICK), 0, 1)
        wave *= 1 + synthesise(beat, depth[None], np.zeros(1), rate)
    if dice.chance(0.25):  # breath
        wave += dice.scale(0.03, 0.5) * np.abs(wave) * dice.noise(len(wave))
    return wave / wave.std()


def _curve(f0: np.ndarray, start: float = 0.0, component: str | None = None) -> Curve:
    by_pitch = "hfc" if np.median(f0) > _HIGH_FROM_HZ else "lfc"
    return Curve(component or by_pitch, start + np.arange(len(f0)) * TICK, f0)


def _together(first: Call, second: Call, delay: float, rate: int) -> Call:
    """One call of the two, with the second starting `delay` seconds after the first."""
    if delay < 0:
        return _together(second, first, -delay, rate)
    start = round(delay * rate)
    wave = np.pad(first.wave, (0, max(0, start + len(second.wave) - len(first.wave))))
    add(second.wave, start, wave)
    return Call(wave, first.curves + [c._replace(time=c.time + delay) for c in second.curves])


def pulsed(dice: Dice, rate: int, after: Call | None = None) -> Call:
    """The usual call. One that answers another has much the same contour, or the same register."""
    f0, steps = shapes.pulsed_call(dice)
    if after is not None and (model := _low_f0(after)).max() < shapes.LOW_HZ[1] / 1.15:
        if dice.chance(0.5):
            ticks = round(len(model) * dice.between(0.75, 1.3))
            f0, steps = _stretched(model, ticks) * dice.scale(0.87, 1.15), []
        else:
            f0 = shapes.crossing(f0, model)
    moves = np.log(f0).std() > 0.025  # a thin tone that holds its pitch would be a ping
    thin = np.median(f0) > 700 and moves and dice.chance(0.08)
    timbre = _thin_timbre(dice, f0) if thin else _rich_timbre(dice, f0)
    for step in steps:
        if dice.chance(0.4):
            timbre[:, step:] += dice.between(1, 5) * dice.noise(len(timbre), 1)
    call = Call(_utter(dice, f0, timbre, steps, rate), [_curve(f0, component="lfc")])
    if steps and dice.chance(0.12):
        call = _with_pause(call, steps[-1] * TICK, dice.between(0.015, 0.07), rate)
    if call.seconds > 0.25 and dice.chance(0.38):
        call = _with_high_voice(dice, call, rate)
    return call


def _with_pause(call: Call, start: float, seconds: float, rate: int) -> Call:
    [curve] = call.curves
    before = curve.time < start
    after = curve.time > start + seconds
    if min(before.sum(), after.sum()) * TICK < 0.05:
        return call
    from_middle = np.abs(np.arange(len(call.wave)) / rate - start - seconds / 2)
    gate = np.clip((from_middle - seconds / 2) / 0.005, 0, 1).astype(np.float32)
    parts = [Curve("lfc", curve.time[part], curve.f0[part]) for part in (before, after)]
    return Call(call.wave * gate, parts)


def _with_high_voice(dice: Dice, low: Call, rate: int) -> Call:
    lead = dice.pick({0: 1, 1: 3}) * dice.between(-0.2 * low.seconds, 0.35)
    end = low.seconds * (1 if dice.chance(0.3) else dice.between(0.55, 1.05))
    f0 = shapes.high_voice(dice, lead + end)
    wave = _utter(dice, f0, _thin_timbre(dice, f0), [], rate) * amplitude(dice.between(-18, 6))
    call = _together(low, Call(wave.astype(np.float32), [_curve(f0, component="hfc")]), -lead, rate)
    if dice.chance(0.2):  # the two voices modulate each other
        return call._replace(wave=call.wave + dice.scale(0.01, 0.08) * (call.wave**2 - 1))
    return call


def whistle(dice: Dice, rate: int) -> Call:
    f0 = shapes.whistle(dice)
    return Call(_utter(dice, f0, _thin_timbre(dice, f0), [], rate), [_curve(f0)])


def chirps(dice: Dice, rate: int) -> Call:
    """One chirp, or a few so close together that they are one call."""
    shape = shapes.chirp(dice)
    timbre = _thin_timbre if dice.chance(0.5) or shape.min() > 3000 else _rich_timbre
    component = _curve(shape).component
    roughness = dice.pick({0: 3, 1: 2}) * dice.between(0.01, 0.04)

    def one() -> Call:
        f0 = shape * dice.scale(0.95, 1.05)
        rough = f0 * (1 + roughness * dice.drift(len(f0), 0.002 / TICK))
        return Call(_utter(dice, rough, timbre(dice, f0), [], rate), [_curve(f0, 0, component)])

    call = one()
    for _ in range(dice.pick({0: 8, 1: 1, 3: 1})):
        call = _together(call, one(), call.seconds + dice.between(0.025, 0.075), rate)
    return call._replace(faintest=-7 if timbre is _thin_timbre else 0)


def ruled(dice: Dice, rate: int, across: Call | None = None) -> Call:
    """What a signal generator would make of a call: no swell, no jitter and no roughness.

    Given a call to go `across`, it is a low voice that passes through that one's pitch.
    """

    def voice(f0: np.ndarray, timbre: Callable[[Dice, np.ndarray], np.ndarray]) -> Call:
        gains = amplitude(timbre(dice, f0)) * _fades(len(f0), *[dice.scale(0.002, 0.03)] * 2)
        wave = synthesise(f0, gains, 2 * np.pi * dice.generator.random(len(gains)), rate)
        return Call(wave / wave.std(), [_curve(f0)], faintest=0)

    def moving(shape: Callable[[], np.ndarray]) -> np.ndarray:
        """A thin tone that holds its pitch would be a ping."""
        f0 = shape()
        return f0 if f0.max() / f0.min() > 1.05 else moving(shape)

    rich = dice.pick({_rich_timbre: 1, _even_timbre: 1})
    if across is not None:
        return voice(
            shapes.crossing(moving(lambda: shapes.ruled_line(dice, 300, 3000)), _low_f0(across)),
            rich,
        )
    match dice.pick({"low": 5, "curved": 1.5, "both": 2, "tone": 2, "whistle": 2, "chirp": 1.5}):
        case "tone":
            return voice(moving(lambda: shapes.ruled_line(dice, 300, 11_000)), _thin_timbre)
        case "whistle":
            return voice(moving(lambda: shapes.whistle(dice)), _thin_timbre)
        case "chirp":
            f0 = shapes.chirp(dice)
            return voice(f0, _thin_timbre if f0.min() > 3000 or dice.chance(0.4) else rich)
        case "curved":
            return voice(shapes.pulsed_call(dice)[0], rich)
        case "low":
            return voice(shapes.ruled_line(dice, *shapes.LOW_HZ), rich)
        case _:
            low = voice(shapes.ruled_line(dice, 150, 2500), rich)
            line = shapes.ruled_line(dice, 4200, 11_000)
            ticks = round(low.seconds * dice.between(0.7, 1) / TICK)
            high = voice(_stretched(line, ticks), _thin_timbre)
            return _together(low, high._replace(wave=high.wave * dice.scale(0.2, 1)), 0, rate)


def _stretched(f0: np.ndarray, ticks: int) -> np.ndarray:
    return np.interp(np.linspace(0, len(f0) - 1, ticks), np.arange(len(f0)), f0)


def _low_f0(call: Call) -> np.ndarray:
    """Of its longest low contour, or else of its high one."""
    return max(call.curves, key=lambda curve: (curve.component == "lfc", len(curve.f0))).f0
