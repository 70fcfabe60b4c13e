"""A contour's bearing, from the phase of its harmonics between two hydrophones.

An echo from another side pulls each spot's phase one way or the other, by how the two paths happen
to add there. Over many spots that cancels, but only if loud spots count no more than quiet ones,
and if each is a single bin. So a spot's weight stops growing once it is well above the noise.
"""

from math import nan
from typing import NamedTuple

import numpy as np

from gputrack.engine.levels.looks import Looks
from gputrack.kernels.windows import hann

OVERLAP = 2  # looks in which each moment lies
MOST_LOOKS = 400

_SMOOTHED_LOOKS = 5  # over which a spot's SNR is judged, so that its own fading does not count
_LEAST_SNR = 6  # of a spot that is used, as a ratio of powers
_FEWEST_SPOTS = 3

# What each cause adds to the variance of a spot's sine of the bearing.
_FROM_ECHO = 0.01
_FROM_FAINTNESS = 0.001  # times its square; a look far fainter than the rest may be only echo
_FROM_CROWDING = 2.0
_FROM_NOISE = 0.15  # times 1 / SNR, in radians of phase squared
_FROM_ONE_SIDED_NOISE = 3.0  # times 1 / SNR squared; such noise pulls every spot the same way

_LOUD_QUANTILE = 0.75  # of a contour's looks, by their power
_ALIKE_RADIANS = 0.05  # channels whose phases are so close in most bins, noise and all, are copies

_GRID_RADIANS = 0.5  # of the highest spot's phase, between the sines that are tried
_FEWEST_TRIED = 21
_REFINEMENTS = 3
_RIVAL_SHARE = 0.9  # of the best fit; another peak that fits so well could be the true one
_LEAST_FIT = 0.3  # the mean cosine of the spots' misfits; less means that the channels are unlike
_MOST_SINE = 1.2  # a longer delay than the spacing allows means that the spacing is wrong
_MOST_ERROR = 0.5  # of a sine; a bearing with more is a toss of a coin
_BLOCKS = 4  # of looks. The spots of a harmonic within one block are taken to err together.
_LEAST_SD = 0.1  # degrees


class Bearing(NamedTuple):
    degrees: float = nan  # from broadside, and positive towards the first hydrophone
    sd: float = nan  # its standard error


class _Spots(NamedTuple):
    """Those that stand out of the noise."""

    phase: np.ndarray  # by which the first hydrophone leads, in radians
    end_phase: np.ndarray  # what that would be at a bearing of 90 degrees
    weight: np.ndarray  # one over the variance of its sine
    block: np.ndarray  # a number that it shares with the spots that err as it does


def bearing_of(
    points: np.ndarray, looks: Looks, rate: int, is_crowded: np.ndarray, end_delay: float
) -> Bearing:
    """Blank if the harmonics do not stand out in both channels alike, or fit far-apart bearings.

    Parameters
    ----------
    points : ndarray of shape (hydrophone, look, point)
    looks : Looks
    rate : int
        Of the audio, in Hz.
    is_crowded : ndarray of shape (look, harmonic)
    end_delay : float
        The seconds that sound takes from one hydrophone to the other.
    """
    from scipy import fft  # only now, as it takes long to import and most runs need none

    spectra = fft.rfft(points * hann(looks.size))
    if _are_copies(spectra):
        return Bearing()
    spots = _clear_spots(spectra, looks, rate, is_crowded, end_delay)
    if len(spots.phase) < _FEWEST_SPOTS:
        return Bearing()

    count = max(_FEWEST_TRIED, round(2 * spots.end_phase.max() / _GRID_RADIANS))
    tried = np.linspace(-1, 1, count)
    fits = np.array([_fit(spots, sine) for sine in tried])
    sine = tried[fits.argmax()]
    for _ in range(_REFINEMENTS):
        sine += np.average(_misfits(spots, sine), weights=spots.weight)
    error = max(_standard_error(spots, sine), _rival_distance(tried, fits) / 2)
    is_possible = abs(sine) <= _MOST_SINE + 2 * error
    if _fit(spots, sine) < _LEAST_FIT or error > _MOST_ERROR or not is_possible:
        return Bearing()

    sine = np.clip(sine, -1, 1)
    low, middle, high = np.degrees(np.arcsin(np.clip([sine - error, sine, sine + error], -1, 1)))
    return Bearing(float(middle), float(max(high - middle, middle - low, _LEAST_SD)))


