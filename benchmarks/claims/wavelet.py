"""Larson's tests: sines, missing fundamentals, and a singer in white noise."""

from pathlib import Path

import numpy as np
import soundfile
from common import print_table

import gputrack

from .sounds import noisy, percent

SNRS = (-10, 0, 10, 20, 30, 40, 50)
CHANGE = 0.05  # the share by which a pitch must move to count as changed


def print_tones() -> None:
    def pitch(*partials: float) -> np.ndarray:
        time = np.arange(4096) / 44_100
        return (
            gputrack.stream(44_100)
            .push(sum(np.sin(2 * np.pi * hz * time) for hz in partials))
            .f0[3:]
        )

    cents = np.concatenate([1200 * np.log2(pitch(hz) / hz) for hz in range(90, 1441)])
    error = np.sqrt(np.nanmean(cents**2))
    print(f"Sines: {error:.2f} cents RMS, {np.isnan(cents).mean():.2%} unvoiced\n")
    fundamentals = [90, 127, 180, 255, 360, 509, 720]
    first_wrong = [
        next(
            n
            for n in range(2, 99)
            if not np.mean(np.abs(pitch(n * hz, (n + 1) * hz) / hz - 1) < 0.05) > 0.5
        )
        for hz in fundamentals
    ]
    print_table(
        ["missing fundamental, Hz", *fundamentals],
        [["lower harmonic at the first error", *first_wrong]],
    )


def print_noise(shared: Path) -> None:
    samples, rate = soundfile.read(shared / "corpus/voice/vocadito_1.flac")
    time, sung_f0 = np.loadtxt(
        shared / "corpus/voice/vocadito_1.f0.csv", delimiter=",", skiprows=1
    ).T
    clean = gputrack.track(samples, rate, "voice", method="wavelet")
    clean_f0 = np.nan_to_num(clean.f0[0, 0])
    is_sung = np.interp(clean.time, time, sung_f0 > 0) == 1
    changes = []
    for snr in SNRS:
        f0 = gputrack.track(noisy(samples, snr), rate, "voice", method="wavelet").f0[0, 0]
        changes.append(np.abs(np.nan_to_num(f0) - clean_f0) > CHANGE * clean_f0)
    rows = [
        ["all frames", *map(percent, changes)],
        ["sung frames", *(percent(is_changed[is_sung]) for is_changed in changes)],
    ]
    print_table(["changed by over 5%, %", *(f"{snr} dB" for snr in SNRS)], rows)


def measure(shared: Path, folder: Path) -> None:
    print_tones()
    print_noise(shared)
