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
    blur, one = np.float32(0.25 * view.bin_hz), np.float32(1)
    snr_low, snr_high = np.float32(voice.snr_low_hz), np.float32(voice.snr_high_hz)
    noise, noise_block = np.float32(0), -1
    for row, candidate in enumerate(path):
        f0[row] = snr[row] = 0
        if candidate == UNVOICED:
            continue
        guess = np.float32(np.exp(voice.log_lowest + candidate * voice.log_step))
        power = np.float32(0)
        for narrowing in (one, np.float32(0.5)):
            # The guess itself counts a little, so that the fit never rests on nothing.
            shift, mass, inverse = np.float32(0), np.float32(0.01), one / guess
            for v in range(len(voice.gain)):
                gain = voice.gain[v, candidate]
                for n in range(np.uint64(bounds[v, row]), np.uint64(bounds[v, row + 1])):
                    harmonic = max(np.rint(hz[n] * inverse), one)
                    miss = hz[n] - harmonic * guess
                    allowed = min(tolerance * hz[n] + blur, np.float32(0.3) * guess)
                    distance = miss / (allowed * narrowing)
                    closeness = max(one - distance * distance, np.float32(0))
                    weight = weights[n] * weights[n] * closeness * gain
                    shift += weight * miss
                    mass += weight * harmonic
                    counted = (harmonic == one) | ((snr_low <= hz[n]) & (hz[n] <= snr_high))
                    if v == 0 and narrowing == one and counted & (closeness > 0):
                        power += np.exp(log_power[n])
            guess += shift / mass
        block = groups[row // GROUP] // BLOCK - first_block
        if block != noise_block:
            noise, noise_block = np.float32(0), block
            for k in range(int(voice.snr_low_hz / view.bin_hz), view.bins):
                noise += floor[block, k] if k * view.bin_hz <= voice.snr_high_hz else np.float32(0)
        f0[row], snr[row] = guess, power / noise
