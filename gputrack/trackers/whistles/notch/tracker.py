"""Fitting the filter to a sample rate, and turning what its notches did into traces."""

from dataclasses import dataclass
from math import log10

import numpy as np

from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.cells import CellAudio, ContourTracker, rate_for
from gputrack.trackers.framing.voicing import runs
from gputrack.trackers.settings import require
from gputrack.trackers.whistles.notch.adaptive_filter import NotchTracks, NotchTuning, follow
from gputrack.trackers.whistles.notch.whitening import whitened
from gputrack.trackers.whistles.settings import WhistleSettings, fitted_range

# The paper's constants, which `NotchTuning` describes. They are for samples at this rate, and at
# another rate are scaled so as to keep their durations and frequencies.
_PAPER_RATE = 44_100
_RHO = 0.94
_FORGOTTEN = 0.06  # 1 - _RHO, without the rounding error of subtracting
_TREND_MEMORY = 0.99
_NEAR = 0.02  # cycles a sample
_FAR = 0.03  # cycles a sample
_CLICK_RATIO = 10.0
_CLICK_HOLD = 10  # samples
_CLICK_WINDOW = 44  # samples
_ONSET = 500  # samples
_OFFSET = 50  # samples
_CROSSING_OFFSET = 1000  # samples
_WHITENING_HALF_WINDOW = 128  # samples

_REACH = 0.01  # seconds of audio on either side of a frame, beyond one hop
_LONGEST_MEAN = 0.004  # seconds; a frame's f0 is the mean over its hop, but over no more than this
_LEAST_FRAMES = 3  # of a whistle

# Confidence rises with the detection statistic, -log10(P).
_THRESHOLD_CONFIDENCE = 0.3  # where the statistic is at the threshold
_CONFIDENCE_SLOPE = 0.35  # for each unit above that
_LEAST_CONFIDENCE = 0.05

_NOISE_STATISTIC = 2.3  # its median in white noise
_PAPER_STATISTIC = 3.4  # for a whistle at -3 dB, which is where the paper puts its threshold

_SAMPLE_BYTES = 32  # to whiten a sample, and later to average around the frames
_NOTCH_BYTES = 9  # for each notch and sample, in `NotchTracks`


@dataclass(frozen=True)
class NotchSettings(WhistleSettings):
    """The settings of `notch`, beyond those of `WhistleSettings`.

    Attributes
    ----------
    notches
        The most whistles at once. Raising it follows more of a chorus, and is slower.
    threshold
        The detection statistic of Eq. 19, -log10(P), that a whistle must exceed, as at 44.1 kHz.
        Raising it keeps fewer, louder whistles. White noise has a median of 2.3. The paper's 2.2 is
        on another scale: the SNR of -3 dB that it stands for gives 3.4.
    crossings
        Whether notches that come close are guided by their trends, so that each keeps its whistle.
    clicks
        Whether clicks are replaced by the filter's prediction, so that no notch is thrown off.
    """

    hop: float = 0.002
    notches: int = 3
    threshold: float = 2.7
    crossings: bool = True
    clicks: bool = True


class Notch(ContourTracker):
    """The method `notch`. It has a voice for each notch, whatever the `components`."""

    def __init__(
        self, settings: NotchSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        require("notches", settings.notches, 1, 8, NotchSettings.notches)
        require("threshold", settings.threshold, 0.1, 10, NotchSettings.threshold)
        notes: list[str] = []
        self._low_hz, self._high_hz = fitted_range(settings, sample_rate, notes)
        if settings.threshold <= _NOISE_STATISTIC:
            notes.append(
                f"noise alone mostly passes a threshold of {settings.threshold:g}; "
                f"the paper's 2.2 is {_PAPER_STATISTIC:g} on this scale"
            )
        rate = rate_for(self._high_hz, sample_rate)
        super().__init__(settings, sample_rate, rate, _REACH + settings.hop, notes)
        self.components = ("whistle",) * settings.notches
        self._threshold = _threshold_at(rate, settings)
        self.tuning = _tuning_at(rate, settings)

    def analysis_bytes(self, frames: int, samples: int) -> int:
        return samples * (_SAMPLE_BYTES + _NOTCH_BYTES * self.settings.notches)

    def analyse(self, audio: CellAudio) -> list[Trace]:
        half_window = round(_WHITENING_HALF_WINDOW * audio.rate / _PAPER_RATE)
        tracks = follow(whitened(audio, half_window), self.tuning)
        traces = []
        for notch in range(self.settings.notches):
            frames = self._frames_of(notch, tracks, audio)
            in_range = (frames.f0 >= self._low_hz) & (frames.f0 <= self._high_hz)
            for start, stop in runs(in_range):
                if stop - start >= _LEAST_FRAMES:
                    traces.append(frames.part(start, stop))
        return traces

    def _frames_of(self, notch: int, tracks: NotchTracks, audio: CellAudio) -> Trace:
        """One notch in every frame of the audio. Its f0 is 0 where it has no whistle."""
        is_voiced = tracks.heard[notch, audio.centres]
        centres = audio.centres[is_voiced]

        # The paper averages 10 samples for display. Here a frame is the mean over its hop.
        reach = max(1, round(min(self.hop, _LONGEST_MEAN) * audio.rate / 2))
        around = centres[:, None] + np.arange(-reach, reach)
        omega = np.mean(tracks.omega[notch, around], axis=1, where=tracks.heard[notch, around])
        f0 = np.zeros(len(is_voiced))
        f0[is_voiced] = omega * audio.rate / (2 * np.pi)

        excess = np.zeros(len(is_voiced))
        excess[is_voiced] = -np.log10(tracks.variance[notch, centres]) - self._threshold
        confidence = _THRESHOLD_CONFIDENCE + _CONFIDENCE_SLOPE * excess
        return Trace(
            first=0,
            f0=f0,
            confidence=np.clip(confidence, _LEAST_CONFIDENCE, 1),
            snr=np.full(len(f0), np.nan),
        )


def _factor_at(rate: int, factor: float) -> float:
    """One of the paper's forgetting factors, scaled to remember as many seconds at this rate."""
    return factor ** (1 / (rate / _PAPER_RATE))


def _threshold_at(rate: int, settings: NotchSettings) -> float:
    # In noise alone, P falls with the square of the filter's memory in samples.
    memory_ratio = _FORGOTTEN / (1 - _factor_at(rate, _RHO))
    return settings.threshold + 2 * log10(memory_ratio)


def _tuning_at(rate: int, settings: NotchSettings) -> NotchTuning:
    scale = rate / _PAPER_RATE
    to_radians = 2 * np.pi / scale
    return NotchTuning(
        notches=settings.notches,
        rho=_factor_at(rate, _RHO),
        trend_memory=_factor_at(rate, _TREND_MEMORY),
        near=_NEAR * to_radians if settings.crossings else 0.0,
        far=_FAR * to_radians if settings.crossings else 0.0,
        click_ratio=_CLICK_RATIO if settings.clicks else np.inf,
        click_hold=round(_CLICK_HOLD * scale),
        click_window=round(_CLICK_WINDOW * scale),
        most_p=10 ** -_threshold_at(rate, settings),
        onset=round(_ONSET * scale),
        offset=round(_OFFSET * scale),
        crossing_offset=round(_CROSSING_OFFSET * scale),
    )
