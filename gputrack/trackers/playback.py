"""Tracking at any scale of time and frequency, as if a tape were played at another speed.

A blue whale's call that is played 40 times as fast lasts and lies where a killer whale's does. So a
method is told that the sample rate is that many times higher, gets its settings in those terms, and
has its pitches brought down again. Every constant, kernel and network then follows the scale, and
none has to know of it.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import partial
from math import floor, gcd, isclose, log2
from typing import Any, NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import HALF_LENGTH
from gputrack.presets.scaling import BANDS, slowed
from gputrack.trackers import offset
from gputrack.trackers.base import Excerpt, Frames, Mask, Tracker
from gputrack.trackers.findings import Findings
from gputrack.trackers.framing.views import filter_margin, working_rate
from gputrack.trackers.settings import Settings, in_real_units

_USUAL_RATE = 48_000  # Hz; the methods resample to this, or to a power of two times it
_MOST_PHASES = 640  # of that resampler: as many as 11,025 Hz needs
_RATES_IN_OCTAVE = 32  # among which an awkward rate is rounded
_LEAST_THINNING = 3  # a lesser one would save too little


class Playback(NamedTuple):
    """How a recording is played to a method."""

    speed: float  # times as fast; it is the preset's scale, to within 2%
    rate: int  # Hz: the sample rate that the method is told
    thinning: int = 1  # the method gets one sample for so many, as it has no use for more

    @classmethod
    def of(cls, scale: float, sample_rate: int, thinning: int = 1) -> "Playback":
        """At about the speed `scale`, such that the method can resample cheaply."""
        if scale == 1:
            return cls(1.0, sample_rate)
        rate = _convenient_rate(scale * sample_rate / thinning)
        return cls(rate * thinning / sample_rate, rate, thinning)

    def played(self, settings: Settings) -> Settings:
        """A dataclass of settings, in the method's terms."""
        if self.speed == 1:
            return settings
        return replace(settings, **slowed(asdict(settings), 1 / self.speed))

    def real(self, settings: Settings) -> Settings:
        """The reverse of `played`."""
        if self.speed == 1:
            return settings
        return replace(settings, **slowed(asdict(settings), self.speed))

    def heard(self, excerpt: Excerpt) -> Excerpt:
        """The thinned audio as the method gets it: at any other speed, without its DC offset."""
        if self.speed == 1:
            return excerpt
        if self.thinning > 1 and len(excerpt.samples) > 2 * HALF_LENGTH:
            # At each end, an offset rings for as far as the thinning filter reaches.
            steady = excerpt.samples[HALF_LENGTH:-HALF_LENGTH]
            excerpt = excerpt._replace(samples=steady, start=excerpt.start + HALF_LENGTH)
        return offset.without_offset(excerpt, self.rate)

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Meanwhile, a method's notes and errors speak of the recording as it really is."""
        with in_real_units(self.speed):
            yield


class Scaled:
    """A `Tracker` that plays the recording to another at a different speed.

    Its excerpts must be thinned already, by `playback.thinning`.

    Parameters
    ----------
    make
        Makes the other tracker from its settings and a sample rate.
    settings
        The method's dataclass, in real seconds and Hz.
    sample_rate
        Of the recording, in Hz.
    scale
        How many times as slow and as low the calls are as those that the method was made for.
    """

    def __init__(
        self, make: Callable[[Any, int], Tracker], settings: Any, sample_rate: int, scale: float
    ) -> None:
        self.playback = Playback.of(scale, sample_rate, _thinning(settings, sample_rate, scale))
        with self.playback.explaining():
            self.inner = make(self.playback.played(settings), self.playback.rate)
        self.settings = settings
        self.components = self.inner.components
        self.depth = self.inner.depth
        self.notes = self.inner.notes
        self.on_gpu = self.inner.on_gpu
        self.hop: float = settings.hop
        self.cell = self.inner.cell
        thinning_margin = filter_margin(self.playback.rate, [self.playback.rate])
        played_margin = self.inner.margin + thinning_margin + offset.REACH_SECONDS
        self.margin = played_margin * self.playback.speed

    def track(
        self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]
    ) -> Frames | Findings:
        speed = np.float32(self.playback.speed)
        mask = excerpt.mask and partial(_raised_bands, excerpt.mask, speed)
        heard = self.playback.heard(excerpt)
        found = self.inner.track(kernels, heard._replace(mask=mask), cells)
        if isinstance(found, Frames):
            return found._replace(f0=found.f0 / speed)
        found.calls["onward_f0"] /= speed
        return found._replace(frames=found.frames._replace(f0=found.frames.f0 / speed))

    def memory(self, cells: Sequence[range]) -> int:
        seconds = sum(map(len, cells)) * self.hop + 2 * self.margin
        samples = round(seconds / self.playback.speed * self.playback.rate)
        return self.inner.memory(cells) + offset.SAMPLE_BYTES * samples


def unscaled(tracker: Tracker, sample_rate: int) -> tuple[Tracker, Playback]:
    """The method itself, and how a recording of this rate is played to it."""
    if isinstance(tracker, Scaled):
        return tracker.inner, tracker.playback
    return tracker, Playback.of(1, sample_rate)


def _raised_bands(mask: Mask, speed: np.float32, frames: np.ndarray) -> np.ndarray:
    return mask(frames) * speed


def _thinning(settings: Any, sample_rate: int, scale: float) -> int:
    """The greatest that leaves the usual rate, and all that the settings ask for."""
    if scale < 1:
        return 1
    played_rate = round(scale * sample_rate)
    tops = [band[1] * scale for name, band in asdict(settings).items() if name in BANDS]
    needed_rate = max(_USUAL_RATE, working_rate(max(tops, default=0), played_rate))
    thinning = played_rate // needed_rate
    return thinning if thinning >= _LEAST_THINNING else 1


def _convenient_rate(hz: float) -> int:
    """The rate itself if a small filter can resample it, and otherwise a round one nearby."""
    whole = max(1, round(hz))
    phases = _USUAL_RATE // gcd(whole, _USUAL_RATE)
    filter_length = max(1, whole / _USUAL_RATE)  # in proportion
    if isclose(hz, whole) and phases * filter_length <= _MOST_PHASES:
        return whole
    octave_bottom = _USUAL_RATE * 2.0 ** floor(log2(hz / _USUAL_RATE))
    step = octave_bottom / _RATES_IN_OCTAVE
    return max(1, round(step * round(hz / step)))
