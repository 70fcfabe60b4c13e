"""The wavelet tracker of Larson and Maddox (2005), for recordings and for live audio."""

from dataclasses import dataclass
from math import floor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gputrack.errors import GputrackError
from gputrack.presets import built_in
from gputrack.trackers.choice import default_settings
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.settings import Band, changed, real_hz, require
from gputrack.trackers.single.base import EachVoice, VoiceEstimate, VoiceRange, VoiceSettings
from gputrack.trackers.single.wavelet_periods import WaveletTuning, periods

_PAPER_RATE = 44_100  # Hz; the paper's window and levels are for this sample rate
_PAPER_TOP_HZ = 3000  # the paper's highest f0
_LEAST_LEVELS = 2
_KEPT_DOUBLINGS = 1  # of the paper's rate; calls with many harmonics have sharper peaks for it
_LEAST_PERIOD = 14  # samples; two levels must hold a period, and each of them halves the rate
_NOTEWORTHY_EXCESS = 1.05  # users are told if `f0_range` reaches over this times what can be found

_LOWEST_STREAM_RATE = 1000  # Hz
_ABSURD_STREAM_RATE = 1e8  # Hz
_FRAME_DECIMALS = 9  # a count of frames is rounded to these, so that float error cannot add one


@dataclass(frozen=True)
class WaveletSettings(VoiceSettings):
    """The settings of `wavelet`, beyond those of `VoiceSettings`.

    Attributes
    ----------
    window
        Seconds of audio for each frame. Raising it reaches lower pitches, but blurs sweeps and
        makes a stream answer later.
    threshold
        The share of the window's largest swing, from 0 to 1, that a peak of the waveform must
        reach. Raising it ignores more of the ripple of harmonics, but loses peaks as a sound fades.
    levels
        The levels of the transform at 44.1 kHz. One is added for each doubling of the sample rate.
        Raising it smooths the waveform further before giving up, which finds more low pitches.
    """

    f0_range: Band = (80.0, 3000.0)
    min_duration: float = 0.0
    window: float = 1024 / _PAPER_RATE
    threshold: float = 0.75
    levels: int = 6


