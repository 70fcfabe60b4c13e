"""The wavelet tracker of Larson and Maddox (2005), in batches and as a stream."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gputrack.errors import GputrackError
from gputrack.kernels.cpu.jit import allocator, kernel
from gputrack.presets import built_in
from gputrack.trackers.choice import default_settings
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.settings import changed, require
from gputrack.trackers.single.base import EachVoice, Voice, VoiceSettings

_PAPER_RATE = 44_100
_LEAST_PERIOD = 14  # samples; two levels must hold it, and each halves the rate
_NEIGHBOURS = 3
_TRANSIENT = 4.0  # ratio of the RMS in a window's first and last thirds


@dataclass(frozen=True)
class WaveletSettings(VoiceSettings):
    f0_range: tuple[float, float] = (80.0, 3000.0)
    min_duration: float = 0.0
    window: float = 1024 / _PAPER_RATE
    threshold: float = 0.75  # of the window's extreme
    levels: int = 6


class Constants(NamedTuple):
    length: int  # of a window, in samples
    levels: int
    threshold: float
    shortest: float  # period, in samples


class Wavelet(EachVoice):
    most_voices = 1

    def __init__(
        self, settings: WaveletSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        require("levels", settings.levels, 2, 12, 6)
        require("threshold", settings.threshold, 0.05, 1, 0.75)
        super().__init__(settings, sample_rate, components)
        if self.voices[0].high > 1.05 * sample_rate / _LEAST_PERIOD:
            self.notes.append(
                f"at {sample_rate} Hz, wavelet misses pitches above about "
                f"{sample_rate / _LEAST_PERIOD:.0f} Hz"
            )
        levels = max(2, settings.levels + round(np.log2(sample_rate / _PAPER_RATE)))
        # The tolerance follows the highest frequency. A lower one than the paper's would blur.
        shortest = sample_rate / max(3000, settings.f0_range[1])
        self.constants = Constants(
            round(settings.window * sample_rate), levels, settings.threshold, shortest
        )

    def clip_rate(self, sample_rate: int) -> int:
        return sample_rate  # its own transform lowers the rate

    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        starts = clip.centres - self.constants.length // 2
        period, share = periods(clip.samples, starts, self.constants, np.zeros(1))
        return np.divide(clip.rate, period, out=np.zeros(len(period)), where=period > 0), share


class Pitches(NamedTuple):
    time: np.ndarray  # seconds from the first sample
    f0: np.ndarray  # Hz; NaN where there is none
    confidence: np.ndarray


class WaveletStream:
    """The `wavelet` method on live audio. A frame is returned as soon as its window is full.

    Its frames are those of `gputrack.track(samples, sample_rate, "voice", method="wavelet")`.
    It takes that method's settings as keywords, except `min_duration`.
    """

    def __init__(self, sample_rate: int, **settings: object) -> None:
        if not 1000 <= sample_rate < 1e8 or sample_rate != int(sample_rate):
            raise GputrackError(
                f"sample_rate must be whole Hz from 1000, not {sample_rate}; try 44100"
            )
        if "min_duration" in settings:
            raise GputrackError(
                "a stream cannot wait to see how long a contour is; drop min_duration"
            )
        chosen = changed(default_settings(built_in("voice"), "wavelet"), settings, "wavelet")
        self._tracker = Wavelet(chosen, int(sample_rate), ("f0",))
        self._lead = self._tracker.constants.length // 2
        self._held = np.zeros(self._lead, np.float32)
        self._first, self._frame, self._count = -self._lead, 0, 0
        self._previous = np.zeros(1)

    def push(self, samples: ArrayLike) -> Pitches:
        """Take the next block of one channel, of any length."""
        block = np.asarray(samples)
        if block.ndim != 1 or block.dtype.kind not in "iuf":
            raise GputrackError(
                f"a block must be one channel of numbers, not of shape {block.shape}"
            )
        self._count += len(block)
        return self._take(np.nan_to_num(block.astype(np.float32), posinf=0, neginf=0))

    def flush(self) -> Pitches:
        """End the stream, and return the frames whose windows reach past its end."""
        return self._take(np.zeros(self._tracker.constants.length, np.float32))

    def _take(self, block: np.ndarray) -> Pitches:
        tracker, held = self._tracker, np.concatenate([self._held, block])
        step, voice = tracker.hop * tracker.rate, tracker.voices[0]
        frames = np.arange(self._frame, np.ceil(round(self._count / step, 9)))
        starts = np.rint(frames * step).astype(int) - self._lead - self._first
        ready = int(np.sum(starts + tracker.constants.length <= len(held)))
        period, share = periods(held, starts[:ready], tracker.constants, self._previous)
        self._frame += ready
        done = min(len(held), int(np.rint(self._frame * step)) - self._lead - self._first)
        self._held, self._first = held[done:], self._first + done
        f0 = tracker.rate / np.where(period > 0, period, np.nan)
        f0[~((f0 >= 0.97 * voice.low) & (f0 <= 1.03 * voice.high))] = np.nan
        return Pitches(
            frames[:ready] * tracker.hop, f0.astype("f4"), (share * (f0 > 0)).astype("f4")
        )


@kernel
def periods(
    samples: np.ndarray, starts: np.ndarray, c: Constants, previous: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each window's period in samples or 0, and the share of distances that agree with it.

    `previous` holds the period before the first window, and is left holding the last.
    """
    found, shares, third = np.zeros(len(starts)), np.zeros(len(starts)), c.length // 3
    for row in range(len(starts)):
        a = samples[starts[row] : starts[row] + c.length].astype(np.float64)
        a -= a.mean()
        first, last = np.sum(a[:third] ** 2), np.sum(a[-third:] ** 2)
        top, bottom, before, share_before = c.threshold * a.max(), c.threshold * a.min(), 0.0, 0.0
        steady = 0 < max(first, last) <= _TRANSIENT**2 * min(first, last)
        for level in range(1, c.levels if steady else 0):
            half, scale = len(a) // 2, 2**level
            a = a[: 2 * half : 2] + (a[1 : 2 * half : 2] - a[: 2 * half : 2]) / 2  # Eq. 6
            delta = max(int(c.shortest / scale), 1)  # Eq. 7
            mode, share = _mode(_distances(a, top, bottom, delta), delta, previous[0] / scale)
            if mode and before and abs(before - 2 * mode) <= 2 * delta:
                found[row], shares[row] = before * scale / 2, share_before
                break
            before, share_before = mode, share
        previous[0] = found[row]
    return found, shares


