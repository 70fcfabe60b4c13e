"""A spectrogram over its noise, by which examples and traces are judged without any tracker."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from gputrack.analysis.tuning.audio import Audio
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.kernels.windows import hann
from gputrack.trackers.framing.spectrograms import noise_spectrum

_FRAMES_IN_WINDOW = 3
_PADDING = 2
_SHORTEST_WINDOW = 8  # samples

# A call that fills most of the audio would be its own noise, so that is held down by bins nearby.
_NEARBY_BINS = 12  # on either side, of an unpadded FFT
_NEARBY_QUANTILE = 40  # percent
_CEILING = 2.0  # times that

_FLANK_BINS = 2  # of an unpadded FFT, from a partial to its flanks
_DEEPEST_DB = -3.0  # under the noise; a deeper dip counts as this
_SMOOTHING_WINDOWS = 1.5  # over which what is heard along a contour is averaged
_MOST_HEARD = 12  # harmonics that are listened to, from the lowest


class Hearing(NamedTuple):
    """The clearest harmonic in each frame of a contour."""

    level: np.ndarray  # dB over the noise
    contrast: np.ndarray  # dB over its flanks
    hz: np.ndarray


class Spectrogram:
    """Of some audio, through a Hann window of `window` seconds.

    With `is_crowded`, a steady tone counts as a sound and not as noise.

    Attributes
    ----------
    times, hz : ndarray
        Of each frame in seconds on the timeline, and of each bin.
    power : ndarray of shape (frame, bin)
        Over the mean power of the noise in that bin.
    noise : ndarray
        That mean, for each bin.
    """

    def __init__(self, audio: Audio, window: float, is_crowded: bool) -> None:
        length = max(_SHORTEST_WINDOW, round(window * audio.rate))
        step = length // _FRAMES_IN_WINDOW
        size = fft.next_fast_len(_PADDING * length, real=True)
        frames = sliding_window_view(np.pad(audio.samples, length // 2 + 1), length)[::step]
        power = np.abs(fft.rfft(frames * hann(length), size)) ** 2
        self.noise = noise_spectrum(power)
        if is_crowded:
            width = 2 * _PADDING * _NEARBY_BINS + 1
            nearby = ndimage.percentile_filter(self.noise, _NEARBY_QUANTILE, width)
            self.noise = np.minimum(self.noise, _CEILING * nearby)
        self.power = power / self.noise
        self.window = length / audio.rate
        self.times = audio.start + np.arange(len(power)) * step / audio.rate
        self.hz = fft.rfftfreq(size, 1 / audio.rate)

    def decibels_at(self, times: np.ndarray, hz: np.ndarray) -> np.ndarray:
        """Over the noise, or a little under it beyond the top bin. The two arrays broadcast."""
        frames = np.interp(times, self.times, np.arange(len(self.times)))
        places = np.broadcast_arrays(frames, hz / self.hz[1])
        power = ndimage.map_coordinates(self.power, places, order=1)
        return 10 * np.log10(np.maximum(power, 10 ** (_DEEPEST_DB / 10)))

    def contrast_at(self, times: np.ndarray, hz: np.ndarray) -> np.ndarray:
        """The dB by which partials stand over their flanks, on average. Noise alone gives 0."""
        flank_hz = _FLANK_BINS / self.window
        flanks = self.decibels_at(times, hz - flank_hz) + self.decibels_at(times, hz + flank_hz)
        return self.decibels_at(times, hz) - flanks / 2

    def hearing(self, contour: ReferenceContour, harmonics: np.ndarray) -> Hearing:
        """Among the harmonics of these numbers."""
        hz = np.outer(harmonics[:_MOST_HEARD], contour.f0)
        hop = np.ptp(contour.time) / (len(contour.time) - 1)
        frames = max(1, round(_SMOOTHING_WINDOWS * self.window / hop))
        level = ndimage.uniform_filter1d(self.decibels_at(contour.time, hz), frames)
        contrast = ndimage.uniform_filter1d(self.contrast_at(contour.time, hz), frames)
        clearest = (np.argmax(level + contrast, axis=0), np.arange(len(contour.time)))
        return Hearing(level[clearest], contrast[clearest], hz[clearest])
