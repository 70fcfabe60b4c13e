"""The compiled core of the method `wavelet`. Equation numbers are those of Larson and Maddox.

A window is halved again and again by the Haar transform. At each level, the commonest distance
between its peaks is a guess at the period. The first guess that the next level confirms is taken.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.cpu.jit import allocator, kernel

_NEIGHBOURS = 3  # each peak's distance is measured to this many of the peaks that follow
_TRANSIENT = 4.0  # a window is unvoiced if the RMS of its first and last thirds differ by more


class WaveletTuning(NamedTuple):
    """The settings of `wavelet`, fitted to one sample rate."""

    length: int  # of a window, in samples
    halvings: int  # that bring a window of very fast audio down, before anything else
    levels: int  # of the transform, counting what those leave as the first
    threshold: float  # share of the window's extreme that a peak must reach
    shortest_period: float  # samples; distances that differ by less than this agree


@kernel
def periods(
    samples: np.ndarray, starts: np.ndarray, tuning: WaveletTuning, previous: float
) -> tuple[np.ndarray, np.ndarray]:
    """Find the period of each of several consecutive windows.

    Parameters
    ----------
    samples
        Of one channel.
    starts
        The first sample of each window.
    tuning
        The settings at this sample rate.
    previous
        The period of the window before the first, or 0. It settles close contests.

    Returns
    -------
    period : ndarray
        In samples, or 0 if the window has none.
    agreement : ndarray
        From 0 to 1: how many of the distances between peaks agree with the period.
    """
    period = np.zeros(len(starts))
    agreement = np.zeros(len(starts))
    for row, start in enumerate(starts):
        window = samples[start : start + tuning.length].astype(np.float64)
        for _ in range(tuning.halvings):
            window = _halved(window)
        window -= window.mean()
        if _is_steady(window):
            period[row], agreement[row] = _period(window, tuning, previous)
        previous = period[row]
    return period, agreement


@allocator
def _is_steady(window: np.ndarray) -> bool:
    """Whether it is neither silent, nor much louder at one end than at the other."""
    third = len(window) // 3
    first_energy = np.sum(window[:third] ** 2)
    last_energy = np.sum(window[-third:] ** 2)
    return 0 < max(first_energy, last_energy) <= _TRANSIENT**2 * min(first_energy, last_energy)


@allocator
def _period(window: np.ndarray, tuning: WaveletTuning, previous: float) -> tuple[float, float]:
    """One window's period in samples and its agreement, or zeros if no two levels agree."""
    top = tuning.threshold * window.max()
    bottom = tuning.threshold * window.min()
    finer_mode = 0.0
    finer_agreement = 0.0
    for level in range(1, tuning.levels):
        window = _halved(window)
        scale = 2 ** (tuning.halvings + level)  # samples in each of this level's values
        tolerance = max(int(tuning.shortest_period / scale), 1)  # Eq. 7
        distances = _peak_distances(window, top, bottom, tolerance)
        mode, agreement = _mode(distances, tolerance, previous / scale)
        if mode and finer_mode and abs(finer_mode - 2 * mode) <= 2 * tolerance:
            return finer_mode * scale / 2, finer_agreement
        finer_mode = mode
        finer_agreement = agreement
    return 0.0, 0.0


@allocator
def _halved(values: np.ndarray) -> np.ndarray:
    """Eq. 6: the mean of each pair of values."""
    paired = len(values) // 2 * 2
    even = values[:paired:2]
    odd = values[1:paired:2]
    return even + (odd - even) / 2


@allocator
def _peak_distances(values: np.ndarray, top: float, bottom: float, tolerance: int) -> np.ndarray:
    """The distances between nearby maxima above `top`, and between nearby minima below `bottom`."""
    distances = []
    for sign, least in ((1.0, top), (-1.0, -bottom)):
        places = _peak_places(values, sign, least, tolerance)
        for apart in range(1, _NEIGHBOURS + 1):
            for peak in range(apart, len(places)):
                distances.append(places[peak] - places[peak - apart])
    return np.array(distances)


@allocator
def _peak_places(values: np.ndarray, sign: float, least: float, tolerance: int) -> np.ndarray:
    """Where `sign * values` has maxima of at least `least`, placed between samples by a parabola.

    Only the first after each zero crossing counts, and none within `tolerance` of the one before.
    """
    places = np.empty(len(values))
    count = 0
    has_crossed_zero = True
    for place in range(1, len(values) - 1):
        before = sign * values[place - 1]
        here = sign * values[place]
        after = sign * values[place + 1]
        has_crossed_zero = has_crossed_zero or here <= 0
        is_apart = count == 0 or place - places[count - 1] >= tolerance
        if has_crossed_zero and is_apart and here >= least and before < here >= after:
            places[count] = place + 0.5 * (after - before) / (2 * here - before - after)
            count += 1
            has_crossed_zero = False
    return places[:count]


@allocator
def _mode(distances: np.ndarray, tolerance: int, previous: float) -> tuple[float, float]:
    """The mean of the largest cluster of distances and its agreement, or zeros if there are none.

    A cluster at the `previous` period wins even if it has one member fewer. Failing that, a tie
    between a distance and its double goes to the double.
    """
    mode = 0.0
    most_members = 0
    for distance in distances:
        members = np.sum(np.abs(distances - distance) <= tolerance)
        if members > most_members:
            mode = distance
            most_members = members
            continue
        wins_as_previous = members >= most_members - 1 and abs(distance - previous) <= tolerance
        wins_as_double = members == most_members and abs(distance - 2 * mode) <= tolerance
        mode_is_new = abs(mode - previous) > tolerance
        if wins_as_previous or (wins_as_double and mode_is_new):
            mode = distance
    if not most_members:
        return 0.0, 0.0
    cluster = distances[np.abs(distances - mode) <= tolerance]
    # Even in a pure tone, only one distance in `_NEIGHBOURS` spans a single period.
    return cluster.mean(), min(1.0, _NEIGHBOURS * len(cluster) / len(distances))