class Wavelet(EachVoice):
    """The method `wavelet`. It traces only the first voice of a preset."""

    most_voices = 1

    def __init__(
        self, settings: WaveletSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        require("levels", settings.levels, _LEAST_LEVELS, 12, WaveletSettings.levels)
        require("threshold", settings.threshold, 0.05, 1, WaveletSettings.threshold)
        super().__init__(settings, sample_rate, components)
        [voice] = self.voices
        if voice.high > _NOTEWORTHY_EXCESS * sample_rate / _LEAST_PERIOD:
            self.notes.append(
                f"at {real_hz(sample_rate):.0f} Hz, wavelet misses pitches above about "
                f"{real_hz(sample_rate / _LEAST_PERIOD):.0f} Hz"
            )
        self.tuning = _tuning(settings, sample_rate)

    def analysis_rate(self, sample_rate: int) -> int:
        return sample_rate  # the transform itself lowers the rate

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        starts = audio.centres - self.tuning.length // 2
        period, agreement = periods(audio.samples, starts, self.tuning, 0.0)
        f0 = np.divide(audio.rate, period, out=np.zeros(len(period)), where=period > 0)
        return VoiceEstimate(f0, agreement)


def _tuning(settings: WaveletSettings, sample_rate: int) -> WaveletTuning:
    doublings = round(np.log2(sample_rate / _PAPER_RATE))
    # The shortest period is also the tolerance within which distances agree. A range that ends
    # below the paper's must not widen that tolerance, or the period would blur.
    _, highest_f0 = settings.f0_range
    shortest_period = sample_rate / max(_PAPER_TOP_HZ, highest_f0)
    # Peaks are judged against the window's extreme, which ultrasound would put out of their reach.
    spare_doublings = floor(np.log2(shortest_period / _LEAST_PERIOD))
    halvings = max(0, min(doublings - _KEPT_DOUBLINGS, spare_doublings))
    return WaveletTuning(
        length=round(settings.window * sample_rate),
        halvings=halvings,
        levels=max(_LEAST_LEVELS, settings.levels + doublings - halvings),
        threshold=settings.threshold,
        shortest_period=shortest_period,
    )


class Pitches(NamedTuple):
    """Consecutive frames of a stream. There may be none.

    Attributes
    ----------
    time : ndarray of float64, shape (frames,)
        The middle of each frame's window, in seconds from the stream's first sample.
    f0 : ndarray of float32, shape (frames,)
        In Hz, or NaN where there is no pitch.
    confidence : ndarray of float32, shape (frames,)
        From 0 to 1, and 0 where there is no pitch.
    """

    time: np.ndarray
    f0: np.ndarray
    confidence: np.ndarray


class WaveletStream:
    """The method `wavelet` on live audio. A frame is returned as soon as its window is full.

    However the samples are cut into blocks, the frames are those of
    ``gputrack.track(samples, sample_rate, "voice", method="wavelet")``.

    Parameters
    ----------
    sample_rate : int
        In Hz, from 1000.
    **settings
        Changes to the method's settings: `hop` and `window` in seconds, `f0_range` in Hz,
        `threshold` and `levels`. `WaveletSettings` describes them. A stream has no `min_duration`.

    Raises
    ------
    GputrackError
        If the sample rate or a setting cannot be used.

    Examples
    --------
    A tenth of a second at 440 Hz has 20 frames, 5 ms apart. The windows of the last two reach
    beyond the samples, so those frames wait for the next block, or for `flush`.

    >>> import gputrack
    >>> import numpy as np
    >>> tone = np.sin(2 * np.pi * 440 * np.arange(4410) / 44_100)
    >>> stream = gputrack.stream(44_100)
    >>> time, f0, confidence = stream.push(tone)
    >>> len(time)
    18
    >>> print(f"{f0[10]:.0f} Hz at {time[10]:.2f} s")
    440 Hz at 0.05 s
    >>> len(stream.flush().time)
    2
    """

    def __init__(self, sample_rate: int, **settings: object) -> None:
        is_plausible = _LOWEST_STREAM_RATE <= sample_rate < _ABSURD_STREAM_RATE
        if not is_plausible or sample_rate != int(sample_rate):
            raise GputrackError(
                f"sample_rate must be whole Hz from {_LOWEST_STREAM_RATE}, not {sample_rate}; "
                "try 44100"
            )
        if "min_duration" in settings:
            raise GputrackError(
                "a stream cannot wait to see how long a contour is; drop min_duration"
            )
        defaults = default_settings(built_in("voice"), "wavelet")
        chosen = changed(defaults, settings, "wavelet")
        self._tracker = Wavelet(chosen, int(sample_rate), ("f0",))
        self._hop_samples = self._tracker.hop * self._tracker.rate
        self._half_window = self._tracker.tuning.length // 2

        # The first frame is centred on the first sample, so its window begins with silence.
        self._held = np.zeros(self._half_window, np.float32)  # the samples that are still needed
        self._held_start = -self._half_window  # the place of the first of them in the stream
        self._samples_pushed = 0
        self._next_frame = 0
        self._previous_period = 0.0  # samples

    def push(self, samples: ArrayLike) -> Pitches:
        """Take the next block of audio.

        Parameters
        ----------
        samples : array_like of shape (samples,)
            One channel, of any length and at any scale. NaN and infinities count as 0.

        Returns
        -------
        Pitches
            The `time` in seconds, `f0` in Hz and `confidence` of each frame whose window is now
            full, as arrays of shape (frames,).

        Raises
        ------
        GputrackError
            If the block is not one channel of real numbers.
        """
        block = np.asarray(samples)
        if block.ndim != 1 or block.dtype.kind not in "iuf":
            raise GputrackError(
                f"a block must be one channel of numbers, not of shape {block.shape}"
            )
        self._samples_pushed += len(block)
        return self._advance(np.nan_to_num(block.astype(np.float32), posinf=0, neginf=0))

    def flush(self) -> Pitches:
        """End the stream. Nothing should be pushed afterwards.

        Returns
        -------
        Pitches
            The remaining frames, measured as if silence followed the last sample.
        """
        return self._advance(np.zeros(self._tracker.tuning.length, np.float32))

    def _advance(self, block: np.ndarray) -> Pitches:
        """Append a block to the held samples, and measure the frames whose windows that fills."""
        tuning = self._tracker.tuning
        self._held = np.concatenate([self._held, block])
        frames_begun = np.ceil(round(self._samples_pushed / self._hop_samples, _FRAME_DECIMALS))
        frames = np.arange(self._next_frame, frames_begun)
        starts = self._window_starts(frames)
        is_full = starts + tuning.length <= len(self._held)

        period, agreement = periods(self._held, starts[is_full], tuning, self._previous_period)
        if len(period):
            self._previous_period = period[-1]
        self._next_frame += len(period)
        self._drop_used_samples()
        return self._pitches(frames[is_full], period, agreement)

    def _window_starts(self, frames: np.ndarray | int) -> np.ndarray:
        """Where the windows of these frames begin among the held samples."""
        centres = np.rint(frames * self._hop_samples).astype(int)
        return centres - self._half_window - self._held_start

    def _drop_used_samples(self) -> None:
        used = min(len(self._held), int(self._window_starts(self._next_frame)))
        self._held = self._held[used:]
        self._held_start += used

    def _pitches(self, frames: np.ndarray, period: np.ndarray, agreement: np.ndarray) -> Pitches:
        [voice] = self._tracker.voices
        f0 = self._tracker.rate / np.where(period > 0, period, np.nan)
        is_voiced = voice.holds(f0)
        return Pitches(
            time=frames * self._tracker.hop,
            f0=np.where(is_voiced, f0, np.nan).astype(np.float32),
            confidence=np.where(is_voiced, agreement, 0).astype(np.float32),
        )
