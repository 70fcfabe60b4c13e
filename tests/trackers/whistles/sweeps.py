"""Made-up whistles, and how well a result follows them."""

from typing import NamedTuple

import numpy as np

RAMP = 0.01  # seconds in which a sweep fades in, and out
TOLERANCE_HZ = 300


class Sweep(NamedTuple):
    """A tone whose frequency and amplitude change in straight lines."""

    start: float  # seconds
    end: float
    first_hz: float
    last_hz: float
    amplitude: float  # in standard deviations of the noise
    last_amplitude: float | None = None  # if it is not the same

    def hz_at(self, time):
        """Infinite where it does not sound."""
        ends_hz = [self.first_hz, self.last_hz]
        return np.interp(time, [self.start, self.end], ends_hz, left=np.inf, right=np.inf)

    def samples_at(self, time, rate):
        ends = [self.start, self.end]
        hz = np.interp(time, ends, [self.first_hz, self.last_hz])
        amplitude = np.interp(time, ends, [self.amplitude, self.last_amplitude or self.amplitude])
        ramp = np.clip(np.minimum(time - self.start, self.end - time) / RAMP, 0, 1)
        return ramp * amplitude * np.sin(2 * np.pi * np.cumsum(hz) / rate)


def in_noise(seconds, rate, sweeps, seed=0):
    """The sweeps in white noise of unit power."""
    samples = np.random.default_rng(seed).standard_normal(round(seconds * rate))
    for sweep in sweeps:
        places = np.arange(round(sweep.start * rate), round(sweep.end * rate))
        samples[places] += sweep.samples_at(places / rate, rate)
    return samples


def followed(result, sweep):
    """The largest share of a sweep that one contour follows."""
    frames = [
        np.sum(np.abs(contour.f0 - sweep.hz_at(contour.time)) < TOLERANCE_HZ)
        for contour in result.contours
    ]
    return max(frames, default=0) * result.hop / (sweep.end - sweep.start)