@allocator
def _distances(a: np.ndarray, top: float, bottom: float, delta: int) -> np.ndarray:
    """Between maxima, and between minima. Only the first after a zero crossing counts."""
    distances = []
    for sign, least in ((1.0, top), (-1.0, -bottom)):
        peaks, armed = [0.0][:0], True
        for n in range(1, len(a) - 1):
            below, here, above = sign * a[n - 1], sign * a[n], sign * a[n + 1]
            armed = armed or here <= 0
            clear = len(peaks) == 0 or n - peaks[-1] >= delta
            if armed and clear and here >= least and below < here >= above:
                peaks.append(n + 0.5 * (above - below) / (2 * here - below - above))
                armed = False
        for apart in range(1, _NEIGHBOURS + 1):
            for n in range(apart, len(peaks)):
                distances.append(peaks[n] - peaks[n - apart])
    return np.array(distances)


@allocator
def _mode(distances: np.ndarray, delta: int, previous: float) -> tuple[float, float]:
    """The mean of the largest cluster, or 0."""
    mode, most = 0.0, 0
    for distance in distances:
        count = np.sum(np.abs(distances - distance) <= delta)
        if count == most or (count == most - 1 and abs(distance - previous) <= delta):
            if abs(distance - previous) <= delta or abs(distance - 2 * mode) <= delta < abs(
                mode - previous
            ):
                mode = distance
        elif count > most:
            mode, most = distance, count
    if not most:
        return 0.0, 0.0
    near = distances[np.abs(distances - mode) <= delta]
    return near.mean(), min(1.0, _NEIGHBOURS * len(near) / len(distances))
