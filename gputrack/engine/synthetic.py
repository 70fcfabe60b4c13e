"""Made-up calls with known contours."""

from typing import NamedTuple

import numpy as np


class Curve(NamedTuple):
    """A voice: its f0 in Hz passes through these points."""

    component: str
    time: np.ndarray
    f0: np.ndarray


def sing(curve: Curve, sample_rate: int, out: np.ndarray, level: float = 0.05) -> None:
    """Add a voice to `out`: many harmonics for a low one, and a few for a high one."""
    first, stop = (round(t * sample_rate) for t in (curve.time[0], curve.time[-1]))
    time = np.arange(first, stop) / sample_rate
    f0 = np.interp(time, curve.time, curve.f0)
    phase = 2 * np.pi * np.cumsum(f0) / sample_rate
    fade = np.clip(np.minimum(time - time[0], time[-1] - time) / 0.01, 0, 1)
    for harmonic in range(1, 4 if curve.component == "hfc" else int(12_000 / f0.min()) + 1):
        hz = harmonic * f0
        if curve.component == "hfc":
            gain = np.full_like(hz, 0.4 ** (harmonic - 1))
        else:
            gain = 1 / (1 + np.log2(hz / 2500) ** 2) / (1 + (hz / 8000) ** 4)
        gain *= np.clip((0.45 * sample_rate - hz) / 200, 0, 1)
        out[first:stop] += level * fade * gain * np.sin(harmonic * phase + harmonic**2)


def sea_noise(seconds: float, sample_rate: int, seed: int = 0) -> np.ndarray:
    """Noise that is strongest at low frequencies, as at sea."""
    size = round(seconds * sample_rate)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(size))
    hz = np.fft.rfftfreq(size, 1 / sample_rate)
    return 0.01 * np.fft.irfft(spectrum * (1 + 3000 / (hz + 300)), size)


def demo_curves() -> list[Curve]:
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


def demo_recording(sample_rate: int = 96_000) -> np.ndarray:
    samples = sea_noise(8, sample_rate)
    for curve in demo_curves():
        sing(curve, sample_rate, samples)
    return samples


def trill(depth: float, snr: float, harmonics: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """A second at 48 kHz with a bird's trill at 80 Hz from 0.3 to 0.7 s, and each sample's f0."""
    time = np.arange(48_000) / 48_000
    f0 = 3500 + depth * np.sin(2 * np.pi * 80 * time) + 800 * (time - 0.5)
    phase = 2 * np.pi * np.cumsum(f0) / 48_000
    song = np.sum([0.4**k * np.sin((k + 1) * phase) for k in range(harmonics)], axis=0)
    noise = np.random.default_rng(0).standard_normal(len(time)) * song.std() * 10 ** (-snr / 20)
    return song * (np.abs(time - 0.5) < 0.2) + noise, f0
