"""From a path of candidates to frequencies between them."""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.constants import BLUR_BINS, GUESS_MASS, NARROWING, WIDEST_MISS
from gputrack.kernels.cpu.jit import fused, kernel
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.scalars import ONE, ZERO, f32, unsigned
from gputrack.kernels.specs import BLOCK, GROUP, UNVOICED, View, Voice


class _HarmonicFit(NamedTuple):
    f0: np.float32
    power: np.float32  # of the first view's harmonics that count towards the SNR


@kernel
def refine(
    peaks: CpuPeaks,
    weights: np.ndarray,
    voice: Voice,
    path: np.ndarray,
    view: View,
    floor: np.ndarray,
    first_block: int,
    groups: np.ndarray,
    f0: np.ndarray,
    snr: np.ndarray,
) -> None:
    """Fit each row's `f0` to the peaks near its harmonics, and fill `snr` from their power."""
    blur_hz = f32(BLUR_BINS * view.bin_hz)
    noise = ZERO
    noise_block = -1  # the block that `noise` was summed for
    for row, candidate in enumerate(path):
        f0[row] = snr[row] = 0
        if candidate == UNVOICED:
            continue
        guess = f32(np.exp(voice.log_lowest + candidate * voice.log_step))
        rough = _fit(peaks, weights, voice, row, candidate, guess, blur_hz, ONE)
        fine = _fit(peaks, weights, voice, row, candidate, rough.f0, blur_hz, f32(NARROWING))
        block = groups[row // GROUP] // BLOCK - first_block
        if block != noise_block:
            noise = _band_noise(floor, block, view, voice)
            noise_block = block
        f0[row] = fine.f0
        snr[row] = rough.power / noise


@fused
def _fit(
    peaks: CpuPeaks,
    weights: np.ndarray,
    voice: Voice,
    row: int,
    candidate: int,
    guess: float,
    blur_hz: float,
    narrowing: float,
) -> _HarmonicFit:
    """Move a guess by the weighted mean of how far the peaks miss its harmonics.

    `narrowing` scales the miss that is allowed. Power is measured only where it is 1.
    """
    tolerance = f32(voice.tolerance)
    snr_low_hz = f32(voice.snr_low_hz)
    snr_high_hz = f32(voice.snr_high_hz)
    per_guess = ONE / guess
    shift = power = ZERO
    mass = f32(GUESS_MASS)
    for view in range(len(voice.gain)):
        gain = voice.gain[view, candidate]
        for n in range(unsigned(peaks.bounds[view, row]), unsigned(peaks.bounds[view, row + 1])):
            hz = peaks.hz[n]
            harmonic = max(np.rint(hz * per_guess), ONE)
            miss = hz - harmonic * guess
            allowed = min(tolerance * hz + blur_hz, f32(WIDEST_MISS) * guess)
            distance = miss / (allowed * narrowing)
            closeness = max(ONE - distance * distance, ZERO)
            weight = weights[n] * weights[n] * closeness * gain
            shift += weight * miss
            mass += weight * harmonic
            # `&` and `|` do not branch, as `and` and `or` would.
            counted = (harmonic == ONE) | ((snr_low_hz <= hz) & (hz <= snr_high_hz))
            if view == 0 and narrowing == ONE and counted & (closeness > 0):
                power += np.exp(peaks.log_power[n])
    return _HarmonicFit(guess + shift / mass, power)


@fused
def _band_noise(floor: np.ndarray, block: int, view: View, voice: Voice) -> np.float32:
    """The power of a block's floor, in the band in which the voice's SNR is measured."""
    noise = ZERO
    for k in range(int(voice.snr_low_hz / view.bin_hz), view.bins):
        noise += floor[block, k] if k * view.bin_hz <= voice.snr_high_hz else ZERO
    return noise
