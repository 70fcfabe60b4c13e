"""Peak picking, a baseline of Shapiro and Wang (2009): the strongest bin within the range."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from gputrack.trackers.cells import Clip
from gputrack.trackers.single.base import EachVoice, Voice, VoiceSettings
from gputrack.trackers.spectrograms import TINY, noise_spectrum, power_spectra, vertex


@dataclass(frozen=True)
class PeakSettings(VoiceSettings):
    window: float = 0.021
    threshold: float = 8.0  # dB over the noise


class Peak(EachVoice):
    harmonics = 1.0

    def estimate(self, clip: Clip, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        power, bin_hz = power_spectra(clip, self.settings.window, padding=2)
        first, rows = max(1, round(voice.low / bin_hz)), np.arange(len(power))
        own = power[:, first : max(first + 1, round(voice.high / bin_hz)) + 1]
        bins = own.argmax(axis=1)
        f0 = (
            vertex(np.log(power[:, : first + own.shape[1] + 1] + TINY), rows, first + bins) * bin_hz
        )
        # A tone may fill a clip, so the noise is at most a little above the frame's median.
        noise = np.minimum(noise_spectrum(own)[bins], 30 * np.median(own, axis=1) + TINY)
        decibels = median_filter(10 * np.log10(own[rows, bins] + TINY) - 10 * np.log10(noise), 5)
        return without_outliers(f0) * (decibels > self.settings.threshold), decibels / 40


def without_outliers(f0: np.ndarray) -> np.ndarray:
    usual = median_filter(f0, 5, mode="nearest")
    return np.where(np.abs(f0 - usual) > 0.1 * usual, usual, f0)
