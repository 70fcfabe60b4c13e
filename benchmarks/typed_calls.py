"""Calls whose types are known, for `type_weights.py` and `call_types.py`.

A clip's type is its name up to the last underscore.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

from gputrack.simulation.dice import Dice
from gputrack.simulation.water import Water

ORCA_RATE = 48_000
WHISTLE_RATE = 96_000
SHAPE_STEP = 0.004  # seconds between the points of whistle_shapes.txt
CALL_BAND_HZ = (500, 10_000)  # in which noise is set against a clip
NOISE_SECONDS = 12
# Weights may be fitted to SanctSound's noise, and not to the ships'.
SANCTSOUND = ("clutter/boats_??0?_*.flac", "clutter/weather_??0?_*.flac")
SHIPS = ("ship-noise/*.flac",)
OVER_SHIPS_DB = (6, 24)
FADE_SECONDS = 0.05  # of a clip's own noise, where it is set into a longer recording
PAUSE_SECONDS = 0.5  # on each side of it there

# Made-up shapes: a smooth line through a few random pitches.
SHAPE_SECONDS = (0.15, 1.0)  # drawn evenly in their log, as most whistles are brief
SHAPE_KNOTS = (2, 6)
SHAPE_MIDDLE_HZ = (8000, 14_000)
SHAPE_OCTAVES = (0.1, 0.6)  # the most that a knot lies from the middle

MARGIN_SECONDS = 0.2  # on each side of a whistle
RAMP_SECONDS = 0.01
SWELL_DB = 3  # the standard deviation of a whistle's level
KNOTS = 5  # of its level and its bends
SECOND_HARMONIC = 0.2
PEAK = 0.8


class Variation(NamedTuple):
    """The most by which a repeat of a whistle differs, as shares."""

    stretch: float
    shift: float
    bend: float  # of its pitch, in parts of the whistle
    snr_db: tuple[float, float]  # against white noise over the whole band


SLIGHT = Variation(stretch=0.1, shift=0.03, bend=0.0, snr_db=(5, 20))
WIDE = Variation(stretch=0.25, shift=0.08, bend=0.015, snr_db=(-5, 10))


def types_of(names: Sequence[str | Path]) -> np.ndarray:
    return np.array([Path(name).stem.rpartition("_")[0] for name in names])


def orca_clips(shared: Path) -> list[Path]:
    return sorted(shared.glob("corpus/orca-calls/S*.flac"))


def whistle_shapes(shared: Path) -> list[np.ndarray]:
    lines = (shared / "corpus/dolphin/whistle_shapes.txt").read_text().splitlines()
    return [np.array(line.split(), float) for line in lines]


def made_up_shape(rng: np.random.Generator) -> np.ndarray:
    knots = rng.integers(*SHAPE_KNOTS, endpoint=True)
    octaves = rng.uniform(*SHAPE_OCTAVES) * rng.uniform(-1, 1, knots)
    line = CubicSpline(np.linspace(0, 1, knots), octaves, bc_type="natural")
    points = int(np.exp(rng.uniform(*np.log(SHAPE_SECONDS))) / SHAPE_STEP)
    return rng.uniform(*SHAPE_MIDDLE_HZ) * 2 ** line(np.linspace(0, 1, points))


def write(path: Path, samples: np.ndarray, rate: int) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, PEAK * samples / np.abs(samples).max(), rate)
    return path


def read_orca(path: Path) -> np.ndarray:
    samples, rate = soundfile.read(path)
    return resample_poly(samples, ORCA_RATE, rate)


def noises(shared: Path, patterns: Sequence[str]) -> list[np.ndarray]:
    paths = sorted(path for pattern in patterns for path in shared.glob(f"corpus/{pattern}"))
    return [np.resize(read_orca(path), NOISE_SECONDS * ORCA_RATE) for path in paths]


def band_power(samples: np.ndarray) -> float:
    hz = np.fft.rfftfreq(len(samples), 1 / ORCA_RATE)
    is_inside = (hz > CALL_BAND_HZ[0]) & (hz < CALL_BAND_HZ[1])
    return np.sum(np.abs(np.fft.rfft(samples)[is_inside]) ** 2) / len(samples) ** 2


def with_noise(
    samples: np.ndarray, snr_db: float, sources: Sequence[np.ndarray], rng: np.random.Generator
) -> np.ndarray:
    """The clip, with its own noise, lies so far above that of one of the sources."""
    source = sources[rng.integers(len(sources))]
    noise = source[rng.integers(len(source) - len(samples)) :][: len(samples)]
    return samples + noise * np.sqrt(band_power(samples) / band_power(noise)) / 10 ** (snr_db / 20)


def noisy_orca_clips(shared: Path, folder: Path, snr_db: tuple[float, float]) -> list[Path]:
    """With noise that weights may be fitted to."""
    rng = np.random.default_rng(0)
    sources = noises(shared, SANCTSOUND)
    clips = []
    for path in orca_clips(shared):
        samples = with_noise(read_orca(path), rng.uniform(*snr_db), sources, rng)
        clips.append(write(folder / f"{path.stem}.wav", samples, ORCA_RATE))
    return clips


def orca_clips_in_other_water(shared: Path, folder: Path, seed: int) -> list[Path]:
    """Each has the echoes of a random place, and a ship's noise. No weight has seen either."""
    rng = np.random.default_rng(seed)
    dice = Dice(seed)
    ships = noises(shared, SHIPS)
    clips = []
    for path in orca_clips(shared):
        recorded = read_orca(path)
        heard = Water.random(dice).carry(dice, recorded, ORCA_RATE)[: len(recorded)]
        samples = with_noise(heard, rng.uniform(*OVER_SHIPS_DB), ships, rng)
        clips.append(write(folder / f"{path.stem}.wav", samples, ORCA_RATE))
    return clips


