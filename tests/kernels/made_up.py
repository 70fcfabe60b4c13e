"""Made-up inputs for the kernels that follow the peaks: rows of peaks, and a spoken vowel."""

import numpy as np

from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.specs import GROUP, MAX_PEAKS, Linking, Repeating, Signal

WINDOW = 0.0106  # seconds
EMPTY_ROWS = range(52, 80)
FULL_ROWS = range(20, 30)


def linking(reach=7):
    return Linking(hop=0.003, window=WINDOW, worth=0.7, reach=reach)


def whistle_rows(count):
    """Each row's peaks, as (peak, Hz and prominence): noise, and whistles that cross and fade."""
    random = np.random.default_rng(0)
    rows = []
    for row in range(count):
        noise_count = MAX_PEAKS if row in FULL_ROWS else random.integers(12)
        noise = np.c_[random.uniform(500, 20e3, noise_count), random.exponential(0.4, noise_count)]
        whistles = np.array(
            [
                (6000 + 60 * row, 2.5),
                (13_000 - 25 * row, 1.2 + np.sin(row / 9)),
                (17_000 + 150 * abs(row % 40 - 20), 2),  # it turns sharply
                (22_000, 3),  # it is the last peak of a full row
            ]
        )
        whistles += random.normal(0, (10, 0.1), whistles.shape)
        peaks = np.concatenate([whistles[random.random(len(whistles)) < 0.9], noise])
        peaks = peaks[: 0 if row in EMPTY_ROWS else MAX_PEAKS]
        rows.append(peaks[np.argsort(peaks[:, 0])].astype(np.float32))
    return rows


def harmonic_rows(count, f0, numbers):
    """Rows with these harmonics of a rising f0, each of prominence 1. Also that f0, by row."""
    rising = f0 * (1 + np.arange(count) / 1000)
    return [np.float32([(number * hz, 1) for number in numbers]) for hz in rising], rising


def cpu_peaks(rows):
    hz, prominence = np.concatenate(rows).T.copy()
    bounds = np.cumsum([0, *map(len, rows)])[None]
    return CpuPeaks(bounds, hz, np.log(hz), prominence, prominence)


def vowel(rows, first_frame=0):
    """The arguments of `periodicity`, without the edges.

    A vowel over an offset swells and fades, turns to hiss, and falls silent. Its path has gaps,
    and runs past both ends of the samples.
    """
    rule = Repeating(rate=4000.0, hop=20.3, window=32.0, nearby=25, smoothing=1)
    time = np.arange(round((rows - 2) * rule.hop)) / rule.rate
    share = time / time[-1]
    samples = np.sin(2 * np.pi * 110 * time) * 10 ** np.sin(7 * share)
    samples += np.random.default_rng(0).normal(0, np.where(share > 0.6, 1, 0.01))
    samples = 3 + samples * (share < 0.8)
    signal = Signal(samples.astype(np.float32), round(first_frame * rule.hop))
    f0 = np.where(np.arange(rows) % 23 == 5, 0, np.linspace(106, 114, rows)).astype(np.float32)
    return signal, f0, rule, first_frame + np.arange(0, rows, GROUP)
