"""The kernel that gathers all the cues of each point."""

from math import ceil

import numpy as np

from gputrack.kernels import cues as cue
from gputrack.kernels.constants import (
    ERA_COUNT,
    LAG_COUNT,
    MOST_HARMONICS,
    SHORT_HARMONICS,
    SHORT_REACH,
    STRONGEST,
)
from gputrack.kernels.cpu.cues.harmonics import CombBytes, comb, timbre
from gputrack.kernels.cpu.cues.history import (
    EraMemo,
    StrongestHarmonics,
    choose_strongest,
    eras,
    moments,
    sharpness,
    unevenness,
    whole_frame,
)
from gputrack.kernels.cpu.cues.paths import copies, course, peak_shares, rivals
from gputrack.kernels.cpu.cues.reading import frames_in
from gputrack.kernels.cpu.jit import allocator, fused, kernel
from gputrack.kernels.cpu.lanes import vectors
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.simd import LANES, if_greater, load, log, maximum, store
from gputrack.kernels.cues import CUES, Cueing
from gputrack.kernels.specs import Levels, Paths, Points

_CUE_VECTORS = ceil(CUES / LANES)  # that hold one point's cues
_LEAST_AMOUNT = 1e-9  # keeps the argument of `log` positive in every lane

# The steps from a point to each of its moments, in the order of their cues.
_MAIN_MOMENTS = np.array([sign * (2 << lag) for sign in (-1, 1) for lag in range(LAG_COUNT)])
_SHORT_MOMENTS = np.arange(-SHORT_REACH, SHORT_REACH + 1)


def _mark_logarithms() -> np.ndarray:
    """1 for each cue that is written as a plain amount, and whose logarithm is yet to be taken."""
    places = [cue.LOG_F0, cue.MOVEMENT, cue.BEND, cue.SCORE, cue.STRONG_LOG_HZ]
    places += [cue.ALL_PEAKS, cue.OWN_PEAKS, cue.FIRST_PEAKS, cue.LONE_PEAKS]
    for view in (cue.MAIN_COMB, cue.LONG_COMB, cue.SHORT_COMB):
        places += [view + place for place in range(cue.COMB_CUES) if place != cue.COMB_STRONGEST]
    for rival in (cue.LOW_RIVAL, cue.HIGH_RIVAL):
        places += [rival + cue.RIVAL_SCORE, rival + cue.RIVAL_RATIO]
    marks = np.zeros(_CUE_VECTORS * LANES, np.float32)
    marks[places] = 1
    return marks


_IS_LOGARITHM = _mark_logarithms()


@kernel
def point_cues(
    peaks: CpuPeaks,
    main: Levels,
    long: Levels,
    short: Levels,
    paths: Paths,
    points: Points,
    rule: Cueing,
    cues: np.ndarray,
) -> None:
    """Fill `cues` (point, CUES), given the levels of the main, the long and the short view."""
    out = vectors(_CUE_VECTORS)
    read = CombBytes(
        on=np.zeros(MOST_HARMONICS, np.float32),
        between=np.zeros(MOST_HARMONICS + 1, np.float32),
    )
    shares = np.empty(STRONGEST, np.float32)
    main_bins = np.empty(STRONGEST, np.int64)
    short_bins = np.empty(STRONGEST, np.int64)
    strongest = StrongestHarmonics(np.empty(STRONGEST, np.int64), shares, main_bins, short_bins)
    bins = main.values.shape[1]
    memo = EraMemo(
        group=np.full(bins, -1, np.int64),
        most=np.empty((bins, 2, ERA_COUNT), np.float32),
        mean=np.empty((bins, 2), np.float32),
    )
    main_lags = _in_frames(_MAIN_MOMENTS, rule)
    short_lags = _in_frames(_SHORT_MOMENTS, rule)

    for point in range(len(cues)):
        row = points.row[point]
        f0 = points.f0[point]
        for at in range(0, len(out), LANES):
            store(out, at, 0)

        # The main view's comb comes last, as what it leaves in `read` is used again.
        comb(short, row, f0, SHORT_HARMONICS, read, out, cue.SHORT_COMB)
        comb(long, row, f0, MOST_HARMONICS, read, out, cue.LONG_COMB)
        harmonics = comb(main, row, f0, MOST_HARMONICS, read, out, cue.MAIN_COMB)
        timbre(read, harmonics, f0, rule, out)

        count = choose_strongest(main, short, f0, read, harmonics, strongest)
        sharpness(main, row, f0, strongest, count, out)
        unevenness(main, points, point, strongest, count, rule, out)
        moments(main, points, point, main_bins, shares, count, main_lags, out, cue.MOMENTS)
        moments(short, points, point, short_bins, shares, count, short_lags, out, cue.SHORT_MOMENTS)
        eras(main, points, point, strongest, count, rule, memo, out)
        whole_frame(main, short, points, point, rule, memo, out)

        course(paths, points, point, rule, out)
        peak_shares(peaks, paths, points, point, rule, out)
        rivals(paths, points, point, rule, out)
        copies(paths, points, point, rule, out)

        _take_logarithms(out)
        for place in range(CUES):
            cues[point, place] = out[place]


@allocator
def _in_frames(steps: np.ndarray, rule: Cueing) -> np.ndarray:
    frames = np.empty(len(steps), np.int64)
    for n in range(len(steps)):
        frames[n] = np.sign(steps[n]) * frames_in(abs(steps[n]), rule)
    return frames


@fused
def _take_logarithms(out: np.ndarray) -> None:
    for at in range(0, len(out), LANES):
        plain = load(out, at)
        logarithm = log(maximum(plain, _LEAST_AMOUNT))
        store(out, at, if_greater(load(_IS_LOGARITHM, at), 0, logarithm, plain))
