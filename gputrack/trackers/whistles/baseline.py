"""What `datta-sturtivant` and `mallawaarachchi` share: a spectrogram, and its ridges as traces.

They are the two baselines of Johansson and White (2011).
"""

from dataclasses import dataclass

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio, ContourTracker, rate_for
from gputrack.trackers.framing.spectrograms import Transform, vertex
from gputrack.trackers.settings import real_hz, require
from gputrack.trackers.whistles.settings import WhistleSettings, fitted_range

_FEWEST_BINS = 8  # that `f0_range` must span
_OFFERED_BINS = 10  # that the range spans which is offered in place of too narrow a one
_LEAST_SCORE = 0.1  # standard deviations; keeps the confidence of a traced frame above 0
_BIN_BYTES = 48  # for each frame and bin of the range: its power, and the images made of that


@dataclass(frozen=True)
class BaselineSettings(WhistleSettings):
    """The settings of both baselines, beyond those of `WhistleSettings`.

    The defaults are the paper's at 44.1 kHz: windows of 256 samples that overlap by half, and
    whistles of at least 16 frames.

    Attributes
    ----------
    window
        Seconds of audio in each spectrum. Raising it parts closer whistles, and blurs steep ones.
    min_duration
        The shortest whistle that is kept, in seconds. Raising it drops more noise, and more of
        the fragments of faint whistles.
    threshold
        In standard deviations of the method's own spectrogram. Each method has its own default.
    """

    hop: float = 0.0029
    window: float = 0.0058
    min_duration: float = 0.046
    threshold: float = 0.0


class Baseline(ContourTracker):
    """The base of a method that finds up to `voices` whistles at once in a plain spectrogram.

    Attributes
    ----------
    f0_range : Band
        As much of the setting as the recording holds, in Hz.
    least_frames : int
        `min_duration` in frames.
    """

    def __init__(self, settings: BaselineSettings, sample_rate: int, voices: int) -> None:
        usual = type(settings)
        require("window", settings.window, 0.001, 0.1, usual.window, " s")
        require("min_duration", settings.min_duration, 0, 0.9, usual.min_duration, " s")
        require("threshold", settings.threshold, 0.1, 100, usual.threshold)
        notes: list[str] = []
        self.f0_range = fitted_range(settings, sample_rate, notes)
        low, high = self.f0_range
        if (high - low) * settings.window < _FEWEST_BINS:
            offered_high = low + _OFFERED_BINS / settings.window
            raise GputrackError(
                f"f0_range is too narrow; try {real_hz(low):g} {real_hz(offered_high):.0f}"
            )

        rate = rate_for(high, sample_rate)
        super().__init__(settings, sample_rate, rate, reach=settings.window, notes=notes)
        self.components = ("whistle",) * voices
        self.least_frames = max(1, round(settings.min_duration / self.hop))
        self._transform = Transform.of(rate, settings.window)
        bin_hz = self._transform.bin_hz
        self._bins = slice(int(np.ceil(low / bin_hz)), int(high / bin_hz) + 1)

    def analysis_bytes(self, frames: int, samples: int) -> int:
        bins = self._bins.stop - self._bins.start
        return _BIN_BYTES * frames * bins + block_bytes(frames, self._transform.frame_bytes)

    def spectrogram(self, audio: CellAudio) -> np.ndarray:
        """The power within `f0_range`, as float32 (frame, bin)."""

        def power_in_range(rows: slice) -> list[np.ndarray]:
            return [self._transform.power(audio, rows)[:, self._bins]]

        [power] = in_blocks(power_in_range, len(audio.centres), self._transform.frame_bytes)
        return power

    def trace(self, first: int, bins: np.ndarray, levels: np.ndarray, scores: np.ndarray) -> Trace:
        """Turn a ridge of the spectrogram into a trace.

        Parameters
        ----------
        first
            The ridge's first frame.
        bins
            Its bin in that frame and each that follows.
        levels
            The log power of each (frame, bin), by which frequencies are placed between bins.
        scores
            Of each (frame, bin), in the unit of `threshold`. At that, confidence is one half.
        """
        rows = first + np.arange(len(bins))
        f0 = (self._bins.start + vertex(levels, rows, bins)) * self._transform.bin_hz
        score = np.maximum(scores[rows, bins], _LEAST_SCORE)
        confidence = score / (score + self.settings.threshold)
        return Trace(first, f0, confidence, snr=np.full(len(f0), np.nan))
