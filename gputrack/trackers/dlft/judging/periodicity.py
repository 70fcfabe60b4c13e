"""Voicing from the waveform. Speech turns to breath and hiss faster than a spectrum can show."""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.interface import Kernels
from gputrack.kernels.specs import Signal
from gputrack.trackers.dlft.search.paths import Proposal
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments
from gputrack.trackers.framing.voicing import moving_mean

_WINDOW_SECONDS = 0.008  # that are compared with what follows, or a period if that is longer
# The lags that are tried, as shares of the path's period.
_SHORTEST_LAG = 0.96
_LONGEST_LAG = 1.04
_NEARBY_SECONDS = 0.7  # on either side of a frame, in which the loudest one is sought
_LOSS_PER_DECIBEL = 0.02  # of periodicity, for lying below that; raising it drops more faint frames
_SMOOTHING_SECONDS = 0.012
_SILENCE = 1e-30  # added to a power, so that digital silence can be divided by


def drop_aperiodic(
    kernels: Kernels, proposal: Proposal, segments: Segments, settings: DlftSettings, rate: int
) -> None:
    """Set the low voice's f0 to 0, in place, where the waveform does not repeat at that pitch.

    `rate` is that of the proposal's signal, in Hz.
    """
    signal = Signal(kernels.download(proposal.signal.samples), proposal.signal.start)
    paths = proposal.paths
    steady_lows = paths.f0[: paths.lows]
    sweeps = paths.f0[paths.lows + paths.highs :]
    low_sweeps = sweeps[:1]  # none without the judge
    for f0 in (*steady_lows, *low_sweeps):
        for frames, (first_row, stop_row) in zip(segments.frames, segments.spans, strict=True):
            segment_f0 = f0[first_row:stop_row]
            periodicity = _periodicity(signal, rate, frames, settings.hop, segment_f0)
            segment_f0[periodicity < settings.periodicity] = 0


def _periodicity(
    signal: Signal, rate: int, frames: range, hop: float, f0: np.ndarray
) -> np.ndarray:
    """How like the next each period is, less a share for each dB below the loudest nearby."""
    from scipy.ndimage import maximum_filter1d

    centres = np.rint(np.array(frames) * (hop * rate)).astype(np.int64) - signal.start
    likeness, power = _compare_periods(signal.samples, centres, f0 / rate, _WINDOW_SECONDS * rate)
    loudest = maximum_filter1d(power, 2 * round(_NEARBY_SECONDS / hop) + 1)
    decibels_below = 10 * np.log10((loudest + _SILENCE) / (power + _SILENCE))
    periodicity = np.maximum(likeness - _LOSS_PER_DECIBEL * decibels_below, 0)
    return moving_mean(periodicity, round(_SMOOTHING_SECONDS / hop))


@kernel
def _compare_periods(
    samples: np.ndarray, centres: np.ndarray, f0: np.ndarray, window: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's best correlation at a lag of about a period, and its power. Time is in samples."""
    likeness = np.zeros(len(f0))
    power = np.zeros(len(f0))
    for row in np.flatnonzero(f0 > 0):
        period = 1 / f0[row]
        length = round(max(window, period))
        for lag in range(round(_SHORTEST_LAG * period), round(_LONGEST_LAG * period) + 1):
            first = centres[row] - (length + lag) // 2
            if first < 0 or first + lag + length > len(samples):
                continue
            earlier = samples[first : first + length]
            later = samples[first + lag : first + lag + length]
            earlier = earlier - earlier.mean()
            later = later - later.mean()
            earlier_energy = np.sum(earlier * earlier)
            later_energy = np.sum(later * later)
            power[row] = (earlier_energy + later_energy) / (2 * length)
            scale = np.sqrt(np.float64(earlier_energy) * later_energy) + _SILENCE
            likeness[row] = max(likeness[row], np.sum(earlier * later) / scale)
    return likeness, power
