"""Everything in a recording that is no call: the sea, ships, weather, clicks, pings and codecs."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from gputrack.simulation.dice import Dice, amplitude
from gputrack.simulation.synthesis import TICK, add, synthesise
from gputrack.simulation.water import Water

Source = Callable[[Dice, int, int], np.ndarray]  # from a length and a sample rate to a sound

_KNOTS = 256  # at which a spectrum's shape is drawn
_LOWEST_HZ = 30.0


def coloured(
    dice: Dice, length: int, rate: int, shape: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Noise whose level in dB is `shape` of the frequency. At 0 dB it has unit power."""
    size = fft.next_fast_len(length, real=True)
    knots = np.geomspace(_LOWEST_HZ, rate / 2, _KNOTS)
    gain = np.interp(fft.rfftfreq(size, 1 / rate), knots, amplitude(shape(knots)))
    spectrum = dice.noise(len(gain), 2).view(np.complex64)[:, 0] * gain.astype(np.float32)
    return fft.irfft(spectrum, size)[:length] * np.float32(np.sqrt(size / 2))


def _sea_shape(dice: Dice) -> Callable[[np.ndarray], np.ndarray]:
    def shape(hz: np.ndarray) -> np.ndarray:
        slope = dice.between(-8, 1) * np.log2(np.hypot(hz, dice.scale(100, 1200)) / 2000)
        bumps = dice.scale(0.5, 7) * dice.drift(len(hz), dice.scale(3, 40))
        rumble = (
            dice.pick({0: 3, 1: 1}) * dice.between(5, 22) / (1 + (hz / dice.scale(600, 2000)) ** 8)
        )
        return slope + bumps + rumble

    return shape


def _swaying(dice: Dice, length: int, period: float, decibels: float) -> np.ndarray:
    """A gain for each sample, which drifts by that many dB within `period` samples."""
    coarse = amplitude(decibels * dice.drift(int(8 * length / period) + 2, 8))
    return np.interp(np.arange(length), np.arange(len(coarse)) * period / 8, coarse).astype("f4")


def sea(dice: Dice, length: int, rate: int) -> np.ndarray:
    """The background, at about 0 dB near 2 kHz. It may gust, or beat with a propeller."""
    noise = coloured(dice, length, rate, _sea_shape(dice))
    if dice.chance(0.5):
        gusts = _swaying(dice, length, dice.scale(0.02, 3) * rate, dice.between(2, 8))
        noise += dice.scale(0.2, 1.5) * gusts * coloured(dice, length, rate, _sea_shape(dice))
    return noise


def patch(dice: Dice, length: int, rate: int) -> np.ndarray:
    """The noise that comes with a clip that was pasted in: of another colour, with a hum."""
    noise = coloured(dice, length, rate, _sea_shape(dice))
    for _ in range(dice.pick({0: 2, 1: 1, 4: 1})):
        cycles = np.arange(length, dtype=np.float32) * (dice.scale(200, 6000) / rate)
        noise += dice.scale(0.05, 0.5) * np.sin(2 * np.pi * cycles)
    return noise / noise.std()


def machinery(dice: Dice, length: int, rate: int) -> np.ndarray:
    """An engine's harmonics or a gear's whine: they hold their pitch, and fade in and out."""
    ticks = int(min(length / rate, dice.scale(2, 60)) / TICK) + 2
    engine = dice.chance(0.5)
    count = dice.count(4, 24) if engine else dice.pick({1: 3, 2: 2, 3: 1, 5: 1})
    drift = dice.scale(0.0005, 0.02) * dice.drift(ticks, dice.scale(1, 8) / TICK)
    flutter = dice.scale(0.0005, 0.012) * dice.drift(ticks, dice.scale(0.004, 0.1) / TICK)
    f0 = (dice.scale(25, 330) if engine else dice.scale(250, dice.pick({2000: 1, 9000: 1}))) * (
        1 + drift + flutter
    )
    decibels = (
        dice.between(3, 9) * dice.noise(count, 1) - dice.between(0, 1) * np.arange(count)[:, None]
    )
    decibels = decibels + dice.between(1, 6) * dice.drift(
        ticks, dice.scale(0.03, 1.5) / TICK, count
    )
    decibels += dice.between(0, 6) * dice.drift(ticks, dice.scale(0.15, 3) / TICK)
    swell = np.sin(np.linspace(0, np.pi, ticks)).clip(0) ** dice.scale(0.03, 2)
    wave = synthesise(f0, amplitude(decibels) * swell, 7 * dice.noise(count), rate)
    sound = np.zeros(length, np.float32)
    strength = dice.scale(0.08, 1.5) * (1000 / max(f0[0], 400)) ** 0.7 * count**0.25
    add(wave * (strength / wave.std()), dice.count(0, max(length - len(wave), 0)), sound)
    return sound


