"""The base of the methods that know one voice at a time, and are run once for each."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gputrack.trackers.base import LEAST_CONFIDENCE, Frames
from gputrack.trackers.framing.cells import CellAudio, CellTracker, rate_for
from gputrack.trackers.framing.voicing import runs
from gputrack.trackers.settings import Band, above_nyquist, below_nyquist, require

TOP_SHARE = 0.45  # of the sample rate: the highest frequency that these methods look at

_RANGE_NAMES = ("f0_range", "hfc_range")  # the setting that bounds each voice
_BELOW_RANGE = 0.97  # an f0 counts down to this times the bottom of its range
_ABOVE_RANGE = 1.03  # an f0 counts up to this times the top of its range
_HFC_HARMONICS = 1.6  # the audio holds this many times the highest f0 of the high voice
_LEAST_TOP_HZ = 8000  # the audio holds this much, however low the voices are
_REACH = 0.3  # seconds of audio on either side of a frame, which is more than any window needs
_ROUNDING = 1e-9  # seconds; lets a contour of exactly `min_duration` pass


@dataclass(frozen=True)
class VoiceSettings:
    """The settings that all these methods have.

    Attributes
    ----------
    hop
        Seconds between frames. Raising it is faster, and follows quick changes less closely.
    f0_range
        The lowest and the highest f0 of the first voice, in Hz. A wider range finds more kinds of
        sound, and makes more octave errors.
    hfc_range
        The same for a killer whale's high-frequency component, if the preset has one.
    min_duration
        The shortest contour that is kept, in seconds. Raising it drops more blips, and brief calls.
    threshold
        How clear a frame must be to be voiced, in each method's own unit.
    """

    hop: float = 0.005
    f0_range: Band = (150.0, 3000.0)
    hfc_range: Band = (4000.0, 12_000.0)
    min_duration: float = 0.02
    threshold: float = 0.0


class VoiceRange(NamedTuple):
    """Where one voice's f0 is sought."""

    low: float  # Hz
    high: float  # Hz
    is_hfc: bool  # whether the voice is a killer whale's high-frequency component

    def holds(self, f0: np.ndarray) -> np.ndarray:
        """Whether each f0 lies in the range, or only just outside."""
        return (f0 >= _BELOW_RANGE * self.low) & (f0 <= _ABOVE_RANGE * self.high)


class VoiceEstimate(NamedTuple):
    """What a method makes of one voice. Each array has an item for every frame of the audio."""

    f0: np.ndarray  # Hz; 0 where unvoiced
    confidence: np.ndarray  # is later clipped to lie between 0 and 1


class EachVoice(CellTracker):
    """A tracker that calls `estimate` for each voice, and keeps the runs that are long enough.

    Parameters
    ----------
    settings
        A subclass of `VoiceSettings`.
    sample_rate
        Of the recording, in Hz.
    components
        The names of the preset's voices. A high voice that the recording cannot hold is dropped.

    Raises
    ------
    GputrackError
        If a setting is out of bounds, or the recording holds nothing of `f0_range`.
    """

    harmonics = 3.0  # the audio must hold this many times the highest f0 of the first voice
    most_voices = 2

    def __init__(self, settings: Any, sample_rate: int, components: tuple[str, ...]) -> None:
        _check(settings)
        notes: list[str] = []
        voice_count = min(len(components), self.most_voices)
        self.voices = _voice_ranges(settings, voice_count, sample_rate, notes)
        self.components = components[: len(self.voices)]
        super().__init__(settings, sample_rate, self.analysis_rate(sample_rate), _REACH, notes)

    def analysis_rate(self, sample_rate: int) -> int:
        """The sample rate at which `estimate` gets its audio, in Hz."""
        tops = [
            voice.high * (_HFC_HARMONICS if voice.is_hfc else self.harmonics)
            for voice in self.voices
        ]
        return rate_for(max(_LEAST_TOP_HZ, *tops), sample_rate)

    @abstractmethod
    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        """Measure one voice in every frame of the audio, overlap included."""

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        """The most memory that `estimate` needs for this much audio. By default, next to none."""
        return 0

    def analysis_bytes(self, frames: int, samples: int) -> int:
        return max(self.estimate_bytes(frames, samples, voice) for voice in self.voices)

    def analyse(self, audio: CellAudio) -> Frames:
        frames = Frames.empty(len(self.voices), len(audio.centres))
        for number, voice in enumerate(self.voices):
            f0, confidence = self.estimate(audio, voice)
            confidence = np.clip(confidence, LEAST_CONFIDENCE, 1)
            for start, stop in runs(voice.holds(f0)):
                duration = (stop - start - 1) * self.hop
                if duration >= self.settings.min_duration - _ROUNDING:
                    frames.f0[number, start:stop] = f0[start:stop]
                    frames.confidence[number, start:stop] = confidence[start:stop]
        return Frames(*(array[:, audio.cell.start : audio.cell.stop] for array in frames))


def _check(settings: Any) -> None:
    usual = type(settings)
    require("hop", settings.hop, 0.0005, 0.05, usual.hop, " s")
    require("min_duration", settings.min_duration, 0, 0.9, VoiceSettings.min_duration, " s")
    require("threshold", settings.threshold, -100, 100, usual.threshold)
    if hasattr(settings, "window"):
        require("window", settings.window, 0.001, 0.25, usual.window, " s")


def _voice_ranges(
    settings: VoiceSettings, count: int, sample_rate: int, notes: list[str]
) -> list[VoiceRange]:
    """The ranges of the first `count` voices, as far as the recording holds them."""
    voices = []
    for name in _RANGE_NAMES[:count]:
        is_hfc = name == "hfc_range"
        low, high = getattr(settings, name)
        require(f"the bottom of {name}", low, 10, 1e6, usual=100, unit=" Hz")
        band = below_nyquist(name, (low, high), sample_rate, notes)
        if band:
            voices.append(VoiceRange(*band, is_hfc))
        elif not is_hfc:
            raise above_nyquist(name, sample_rate, width=20)
    return voices
