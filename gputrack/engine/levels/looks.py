"""Looks at a contour, and where its harmonics lie in their spectra."""

from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.cpu.scalars import f32, unsigned
from gputrack.kernels.resampling import full_scale

_LONGER_THAN_SHOWN = 1.5  # a look's length, over that of the preset's spectrograms
_SIZES = (256, 1024)  # the fewest and the most points of a look
_FEWEST_PERIODS = 6  # in a look; fewer would leave no flank between two harmonics
_FEWEST_PERIOD_POINTS = 10  # which is enough for four harmonics
_FEWEST_LOOKS = 4
_POINTS_AT_ONE_PACE = 64
_TICK_BITS = 20
_TICKS = 2**_TICK_BITS  # in a sample
_WIDEST_SUM = 24  # samples; up to this, adding them afresh for each point is quicker
_SPARE_SAMPLES = 4  # for rounding at both ends of a look

# In bins of a look's spectrum.
_LOBE = 2  # on either side of a steady tone
_FLANK = 4
_PITCH_ERROR = 0.01  # a band is wider on either side by this share of its frequency


class Bands(NamedTuple):
    """Bins of a look's spectrum, with an item for each harmonic from the first."""

    below: np.ndarray  # the first of the lower flank
    first: np.ndarray  # of the band
    stop: np.ndarray  # the first of the upper flank
    above: np.ndarray  # the one after that flank


class Looks(NamedTuple):
    """How one contour is looked at."""

    f0: np.ndarray  # Hz, for each frame, as float64
    hop: float  # seconds
    periods: int  # of the fundamental in each look, so that harmonic n is in bin n * periods
    size: int  # points in each
    centres: np.ndarray  # in frames from the contour's first

    @property
    def bands(self) -> Bands:
        return _bands(self.periods, self.size)

    @property
    def centre_hz(self) -> np.ndarray:
        """The f0 of each look."""
        return np.interp(self.centres, np.arange(len(self.f0)), self.f0)


def usual_seconds(shown_window: float) -> float:
    """The length of a look, for a preset whose spectrograms have this window."""
    return _LONGER_THAN_SHOWN * shown_window


def reach_seconds(f0: np.ndarray, seconds: float) -> float:
    """How far beyond a contour's ends its looks may read, if they are usually so long."""
    periods = max(seconds * float(f0.max()), _FEWEST_PERIODS)
    return periods / float(f0.min())


