"""From a path of candidates to frequencies between them."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.cpu.peaks import Peaks
from gputrack.kernels.specs import BLOCK, GROUP, UNVOICED, View, Voice


@kernel
def refine(
    peaks: Peaks,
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
    """Fit f0 to the peaks near its harmonics, and compare their power with the floor's."""
    bounds, hz, _, _, log_power = peaks
    tolerance = np.float32(voice.tolerance)
    noise, noise_block = np.float32(0), -1
    for row, candidate in enumerate(path):
        f0[row] = snr[row] = 0
        if candidate == UNVOICED:
            continue
        guess = np.float32(np.exp(voice.log_lowest + candidate * voice.log_step))
        power = np.float32(0)
        for narrowing in (np.float32(1), np.float32(0.5)):
            # The guess itself counts a little, so that the fit never rests on nothing.
            shift, mass, power = np.float32(0), np.float32(0.01), np.float32(0)
            for v in range(len(voice.gain)):
                for n in range(bounds[v, row], bounds[v, row + 1]):
                    harmonic = max(np.rint(hz[n] / guess), np.float32(1))
                    miss = hz[n] - harmonic * guess
                    allowed = tolerance * hz[n] + np.float32(0.25 * view.bin_hz)
                    allowed = min(allowed, np.float32(0.3) * guess)
                    closeness = np.float32(1) - (miss / (allowed * narrowing)) ** 2
                    if closeness > 0:
                        weight = weights[n] ** 2 * closeness * voice.gain[v, candidate]
                        shift += weight * miss
                        mass += weight * harmonic
                    counted = harmonic == 1 or voice.snr_low_hz <= hz[n] <= voice.snr_high_hz
                    if v == 0 and counted and abs(miss) < allowed:
                        power += np.exp(log_power[n])
            guess += shift / mass
        block = groups[row // GROUP] // BLOCK - first_block
        if block != noise_block:
            noise, noise_block = np.float32(0), block
            for k in range(int(voice.snr_low_hz / view.bin_hz), view.bins):
                noise += floor[block, k] if k * view.bin_hz <= voice.snr_high_hz else np.float32(0)
        f0[row], snr[row] = guess, power / noise
