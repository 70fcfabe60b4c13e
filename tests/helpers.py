import numpy as np

from gputrack.simulation.plain import sea_noise, sing
from gputrack.simulation.synthesis import Curve


def glide(start, end, first_hz, last_hz, component="lfc"):
    return Curve(component, np.array([start, end]), np.array([first_hz, last_hz], float))


def scene(seconds, rate, curves, seed=0):
    samples = sea_noise(seconds, rate, seed)
    for curve in curves:
        sing(curve, rate, samples)
    return samples


def four_calls():
    """Four calls in eight seconds: a sweep, a step, a buzz and a trill; three have two voices."""
    x = np.linspace(0, 1, 201)
    return [
        Curve("lfc", 0.5 + 1.3 * x, 700 + 900 * x**2),
        Curve("hfc", 0.5 + 1.3 * x, 5000 + 2200 * np.sqrt(x + 0.01)),
        Curve("lfc", 2.5 + 1.2 * x, np.where(x < 0.6, 1150 + 150 * x, 720 - 80 * x)),
        Curve("hfc", 2.5 + 0.9 * x, 8600 - 1300 * x**2),
        Curve("lfc", 4.4 + 0.8 * x, 260 + 90 * np.sin(np.pi * x)),
        Curve("lfc", 5.9 + 1.5 * x, 1400 + 220 * np.sin(5 * np.pi * x)),
        Curve("hfc", 6.1 + 1.3 * x, 6300 + 1500 * x),
    ]


def four_call_scene(rate):
    return scene(8, rate, four_calls())


def errors(result, curve, channel=0):
    """The relative error at each frame well inside a curve; infinite where it was missed."""
    time = result.time[:]
    inside = (time > curve.time[0] + 0.02) & (time < curve.time[-1] - 0.02)
    found = result.f0[:][channel, result.components.index(curve.component), inside]
    truth = np.interp(time[inside], curve.time, curve.f0)
    return np.nan_to_num(np.abs(found / truth - 1), nan=np.inf)


def assert_same(one, other):
    for name in ("time", "f0", "confidence", "snr"):
        np.testing.assert_array_equal(getattr(one, name)[:], getattr(other, name)[:], name)
    for ours, theirs in zip(one.contours, other.contours, strict=True):
        np.testing.assert_array_equal(ours.f0, theirs.f0)
    for name, column in one.table.items():
        if not name.startswith("file"):
            np.testing.assert_array_equal(column, other.table[name], name)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)


def animal(seconds, rate, calls, gains=(1, 0.5, 0.25), noise=0.02):
    """Calls at any scale in white noise. `gains` are those of their harmonics."""
    time = np.arange(round(seconds * rate)) / rate
    samples = noise * np.random.default_rng(0).standard_normal(len(time))
    for call in calls:
        start, end = call.time[[0, -1]]
        sounding = (time >= start) & (time <= end)
        f0 = np.interp(time[sounding], call.time, call.f0)
        phase = 2 * np.pi * np.cumsum(f0) / rate
        fade = np.clip(
            np.minimum(time[sounding] - start, end - time[sounding]) * 30 / (end - start), 0, 1
        )
        for number, gain in enumerate(gains, start=1):
            is_held = number * f0 < 0.47 * rate
            samples[sounding] += 0.1 * gain * fade * is_held * np.sin(number * phase + number**2)
    return samples


def arch(start, seconds, first_hz, last_hz):
    x = np.linspace(0, 1, 41)
    f0 = first_hz * (last_hz / first_hz) ** x * (1 + 0.06 * np.sin(np.pi * x))
    return Curve("f0", start + seconds * x, f0)


def share_followed(result, curve):
    """Of the middle of a curve, by any contour, to within 3%."""
    time, f0 = curve.time[3:-3], curve.f0[3:-3]
    found = [np.interp(time, one.time, one.f0, left=0, right=0) for one in result.contours]
    return (np.abs(np.reshape(found, (-1, len(time))) / f0 - 1) < 0.03).any(axis=0).mean()