def spread(f0: np.ndarray, hop: float, rate: int, seconds: float, overlap: int, most: int) -> Looks:
    """At `most` so many looks, evenly over a contour. Each moment lies in up to `overlap`."""
    size = min(max(1 << (ceil(seconds * rate) - 1).bit_length(), _SIZES[0]), _SIZES[1])
    mean_hz = float(f0.sum()) / len(f0)
    periods = min(max(round(seconds * mean_hz), _FEWEST_PERIODS), size // _FEWEST_PERIOD_POINTS)
    last = len(f0) - 1
    count = min(max(ceil(overlap * last * hop * mean_hz / periods), _FEWEST_LOOKS), most)
    return Looks(f0, hop, periods, size, np.arange(0.5, count) * (last / count))


def straightened(samples: np.ndarray, origin: int, rate: int, looks: Looks) -> np.ndarray:
    """The looks as (look, point), with full scale as 1. The first frame is at sample `origin`."""
    pace = looks.periods * rate / looks.size
    scale = 1 / full_scale(samples.dtype)
    return _straighten(
        samples, origin, looks.f0, looks.hop * rate, looks.centres, pace, looks.size, scale
    )


def gains(looks: Looks, rate: int) -> np.ndarray:
    """What `straightened` leaves of the power in each spot, as (look, harmonic).

    It is infinite above half the sample rate, where nothing is to be counted.
    """
    pace = looks.periods * rate / looks.size
    return _gains(looks.f0, looks.centres, pace, len(looks.bands.first), rate)


@lru_cache(maxsize=1024)
def _bands(periods: int, size: int) -> Bands:
    centres = np.arange(periods, (size - periods) // 2 + 1, periods)
    halfway = periods // 2
    reach = np.minimum(_LOBE + (_PITCH_ERROR * centres).astype(int), halfway - 1)
    outer = np.minimum(reach + _FLANK, halfway)
    return Bands(centres - outer, centres - reach, centres + reach + 1, centres + outer + 1)


@fused
def _f0_at(f0: np.ndarray, frame: float) -> float:
    """Beyond its ends, a contour holds its pitch."""
    frame = min(max(frame, 0), len(f0) - 1)
    before = int(frame)
    after = min(before + 1, len(f0) - 1)
    return f0[before] + (frame - before) * (f0[after] - f0[before])


@fused
def _width(step: float) -> int:
    """A point is the mean of so many samples, which damps what would alias."""
    return max(1, int(step + 0.5))


@kernel
def _straighten(
    samples: np.ndarray,
    origin: int,
    f0: np.ndarray,
    hop: float,
    centres: np.ndarray,
    pace: float,
    size: int,
    scale: float,
) -> np.ndarray:
    """`hop` is in samples, and `pace` over the f0 is the samples from one point to the next."""
    points = np.zeros((len(centres), size), np.float32)
    places = np.empty(size // _POINTS_AT_ONE_PACE + 1)
    slowest_step = pace / f0.min()
    means = np.empty(int(size * slowest_step) + _SPARE_SAMPLES, np.float32)
    for look, centre in enumerate(centres):
        width = _width(pace / _f0_at(f0, centre))
        _place_points(f0, hop, centre, pace, places)
        # The origin is added to whole numbers only, so that it cannot change any rounding.
        whole = int(np.floor(places[0] - (width - 1) / 2))
        shift = whole + (width - 1) / 2
        first = origin + whole
        length = int(places[-1] - shift) + 2
        if first >= 0 and first + length + width <= len(samples):
            _running_means(samples[first:], width, f32(scale / width), means[:length])
            _interpolate(means, places, shift, points[look])
    return points


@fused
def _place_points(
    f0: np.ndarray, hop: float, centre: float, pace: float, places: np.ndarray
) -> None:
    """Where each run of points at one pace begins, in samples from the contour's first frame."""
    run = _POINTS_AT_ONE_PACE * pace / _f0_at(f0, centre)
    places[0] = centre * hop - run * (len(places) - 1) / 2
    for number in range(len(places) - 1):
        run = _POINTS_AT_ONE_PACE * pace / _f0_at(f0, (places[number] + run / 2) / hop)
        places[number + 1] = places[number] + run


@fused
def _running_means(samples: np.ndarray, width: int, gain: float, means: np.ndarray) -> None:
    if width > _WIDEST_SUM:
        _sliding_means(samples, width, gain, means)
        return
    for place in range(len(means)):
        means[place] = gain * f32(samples[place])
    for later in range(1, width):
        following = samples[later:]
        for place in range(len(means)):
            means[place] += gain * f32(following[place])


@fused
def _sliding_means(samples: np.ndarray, width: int, gain: float, means: np.ndarray) -> None:
    """The same at a cost that does not grow with the width, as for a low voice at a high rate."""
    total = 0.0
    for place in range(width):
        total += samples[place]
    for place in range(len(means)):
        means[place] = gain * total
        total += np.float64(samples[place + width]) - samples[place]


@fused
def _interpolate(means: np.ndarray, places: np.ndarray, shift: float, points: np.ndarray) -> None:
    """Places are counted in whole numbers of tiny ticks, which is the quickest way."""
    for number in range(len(places) - 1):
        ticks = int((places[number] - shift) * _TICKS)
        step = int((places[number + 1] - places[number]) * (_TICKS / _POINTS_AT_ONE_PACE))
        run = points[number * _POINTS_AT_ONE_PACE :]
        for point in range(_POINTS_AT_ONE_PACE):
            before = means[unsigned(ticks >> _TICK_BITS)]
            after = means[unsigned((ticks >> _TICK_BITS) + 1)]
            run[point] = before + f32(ticks & (_TICKS - 1)) * f32(1 / _TICKS) * (after - before)
            ticks += step


@kernel
def _gains(
    f0: np.ndarray, centres: np.ndarray, pace: float, harmonics: int, rate: int
) -> np.ndarray:
    """A mean of `width` samples, joined by straight lines, scales a tone by two sinc functions."""
    power = np.full((len(centres), harmonics), np.inf)
    for look, centre in enumerate(centres):
        hz = _f0_at(f0, centre)
        width = _width(pace / hz)
        angle = np.pi * hz / rate
        # The sines of each harmonic come from turning, as computing them would be most of the work.
        turn = np.exp(1j * angle)
        wide_turn = np.exp(1j * angle * width)
        phasor = turn
        wide_phasor = wide_turn
        for number in range(1, min(harmonics, int(rate / 2 / hz)) + 1):
            amplitude = phasor.imag * wide_phasor.imag / ((number * angle) ** 2 * width)
            power[look, number - 1] = amplitude**2
            phasor *= turn
            wide_phasor *= wide_turn
    return power
