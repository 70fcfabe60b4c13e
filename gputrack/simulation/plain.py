"""Plain sounds, whose contours are exactly those that are asked for."""

import numpy as np

from gputrack.simulation.synthesis import TICK, Curve, add, harmonic_hz, synthesise

_FADE = 0.01  # seconds
_HIGH_PARTIALS = 3
_HIGH_DECAY = 0.4  # from each partial to the next
_LOW_TOP_HZ = 12_000
_FORMANT_HZ = 2500
_CORNER_HZ = 8000


def sing(curve: Curve, sample_rate: int, out: np.ndarray, level: float = 0.05) -> None:
    """Add a voice to `out`: many harmonics for a low one, and a few for a high one."""
    start, end = curve.time[0], curve.time[-1]
    time = start + np.arange(round((end - start) / TICK) + 1) * TICK
    f0 = np.interp(time, curve.time, curve.f0)
    if curve.component == "hfc":
        gains = _HIGH_DECAY ** np.arange(_HIGH_PARTIALS)[:, None]
    else:
        hz = harmonic_hz(f0, int(_LOW_TOP_HZ / f0.min()))
        gains = 1 / (1 + np.log2(hz / _FORMANT_HZ) ** 2) / (1 + (hz / _CORNER_HZ) ** 4)
    fade = np.clip(np.minimum(time - start, end - time) / _FADE, 0, 1)
    phases = np.arange(1.0, len(gains) + 1) ** 2  # scattered, so that the waveform has no spikes
    add(synthesise(f0, level * fade * gains, phases, sample_rate), round(start * sample_rate), out)


def sea_noise(seconds: float, sample_rate: int, seed: int = 0) -> np.ndarray:
    """Noise that is strongest at low frequencies, as at sea."""
    size = round(seconds * sample_rate)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(size))
    hz = np.fft.rfftfreq(size, 1 / sample_rate)
    return 0.01 * np.fft.irfft(spectrum * (1 + 3000 / (hz + 300)), size)


def trill(depth: float, snr: float, harmonics: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """A second at 48 kHz with a bird's trill at 80 Hz from 0.3 to 0.7 s, and each sample's f0."""
    time = np.arange(48_000) / 48_000
    f0 = 3500 + depth * np.sin(2 * np.pi * 80 * time) + 800 * (time - 0.5)
    phase = 2 * np.pi * np.cumsum(f0) / 48_000
    song = np.sum([0.4**k * np.sin((k + 1) * phase) for k in range(harmonics)], axis=0)
    noise = np.random.default_rng(0).standard_normal(len(time)) * song.std() * 10 ** (-snr / 20)
    return song * (np.abs(time - 0.5) < 0.2) + noise, f0
