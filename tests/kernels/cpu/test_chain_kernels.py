"""The CPU's ridges, their company and periodicity, against the same in plain NumPy."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from gputrack.kernels import constants as c
from gputrack.kernels.cpu.backend import CpuKernels

from .. import made_up
from ..made_up import WINDOW, cpu_peaks


@dataclass(eq=False)
class Peak:
    row: int
    hz: float
    mean: np.ndarray  # of frequency and slope
    covariance: np.ndarray
    score: float
    total: float
    predecessor: "Peak | None" = None


def linked(row, hz, prominence, earlier_peaks, rule):
    """A peak with its best predecessor, by a Kalman filter in matrices."""
    ratio = np.exp(min(prominence, c.MOST_PROMINENCE))
    noise = (c.NOISE_DEVIATION**2 / ratio + c.LEAST_DEVIATION**2) / rule.window**2
    gain = rule.worth * min(c.GAIN_SLOPE * ratio - c.GAIN_OFFSET, c.MOST_GAIN)
    peak = Peak(
        row, hz, np.array([hz, 0]), np.diag([noise, c.FIRST_SLOPE_DEVIATION**2]), gain, gain
    )
    for earlier in earlier_peaks:
        t = (row - earlier.row) * rule.hop
        miss = rule.worth * c.MISS_COST * (row - earlier.row - 1)
        past = min(earlier.score, c.MOST_PAST) - miss
        is_far = abs(hz - earlier.hz) > c.STEEPEST * t + c.REACH_BINS / rule.window
        if past <= 0 or is_far or past + gain + rule.worth * c.BEST_FIT <= peak.score:
            continue
        motion = np.array([[1, t], [0, 1]])
        drift = np.array([[t**3 / 3, t**2 / 2], [t**2 / 2, t]])
        mean = motion @ earlier.mean
        for wander, cost in [(c.USUAL_WANDER, 0), (c.TURN_WANDER, c.TURN_COST)]:
            covariance = motion @ earlier.covariance @ motion.T + wander * drift
            variance = covariance[0, 0] + noise + (c.SMEAR * mean[1] * rule.window) ** 2
            surprise = (hz - mean[0]) ** 2 / variance
            fit = (np.log(c.RIVAL_WIDTH**2 / (2 * np.pi * variance)) - surprise) / 2
            step = gain + rule.worth * fit - cost
            if surprise <= c.GATE and past + step > peak.score:
                pull = covariance[0] / variance
                peak.mean = mean + pull * (hz - mean[0])
                peak.covariance = covariance - np.outer(pull, covariance[0])
                if cost:
                    peak.covariance[1, 1] += (c.TURN_DOUBT * (peak.mean[1] - mean[1])) ** 2
                peak.score = past + step
                peak.total = earlier.total + step - miss
                peak.predecessor = earlier
    return peak


def plain_ridges(rows, segment, rule):
    """Each ridge's rows and Hz. Unlike the kernel, it keeps every peak and tries each as an end."""
    by_row = []
    for row in segment:
        earlier = [peak for peaks in by_row[::-1][: rule.reach] for peak in peaks]
        by_row.append([linked(row, *peak, earlier, rule) for peak in rows[row].tolist()])
    taken = set()
    for end in sorted((peak for peaks in by_row for peak in peaks), key=lambda peak: -peak.total):
        way = [end]
        while way[-1] and way[-1] not in taken:
            way.append(way[-1].predecessor)
        totals = [peak.total if peak else 0 for peak in way]
        if end.total - min(totals) >= c.LEAST_RIDGE:
            ridge = way[: np.argmin(totals)]
            taken.update(ridge)
            yield [(peak.row, peak.hz) for peak in reversed(ridge)]


@pytest.mark.parametrize("reach", [1, 7])
def test_ridges(reach):
    edges = [0, 16, 160]
    rows = made_up.whistle_rows(edges[-1])
    rule = made_up.linking(reach)
    ridges = CpuKernels().trace_ridges(cpu_peaks(rows), rule, np.array(edges))
    peaks = list(zip(ridges.rows.tolist(), ridges.hz.tolist(), strict=True))
    found = [peaks[first:stop] for first, stop in pairwise(ridges.bounds)]
    expected = [one for ends in pairwise(edges) for one in plain_ridges(rows, range(*ends), rule)]
    assert len(expected) > 10
    assert found == expected


