"""The power of a contour's harmonics, without the noise and without other animals."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gputrack.engine.levels.crowding import FREE, UPON
from gputrack.engine.levels.looks import Bands
from gputrack.kernels.cpu.jit import allocator, fused, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.simd import HALF_LANES, LANES, Vector, load, minimum, store
from gputrack.kernels.cpu.spectra import Fourier, fourier, power_spectra
from gputrack.kernels.specs import Signal, View
from gputrack.kernels.windows import hann

MOST_LOOKS = 2 * LANES  # more would change a level by a few tenths of a dB at most

_LEAST_PROMINENCE = 1.3  # times its louder flank; a harmonic with less counts for nothing
_LEAST_OVER_VALLEY = 2.6  # the same for the middle bin of a crowded spot
_TONE_OVER_MIDDLE = 1.5  # the power of a steady tone, over that in its middle bin
_MOST_OVER_MIDDLE = 2.5  # the same for a crowded spot
_NOISE_OVER_VALLEY = 4  # the mean of noise, over its quietest two bins around a harmonic
_CLICK = 8  # times a harmonic's usual noise; a spot with more is as bad as a crowded one
_FEWEST_CLEAN = 2  # spots that tell a harmonic's usual power,
_LEAST_CLEAN_SHARE = 1 / 8  # and the share of the looks that they must be
_MOST_EXCESS = 2  # times its expected power; a crowded spot with more holds the other animal's
_MOST_OVER_ADJACENT = 4  # the same for a harmonic that is always crowded, beside the two next to it
_PRIOR_SHARE = 0.1  # a look with fewer clean spots than this is taken to be as loud as usual


class _Spots(NamedTuple):
    """Powers, each as (harmonic, look)."""

    band: np.ndarray
    lower: np.ndarray  # as much as the lower flank would put in the band
    upper: np.ndarray
    middle: np.ndarray  # of that bin alone
    valley: np.ndarray  # of the noise in one bin, judged where no harmonic lies


def harmonic_powers(
    points: np.ndarray, bands: Bands, gains: np.ndarray, crowding: np.ndarray
) -> np.ndarray:
    """The mean square of each harmonic over some looks. It is 0 for one that is lost in noise.

    Parameters
    ----------
    points : ndarray of shape (look, point)
    bands : Bands
    gains, crowding : ndarray of shape (look, harmonic)
    """
    taper, tables = _transform(points.shape[1])
    return _harmonic_powers(
        points, taper, *tables, *bands, gains, crowding != FREE, crowding == UPON
    )


@lru_cache
def _transform(size: int) -> tuple[np.ndarray, Fourier]:
    """The taper is scaled so that the bins of a tone add up to its mean square."""
    taper = hann(size)
    return taper * np.float32(np.sqrt(2 / size / np.sum(taper**2))), fourier(size)


@kernel
def _harmonic_powers(
    points: np.ndarray,
    taper: np.ndarray,
    cos: np.ndarray,
    sin: np.ndarray,
    place: np.ndarray,
    below: np.ndarray,
    first: np.ndarray,
    stop: np.ndarray,
    above: np.ndarray,
    gains: np.ndarray,
    is_crowded: np.ndarray,
    is_upon: np.ndarray,
) -> np.ndarray:
    """Numba is slow to check the type of a tuple, so this takes their fields."""
    bands = Bands(below, first, stop, above)
    spots = _read_spots(points, taper, Fourier(cos, sin, place), bands)
    looks, harmonics = gains.shape
    own = np.zeros(gains.shape)
    is_clean = np.zeros(gains.shape, np.bool_)
    for harmonic in range(harmonics):
        if not _is_prominent(spots, harmonic, is_crowded[:, harmonic]):
            continue
        for look in range(looks):
            power = _own_power(spots, harmonic, look, is_crowded[look, harmonic])
            own[look, harmonic] = power / gains[look, harmonic]
            is_click = _is_click(spots.valley[harmonic, :looks], look)
            is_clean[look, harmonic] = not (is_upon[look, harmonic] or is_click)
    return _without_intruders(own, is_clean)


@allocator
def _read_spots(points: np.ndarray, taper: np.ndarray, tables: Fourier, bands: Bands) -> _Spots:
    looks, size = points.shape
    signal = Signal(points.ravel(), -size // 2)  # so that look k is its frame k
    view = View(float(size), taper, 0.0, 0, 0, 0, 0, 0)
    starts = np.empty(HALF_LANES, np.int64)
    work = vectors(size // 2)
    spectra = vectors(size // 2 + 1)
    room = np.empty((5, len(bands.first), looks + LANES), np.float32)
    spots = _Spots(room[0], room[1], room[2], room[3], room[4])
    for look in range(0, looks, LANES):
        power_spectra(signal, view, tables, look, 1, starts, work, spectra)
        for harmonic in range(len(bands.first)):
            below = bands.below[harmonic]
            first = bands.first[harmonic]
            stop = bands.stop[harmonic]
            above = bands.above[harmonic]
            width = stop - first
            store(spots.band[harmonic], look, width * _mean(spectra, first, stop))
            store(spots.lower[harmonic], look, width * _mean(spectra, below, first))
            store(spots.upper[harmonic], look, width * _mean(spectra, stop, above))
            store(spots.middle[harmonic], look, load(spectra, (first + stop) // 2 * LANES))
            store(spots.valley[harmonic], look, _NOISE_OVER_VALLEY * _least(spectra, below, above))
    return spots


@fused
def _mean(spectra: np.ndarray, first: int, stop: int) -> Vector:
    total = load(spectra, first * LANES)
    for later in range(first + 1, stop):
        total += load(spectra, later * LANES)
    return total * (1 / (stop - first))


@fused
def _least(spectra: np.ndarray, first: int, stop: int) -> Vector:
    """The least mean of two bins side by side."""
    least = _mean(spectra, first, first + 2)
    for later in range(first + 1, stop - 1):
        least = minimum(least, _mean(spectra, later, later + 2))
    return least


@fused
def _is_prominent(spots: _Spots, harmonic: int, is_crowded: np.ndarray) -> bool:
    """Whether a harmonic stands out in sum, or else in most looks, as it may among clicks."""
    excess = 0.0
    prominent_looks = 0
    for look in range(len(is_crowded)):
        at = (harmonic, look)
        if is_crowded[look]:
            own_excess = spots.middle[at] - _LEAST_OVER_VALLEY * spots.valley[at]
        else:
            own_excess = spots.band[at] - _LEAST_PROMINENCE * max(spots.lower[at], spots.upper[at])
        excess += own_excess
        prominent_looks += own_excess > 0
    return excess > 0 or 2 * prominent_looks > len(is_crowded)


@fused
def _own_power(spots: _Spots, harmonic: int, look: int, is_crowded: bool) -> float:
    """Without the noise. In a crowd the band and flanks may mislead, so the middle bounds it."""
    at = (harmonic, look)
    noise = np.sqrt(float(spots.lower[at]) * spots.upper[at])  # it may fall steeply across a band
    power = spots.band[at] - noise
    if not is_crowded:
        return power
    middle = spots.middle[at] - spots.valley[at]
    return min(max(power, _TONE_OVER_MIDDLE * middle), _MOST_OVER_MIDDLE * middle)


@fused
def _is_click(noise: np.ndarray, look: int) -> bool:
    """Whether this look has far more noise than most."""
    quieter = 0
    for other in range(len(noise)):
        quieter += noise[other] < noise[look] / _CLICK
    return 2 * quieter > len(noise)


@allocator
def _without_intruders(own: np.ndarray, is_clean: np.ndarray) -> np.ndarray:
    """The mean power of each harmonic. Both arrays are (look, harmonic).

    A spot that is not clean is expected to have its harmonic's usual power, times its look's
    loudness. Both of those come from the clean spots.
    """
    looks, harmonics = own.shape
    usual = np.empty(harmonics)
    for harmonic in range(harmonics):
        usual[harmonic] = _usual_power(own[:, harmonic], is_clean[:, harmonic])

    powers = np.zeros(harmonics + 1)  # so that the last has one above it too
    for look in range(looks):
        loudness = _loudness(own[look], is_clean[look], usual)
        for harmonic in range(harmonics):
            power = own[look, harmonic]
            expected = loudness * usual[harmonic]
            is_doubted = not (is_clean[look, harmonic] or np.isnan(expected))
            if is_doubted and not 0 <= power <= _MOST_EXCESS * expected:
                power = expected
            powers[harmonic] += power / looks

    powers[0] = max(powers[0], 0)  # the fundamental is never cut, as it is often far the strongest
    for harmonic in range(1, harmonics):
        adjacent = max(powers[harmonic - 1], powers[harmonic + 1])
        if np.isnan(usual[harmonic]) and powers[harmonic] > _MOST_OVER_ADJACENT * adjacent > 0:
            powers[harmonic] = adjacent
        powers[harmonic] = max(powers[harmonic], 0)
    return powers[:harmonics]


@fused
def _usual_power(own: np.ndarray, is_clean: np.ndarray) -> float:
    """Of one harmonic, in its clean spots. NaN if there are too few."""
    total = 0.0
    clean = 0
    for look in range(len(own)):
        if is_clean[look]:
            total += own[look]
            clean += 1
    is_known = clean >= _FEWEST_CLEAN and clean >= _LEAST_CLEAN_SHARE * len(own)
    return max(total, 0.0) / clean if is_known else np.nan


@fused
def _loudness(own: np.ndarray, is_clean: np.ndarray, usual: np.ndarray) -> float:
    """The power in one look's clean spots, over what they usually have."""
    found = 0.0
    expected = 0.0
    for harmonic in range(len(own)):
        if not usual[harmonic] > 0:
            continue
        found += _PRIOR_SHARE * usual[harmonic]
        expected += _PRIOR_SHARE * usual[harmonic]
        if is_clean[harmonic]:
            found += own[harmonic]
            expected += usual[harmonic]
    return max(found, 0) / expected if expected else 0.0
