"""The adaptive notch filter of Johansson and White (2011). Equation numbers are theirs."""

from dataclasses import dataclass
from math import log10
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.kernels.cpu.jit import inlined, kernel
from gputrack.kernels.windows import hann
from gputrack.trackers.findings import Trace
from gputrack.trackers.framing.cells import CellAudio, ContourTracker, rate_for
from gputrack.trackers.framing.spectrograms import noise_spectrum
from gputrack.trackers.framing.voicing import runs
from gputrack.trackers.settings import require
from gputrack.trackers.whistles.settings import WhistleSettings, fitted_range

_PAPER_RATE = 44_100  # its counts of samples are held as durations at this rate
_SAMPLE_BYTES = 32  # to whiten a sample, and later to average around the frames
_NOTCH_BYTES = 9  # for each sample: what `follow` returns


@dataclass(frozen=True)
class NotchSettings(WhistleSettings):
    hop: float = 0.002
    notches: int = 3
    threshold: float = 2.6  # the paper has 2.2, which white noise exceeds half of the time here
    crossings: bool = True
    clicks: bool = True


class Constants(NamedTuple):
    notches: int
    rho: float  # and lambda
    trend_memory: float
    near: float  # radians a sample; 0 switches the prediction off
    far: float
    click_ratio: float
    click_hold: int  # samples
    click_window: int
    most_p: float  # the diagonal of P at the threshold
    onset: int
    offset: int
    crossing_offset: int


class Notch(ContourTracker):
    def __init__(self, settings: NotchSettings, sample_rate: int, _: tuple[str, ...]) -> None:
        require("notches", settings.notches, 1, 8, 3)
        require("threshold", settings.threshold, 0.1, 10, 2.6)
        self.notes = []
        self._range = fitted_range(settings, sample_rate, self.notes)
        rate = rate_for(self._range[1], sample_rate)
        super().__init__(settings, sample_rate, rate, 0.01 + settings.hop)
        self.components = ("whistle",) * settings.notches
        scale = rate / _PAPER_RATE
        rho, near = 0.94 ** (1 / scale), 2 * np.pi / scale * settings.crossings
        # In noise alone, P falls with the square of the filter's memory in samples.
        self._threshold = settings.threshold + 2 * log10(0.06 / (1 - rho))
        self._constants = Constants(
            notches=settings.notches,
            rho=rho,
            trend_memory=0.99 ** (1 / scale),
            near=0.02 * near,
            far=0.03 * near,
            click_ratio=10.0 if settings.clicks else np.inf,
            click_hold=round(10 * scale),
            click_window=round(44 * scale),
            most_p=10**-self._threshold,
            onset=round(500 * scale),
            offset=round(50 * scale),
            crossing_offset=round(1000 * scale),
        )

    def analysis_bytes(self, frames: int, samples: int) -> int:
        return samples * (_SAMPLE_BYTES + _NOTCH_BYTES * self.settings.notches)

    def analyse(self, clip: CellAudio) -> list[Trace]:
        omega, variance, heard = follow(whitened(clip.samples, clip.rate), self._constants)
        # The paper averages 10 samples for display; a frame is the mean over its hop.
        half = max(1, round(min(self.hop, 0.004) * clip.rate / 2))
        around = clip.centres[:, None] + np.arange(-half, half)
        traces, (low, high) = [], self._range
        for notch in range(self.settings.notches):
            frames = np.flatnonzero(heard[notch, clip.centres])
            f0, margin = np.zeros((2, len(clip.centres)))
            own = heard[notch, around[frames]]
            f0[frames] = (
                np.mean(omega[notch, around[frames]], 1, where=own) * clip.rate / (2 * np.pi)
            )
            margin[frames] = -np.log10(variance[notch, clip.centres[frames]]) - self._threshold
            confidence, unknown = np.clip(0.3 + 0.35 * margin, 0.05, 1), np.full(len(f0), np.nan)
            traces += [
                Trace(start, f0[start:stop], confidence[start:stop], unknown[start:stop])
                for start, stop in runs((f0 >= low) & (f0 <= high))
                if stop - start > 2
            ]
        return traces


def whitened(samples: np.ndarray, rate: int) -> np.ndarray:
    """Divided by the noise spectrum, so that the noise is white and of unit power."""
    half = fft.next_fast_len(round(128 * rate / _PAPER_RATE), real=True)
    padded = np.pad(samples, (half, 2 * half - len(samples) % half))
    frames = np.lib.stride_tricks.sliding_window_view(padded, 2 * half)[::half]
    taper = hann(2 * half)
    spectra = fft.rfft(frames * taper)
    noise = noise_spectrum(np.abs(spectra) ** 2) / (taper @ taper)
    # Without noise to go by, rounding errors would be raised to whistles.
    spectra /= np.sqrt(np.maximum(noise, 1e-9 * np.mean(samples**2)))
    spectra[:, :2] = 0  # a constant offset
    halves = fft.irfft(spectra).reshape(-1, 2, half)
    return (halves[1:, 0] + halves[:-1, 1]).ravel()[: len(samples)]


@inlined
def _polynomial(omega: np.ndarray, cosines: np.ndarray, a: np.ndarray) -> None:
    """Eq. 10: the first half of A's coefficients, with two zeros before them."""
    n = len(omega)
    a[:] = 0.0
    a[2] = 1.0
    for m in range(n):
        cosines[m] = 2 * np.cos(omega[m])
        for i in range(n + 2, 2, -1):
            a[i] += a[i - 2] - cosines[m] * a[i - 1]


@inlined
def _regressor(y: np.ndarray, e: np.ndarray, powers: np.ndarray, i: int, n: int) -> float:
    """Eq. 9, for histories whose item k lies k samples back."""
    value = powers[i] * e[i] - y[i]
    return value if i == n else value + powers[2 * n - i] * e[2 * n - i] - y[2 * n - i]