def _are_copies(spectra: np.ndarray) -> bool:
    """Whether one hydrophone was saved as two channels, perhaps at different gains."""
    one, other = spectra
    cross = one * other.conj()
    is_alike = np.abs(cross.imag) < _ALIKE_RADIANS * np.abs(cross.real)
    return bool(2 * np.count_nonzero(is_alike) > is_alike.size)


def _clear_spots(
    spectra: np.ndarray, looks: Looks, rate: int, is_crowded: np.ndarray, end_delay: float
) -> _Spots:
    power = np.abs(spectra).astype(float) ** 2
    below, first, stop, above = looks.bands
    numbers = np.arange(1, len(first) + 1)
    bins = numbers * looks.periods
    noise = np.sqrt(_mean_between(power, below, first) * _mean_between(power, stop, above))
    with np.errstate(divide="ignore", invalid="ignore"):  # a channel may be silent
        snr = np.min(_smoothed(power[..., bins]) / _smoothed(noise), axis=0) - 1
    hz = looks.centre_hz[:, None] * numbers
    look, harmonic = clear = np.nonzero((snr > _LEAST_SNR) & (hz < rate / 2))

    one, other = spectra[:, look, bins[harmonic]]
    end_phase = 2 * np.pi * hz[clear] * end_delay
    variance = _FROM_ECHO + _FROM_CROWDING * is_crowded[clear]
    variance += _FROM_NOISE / snr[clear] / end_phase**2
    variance += _FROM_ONE_SIDED_NOISE / snr[clear] ** 2
    variance += _FROM_FAINTNESS * _faintness(power[..., bins])[look] ** 2
    block = harmonic * _BLOCKS + look * _BLOCKS // len(looks.centres)
    return _Spots(np.angle(one * other.conj()), end_phase, 1 / variance, block)


def _faintness(power: np.ndarray) -> np.ndarray:
    """The power of a loud look over that of each, from (hydrophone, look, harmonic)."""
    of_looks = _smoothed(power).sum(axis=(0, 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.quantile(of_looks, _LOUD_QUANTILE) / of_looks


def _mean_between(power: np.ndarray, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Along the last axis, for each pair of bins. A flank may be a single bin."""
    offsets = np.arange((stop - first).max())
    bins = np.minimum(first[:, None] + offsets, stop[:, None] - 1)
    return power[..., bins].mean(axis=-1)


def _smoothed(values: np.ndarray) -> np.ndarray:
    """Sums over neighbouring looks, of (hydrophone, look, harmonic)."""
    half = _SMOOTHED_LOOKS // 2
    looks = values.shape[1]
    padded = np.pad(values, [(0, 0), (half, half), (0, 0)])
    return np.sum([padded[:, first : first + looks] for first in range(_SMOOTHED_LOOKS)], axis=0)


def _fit(spots: _Spots, sine: float) -> float:
    """1 if every spot has just the phase of this bearing."""
    cosines = np.cos(spots.phase - sine * spots.end_phase)
    return float(cosines @ spots.weight / spots.weight.sum())


def _misfits(spots: _Spots, sine: float) -> np.ndarray:
    """By how much each spot would have the sine greater."""
    turns = (spots.phase - sine * spots.end_phase) / (2 * np.pi)
    return 2 * np.pi * (turns - np.rint(turns)) / spots.end_phase


def _standard_error(spots: _Spots, sine: float) -> float:
    """Of the sine: from how far the blocks disagree, and from how little the spots can tell."""
    total = spots.weight.sum()
    pulls = np.bincount(spots.block, spots.weight * _misfits(spots, sine)) / total
    return float(np.sqrt(np.sum(pulls**2) + 1 / total))


def _rival_distance(tried: np.ndarray, fits: np.ndarray) -> float:
    """To the furthest sine that fits nearly as well, as one does if the spacing is over a wave."""
    padded = np.pad(fits, 1, constant_values=-np.inf)
    is_peak = (fits > padded[:-2]) & (fits >= padded[2:])
    rivals = tried[is_peak & (fits >= _RIVAL_SHARE * fits.max())]
    return float(np.abs(rivals - tried[fits.argmax()]).max(initial=0))