def _ringing(dice: Dice, hz: float, seconds: float, rate: int) -> np.ndarray:
    time = np.arange(round(5 * seconds * rate) + 2, dtype=np.float32) / rate
    rise = 1 + dice.between(0, 0.02) * time / seconds  # as a bubble's note does
    return np.exp(-time / seconds) * np.cos(2 * np.pi * hz * rise * time)


def clicks(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Trains of echolocation clicks, slower than any call's pulses."""
    sound = np.zeros(length, np.float32)
    for _ in range(dice.count(1, 2 + length // (4 * rate))):
        click = _ringing(dice, dice.scale(2000, 20_000), dice.scale(3e-5, 4e-4), rate)
        if dice.chance(0.4):  # several pulses in each, as a sperm whale's has
            spacing = round(dice.scale(0.0005, 0.007) * rate)
            pulses = np.zeros(3 * spacing + 1, np.float32)
            pulses[::spacing] = dice.between(0.2, 0.7) ** np.arange(4)
            click = np.convolve(click, pulses)
        interval = dice.scale(0.018, 0.6) * rate
        start = dice.between(0, length)
        strength = dice.scale(5, 200)
        for number in range(dice.count(3, 35)):
            at = round(start + interval * (number + dice.between(0, 0.1)))
            add(click * (strength * dice.scale(0.6, 1.6)), at, sound)
    return Water.random(dice).carry(dice, sound, rate)[:length] if dice.chance(0.4) else sound


def patter(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Rain, bubbles, shrimp or ice: many small things that ring."""
    sound = np.zeros(length, np.float32)
    usual_hz = dice.scale(400, 12_000)
    spread = dice.scale(1.05, 4)
    cycles = dice.scale(1, 30)
    for _ in range(round(dice.scale(1, 60) * length / rate)):
        hz = min(usual_hz * dice.scale(1 / spread, spread), 0.45 * rate)
        ring = _ringing(dice, hz, min(cycles * dice.scale(0.5, 2) / hz, 0.03), rate)
        add(ring * dice.scale(0.3, 20), dice.count(0, length), sound)
    return sound


def blasts(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Bangs, knocks and rushes. Their reflections comb the spectrum, which can look harmonic."""
    sound = np.zeros(length, np.float32)
    water = Water.random(dice)
    for _ in range(dice.count(1, 2 + length // (3 * rate))):
        size = round(dice.scale(0.01, 1.5) * rate)
        bang = coloured(dice, size, rate, _sea_shape(dice))
        if dice.chance(0.5):
            delay = round(dice.scale(0.0004, 0.008) * rate)
            bang[delay:] += dice.sign() * dice.between(0.4, 1) * bang[:-delay]
        bang *= np.exp(-np.linspace(0, dice.between(1, 7), size, dtype=np.float32))
        for _ in range(dice.pick({0: 2, 1: 1, 4: 1})):  # a hull or a pile rings
            ring = _ringing(dice, dice.scale(150, 5000), dice.scale(0.005, 0.12), rate)
            add(ring * dice.scale(0.2, 2), 0, bang)
        add(water.carry(dice, bang * dice.scale(1, 60), rate), dice.count(0, length), sound)
    return sound


def _ping_pitch(dice: Dice) -> tuple[np.ndarray, bool]:
    """A value a tick, and whether it sweeps as an animal might."""
    kind = dice.pick({"level": 3, "ladder": 1, "creep": 1, "sweep": 2.5})
    seconds = {"level": (0.08, 2), "ladder": (0.5, 7), "creep": (0.8, 5), "sweep": (0.04, 0.8)}[
        kind
    ]
    progress = np.linspace(0, 1, round(dice.scale(*seconds) / TICK))
    change = {
        "level": 0 * progress,
        "ladder": dice.scale(0.015, 0.07) * np.floor(progress * dice.count(2, 7)),
        "creep": dice.scale(0.005, 0.03) * progress * len(progress) * TICK,
        "sweep": dice.between(0.05, 0.45) * progress,
    }[kind]
    start = dice.scale(1500 if kind == "sweep" else 600, dice.pick({4000: 1, 13_000: 1}))
    return start * (1 + change) ** dice.sign(), kind == "sweep"


def pings(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Sonar, echosounders and pingers: level tones, ladders of them, and sweeps that ring on."""
    f0, sweeps = _ping_pitch(dice)
    ticks = len(f0)
    water = Water.random(dice)
    if sweeps or dice.chance(0.6):  # they are loud, and are heard from far away
        water = Water(dice.scale(3, 9), dice.between(-12, 8), dice.count(1, 6), 0.7)
    gain = np.clip(np.minimum(np.arange(ticks), np.arange(ticks)[::-1]) / dice.scale(1, 10), 0, 1)
    if not sweeps and dice.chance(0.4):  # a rough sea spreads the tone
        gain = gain * amplitude(
            dice.between(1, 6) * dice.drift(ticks, dice.scale(0.004, 0.1) / TICK)
        )
        f0 = f0 * (1 + dice.scale(0.002, 0.025) * dice.drift(ticks, dice.scale(0.003, 0.02) / TICK))
    ping = synthesise(f0, gain[None], np.zeros(1), rate)
    sound = np.zeros(length, np.float32)
    interval = len(ping) + round(dice.scale(0.4, 8) * rate)
    for start in range(dice.count(0, min(interval, length // 2)), length, interval):
        add(water.carry(dice, ping, rate), start, sound)
    if dice.chance(0.45):  # they overload the recorder, which gives them harmonics
        bias = dice.between(0, 0.8)
        sound = np.tanh(sound * dice.scale(0.3, 4) + bias) - np.tanh(np.float32(bias))
        return sound * dice.scale(5, 400)
    return sound * dice.scale(0.15, 60)


def moans(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Ice, moorings and distant engines: low, narrow bands of noise that come and go."""
    sound = np.zeros(length, np.float32)
    for _ in range(dice.count(2, 10)):
        ticks = round(dice.scale(0.3, 4) / TICK)
        unrest = dice.scale(0.005, 0.06) * dice.drift(ticks, dice.scale(0.01, 0.3) / TICK)
        gain = np.hanning(ticks) * amplitude(4 * dice.drift(ticks, dice.scale(0.02, 0.3) / TICK))
        tone = synthesise(dice.scale(200, 900) * (1 + unrest), gain[None], np.zeros(1), rate)
        add(tone * dice.scale(0.15, 2.5), dice.count(-rate, length), sound)
    return sound


def low_passed(sound: np.ndarray, top_hz: float, rate: int) -> np.ndarray:
    size = fft.next_fast_len(len(sound), real=True)
    gain = np.clip((top_hz - fft.rfftfreq(size, 1 / rate)) / (0.05 * top_hz), 1e-3, 1)
    return fft.irfft(fft.rfft(sound, size) * gain.astype(np.float32), size)[: len(sound)]


def encoded(dice: Dice, sound: np.ndarray, top_hz: float, rate: int) -> np.ndarray:
    """After a lossy codec, which keeps only the strongest bins of each band and frame."""
    hop = 1024
    band = 16
    taper = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)
    padded = np.pad(sound, (hop, 2 * hop - len(sound) % hop))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * hop)[::hop] * taper
    bins = fft.rfft(frames)[:, :hop].reshape(len(frames), -1, band)
    level = np.abs(bins)
    coarseness = np.linspace(dice.between(0, 0.8), dice.between(0.8, 2.5), hop // band)[:, None]
    bins[level < coarseness * level.mean(axis=2, keepdims=True)] = 0
    if dice.chance(0.6):  # and its highest bands only when it has bits to spare
        edge = int(dice.between(0.7, 0.92) * top_hz / (rate / 2) * hop / band)
        spare = dice.generator.random((len(frames), hop // band - edge)) < dice.scale(0.03, 0.6)
        spare = np.repeat(spare, dice.count(1, 6), axis=0)[: len(frames)]
        bins[:, edge:] *= (spare & (np.arange(spare.shape[1]) < dice.count(1, 4)))[..., None]
    frames = fft.irfft(bins.reshape(len(frames), hop), 2 * hop) * taper
    decoded = (frames[1:, :hop] + frames[:-1, hop:]).ravel()[: len(sound)]
    return decoded + sound.std() * dice.scale(1e-4, 1e-2) * dice.noise(len(sound))