@inlined
def _error(y: np.ndarray, e: np.ndarray, powers: np.ndarray, a: np.ndarray, n: int) -> float:
    """Eq. 8, with the signs that Eq. 3 and 4 give."""
    value = y[0] + y[2 * n] - powers[2 * n] * e[2 * n]
    for i in range(1, n + 1):
        value -= a[i + 2] * _regressor(y, e, powers, i, n)
    return value


@kernel
def follow(samples: np.ndarray, c: Constants) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each notch and sample: its frequency, its element of P, and whether it has a whistle."""
    n, count = c.notches, len(samples)
    omegas, variances = np.empty((n, count), np.float32), np.empty((n, count), np.float32)
    heard = np.zeros((n, count), np.bool_)
    omega, powers = np.pi * np.arange(1, n + 1) / (n + 1), c.rho ** np.arange(2 * n + 1)
    y, e, y_filtered, e_filtered = np.zeros((4, 2 * n + 1))
    cosines, psi, gain, psi_a, sweep, tracked = np.zeros((6, n))
    a, p, start, trend = np.zeros(n + 3), np.eye(n), np.eye(n), omega.copy()
    close, on, run = np.zeros((n, n), np.bool_), np.zeros(n, np.bool_), np.zeros(n, np.int64)
    crossing = np.zeros(n, np.int64)  # samples for which a notch counts as near a crossing
    recent, power, place, hold, clicked = np.ones(c.click_window), float(c.click_window), 0, 0, 0
    _polynomial(omega, cosines, a)
    for t in range(count):
        for k in range(2 * n, 0, -1):
            y[k], e[k] = y[k - 1], e[k - 1]
            y_filtered[k], e_filtered[k] = y_filtered[k - 1], e_filtered[k - 1]
        y[0] = samples[t]
        error = _error(y, e, powers, a, n)

        # A loud onset is no click: the average would otherwise never catch up with it.
        if (
            y[0] ** 2 > c.click_ratio * max(power / c.click_window, 1.0)
            and clicked < 2 * c.click_window
        ):
            hold = c.click_hold + 1
        if hold:
            y[0], error, hold, clicked = y[0] - error, 0.0, hold - 1, clicked + 1
        else:
            power += y[0] ** 2 - recent[place]
            recent[place], place = y[0] ** 2, place + 1 if place + 1 < c.click_window else 0
            clicked = max(0, clicked - 1)

        for i in range(1, n + 1):  # Eq. 12: the regressors of the signals filtered by 1 / A(rho z)
            psi_a[i - 1] = _regressor(y_filtered, e_filtered, powers, i, n)
        for k in range(n):  # Eq. 11 and 13
            twice_sine, last, older, psi[k] = np.sqrt(max(4 - cosines[k] ** 2, 0.0)), 0.0, 0.0, 0.0
            for i in range(1, n + 1):
                last, older = cosines[k] * last - older + a[i + 1] * twice_sine, last
                psi[k] += psi_a[i - 1] * last
        scale = c.rho
        for k in range(n):  # Eq. 7, by the matrix inversion lemma
            gain[k] = 0.0
            for j in range(n):
                gain[k] += p[k, j] * psi[j]
            scale += gain[k] * psi[k]
        inverse, growth = 1 / scale, 1 / c.rho
        sound = abs(error) < 1e15 and scale > 0
        for k in range(n):
            for j in range(k + 1):
                p[k, j] = p[j, k] = (p[k, j] - gain[k] * gain[j] * inverse) * growth
            sound &= 0 < p[k, k] < 1e3  # in silence, P grows without bound
        if not sound:
            p[:], gain[:], error, inverse = start, 0.0, 0.0, 0.0
            e[:], y_filtered[:], e_filtered[:] = 0.0, 0.0, 0.0

        for k in range(n):
            for j in range(k):
                close[k, j] = abs(omega[k] - omega[j]) < (c.far if close[k, j] else c.near)
                if close[k, j]:
                    crossing[k] = crossing[j] = c.offset + 1
        for k in range(n):
            predicted = trend[k] + sweep[k]  # Eq. 15, with time counted from now
            omega[k] += gain[k] * inverse * error  # Eq. 6
            if crossing[k] > c.offset:
                omega[k] = 0.5 * (omega[k] + predicted)  # Eq. 14
            omega[k] = min(max(omega[k], 0.02), np.pi - 0.02)
            trend[k] = predicted + (1 - c.trend_memory**2) * (omega[k] - predicted)  # Eq. 18
            sweep[k] += (1 - c.trend_memory) ** 2 * (omega[k] - predicted)
        _polynomial(omega, cosines, a)
        e[0] = _error(y, e, powers, a, n)
        y_filtered[0], e_filtered[0] = y[0], e[0]
        for i in range(1, 2 * n + 1):
            weight = powers[i] * a[2 + min(i, 2 * n - i)]
            y_filtered[0] -= weight * y_filtered[i]
            e_filtered[0] -= weight * e_filtered[i]

        for k in range(n):  # section V
            omegas[k, t], variances[k, t] = omega[k], p[k, k]
            run[k] = run[k] + 1 if (p[k, k] < c.most_p) != on[k] else 0
            tracked[k] = (tracked[k] or crossing[k]) if run[k] else 0
            patience = c.crossing_offset if tracked[k] else c.offset
            heard[k, t], crossing[k] = on[k], max(0, crossing[k] - 1)
            if run[k] >= (patience if on[k] else c.onset):
                on[k] = not on[k]
                heard[k, t + 1 - run[k] : t + 1], run[k] = on[k], 0
    return omegas, variances, heard