def among_ships(
    shared: Path, clips: Sequence[Path], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Orca clips one after another in a ship's noise, and the seconds at which each one ends."""
    pieces = []
    for clip in clips:
        samples = read_orca(clip)
        gain = 10 ** (rng.uniform(*OVER_SHIPS_DB) / 20) / np.sqrt(band_power(samples))
        rise = np.minimum(np.arange(len(samples)) / (FADE_SECONDS * ORCA_RATE), 1)
        pieces.append(np.pad(gain * rise * rise[::-1] * samples, int(PAUSE_SECONDS * ORCA_RATE)))
    calls = np.concatenate(pieces)
    ship = rng.choice(noises(shared, SHIPS))
    noise = np.resize(ship / np.sqrt(band_power(ship)), len(calls))
    return calls + noise, np.cumsum([len(piece) for piece in pieces]) / ORCA_RATE


def whistle(shape: np.ndarray, variation: Variation, rng: np.random.Generator) -> np.ndarray:
    """One repeat, with margins, in noise of unit power."""
    seconds = len(shape) * SHAPE_STEP * (1 + variation.stretch * rng.uniform(-1, 1))
    along = np.linspace(0, 1, int(seconds * WHISTLE_RATE))
    knots = np.linspace(0, 1, KNOTS)
    f0 = np.interp(along, np.linspace(0, 1, len(shape)), shape)
    f0 *= 1 + variation.shift * rng.uniform(-1, 1)
    f0 *= 1 + variation.bend * np.interp(along, knots, rng.uniform(-1, 1, KNOTS))
    phase = 2 * np.pi * np.cumsum(f0) / WHISTLE_RATE
    wave = np.sin(phase) + SECOND_HARMONIC * np.sin(2 * phase) * (4 * f0 < WHISTLE_RATE)
    level_db = np.interp(along, knots, rng.normal(rng.uniform(*variation.snr_db), SWELL_DB, KNOTS))
    ramp = np.minimum(np.minimum(along, 1 - along) * seconds / RAMP_SECONDS, 1)
    samples = np.pad(
        2**0.5 * wave * ramp * 10 ** (level_db / 20), int(MARGIN_SECONDS * WHISTLE_RATE)
    )
    return samples + rng.standard_normal(len(samples))


def whistle_clips(
    shapes: Sequence[np.ndarray],
    repeats: Sequence[int],
    variation: Variation,
    folder: Path,
    rng: np.random.Generator,
) -> list[Path]:
    """So many of each shape."""
    return [
        write(folder / f"W{kind}_{repeat}.wav", whistle(shape, variation, rng), WHISTLE_RATE)
        for kind, (shape, count) in enumerate(zip(shapes, repeats, strict=True))
        for repeat in range(count)
    ]


def pair_counts(groups: np.ndarray, types: np.ndarray, is_scored: np.ndarray) -> np.ndarray:
    """Of the pairs of a scored call and any other: all, and those of one group, type, and both.

    An ungrouped call is a group of its own.
    """
    is_pair = is_scored[:, None] & ~np.eye(len(types), dtype=bool)
    of_one_group = is_pair & (groups[:, None] == groups) & (groups > 0)
    of_one_type = is_pair & (types[:, None] == types)
    return np.sum([is_pair, of_one_group, of_one_type, of_one_group & of_one_type], axis=(1, 2))


def index_of(counts: np.ndarray) -> float:
    """The adjusted Rand index from `pair_counts`: 1 for the right groups, and 0 for chance."""
    pairs, of_one_group, of_one_type, of_both = counts
    by_chance = of_one_group * of_one_type / pairs
    return (of_both - by_chance) / ((of_one_group + of_one_type) / 2 - by_chance)


def rand_index(groups: np.ndarray, types: np.ndarray) -> float:
    return index_of(pair_counts(groups, types, np.ones(len(types), bool)))
