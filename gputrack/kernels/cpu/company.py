"""The peaks that sound with a chain: its neighbours, and the other harmonics of its series."""

import numpy as np

from gputrack.kernels.constants import (
    CLOSEST_HARMONICS,
    FAINTEST_NEIGHBOUR,
    FAINTEST_SIGHTING,
    FUNDAMENTAL_UP_TO,
    HIGHEST_HARMONIC,
    LEAST_SIGHTING,
    MOST_FAINTER,
    MOST_PROBES,
    NEAR_HZ,
    NEAR_SHARE,
    NO_PEAK,
    ONE_NEIGHBOUR_UP_TO,
    PROBE_BINS,
)
from gputrack.kernels.cpu.jit import fused, helper, kernel
from gputrack.kernels.cpu.peaks import CpuPeaks


@kernel
def prominence_at(peaks: CpuPeaks, rows: np.ndarray, hz: np.ndarray, window: float) -> np.ndarray:
    """That of the strongest peak within a bin of each point, or NO_PEAK."""
    prominences = np.empty(len(rows), np.float32)
    for point, row in enumerate(rows):
        prominences[point] = _prominence_at(peaks, row, hz[point], 1 / window)
    return prominences


@fused
def _prominence_at(peaks: CpuPeaks, row: int, hz: float, bin_hz: float) -> float:
    prominence = NO_PEAK
    for peak in range(peaks.bounds[0, row], peaks.bounds[0, row + 1]):
        if abs(peaks.hz[peak] - hz) < bin_hz:
            prominence = max(prominence, peaks.prominence[peak])
    return prominence


@kernel
def count_neighbours(
    peaks: CpuPeaks, rows: np.ndarray, hz: np.ndarray, window: float
) -> np.ndarray:
    """How many neighbours each point has."""
    bin_hz = 1 / window
    counts = np.empty(len(rows), np.uint8)
    for point, row in enumerate(rows):
        own_prominence = _prominence_at(peaks, row, hz[point], bin_hz)
        least_prominence = max(FAINTEST_NEIGHBOUR, own_prominence - MOST_FAINTER)
        furthest_hz = min(NEAR_HZ, NEAR_SHARE * hz[point])
        count = 0
        for peak in range(peaks.bounds[0, row], peaks.bounds[0, row + 1]):
            distance = abs(peaks.hz[peak] - hz[point])
            is_near = (distance >= bin_hz) & (distance < furthest_hz)
            count += is_near & (peaks.prominence[peak] > least_prominence)
        counts[point] = count
    return counts


@kernel
def number_harmonics(
    peaks: CpuPeaks, bounds: np.ndarray, rows: np.ndarray, hz: np.ndarray, window: float
) -> np.ndarray:
    """The highest harmonic that each chain seems to be."""
    numbers = np.empty(len(bounds) - 1, np.int32)
    for chain in range(len(numbers)):
        own_rows = rows[bounds[chain] : bounds[chain + 1]]
        own_hz = hz[bounds[chain] : bounds[chain + 1]]
        number = min(int(own_hz.min() * window / CLOSEST_HARMONICS), HIGHEST_HARMONIC)
        while number > 1 and not _is_harmonic(peaks, own_rows, own_hz, window, number):
            number -= 1
        numbers[chain] = max(number, 1)
    return numbers


@helper
def _is_harmonic(
    peaks: CpuPeaks, rows: np.ndarray, hz: np.ndarray, window: float, number: int
) -> bool:
    """Whether enough of the harmonics are seen that would lie around one of this number."""
    if number <= FUNDAMENTAL_UP_TO and _is_seen(peaks, rows, hz, window, 1 / number):
        return True
    has_below = _is_seen(peaks, rows, hz, window, (number - 1) / number)
    has_above = _is_seen(peaks, rows, hz, window, (number + 1) / number)
    if not (has_below or has_above):
        return False
    if (has_below and has_above) or number <= ONE_NEIGHBOUR_UP_TO:
        return True
    # One close neighbour may be an echo, so a harmonic two steps away must bear it out. Two below
    # an even harmonic is not taken as proof, as the series an octave higher has a peak there too.
    if _is_seen(peaks, rows, hz, window, (number + 2) / number):
        return True
    return number % 2 == 1 and _is_seen(peaks, rows, hz, window, (number - 2) / number)


@helper
def _is_seen(
    peaks: CpuPeaks, rows: np.ndarray, hz: np.ndarray, window: float, ratio: float
) -> bool:
    """Whether there are peaks at `ratio` times a chain's frequency, along enough of it."""
    tolerance_hz = PROBE_BINS / window * max(1.0, ratio)
    probes = range(0, len(rows), 1 + len(rows) // MOST_PROBES)
    sightings = 0.0
    for probe in probes:
        row = rows[probe]
        for peak in range(peaks.bounds[0, row], peaks.bounds[0, row + 1]):
            above = peaks.hz[peak] - ratio * hz[probe]
            if above > -tolerance_hz:
                if above < tolerance_hz:
                    sightings += min(1.0, FAINTEST_SIGHTING + peaks.prominence[peak])
                break
    return sightings / len(probes) >= LEAST_SIGHTING
