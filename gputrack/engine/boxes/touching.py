"""Which of the contours in a box's time the box picks, by their fundamentals or their harmonics."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.engine.boxes.selections import Box
from gputrack.kernels.windows import hann

_MOSTLY = 0.5  # of a contour's frames
_FEWEST_FRAMES = 3  # that count as touching
# A box that is less than this much taller than a fundamental is drawn around it. Then the
# harmonics of another voice, which merely pass through, are not what was meant.
_SNUG_RATIO = 1.75

# Whether harmonics sound is judged on a few frames, against the spectrum on either side of each.
_PROBES = 16
_PERIODS = 8  # in a window, so that harmonics stand apart
_SHORTEST_WINDOW = 0.005  # seconds
_BESIDE = 4  # bins of an unpadded FFT: halfway to the next harmonic, at most
_PADDING = 4
_AUDIBLE = 1.5  # power ratio; that of noise is about 1

Reader = Callable[[int, int], np.ndarray]  # from a first sample and a count, to those samples


class Heard(NamedTuple):
    """A contour within a box's time."""

    frames: np.ndarray  # of the take
    f0: np.ndarray


class Picked(NamedTuple):
    contours: list[int]
    is_sure: bool  # and not just the one that the box grazes most


class Audio(NamedTuple):
    read: Reader
    rate: int
    hop: float


def pick(box: Box, contours: dict[int, Heard], audio: Audio) -> Picked:
    inside = {number: _is_inside(one.f0, box) for number, one in contours.items()}
    held = [number for number, own in inside.items() if own.mean() >= _MOSTLY]
    meant = _frames_if_snug(box, [contours[number] for number in held])
    touched = {}
    for number, contour in contours.items():
        if number not in held and np.isin(contour.frames, meant).mean() < _MOSTLY:
            touched[number] = inside[number] | _harmonics_inside(contour, box, audio)
    held += [number for number, own in touched.items() if own.mean() >= _MOSTLY]
    if held:
        return Picked(held, True)
    grazed = [number for number, own in touched.items() if own.sum() >= _FEWEST_FRAMES]
    return Picked(sorted(grazed, key=lambda number: -touched[number].sum())[:1], False)


def _is_inside(hz: np.ndarray, box: Box) -> np.ndarray:
    return (hz >= box.low_hz) & (hz <= box.high_hz)


def _frames_if_snug(box: Box, fundamentals: list[Heard]) -> np.ndarray:
    if fundamentals:
        f0 = np.concatenate([one.f0 for one in fundamentals])
        height = box.high_hz / box.low_hz if box.low_hz else inf
        if height <= _SNUG_RATIO * f0.max() / f0.min():
            return np.concatenate([one.frames for one in fundamentals])
    return np.empty(0, int)


def _harmonics_inside(contour: Heard, box: Box, audio: Audio) -> np.ndarray:
    """The frames at which an upper harmonic lies in the box, provided that those are audible."""
    lowest = np.maximum(np.ceil(box.low_hz / contour.f0), 2)
    highest = np.floor(min(box.high_hz, audio.rate / 2) / contour.f0)
    is_crossing = lowest <= highest
    if not is_crossing.any():
        return is_crossing
    crossing = np.flatnonzero(is_crossing)
    probes = crossing[np.unique(np.linspace(0, len(crossing) - 1, _PROBES).astype(int))]
    length = round(max(_PERIODS / np.median(contour.f0[probes]), _SHORTEST_WINDOW) * audio.rate)
    firsts = np.rint(contour.frames[probes] * audio.hop * audio.rate).astype(int) - length // 2
    samples = audio.read(int(firsts[0]), int(firsts[-1] - firsts[0]) + length)
    contrasts = []
    for probe, start in zip(probes, firsts - firsts[0], strict=True):
        hz = contour.f0[probe] * np.arange(lowest[probe], highest[probe] + 1)
        contrasts.append(_contrast(samples[start : start + length], hz / audio.rate))
    return is_crossing & (np.median(contrasts) >= _AUDIBLE)


def _contrast(samples: np.ndarray, frequencies: np.ndarray) -> float:
    """The power at these frequencies, in cycles a sample, over that just beside them."""
    length = len(samples)
    size = fft.next_fast_len(_PADDING * length, real=True)
    power = np.abs(fft.rfft(samples * hann(length), size)) ** 2
    bins = np.arange(len(power))
    centres = frequencies * size
    beside = np.r_[centres - _BESIDE * size / length, centres + _BESIDE * size / length]
    around = np.interp(beside, bins, power).mean()
    return float(np.interp(centres, bins, power).mean() / around) if around else 0.0
