"""Recordings of random calls in random water and noise, with the truth about them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.simulation import calls, noise
from gputrack.simulation.calls import Call
from gputrack.simulation.dice import Dice, amplitude
from gputrack.simulation.synthesis import Curve, add
from gputrack.simulation.water import Water

RATE = 48_000
_SECONDS = 20.0
_LEAST_GAP = 0.125  # seconds between calls that follow each other
_SNR_BAND = (400, 6000)  # Hz
# The chance of each in a scene.
_CLUTTER = {
    noise.machinery: 0.45,
    noise.clicks: 0.4,
    noise.patter: 0.15,
    noise.blasts: 0.15,
    noise.pings: 0.1,
    noise.moans: 0.1,
}
# A scene with no call has one of these as well, since they are the easiest to take for calls.
_TONAL_CLUTTER = {
    noise.pings: 5,
    noise.machinery: 3,
    noise.moans: 1,
    noise.blasts: 1,
    noise.patter: 1,
}


class Scene(NamedTuple):
    samples: np.ndarray  # float32, at RATE
    calls: list[list[Curve]]  # the contours of each call
    top_hz: float = 20_000.0  # that the recorder passed


class _Entry(NamedTuple):
    call: Call
    start: float  # seconds
    snr: float  # dB


def random_scene(seed: int | Sequence[int], kind: str | None = None) -> Scene:
    """A scene of one kind, or of any.

    The kinds are `solo` (calls in turn), `pairs` (two at once), `chorus` (many), `clip` (one call,
    cut out), `series` (faint chirps, cut out), `generated` (as by a signal generator, often with
    no water and no noise) and `empty`.
    """
    dice = Dice(seed)
    kind = kind or dice.pick(
        {
            "solo": 26,
            "pairs": 28,
            "chorus": 8,
            "clip": 28,
            "series": 20,
            "generated": 24,
            "empty": 36,
        }
    )
    seconds, entries = _programme(dice, kind)
    length = round(seconds * RATE)
    background = noise.sea(dice, length, RATE)
    samples = background.copy()
    if kind == "generated" and dice.chance(0.4):
        samples *= dice.pick({0: 2, 0.01: 1})
    for source in _clutter(dice, kind):
        samples += source(dice, length, RATE)

    water = Water.random(dice) if dice.chance(0.3 if kind == "generated" else 0.93) else None
    pasted = kind != "generated" and dice.chance(0.18)
    noise_power = _band_power(background[:RATE])
    for call, start, snr in entries:
        power = max(_band_power(call.wave), 0.3 * call.wave.var())
        wave = water.carry(dice, call.wave, RATE) if water else call.wave
        gain = np.float32(amplitude(snr) * np.sqrt(noise_power / power))
        add(wave * gain, round(start * RATE), samples)
        if pasted:
            before, after = (round(dice.between(0.1, 0.6) * RATE) for _ in range(2))
            patch = noise.patch(dice, before + len(call.wave) + after, RATE)
            add(patch * gain * dice.scale(0.03, 0.7), round(start * RATE) - before, samples)
    truth = [[c._replace(time=c.time + start) for c in call.curves] for call, start, _ in entries]
    if kind == "generated":
        return Scene(samples / np.abs(samples).max(), truth)
    return _recorded(dice, Scene(samples, truth))


def _clutter(dice: Dice, kind: str) -> list[noise.Source]:
    if kind == "empty":
        return [
            dice.pick(_TONAL_CLUTTER),
            *(s for s, odds in _CLUTTER.items() if dice.chance(odds)),
        ]
    return [
        source for source, odds in _CLUTTER.items() if kind != "generated" and dice.chance(odds)
    ]


def _band_power(wave: np.ndarray) -> float:
    size = fft.next_fast_len(len(wave), real=True)
    low, high = (round(hz * size / RATE) for hz in _SNR_BAND)
    return 2 * float(np.sum(np.abs(fft.rfft(wave, size)[low:high]) ** 2)) / size / len(wave)


def _any_call(dice: Dice, before: Call | None) -> Call:
    match dice.pick({"pulsed": 56, "answer": 22, "chirps": 19, "whistle": 7, "ruled": 4}):
        case "pulsed":
            return calls.pulsed(dice, RATE)
        case "answer":
            return calls.pulsed(
                dice, RATE, after=before if before and before.seconds > 0.25 else None
            )
        case "chirps":
            return calls.chirps(dice, RATE)
        case "whistle":
            return calls.whistle(dice, RATE)
        case _:
            return calls.ruled(dice, RATE)


def _programme(dice: Dice, kind: str) -> tuple[float, list[_Entry]]:
    """How long the scene is, and who calls when."""
    if kind == "empty":
        return (_SECONDS if dice.chance(0.2) else dice.between(2, 10)), []
    if kind == "series":
        return _series(dice)
    if kind == "clip" or (kind == "generated" and dice.chance(0.7)):
        call = _any_call(dice, None) if kind == "clip" else calls.ruled(dice, RATE)
        before, after = (dice.pick({0: 1, 1: 5}) * dice.scale(0.05, 1.2) for _ in range(2))
        snr = dice.between(call.faintest, 35)
        if kind == "generated" and dice.chance(0.3):  # it fills the recording
            return call.seconds, [_Entry(call, 0, max(snr, 15))]
        return before + call.seconds + after + 0.01, [_Entry(call, before, snr)]
    entries = list(_turns(dice, kind))
    return max(entry.start + entry.call.seconds for entry in entries) + 1, entries


def _series(dice: Dice) -> tuple[float, list[_Entry]]:
    entries = []
    start = dice.scale(0.03, 0.6)
    snr = dice.between(0, 14)
    for _ in range(dice.count(2, 8)):
        call = calls.chirps(dice, RATE)
        entries.append(_Entry(call, start, call.faintest + snr + dice.between(-3, 3)))
        start += call.seconds + dice.scale(_LEAST_GAP, 0.3)
    return start + dice.scale(0.01, 0.8), entries


def _turns(dice: Dice, kind: str) -> Iterator[_Entry]:
    """Groups of calls, one after another. The calls of a group overlap."""
    free = 0.5
    call = None
    usual_snr = dice.between(-3, 28)
    while free < _SECONDS - 3:
        size = {"pairs": 2, "chorus": dice.count(2, 6), "generated": dice.count(1, 2)}.get(kind, 1)
        start = free + dice.scale(_LEAST_GAP, 2)
        snr = usual_snr + dice.between(-8, 8) if dice.chance(0.7) else dice.between(-8, 35)
        for number in range(size):
            if kind == "generated":
                call = calls.ruled(dice, RATE, across=call if number and dice.chance(0.7) else None)
            else:
                call = _any_call(dice, call)
            yield _Entry(call, start, max(snr + dice.between(-6, 6), call.faintest))
            free = max(free, start + call.seconds)
            start += call.seconds * dice.between(0.05, 0.85)


def _recorded(dice: Dice, scene: Scene) -> Scene:
    """Through a recorder that may cut off high frequencies, compress or overload."""
    samples, truth, top_hz = scene
    if dice.chance(0.35):
        top_hz = dice.pick({5200: 2, 8000: 2, 10_500: 4, 15_000: 2})
        samples = noise.low_passed(samples, top_hz, RATE)
        heard = ([c for c in curves if np.median(c.f0) < top_hz] for curves in truth)
        truth = [curves for curves in heard if curves]
    if dice.chance(0.12 if top_hz > 15_000 else 0.3):
        samples = noise.encoded(dice, samples, top_hz, RATE)
    samples = samples / np.abs(samples).max()
    if dice.chance(0.05):
        samples = np.clip(samples * dice.scale(1.5, 6), -1, 1)
    return Scene(samples.astype(np.float32), truth, top_hz)
