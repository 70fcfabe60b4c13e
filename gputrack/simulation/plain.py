"""Plain sounds, whose contours are exactly those that are asked for."""

from typing import NamedTuple

import numpy as np

from gputrack.simulation.synthesis import TICK, Curve, add, harmonic_hz, synthesise, tick_times

_FADE_SECONDS = 0.01  # at each end of a voice
_HARMONIC_DECAY = 0.4  # the gain from each harmonic to the next, in a high voice or a trill
_HIGH_HARMONICS = 3
# A low voice's harmonics are strongest at the formant, fall off beyond the corner, and stop at
# the top where its f0 is lowest.
_FORMANT_HZ = 2500
_CORNER_HZ = 8000
_TOP_HZ = 12_000

_SEA_DEVIATION = 0.01  # of the white noise that the sea's is made from
_SEA_RISE_HZ = 3000  # below about this, the sea's noise rises by 6 dB an octave
_SEA_LEVEL_HZ = 300  # below about this, it levels off again

_TRILL_SAMPLE_RATE = 48_000
_TRILL_MIDDLE_SECONDS = 0.5
_TRILL_SECONDS = 0.4
_TRILL_MIDDLE_HZ = 3500
_TRILL_RISE_HZ_PER_SECOND = 800
_TRILLS_PER_SECOND = 80


class Trill(NamedTuple):
    """A second of sound at 48 kHz, and the truth about it."""

    samples: np.ndarray
    f0: np.ndarray  # Hz, for each sample, including those at which the bird is silent


def sing(curve: Curve, sample_rate: int, out: np.ndarray, level: float = 0.05) -> None:
    """Add a voice to some samples.

    Parameters
    ----------
    curve
        Its contour, with times from the first sample. An `hfc` or a `whistle` has three harmonics,
        and any other component has many.
    sample_rate
        In Hz.
    out
        The samples, which are changed in place. What does not fit in them is dropped.
    level
        The greatest amplitude that one harmonic can have.
    """
    start = curve.time[0]
    end = curve.time[-1]
    time = start + tick_times(round((end - start) / TICK) + 1)
    f0 = np.interp(time, curve.time, curve.f0)
    if curve.component in ("hfc", "whistle"):
        gains = _HARMONIC_DECAY ** np.arange(_HIGH_HARMONICS)[:, None]
    else:
        hz = harmonic_hz(f0, max(int(_TOP_HZ / f0.min()), _HIGH_HARMONICS))
        gains = 1 / (1 + np.log2(hz / _FORMANT_HZ) ** 2) / (1 + (hz / _CORNER_HZ) ** 4)
    fade = np.clip(np.minimum(time - start, end - time) / _FADE_SECONDS, 0, 1)
    phases = np.arange(1.0, len(gains) + 1) ** 2  # scattered, so that the waveform has no spikes
    wave = synthesise(f0, level * fade * gains, phases, sample_rate)
    add(wave, round(start * sample_rate), out)


def sea_noise(seconds: float, sample_rate: int, seed: int = 0) -> np.ndarray:
    """Steady noise that is strongest at low frequencies, as at sea. The samples are float64."""
    length = round(seconds * sample_rate)
    spectrum = np.fft.rfft(np.random.default_rng(seed).standard_normal(length))
    hz = np.fft.rfftfreq(length, 1 / sample_rate)
    gain = 1 + _SEA_RISE_HZ / (hz + _SEA_LEVEL_HZ)
    return _SEA_DEVIATION * np.fft.irfft(spectrum * gain, length)


def trill(depth: float, snr: float, harmonics: int = 3) -> Trill:
    """A bird's trill from 0.3 to 0.7 s, which swings about 3.5 kHz 80 times a second.

    Parameters
    ----------
    depth
        How far the f0 swings each way, in Hz.
    snr
        Of the trill over white noise, in dB.
    harmonics
        How many it has, counting the fundamental.
    """
    time = np.arange(_TRILL_SAMPLE_RATE) / _TRILL_SAMPLE_RATE
    from_middle = time - _TRILL_MIDDLE_SECONDS
    swing_hz = depth * np.sin(2 * np.pi * _TRILLS_PER_SECOND * time)
    f0 = _TRILL_MIDDLE_HZ + swing_hz + _TRILL_RISE_HZ_PER_SECOND * from_middle
    phase = 2 * np.pi * np.cumsum(f0) / _TRILL_SAMPLE_RATE
    partials = [
        _HARMONIC_DECAY ** (number - 1) * np.sin(number * phase)
        for number in range(1, harmonics + 1)
    ]
    song = np.sum(partials, axis=0)
    noise = np.random.default_rng(0).standard_normal(len(time)) * song.std() * 10 ** (-snr / 20)
    is_singing = np.abs(from_middle) < _TRILL_SECONDS / 2
    return Trill(song * is_singing + noise, f0)
