"""The power of a contour's harmonics, without the noise and without other animals."""

from functools import lru_cache

import numpy as np

from gputrack.engine.levels.looks import Bands
from gputrack.kernels.cpu.jit import allocator, fused, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.simd import HALF_LANES, LANES, Vector, load, store
from gputrack.kernels.cpu.spectra import Fourier, fourier, power_spectra
from gputrack.kernels.specs import Signal, View
from gputrack.kernels.windows import hann

MOST_LOOKS = 2 * LANES  # more would change a level by a few tenths of a dB at most

_LEAST_PROMINENCE = 1.3  # times its louder flank; a harmonic with less counts for nothing
_CLICK = 8  # times a harmonic's usual noise; a spot with more is as bad as a crowded one
_FEWEST_CLEAN = 2  # spots that tell a harmonic's usual power,
_LEAST_CLEAN_SHARE = 1 / 8  # and the share of the looks that they must be
_MOST_EXCESS = 2  # times its expected power; a crowded spot with more holds the other animal's
_MOST_OVER_ADJACENT = 4  # the same for a harmonic that is always crowded, beside the two next to it
_PRIOR_SHARE = 0.1  # a look with fewer clean spots than this is taken to be as loud as usual


def harmonic_powers(
    points: np.ndarray, bands: Bands, gains: np.ndarray, is_crowded: np.ndarray
) -> np.ndarray:
    """The mean square of each harmonic over some looks. It is 0 for one that is lost in noise.

    Parameters
    ----------
    points : ndarray of shape (look, point)
    bands : Bands
    gains, is_crowded : ndarray of shape (look, harmonic)
    """
    taper, tables = _transform(points.shape[1])
    return _harmonic_powers(points, taper, *tables, *bands, gains, is_crowded)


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
) -> np.ndarray:
    """Numba is slow to check the type of a tuple, so this takes their fields."""
    bands = Bands(below, first, stop, above)
    on_band, lower, upper = _band_powers(points, taper, Fourier(cos, sin, place), bands)
    looks, harmonics = gains.shape
    own = np.zeros(gains.shape)
    is_clean = np.zeros(gains.shape, np.bool_)
    noise = np.empty(looks)
    for harmonic in range(harmonics):
        if not _is_prominent(on_band[harmonic, :looks], lower[harmonic], upper[harmonic]):
            continue
        for look in range(looks):
            # A geometric mean, as noise may fall steeply across a band.
            noise[look] = np.sqrt(float(lower[harmonic, look]) * upper[harmonic, look])
        for look in range(looks):
            own[look, harmonic] = (on_band[harmonic, look] - noise[look]) / gains[look, harmonic]
            is_clean[look, harmonic] = not (is_crowded[look, harmonic] or _is_click(noise, look))
    return _without_intruders(own, is_clean)


@allocator
def _band_powers(
    points: np.ndarray, taper: np.ndarray, tables: Fourier, bands: Bands
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """In each band, and as much as each flank would put there. All are (harmonic, look)."""
    looks, size = points.shape
    signal = Signal(points.ravel(), -size // 2)  # so that look k is its frame k
    view = View(float(size), taper, 0.0, 0, 0, 0, 0, 0)
    starts = np.empty(HALF_LANES, np.int64)
    work = vectors(size // 2)
    spectra = vectors(size // 2 + 1)
    lanes = -(-looks // LANES) * LANES
    sums = np.empty((3, len(bands.first), lanes), np.float32)
    for look in range(0, looks, LANES):
        power_spectra(signal, view, tables, look, 1, starts, work, spectra)
        for harmonic in range(len(bands.first)):
            first = bands.first[harmonic]
            stop = bands.stop[harmonic]
            width = stop - first
            store(sums[0, harmonic], look, width * _mean(spectra, first, stop))
            store(sums[1, harmonic], look, width * _mean(spectra, bands.below[harmonic], first))
            store(sums[2, harmonic], look, width * _mean(spectra, stop, bands.above[harmonic]))
    return sums[0], sums[1], sums[2]


@fused
def _mean(spectra: np.ndarray, first: int, stop: int) -> Vector:
    total = load(spectra, first * LANES)
    for later in range(first + 1, stop):
        total += load(spectra, later * LANES)
    return total * (1 / (stop - first))


@fused
def _is_prominent(total: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> bool:
    """Whether a harmonic stands out in sum, or else in most looks, as it may among clicks."""
    excess = 0.0
    prominent_looks = 0
    for look in range(len(total)):
        own_excess = total[look] - _LEAST_PROMINENCE * max(lower[look], upper[look])
        excess += own_excess
        prominent_looks += own_excess > 0
    return excess > 0 or 2 * prominent_looks > len(total)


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