def test_prominence_at_points():
    rows = made_up.whistle_rows(64)
    point_rows = np.repeat(np.arange(len(rows)), 200)
    hz = np.random.default_rng(0).uniform(2000, 20_000, len(point_rows))
    expected = [
        rows[row][np.abs(rows[row][:, 0] - at) < 1 / WINDOW, 1].max(initial=c.NO_PEAK)
        for row, at in zip(point_rows, hz, strict=True)
    ]
    found = CpuKernels().prominence_at(cpu_peaks(rows), point_rows, hz, WINDOW)
    assert found.min() == c.NO_PEAK < found.max()
    np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize(
    ("hz", "others", "neighbours"),
    [
        (9000, [(7000, 3), (9500, 1.1)], 2),
        (9000, [(6700, 3), (11_300, 3)], 0),  # too far
        (9000, [(9050, 3)], 0),  # the same tone
        (9000, [(9500, 0.9)], 0),  # much fainter
        (1000, [(2000, 3)], 0),  # its harmonic
    ],
)
def test_neighbours(hz, others, neighbours):
    peaks = cpu_peaks([np.float32(sorted([(hz, 3), *others]))])
    counts = CpuKernels().count_neighbours(peaks, np.array([0]), np.array([hz], float), WINDOW)
    assert counts.tolist() == [neighbours]


@pytest.mark.parametrize(
    ("seen", "own", "number"),
    [
        ([7], 7, 1),
        ([1, 5], 5, 5),
        ([3, 4], 3, 3),
        ([11, 12, 13], 12, 12),
        ([11, 12], 11, 1),  # one close neighbour may be an echo
        ([11, 12, 13], 11, 11),
    ],
)
def test_harmonic_numbers(seen, own, number):
    rows, f0 = made_up.harmonic_rows(30, 1500, seen)
    chain = (np.array([0, len(rows)]), np.arange(len(rows)), own * f0)
    assert CpuKernels().number_harmonics(cpu_peaks(rows), *chain, WINDOW).tolist() == [number]


def plain_likeness(samples, centre, period, window):
    length = round(max(window, period))
    likeness = power = 0
    for lag in range(round(c.SHORTEST_LAG * period), round(c.LONGEST_LAG * period) + 1):
        first = centre - (length + lag) // 2
        if 0 <= first <= len(samples) - lag - length:
            pair = samples[first:][:length], samples[first + lag :][:length]
            (earlier, both), (_, later) = np.cov(pair, bias=True)
            likeness = max(likeness, both / np.sqrt(earlier * later + 1e-30))
            power = (earlier + later) / 2
    return likeness, power


def test_periodicity():
    edges = [0, 48, 208]
    signal, f0, rule, groups = made_up.vowel(edges[-1])
    found = CpuKernels().periodicity(signal, f0, rule, groups, np.array(edges))
    measures = np.zeros((len(f0), 2))
    for row in np.flatnonzero(f0):
        period = rule.rate / float(f0[row])
        measures[row] = plain_likeness(signal.samples, round(row * rule.hop), period, rule.window)
    for first, stop in pairwise(edges):
        likeness, power = measures[first:stop].T
        loudest = maximum_filter1d(power, 2 * rule.nearby + 1)
        decibels_below = 10 * np.log10((loudest + 1e-30) / (power + 1e-30))
        loss = c.LOSS_PER_DECIBEL * np.maximum(decibels_below - c.FREE_DECIBELS, 0)
        lowered = np.maximum(likeness - loss, 0)
        expected = uniform_filter1d(lowered, 2 * rule.smoothing + 1, mode="constant")
        np.testing.assert_allclose(found[first:stop], expected * (f0[first:stop] > 0), atol=1e-5)
    assert found.max() > 0.9
