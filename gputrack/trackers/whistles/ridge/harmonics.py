"""Recognising the chains that are harmonics, and bringing them down to their fundamentals."""

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.interface import PeakList
from gputrack.trackers.whistles.ridge.chains import Chain, overlapping, united

# Which harmonic a chain may be. A bin is 1 / window Hz wide.
_HIGHEST_HARMONIC = 60
_CLOSEST_HARMONICS = 2.2  # bins; closer ones are not resolved
_ONE_NEIGHBOUR_UP_TO = 4  # up to this harmonic, the next one is too far off to be an echo
_FUNDAMENTAL_UP_TO = 5  # up to this harmonic, seeing the fundamental is enough

# Whether another harmonic is seen beside a chain.
_PROBES = 24  # the most peaks of the chain at which it is looked for
_PROBE_BINS = 0.45  # how far off it may be; one above the chain gets more in proportion
_FAINTEST_SIGHTING = 0.4  # what a peak at the threshold counts; its prominence is added, up to 1
_LEAST_SIGHTING = 0.4  # the mean over the probes that is needed

# Whether a harmonic that was brought down is the same whistle as another chain.
_SAME_PITCH = 0.015  # relative difference
_LEAST_SAME_PEAKS = 3
_LEAST_SAME_SHARE = 0.6  # of its peaks that sound while the other does


def fundamentals(chains: list[Chain], peaks: PeakList, window: float) -> list[Chain]:
    """Bring each chain down to its fundamental, and unite those that are one whistle.

    `peaks` are all those of the segment, and `window` is in seconds.
    """
    numbers = [_harmonic_number(peaks, chain.rows, chain.hz, window) for chain in chains]
    # Lower harmonics come first, so that theirs are the peaks that count when chains are united.
    order = np.argsort(numbers, kind="stable")
    lowered = [chains[old]._replace(hz=chains[old].hz / numbers[old]) for old in order]
    was_lowered = [numbers[old] > 1 for old in order]

    whistle_of = np.arange(len(lowered))
    for own, others in enumerate(overlapping(lowered)):
        if not was_lowered[own]:
            continue
        for other in others[others < own]:
            if _lies_on(lowered[own], lowered[other]):
                whistle_of[whistle_of == whistle_of[own]] = whistle_of[other]

    members: dict[int, list[Chain]] = {}
    for whistle, chain in zip(whistle_of.tolist(), lowered, strict=True):
        members.setdefault(whistle, []).append(chain)
    return [united(same_whistle) for same_whistle in members.values()]


def _lies_on(chain: Chain, other: Chain) -> bool:
    difference = np.abs(other.hz_at(chain.rows) / chain.hz - 1)
    shared_peaks = np.sum(~np.isnan(difference))
    same_peaks = np.sum(difference < _SAME_PITCH)
    return bool(same_peaks >= max(_LEAST_SAME_PEAKS, _LEAST_SAME_SHARE * shared_peaks))


@kernel
def _harmonic_number(peaks: PeakList, rows: np.ndarray, hz: np.ndarray, window: float) -> int:
    """The highest harmonic that a chain seems to be, going by the peaks that move with it."""
    highest = min(int(hz.min() * window / _CLOSEST_HARMONICS), _HIGHEST_HARMONIC)
    for number in range(highest, 1, -1):
        if _has_neighbours(peaks, rows, hz, window, number):
            return number
        if number <= _FUNDAMENTAL_UP_TO and _is_seen(peaks, rows, hz, window, 1 / number):
            return number
    return 1


@helper
def _has_neighbours(
    peaks: PeakList, rows: np.ndarray, hz: np.ndarray, window: float, number: int
) -> bool:
    """Whether enough of the harmonics are seen that would lie around one of this number."""
    has_below = _is_seen(peaks, rows, hz, window, (number - 1) / number)
    has_above = _is_seen(peaks, rows, hz, window, (number + 1) / number)
    if not (has_below or has_above):
        return False
    if (has_below and has_above) or number <= _ONE_NEIGHBOUR_UP_TO:
        return True
    # One close neighbour may be an echo, so a harmonic two steps away must bear it out. Two below
    # an even harmonic is not taken as proof, as the series an octave higher has a peak there too.
    if _is_seen(peaks, rows, hz, window, (number + 2) / number):
        return True
    return number % 2 == 1 and _is_seen(peaks, rows, hz, window, (number - 2) / number)


@helper
def _is_seen(
    peaks: PeakList, rows: np.ndarray, hz: np.ndarray, window: float, ratio: float
) -> bool:
    """Whether there are peaks at `ratio` times a chain's frequency, along enough of it."""
    tolerance_hz = _PROBE_BINS / window * max(1.0, ratio)
    probes = range(0, len(rows), 1 + len(rows) // _PROBES)
    sightings = 0.0
    for probe in probes:
        row = rows[probe]
        for peak in range(peaks.bounds[row], peaks.bounds[row + 1]):
            if abs(peaks.hz[peak] - ratio * hz[probe]) < tolerance_hz:
                sightings += min(1.0, _FAINTEST_SIGHTING + peaks.prominence[peak])
                break
    return sightings / len(probes) >= _LEAST_SIGHTING
