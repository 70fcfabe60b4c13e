import numpy as np

from gputrack.engine.synthetic import Curve, sea_noise, sing


def glide(start, end, first_hz, last_hz, component="lfc"):
    return Curve(component, np.array([start, end]), np.array([first_hz, last_hz], float))


def scene(seconds, rate, curves, seed=0):
    samples = sea_noise(seconds, rate, seed)
    for curve in curves:
        sing(curve, rate, samples)
    return samples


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
    for name, column in one.table.items():
        if not name.startswith("file"):
            np.testing.assert_array_equal(column, other.table[name], name)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data)
