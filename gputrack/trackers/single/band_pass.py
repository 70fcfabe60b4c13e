"""The filter that comes before the methods that work on the waveform."""

import numpy as np

from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.single.base import TOP_SHARE, VoiceRange

FILTER_BYTES = 28  # that `band_passed` needs for each sample

_ORDER = 4  # of the Butterworth filter
_LOW_EDGE = 0.9  # the pass band begins at this times the voice's lowest f0
_RINGING = 1e-7  # share of the loudest sample below which output is the filter's own ringing


def band_passed(audio: CellAudio, voice: VoiceRange, top_hz: float) -> CellAudio:
    """The audio from just below the voice up to `top_hz`, filtered without delay.

    A method that works on the waveform would otherwise follow the rumble of ships. If `top_hz` is
    near or above half the sample rate, only the low frequencies are removed.
    """
    from scipy.signal import butter, sosfiltfilt  # slow to import, and few methods need it

    bottom_hz = _LOW_EDGE * voice.low
    if top_hz < TOP_SHARE * audio.rate:
        sections = butter(_ORDER, [bottom_hz, top_hz], "bandpass", fs=audio.rate, output="sos")
    else:
        sections = butter(_ORDER, bottom_hz, "highpass", fs=audio.rate, output="sos")
    samples = sosfiltfilt(sections, audio.samples)
    # In digital silence, the ringing would be traced as a perfect tone.
    samples[np.abs(samples) < _RINGING * np.abs(audio.samples).max()] = 0
    return audio._replace(samples=samples.astype(np.float32))
