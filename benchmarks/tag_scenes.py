"""The made-up calls of pod.py, as two hydrophones hear them, with true levels and bearings."""

import sys
from importlib import import_module
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from gputrack.simulation import tag
from gputrack.simulation.dice import Dice

RATE = 96_000
SNR_DB = 15
WIDEST_BEARING = 60  # degrees
PEAK = 0.9
# Of the ship's power. The rest differs between the channels, as flow noise does.
SHARED_NOISE = 0.5


class TrueCall(NamedTuple):
    shape: str
    contours: dict[str, tuple[np.ndarray, np.ndarray]]  # the times and f0 of each component
    level_db: float  # of all that the first hydrophone gets of it, while it lasts
    bearing: float


class Scene(NamedTuple):
    samples: np.ndarray  # (sample, channel)
    calls: list[TrueCall]


def make(shared: Path, kind: str, spacing: float, seed: int, count: int) -> Scene:
    """`kind` is "solo", or "chorus" for overlapping pairs that differ by up to 8 dB."""
    sys.path.insert(0, str(shared / "tools"))
    pod = import_module("pod")
    rng = np.random.default_rng(seed)
    dice = Dice(seed)
    with patch.object(pod, "water", return_value=np.ones(1)), patch.object(pod, "SNRS", [SNR_DB]):
        shapes = [pod.SHAPES[number % len(pod.SHAPES)] for number in rng.permutation(count)]
        calls = [pod.made_up(shape, RATE, rng) for shape in shapes]
        places = pod.arrange(calls, kind, rng)

    size = round((max(start for start, _, _ in places) + 6) * RATE)
    ship, *own = (pod.background(shared / "corpus", RATE, size, rng) for _ in range(3))
    noise = SHARED_NOISE**0.5 * tag.from_one_side(ship, tag.any_bearing(dice), spacing, RATE)
    noise += (1 - SHARED_NOISE) ** 0.5 * np.transpose(own)
    samples = noise.copy()
    truths = []
    for call, (start, snr, extra) in zip(calls, places, strict=True):
        bearing = dice.between(-WIDEST_BEARING, WIDEST_BEARING)
        sound = tag.heard(call.wave, tag.echoing(dice, bearing, RATE), spacing, RATE)
        first = round(start * RATE)
        lasting = slice(*(round(time * RATE) for time in call.span))
        noise_power = pod.power(noise[first:, 0][lasting], RATE, call.band)
        own_power = pod.power(sound[lasting, 0], RATE, call.band)
        sound *= (noise_power / own_power * 10 ** ((snr + extra) / 10)) ** 0.5
        samples[first : first + len(sound)] += sound
        contours = {name: (start + time, f0) for name, (time, f0) in call.contours.items()}
        level_db = 10 * np.log10(np.mean(sound[lasting, 0] ** 2))
        truths.append(TrueCall(call.shape, contours, level_db, bearing))

    clicks = np.zeros(size)
    pod.add_clicks(clicks, RATE, rng)
    samples += tag.from_one_side(clicks, tag.any_bearing(dice), spacing, RATE)
    gain = PEAK / np.abs(samples).max()
    truths = [call._replace(level_db=call.level_db + 20 * np.log10(gain)) for call in truths]
    return Scene((gain * samples).astype(np.float32), truths)
