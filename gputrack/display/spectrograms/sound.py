"""A short span of audio, to draw or to play."""

import io
import wave
from typing import NamedTuple

import numpy as np

from gputrack.display.spectrograms.thinning import thinned
from gputrack.kernels.resampling import full_scale
from gputrack.ranges import among, shared
from gputrack.store.timeline import Recording, Stretch, read_within

PLAYED_RATE = 48_000  # faster audio is brought down to between this and twice it

_PLAYED_TYPE = np.dtype(np.int16)
_PLAYED_PEAK = 0.9  # of full scale
_SILENCE = 1e-20  # a peak that keeps silence from being divided by 0


class Sound(NamedTuple):
    samples: np.ndarray  # float32, with a mean of 0
    rate: float  # Hz
    start: float  # the time of the first sample, in seconds on the timeline

    def down_to(self, least_rate: float) -> "Sound":
        """At the lowest whole fraction of its rate that is no less, or else as it is."""
        factor = max(1, int(self.rate / least_rate))
        return Sound(thinned(self.samples, factor), self.rate / factor, self.start)

    def as_wav(self) -> bytes:
        """Near full scale, so that faint calls can be heard."""
        peak = max(float(np.abs(self.samples).max()), _SILENCE)
        gain = _PLAYED_PEAK * full_scale(_PLAYED_TYPE) / peak
        file = io.BytesIO()
        with wave.open(file, "wb") as writer:
            writer.setnchannels(1)
            writer.setsampwidth(_PLAYED_TYPE.itemsize)
            writer.setframerate(int(self.rate))
            writer.writeframes(np.rint(self.samples * gain).astype(_PLAYED_TYPE).data)
        return file.getvalue()


def read_sound(
    recording: Recording, channel: int, stretches: list[Stretch], start: float, end: float
) -> Sound:
    """Between two times in seconds. All that lies outside these stretches is silent."""
    rate = recording.timeline.sample_rate
    first = round(start * rate)
    wanted = range(first, max(first + 1, round(end * rate)))
    samples = np.zeros(len(wanted), np.float32)
    for stretch in stretches:
        if heard := shared(wanted, range(stretch.start, stretch.stop)):
            part = samples[among(heard, wanted)]
            part[:] = read_within(recording, channel, stretch, heard)
            part -= part.mean()
    return Sound(samples, rate, first / rate)


def stretches_between(recording: Recording, start: float, end: float) -> list[Stretch]:
    """Those that hold some of the time between."""
    timeline = recording.timeline
    first, last = timeline.stretch_at(np.array([start, end]))
    near = timeline.stretches[first : last + 1]
    return [stretch for stretch in near if stretch.stop > start * timeline.sample_rate]
