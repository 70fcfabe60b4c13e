"""A method that knows one voice, run once for each of the preset's."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.base import Frames
from gputrack.trackers.framing.cells import CellAudio, CellTracker, rate_for
from gputrack.trackers.framing.voicing import runs
from gputrack.trackers.settings import Band, below_nyquist, require

FILTER_BYTES = 28  # that `band_passed` needs for each sample


@dataclass(frozen=True)
class VoiceSettings:
    hop: float = 0.005
    f0_range: Band = (150.0, 3000.0)
    hfc_range: Band = (4000.0, 12_000.0)
    min_duration: float = 0.02
    threshold: float = 0.0


class Voice(NamedTuple):
    low: float  # Hz
    high: float
    is_high: bool  # a killer whale's second voice


class EachVoice(CellTracker):
    harmonics = 3.0  # the clips hold this many times the highest f0
    most_voices = 2

    def __init__(self, settings: Any, sample_rate: int, components: tuple[str, ...]) -> None:
        require("hop", settings.hop, 0.0005, 0.05, type(settings).hop, " s")
        require("min_duration", settings.min_duration, 0, 0.9, 0.02, " s")
        require("threshold", settings.threshold, -100, 100, type(settings).threshold)
        if hasattr(settings, "window"):
            require("window", settings.window, 0.001, 0.25, type(settings).window, " s")
        self.notes, self.voices = [], []
        for name in ("f0_range", "hfc_range")[: min(len(components), self.most_voices)]:
            require(f"the bottom of {name}", getattr(settings, name)[0], 10, 1e6, 100, " Hz")
            if band := below_nyquist(name, getattr(settings, name), sample_rate, self.notes):
                self.voices.append(Voice(*band, name == "hfc_range"))
            elif name == "f0_range":
                top = sample_rate / 2
                raise GputrackError(
                    f"f0_range lies above {top:g} Hz, the most that a {sample_rate} Hz recording "
                    f"holds; try {top / 20:g} {top:g}"
                )
        self.components = components[: len(self.voices)]
        super().__init__(settings, sample_rate, self.clip_rate(sample_rate), 0.3)

    def clip_rate(self, sample_rate: int) -> int:
        tops = [voice.high * (1.6 if voice.is_high else self.harmonics) for voice in self.voices]
        return rate_for(max(8000, *tops), sample_rate)

    @abstractmethod
    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        """For every frame of the clip: f0 in Hz or 0, and a confidence."""

    def estimate_bytes(self, frames: int, samples: int, voice: Voice) -> int:
        """The most memory that `estimate` needs for a clip of this size, if that is much."""
        return 0

    def analysis_bytes(self, frames: int, samples: int) -> int:
        return max(self.estimate_bytes(frames, samples, voice) for voice in self.voices)

    def analyse(self, clip: CellAudio) -> Frames:
        frames = Frames.empty(len(self.voices), len(clip.centres))
        for number, voice in enumerate(self.voices):
            f0, confidence = self.estimate(clip, voice)
            for start, stop in runs((f0 >= 0.97 * voice.low) & (f0 <= 1.03 * voice.high)):
                if (stop - start - 1) * self.hop >= self.settings.min_duration - 1e-9:
                    frames.f0[number, start:stop] = f0[start:stop]
                    frames.confidence[number, start:stop] = np.clip(
                        confidence[start:stop], 0.001, 1
                    )
        return Frames(*(array[:, clip.cell.start : clip.cell.stop] for array in frames))


def band_passed(clip: CellAudio, low: float, high: float) -> CellAudio:
    """Without delay. Methods that work on the waveform would otherwise follow ships."""
    from scipy.signal import butter, sosfiltfilt

    edges, kind = ([low, high], "bandpass") if high < 0.45 * clip.rate else (low, "highpass")
    samples = sosfiltfilt(butter(4, edges, kind, fs=clip.rate, output="sos"), clip.samples)
    samples[np.abs(samples) < 1e-7 * np.abs(clip.samples).max()] = 0  # the filter's own ringing
    return clip._replace(samples=samples.astype(np.float32))
