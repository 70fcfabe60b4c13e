"""Whether a contour's upper harmonics sound within a box.

Any low contour has multiples that pass through a higher box, so arithmetic cannot tell. At a few
frames, the spectrum at those multiples is compared with the spectrum on either side of them.
"""

from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.contours import BoxedContour
from gputrack.engine.boxes.selections import Box
from gputrack.formats.recordings.takes import Take, read_take
from gputrack.kernels.windows import hann
from gputrack.ranges import among, shared
from gputrack.store.timeline import Recording, silence_unusable

_MOST_PROBES = 16  # frames of a contour at which the spectrum is taken
_PERIODS_PER_WINDOW = 8  # of the fundamental, so that its harmonics stand apart
_SHORTEST_WINDOW_SECONDS = 0.005  # at scale 1
_PADDING_FACTOR = 4  # an FFT is at least this many times as long as its window
# How far from a harmonic the background is measured, in bins of an unpadded FFT. With the window
# above, that is at most halfway to the next harmonic.
_BACKGROUND_BINS = 4
# Harmonics are audible if they have this many times the background's power. Noise has about 1.
_AUDIBLE_CONTRAST = 1.5


class TakeChannel(NamedTuple):
    """The audio of one channel of a take, which is read only as it is needed."""

    recording: Recording
    take: Take
    channel: int  # counted from 1
    hop: float  # seconds between frames
    scale: float  # of the preset

    def read(self, wanted: range) -> np.ndarray:
        """These samples, with silence beyond the take and in place of unusable ones."""
        samples = np.zeros((1, len(wanted)), self.recording.timeline.dtype)
        present = shared(wanted, range(self.take.samples))
        if present:
            out = samples[:, among(present, wanted)]
            read_take(self.recording, self.take, present.start, [self.channel], out)
        return silence_unusable(samples[0])


def audible_harmonics_in(box: Box, contour: BoxedContour, audio: TakeChannel) -> np.ndarray:
    """For each frame of the contour, whether one of its upper harmonics lies in the box.

    All are False if those harmonics, taken over the whole contour, cannot be heard.
    """
    rate = audio.take.rate
    # For each frame, the numbers of the lowest and the highest upper harmonic in the box.
    lowest = np.maximum(np.ceil(box.low_hz / contour.f0), 2)
    highest = np.floor(min(box.high_hz, rate / 2) / contour.f0)
    has_harmonic = lowest <= highest
    if not has_harmonic.any():
        return has_harmonic

    probes = _spread_evenly(np.flatnonzero(has_harmonic))
    windows = _windows_around(contour.frames[probes], np.median(contour.f0[probes]), audio)
    contrasts = []
    for probe, window in zip(probes, windows, strict=True):
        harmonics_hz = contour.f0[probe] * np.arange(lowest[probe], highest[probe] + 1)
        contrasts.append(_contrast(window, harmonics_hz / rate))
    return has_harmonic & (np.median(contrasts) >= _AUDIBLE_CONTRAST)


def _spread_evenly(candidates: np.ndarray) -> np.ndarray:
    places = np.linspace(0, len(candidates) - 1, _MOST_PROBES).astype(int)
    return candidates[np.unique(places)]


def _windows_around(frames: np.ndarray, f0: np.floating, audio: TakeChannel) -> list[np.ndarray]:
    """The samples around each frame: enough of them to tell the harmonics of `f0` apart."""
    rate = audio.take.rate
    length = round(max(_PERIODS_PER_WINDOW / f0, audio.scale * _SHORTEST_WINDOW_SECONDS) * rate)
    starts = np.rint(frames * audio.hop * rate).astype(int) - length // 2
    samples = audio.read(range(starts[0], starts[-1] + length))
    return [samples[offset : offset + length] for offset in starts - starts[0]]


def _contrast(samples: np.ndarray, frequencies: np.ndarray) -> float:
    """The power at these frequencies, in cycles a sample, over the power just beside them."""
    from scipy import fft  # only now, as it takes long to import and most runs need none

    length = len(samples)
    fft_size = fft.next_fast_len(_PADDING_FACTOR * length, real=True)
    power = np.abs(fft.rfft(samples * hann(length), fft_size)) ** 2
    bins = np.arange(len(power))
    harmonic_bins = frequencies * fft_size
    distance = _BACKGROUND_BINS * fft_size / length
    background_bins = np.r_[harmonic_bins - distance, harmonic_bins + distance]
    background = np.interp(background_bins, bins, power).mean()
    if not background:
        return 0.0
    return float(np.interp(harmonic_bins, bins, power).mean() / background)
