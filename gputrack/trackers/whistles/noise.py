"""The noise spectrum that `notch` and the two baselines judge whistles against."""

import numpy as np

from gputrack.trackers.framing.spectrograms import noise_spectrum, without_tones

_LONGEST_WHISTLE = 2.0  # seconds; a tone that lasts through a longer stretch is a machine's
_NEARBY_BINS = 21  # three times as many as a loud whistle spreads over
_CEILING = 2  # times the median noise of the nearby bins


def noise_behind_whistles(power: np.ndarray, stretch_seconds: float) -> np.ndarray:
    """The mean noise power in each bin, from a spectrogram (frame, bin) of a stretch this long.

    The usual estimate needs each bin to be free of whistles for much of the time. In a clip that
    was cut around a level whistle it never is, so there the neighbouring bins are asked too.
    """
    noise = noise_spectrum(power)
    if stretch_seconds > _LONGEST_WHISTLE:
        return noise
    return without_tones(noise, _CEILING, _NEARBY_BINS)
