"""Peak picking, a baseline of Shapiro and Wang (2009): the strongest bin within the range."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY, Transform, noise_spectrum, vertex
from gputrack.trackers.single.base import EachVoice, Voice, VoiceSettings

_BIN_BYTES = 8  # for each frame and bin of the range: its power, and copies to find the noise in


@dataclass(frozen=True)
class PeakSettings(VoiceSettings):
    window: float = 0.021
    threshold: float = 8.0  # dB over the noise


class Peak(EachVoice):
    harmonics = 1.0

    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        transform, band = self._band(voice)
        frames = len(clip.centres)

        def pick(rows: slice) -> tuple[np.ndarray, ...]:
            power = transform.power(clip, rows)[:, : band.stop + 1]
            own = power[:, band]
            bins = own.argmax(axis=1)
            tops = vertex(np.log(power + TINY), np.arange(len(power)), band.start + bins)
            return own, bins, tops * transform.bin_hz, np.median(own, axis=1)

        own, bins, f0, median = in_blocks(pick, frames, transform.frame_bytes)
        # A tone may fill a clip, so the noise is at most a little above the frame's median.
        noise = np.minimum(noise_spectrum(own)[bins], 30 * median + TINY)
        strongest = own[np.arange(frames), bins]
        decibels = median_filter(10 * np.log10(strongest + TINY) - 10 * np.log10(noise), 5)
        return without_outliers(f0) * (decibels > self.settings.threshold), decibels / 40

    def estimate_bytes(self, frames: int, samples: int, voice: Voice) -> int:
        transform, band = self._band(voice)
        bins = band.stop - band.start
        return _BIN_BYTES * frames * bins + block_bytes(frames, transform.frame_bytes)

    def _band(self, voice: Voice) -> tuple[Transform, slice]:
        """A transform, and the voice's bins in it."""
        transform = Transform.of(self.rate, self.settings.window, padding=2)
        first = max(1, round(voice.low / transform.bin_hz))
        return transform, slice(first, max(first + 1, round(voice.high / transform.bin_hz)) + 1)


def without_outliers(f0: np.ndarray) -> np.ndarray:
    usual = median_filter(f0, 5, mode="nearest")
    return np.where(np.abs(f0 - usual) > 0.1 * usual, usual, f0)
