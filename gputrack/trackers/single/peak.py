"""Peak picking, a baseline of Shapiro and Wang (2009): the strongest bin within the range."""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY, Transform, noise_spectrum, vertex
from gputrack.trackers.single.base import EachVoice, VoiceEstimate, VoiceRange, VoiceSettings
from gputrack.trackers.single.medians import running_median, without_outliers

# A tone that never stops would be its own noise. So the noise is held to this many times the
# median power of the frame's bins.
_NOISE_CEILING = 30
_SURE_DB = 40  # over the noise, at which confidence reaches 1
_BIN_BYTES = 8  # for each frame and bin of the range: its power, and copies to find the noise in


@dataclass(frozen=True)
class PeakSettings(VoiceSettings):
    """The settings of `peak`, beyond those of `VoiceSettings`.

    Attributes
    ----------
    window
        Seconds of audio in each spectrum. Raising it resolves lower pitches, and blurs sweeps.
    threshold
        The dB by which the strongest bin must exceed its noise. Raising it voices fewer frames.
    """

    window: float = 0.021
    threshold: float = 8.0


class _Strongest(NamedTuple):
    """The spectra of some frames within a voice's range, and the strongest bin of each."""

    power: np.ndarray  # (frame, bin of the range)
    bins: np.ndarray  # the strongest, counted within the range
    hz: np.ndarray  # its frequency, placed between bins
    median_power: np.ndarray


class Peak(EachVoice):
    """The method `peak`."""

    harmonics = 1.0

    def __init__(
        self, settings: PeakSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        super().__init__(settings, sample_rate, components)
        self._transform = Transform.of(self.rate, settings.window, padding=2)

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        frames = len(audio.centres)
        pick = partial(self._pick, audio, self._bins(voice))
        strongest = _Strongest(*in_blocks(pick, frames, self._transform.frame_bytes))

        signal = strongest.power[np.arange(frames), strongest.bins]
        noise = noise_spectrum(strongest.power)[strongest.bins]
        noise = np.minimum(noise, _NOISE_CEILING * strongest.median_power + TINY)
        decibels = running_median(10 * np.log10(signal + TINY) - 10 * np.log10(noise))
        is_voiced = decibels > self.settings.threshold
        return VoiceEstimate(without_outliers(strongest.hz) * is_voiced, decibels / _SURE_DB)

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        bins = self._bins(voice)
        spectrogram_bytes = _BIN_BYTES * frames * (bins.stop - bins.start)
        return spectrogram_bytes + block_bytes(frames, self._transform.frame_bytes)

    def _bins(self, voice: VoiceRange) -> slice:
        """The bins of a voice's range: at least two, and never that of 0 Hz."""
        first = max(1, round(voice.low / self._transform.bin_hz))
        last = max(first + 1, round(voice.high / self._transform.bin_hz))
        return slice(first, last + 1)

    def _pick(self, audio: CellAudio, bins: slice, rows: slice) -> _Strongest:
        # The parabola through a peak in the range's last bin needs one bin more.
        power = self._transform.power(audio, rows)[:, : bins.stop + 1]
        in_range = power[:, bins]
        strongest = in_range.argmax(axis=1)
        tops = vertex(np.log(power + TINY), np.arange(len(power)), bins.start + strongest)
        return _Strongest(
            power=in_range,
            bins=strongest,
            hz=tops * self._transform.bin_hz,
            median_power=np.median(in_range, axis=1),
        )
