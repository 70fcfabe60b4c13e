"""What the two spectrogram baselines share: the paper's spectrogram, and ridges as traces."""

from dataclasses import dataclass

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.blocks import block_bytes
from gputrack.trackers.framing.cells import CellAudio, ContourTracker, rate_for
from gputrack.trackers.framing.spectrograms import Transform, power_spectra, vertex
from gputrack.trackers.settings import require
from gputrack.trackers.whistles.settings import WhistleSettings, fitted_range

_BIN_BYTES = 48  # for each frame and bin of the range: its power, and the images made of that


@dataclass(frozen=True)
class BaselineSettings(WhistleSettings):
    """256 points, half overlapping, and 16 partitions, all at 44.1 kHz."""

    hop: float = 0.0029
    window: float = 0.0058
    min_duration: float = 0.046
    threshold: float = 0.0


class Baseline(ContourTracker):
    def __init__(self, settings: BaselineSettings, sample_rate: int, voices: int) -> None:
        require("window", settings.window, 0.001, 0.1, 0.0058, " s")
        require("min_duration", settings.min_duration, 0, 0.9, 0.046, " s")
        require("threshold", settings.threshold, 0.1, 100, type(settings).threshold)
        self.notes = []
        self._range = low, high = fitted_range(settings, sample_rate, self.notes)
        if (high - low) * settings.window < 8:
            raise GputrackError(
                f"f0_range is too narrow; try {low:g} {low + 10 / settings.window:.0f}"
            )
        super().__init__(settings, sample_rate, rate_for(high, sample_rate), settings.window)
        self.components = ("whistle",) * voices
        self.shortest = max(1, round(settings.min_duration / self.hop))
        self._transform = Transform.of(self.rate, settings.window)
        self._bin_hz = self._transform.bin_hz
        self._bins = slice(int(np.ceil(low / self._bin_hz)), int(high / self._bin_hz) + 1)

    def spectrogram(self, clip: CellAudio) -> np.ndarray:
        """Power within the range."""
        return power_spectra(clip, self.settings.window, bins=self._bins)[0]

    def analysis_bytes(self, frames: int, samples: int) -> int:
        bins = self._bins.stop - self._bins.start
        return _BIN_BYTES * frames * bins + block_bytes(frames, self._transform.frame_bytes)

    def trace(self, first: int, bins: np.ndarray, levels: np.ndarray, z: np.ndarray) -> Trace:
        """Frequencies are refined on `levels`, and `z` is in the units of the threshold."""
        rows = first + np.arange(len(bins))
        score = np.maximum(z[rows, bins], 0.1)
        f0 = (self._bins.start + vertex(levels, rows, bins)) * self._bin_hz
        return Trace(first, f0, score / (score + self.settings.threshold), np.full(len(f0), np.nan))
