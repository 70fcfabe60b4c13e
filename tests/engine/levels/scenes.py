"""Sounds whose levels and bearings are known, and a meter for their true contours."""

import numpy as np

from gputrack.engine.jobs.track.in_memory import ArrayRecording
from gputrack.engine.levels.line import Line
from gputrack.engine.levels.meter import Meter
from gputrack.presets import built_in
from gputrack.simulation import tag
from gputrack.simulation.plain import sea_noise, sing
from gputrack.store.results.reception import Hydrophones

RATE = 48_000
HOP = 0.005


def sung(curve, seconds=1.5, level=0.05, rate=RATE):
    samples = np.zeros(round(seconds * rate))
    sing(curve, rate, samples, level)
    return samples


def level_of(samples, curve, rate=RATE):
    """In dB re full scale, while the curve lasts."""
    lasting = slice(round(curve.time[0] * rate), round(curve.time[-1] * rate))
    return 10 * np.log10(np.mean(samples[lasting] ** 2))


def from_side(samples, bearing, spacing=0.045):
    return tag.from_one_side(samples, bearing, spacing, RATE)


def sea_pair(seconds=1.5, seed=0):
    """Each hydrophone has noise of its own."""
    return np.transpose([sea_noise(seconds, RATE, 2 * seed + channel) for channel in (0, 1)])


def receptions(samples, curves, rate=RATE, channel=1, **hydrophones):
    lines = []
    for number, curve in enumerate(curves, 1):
        time = np.arange(curve.time[0], curve.time[-1] + HOP / 2, HOP)
        lines.append(Line(number, channel, time[0], np.interp(time, curve.time, curve.f0)))
    meter = Meter(ArrayRecording(samples, rate), Hydrophones(**hydrophones), built_in("orca"), HOP)
    return meter.measure(lines, lines)
