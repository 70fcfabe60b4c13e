"""The sounds in a recording that are no calls: the sea, ships, weather, clicks and pings.

Each public function is a `NoiseMaker`. Their levels suit that of `sea`, so they can be added up.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.simulation.dice import Dice
from gputrack.simulation.synthesis import HIGHEST_SHARE, TICK, add, amplitude, synthesise, tone
from gputrack.simulation.water import Water

# Takes dice, a length and a sample rate, and gives that many samples as float32.
NoiseMaker = Callable[[Dice, int, int], np.ndarray]

_SPECTRUM_KNOTS = 256  # at which a spectrum is drawn, evenly spaced in octaves
_LOWEST_KNOT_HZ = 30.0
_SLOPE_PIVOT_HZ = 2000  # where the slope of a spectrum passes through 0 dB
_RUMBLE_ORDER = 8  # how steeply a rumble ends at its top
_GUST_POINTS = 8  # in each period of a gust, between which its gain runs straight

# A machine is stronger the lower its f0 is, and the more harmonics it has.
_MACHINE_NOMINAL_HZ = 1000  # the f0 at which its pitch neither adds strength nor takes any
_MACHINE_STRONGEST_HZ = 400  # a lower f0 adds no more
_MACHINE_PITCH_POWER = 0.7  # the exponent on the nominal f0 over its own
_MACHINE_HARMONICS_POWER = 0.25  # the exponent on the number of its harmonics
_PHASE_SCATTER_RADIANS = 7  # more than a turn, so that a machine's harmonics are out of phase

_RING_DECAYS = 5  # a ring is cut off after this many of its decay times
_LONGEST_PATTER_SECONDS = 0.03  # the decay time of a drop or a bubble
_PULSES_IN_A_CLICK = 4  # in a click that has more than one
# A recording may have two trains of clicks or two blasts, and one more for each such time.
_SECONDS_PER_CLICK_TRAIN = 4
_SECONDS_PER_BLAST = 3
_MOAN_SWELL_DB = 4  # the deviation of a moan's level

_PING_ODDS = {"level": 3, "ladder": 1, "creep": 1, "sweep": 2.5}
# The shortest and the longest ping of each kind.
_PING_SECONDS = {"level": (0.08, 2), "ladder": (0.5, 7), "creep": (0.8, 5), "sweep": (0.04, 0.8)}


class _PingPitch(NamedTuple):
    f0: np.ndarray  # Hz, for each tick
    is_sweep: bool  # it moves as fast as an animal might


def sea(dice: Dice, length: int, rate: int) -> np.ndarray:
    """The background, at about 0 dB near 2 kHz. It may gust, or beat with a propeller."""
    sound = _coloured_noise(dice, length, rate)
    if dice.chance(0.5):
        gusts = _gusts(dice, length, rate)
        strength = dice.log_between(0.2, 1.5)
        sound += strength * gusts * _coloured_noise(dice, length, rate)
    return sound


def patch(dice: Dice, length: int, rate: int) -> np.ndarray:
    """The noise that comes with a call that was pasted in, at unit power. It may hum."""
    sound = _coloured_noise(dice, length, rate)
    hums = dice.pick({0: 2, 1: 1, 4: 1})
    for _ in range(hums):
        hum_hz = dice.log_between(200, 6000)
        strength = dice.log_between(0.05, 0.5)
        cycles = np.arange(length, dtype=np.float32) * (hum_hz / rate)
        sound += strength * np.sin(2 * np.pi * cycles)
    return sound / sound.std()


def machinery(dice: Dice, length: int, rate: int) -> np.ndarray:
    """An engine's harmonics or a gear's whine: they hold their pitch, and fade in and out."""
    seconds = min(length / rate, dice.log_between(2, 60))
    ticks = int(seconds / TICK) + 2
    is_engine = dice.chance(0.5)
    harmonics = dice.count(4, 24) if is_engine else dice.pick({1: 3, 2: 2, 3: 1, 5: 1})
    f0 = _machine_f0(dice, ticks, is_engine)
    gains = _machine_gains(dice, ticks, harmonics)
    wave = synthesise(f0, gains, _PHASE_SCATTER_RADIANS * dice.noise(harmonics), rate)

    pitch_gain = (_MACHINE_NOMINAL_HZ / max(f0[0], _MACHINE_STRONGEST_HZ)) ** _MACHINE_PITCH_POWER
    strength = dice.log_between(0.08, 1.5) * pitch_gain * harmonics**_MACHINE_HARMONICS_POWER
    start = dice.count(0, max(length - len(wave), 0))
    sound = np.zeros(length, np.float32)
    add(wave * (strength / wave.std()), start, sound)
    return sound


def clicks(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Trains of echolocation clicks, slower than any call's pulses."""
    sound = np.zeros(length, np.float32)
    trains = dice.count(1, 2 + length // (_SECONDS_PER_CLICK_TRAIN * rate))
    for _ in range(trains):
        click = _click(dice, rate)
        interval_seconds = dice.log_between(0.018, 0.6)
        interval = interval_seconds * rate
        train_start = dice.between(0, length)
        usual_strength = dice.log_between(5, 200)
        click_count = dice.count(3, 35)
        for number in range(click_count):
            lateness = dice.between(0, 0.1)  # as a share of the interval
            strength = usual_strength * dice.log_between(0.6, 1.6)
            add(click * strength, round(train_start + interval * (number + lateness)), sound)
    if dice.chance(0.4):
        return Water.random(dice).carry(dice, sound, rate)[:length]
    return sound


def patter(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Rain, bubbles, shrimp or ice: many small things that ring."""
    sound = np.zeros(length, np.float32)
    usual_hz = dice.log_between(400, 12_000)
    pitch_spread = dice.log_between(1.05, 4)  # as a factor each way
    usual_decay_cycles = dice.log_between(1, 30)
    rings_per_second = dice.log_between(1, 60)
    for _ in range(round(rings_per_second * length / rate)):
        hz = min(usual_hz * dice.log_between(1 / pitch_spread, pitch_spread), HIGHEST_SHARE * rate)
        decay_cycles = usual_decay_cycles * dice.log_between(0.5, 2)
        ring = _ring(dice, hz, min(decay_cycles / hz, _LONGEST_PATTER_SECONDS), rate)
        strength = dice.log_between(0.3, 20)
        add(ring * strength, start=dice.count(0, length), onto=sound)
    return sound


def blasts(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Bangs, knocks and rushes. Their reflections comb the spectrum, which can look harmonic."""
    sound = np.zeros(length, np.float32)
    water = Water.random(dice)
    bangs = dice.count(1, 2 + length // (_SECONDS_PER_BLAST * rate))
    for _ in range(bangs):
        bang = _bang(dice, rate)
        strength = dice.log_between(1, 60)
        heard = water.carry(dice, bang * strength, rate)
        add(heard, start=dice.count(0, length), onto=sound)
    return sound


def pings(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Sonar, echosounders and pingers: level tones, ladders of them, and sweeps that ring on."""
    pitch = _ping_pitch(dice)
    water = Water.random(dice)
    if pitch.is_sweep or dice.chance(0.6):  # they are loud, and are heard from far away
        water = Water(
            reverberation=dice.log_between(3, 9),
            tail_db=dice.between(-12, 8),
            reflections=dice.count(1, 6),
            echo_chance=0.7,
        )
    ping = _ping(dice, pitch, rate)
    gap_seconds = dice.log_between(0.4, 8)
    interval = len(ping) + round(gap_seconds * rate)
    first_start = dice.count(0, min(interval, length // 2))
    sound = np.zeros(length, np.float32)
    for start in range(first_start, length, interval):
        add(water.carry(dice, ping, rate), start, sound)

    if dice.chance(0.45):  # they overload the recorder, which gives them harmonics
        bias = dice.between(0, 0.8)  # lopsided clipping makes even harmonics too
        drive = dice.log_between(0.3, 4)
        sound = np.tanh(sound * drive + bias) - np.tanh(np.float32(bias))
        strength = dice.log_between(5, 400)
    else:
        strength = dice.log_between(0.15, 60)
    return sound * strength


def moans(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Ice, moorings and distant engines: low, narrow bands of noise that come and go."""
    sound = np.zeros(length, np.float32)
    moan_count = dice.count(2, 10)
    for _ in range(moan_count):
        seconds = dice.log_between(0.3, 4)
        ticks = round(seconds / TICK)
        unrest_share = dice.log_between(0.005, 0.06)
        unrest = unrest_share * dice.wander(ticks, period_seconds=(0.01, 0.3))
        swell_db = _MOAN_SWELL_DB * dice.wander(ticks, period_seconds=(0.02, 0.3))
        usual_hz = dice.log_between(200, 900)
        moan = tone(usual_hz * (1 + unrest), np.hanning(ticks) * amplitude(swell_db), rate)
        strength = dice.log_between(0.15, 2.5)
        add(moan * strength, start=dice.count(-rate, length), onto=sound)
    return sound


def _coloured_noise(dice: Dice, length: int, rate: int) -> np.ndarray:
    """Noise with a random spectrum like the sea's. A flat one at 0 dB would give unit power."""
    size = fft.next_fast_len(length, real=True)
    knots_hz = np.geomspace(_LOWEST_KNOT_HZ, rate / 2, _SPECTRUM_KNOTS)
    knot_gains = amplitude(_sea_spectrum_db(dice, knots_hz))
    gain = np.interp(fft.rfftfreq(size, 1 / rate), knots_hz, knot_gains).astype(np.float32)
    white = dice.noise(len(gain), 2).view(np.complex64)[:, 0]
    return fft.irfft(white * gain, size)[:length] * np.float32(np.sqrt(size / 2))


def _sea_spectrum_db(dice: Dice, hz: np.ndarray) -> np.ndarray:
    """A slope that levels off at low frequencies, with bumps, and sometimes a rumble."""
    slope_db_per_octave = dice.between(-8, 1)
    level_below_hz = dice.log_between(100, 1200)
    slope = slope_db_per_octave * np.log2(np.hypot(hz, level_below_hz) / _SLOPE_PIVOT_HZ)

    bump_db = dice.log_between(0.5, 7)
    knots_per_bump = dice.log_between(3, 40)
    bumps = bump_db * dice.drift(len(hz), period=knots_per_bump)

    rumble_db = dice.switch(off=3, on=1) * dice.between(5, 22)
    rumble_top_hz = dice.log_between(600, 2000)
    rumble = rumble_db / (1 + (hz / rumble_top_hz) ** _RUMBLE_ORDER)
    return slope + bumps + rumble


def _gusts(dice: Dice, length: int, rate: int) -> np.ndarray:
    """A gain for each sample, which drifts about 1."""
    period_seconds = dice.log_between(0.02, 3)
    depth_db = dice.between(2, 8)
    period = period_seconds * rate
    points = int(_GUST_POINTS * length / period) + 2
    gains = amplitude(depth_db * dice.drift(points, period=_GUST_POINTS))
    places = np.arange(points) * period / _GUST_POINTS
    return np.interp(np.arange(length), places, gains).astype(np.float32)


def _machine_f0(dice: Dice, ticks: int, is_engine: bool) -> np.ndarray:
    drift_share = dice.log_between(0.0005, 0.02)
    drift = drift_share * dice.wander(ticks, period_seconds=(1, 8))
    flutter_share = dice.log_between(0.0005, 0.012)
    flutter = flutter_share * dice.wander(ticks, period_seconds=(0.004, 0.1))
    if is_engine:
        usual_hz = dice.log_between(25, 330)
    else:
        highest_hz = dice.pick({2000: 1, 9000: 1})
        usual_hz = dice.log_between(250, highest_hz)
    return usual_hz * (1 + drift + flutter)


def _machine_gains(dice: Dice, ticks: int, harmonics: int) -> np.ndarray:
    """Of shape (harmonic, tick). The harmonics waver each on its own, and all together."""
    unevenness_db = dice.between(3, 9) * dice.noise(harmonics, 1)
    fall_db_per_harmonic = dice.between(0, 1)
    timbre_db = unevenness_db - fall_db_per_harmonic * np.arange(harmonics)[:, None]
    waxing_db = dice.between(1, 6) * dice.wander(ticks, period_seconds=(0.03, 1.5), rows=harmonics)
    swell_db = dice.between(0, 6) * dice.wander(ticks, period_seconds=(0.15, 3))
    fade_softness = dice.log_between(0.03, 2)  # near 0, it starts and stops abruptly
    fade = np.sin(np.linspace(0, np.pi, ticks)).clip(0) ** fade_softness
    return amplitude(timbre_db + waxing_db + swell_db) * fade


def _ring(dice: Dice, hz: float, decay_seconds: float, rate: int) -> np.ndarray:
    """A tone that dies away, and rises a little as a bubble's note does."""
    time = np.arange(round(_RING_DECAYS * decay_seconds * rate) + 2, dtype=np.float32) / rate
    rise_per_decay = dice.between(0, 0.02)
    rise = 1 + rise_per_decay * time / decay_seconds
    return np.exp(-time / decay_seconds) * np.cos(2 * np.pi * hz * rise * time)


def _click(dice: Dice, rate: int) -> np.ndarray:
    hz = dice.log_between(2000, 20_000)
    click = _ring(dice, hz, decay_seconds=dice.log_between(3e-5, 4e-4), rate=rate)
    if dice.chance(0.4):  # it has several pulses, as a sperm whale's has
        spacing_seconds = dice.log_between(0.0005, 0.007)
        gain_per_pulse = dice.between(0.2, 0.7)
        spacing = round(spacing_seconds * rate)
        pulses = np.zeros((_PULSES_IN_A_CLICK - 1) * spacing + 1, np.float32)
        pulses[::spacing] = gain_per_pulse ** np.arange(_PULSES_IN_A_CLICK)
        return np.convolve(click, pulses)
    return click


def _bang(dice: Dice, rate: int) -> np.ndarray:
    seconds = dice.log_between(0.01, 1.5)
    bang = _coloured_noise(dice, round(seconds * rate), rate)
    if dice.chance(0.5):  # a close reflection combs its spectrum
        delay_seconds = dice.log_between(0.0004, 0.008)
        reflectance = dice.sign() * dice.between(0.4, 1)
        delay = round(delay_seconds * rate)
        bang[delay:] += reflectance * bang[:-delay]
    decay_nepers = dice.between(1, 7)
    bang *= np.exp(-np.linspace(0, decay_nepers, len(bang), dtype=np.float32))
    resonances = dice.pick({0: 2, 1: 1, 4: 1})  # of a hull or a pile
    for _ in range(resonances):
        hz = dice.log_between(150, 5000)
        ring = _ring(dice, hz, decay_seconds=dice.log_between(0.005, 0.12), rate=rate)
        strength = dice.log_between(0.2, 2)
        add(ring * strength, start=0, onto=bang)
    return bang


def _ping_pitch(dice: Dice) -> _PingPitch:
    kind = dice.pick(_PING_ODDS)
    seconds = dice.log_between(*_PING_SECONDS[kind])
    ticks = round(seconds / TICK)
    progress = np.linspace(0, 1, ticks)
    # Each kind's change is a share of the first f0. All are drawn, though only one is used.
    share_per_rung = dice.log_between(0.015, 0.07)
    rungs = dice.count(2, 7)
    creep_share_per_second = dice.log_between(0.005, 0.03)
    sweep_share = dice.between(0.05, 0.45)
    changes = {
        "level": np.zeros(ticks),
        "ladder": share_per_rung * np.floor(progress * rungs),
        "creep": creep_share_per_second * progress * ticks * TICK,
        "sweep": sweep_share * progress,
    }
    is_sweep = kind == "sweep"
    lowest_hz = 1500 if is_sweep else 600
    highest_hz = dice.pick({4000: 1, 13_000: 1})
    start_hz = dice.log_between(lowest_hz, highest_hz)
    direction = dice.sign()
    return _PingPitch(start_hz * (1 + changes[kind]) ** direction, is_sweep)


def _ping(dice: Dice, pitch: _PingPitch, rate: int) -> np.ndarray:
    f0 = pitch.f0
    ticks = len(f0)
    ticks_from_end = np.minimum(np.arange(ticks), np.arange(ticks)[::-1])
    fade_ticks = dice.log_between(1, 10)
    gain = np.clip(ticks_from_end / fade_ticks, 0, 1)
    if not pitch.is_sweep and dice.chance(0.4):  # a rough sea spreads the tone
        shimmer_db = dice.between(1, 6)
        gain = gain * amplitude(shimmer_db * dice.wander(ticks, period_seconds=(0.004, 0.1)))
        jitter_share = dice.log_between(0.002, 0.025)
        f0 = f0 * (1 + jitter_share * dice.wander(ticks, period_seconds=(0.003, 0.02)))
    return tone(f0, gain, rate)
