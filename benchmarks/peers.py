"""Other trackers, each run once for a killer whale's low voice and once for its high one."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.signal import butter, resample_poly, sosfiltfilt

from gputrack.trackers.framing.voicing import runs

Track = tuple[np.ndarray, np.ndarray]  # times, and f0 or 0
# Each voice's sample rate, range, and a high-pass that keeps out ships or the low voice.
VOICES = {"lfc": (24_000, 150, 3000, 600), "hfc": (48_000, 4000, 12_000, 3800)}


def praat(samples: np.ndarray, rate: int, low: float, high: float) -> Track:
    import parselmouth

    floor = min(low, 1000)  # it sets the window, which at 4 kHz would be too short
    pitch = parselmouth.Sound(samples, rate).to_pitch_ac(0.005, floor, pitch_ceiling=high)
    f0 = pitch.selected_array["frequency"]
    return pitch.xs(), f0 * (f0 >= low)


def pyin(samples: np.ndarray, rate: int, low: float, high: float) -> Track:
    import librosa

    options = {"frame_length": 512, "hop_length": rate // 100, "resolution": 0.25}
    f0 = librosa.pyin(samples, fmin=low, fmax=high, sr=rate, **options)[0]
    return np.arange(len(f0)) / 100, np.nan_to_num(f0)


def swift_f0(samples: np.ndarray, rate: int, low: float, high: float) -> Track:
    """It takes 16 kHz and reaches 2 kHz, so the audio is slowed."""
    from swift_f0 import SwiftF0

    slowing, model, times, f0 = int(np.ceil(high / 2000)), SwiftF0(threads=1), [], []
    for first in range(0, len(samples), 20 * rate):
        block = resample_poly(samples[first : first + 20 * rate], 16_000 * slowing, rate)
        limits = max(47, low / slowing), high / slowing
        found = model.detect(block / np.abs(block).max(), 16_000, *limits)
        times.append(first / rate + found.timestamps / slowing)
        f0.append(found.pitch_hz * slowing * (found.confidence >= 0.5))
    return np.concatenate(times), np.concatenate(f0)


def both_voices(
    tracker: Callable[..., Track], samples: np.ndarray, own_rate: int
) -> list[tuple[str, np.ndarray, np.ndarray]]:
    curves = []
    for name, (rate, low, high, cut) in VOICES.items():
        filter = butter(4, cut, "highpass", fs=rate, output="sos")
        times, f0 = tracker(
            sosfiltfilt(filter, resample_poly(samples, rate, own_rate)), rate, low, high
        )
        curves += [(name, times[a:b], f0[a:b]) for a, b in runs(f0 > 0) if b - a > 2]
    return curves


TRACKERS = {
    name: partial(both_voices, tracker)
    for name, tracker in {"Praat": praat, "pYIN": pyin, "SwiftF0": swift_f0}.items()
}
