"""An example made fainter, and set in a long stretch of noise.

People box their clearest call, often in a short clip. A preset that only just traces that would
miss the other calls of a whole recording, so it is tried on this too.
"""

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from gputrack.analysis.tuning.audio import Audio
from gputrack.analysis.tuning.examples import Example
from gputrack.analysis.tuning.scenes import Scene
from gputrack.analysis.tuning.spectrogram import Spectrogram
from gputrack.kernels.windows import hann

_NOISE_WINDOWS = 300  # on either side; enough that no preset takes the audio for a clip
_MARGIN = 0.15  # of the example's duration, that is taken along on either side and faded
_FAINT_DB = 22.0  # over the noise, to which the example is lowered
_LOWERING_DB = (3.0, 12.0)  # the least and the most


def fainter_copy(scene: Scene, example: Example, harmonics: np.ndarray) -> Scene:
    """The noise has the spectrum of the scene's, and is the same each time."""
    spectrogram = scene.spectrogram
    samples, rate, origin = scene.audio
    start, end, _ = example.place.widened(_MARGIN * example.place.duration)
    first = max(0, round((start - origin) * rate))
    call = samples[first : round((end - origin) * rate)]
    levels = [spectrogram.hearing(contour, harmonics).level for contour in example.low_contours]
    lowering_db = np.clip(np.median(np.hstack(levels)) - _FAINT_DB, *_LOWERING_DB)

    lead = round(_NOISE_WINDOWS * spectrogram.window * rate)
    mixed = _noise_like(spectrogram, rate, len(call) + 2 * lead)
    fade = tukey(len(call), _MARGIN / (0.5 + _MARGIN))
    mixed[lead : lead + len(call)] += call * fade * 10 ** (-lowering_db / 20)
    audio = Audio(mixed, rate, origin + (first - lead) / rate)
    return Scene(audio, Spectrogram(audio, spectrogram.window, is_crowded=False), [example])


def _noise_like(spectrogram: Spectrogram, rate: int, length: int) -> np.ndarray:
    size = fft.next_fast_len(length, real=True)
    white = np.random.default_rng(0).standard_normal(size)
    taper_energy = np.sum(hann(round(spectrogram.window * rate)) ** 2)
    power = np.interp(fft.rfftfreq(size, 1 / rate), spectrogram.hz, spectrogram.noise)
    coloured = fft.irfft(fft.rfft(white) * np.sqrt(power / taper_energy), size)
    return coloured[:length].astype(np.float32)
