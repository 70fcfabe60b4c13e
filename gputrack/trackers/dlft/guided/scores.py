"""How well each pitch fits each frame of a short span, by the tracker's own peaks and templates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.cpu.search import score_rows
from gputrack.kernels.specs import UNVOICED, Voice
from gputrack.ranges import among
from gputrack.trackers.base import Excerpt
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.search.paths import Proposer, snr_per_power
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.segments import Segments

# Peaks that another voice explains may add this share of what the others score, and this much more.
_DOUBT_SHARE = 1.0
_DOUBT_ALLOWANCE = 0.2
_SWEEP_GAIN = 2.0  # of the short view's scores, against those of the main and the long view
# These have few harmonics, so each must count for more.
_COMPONENT_GAINS = {"hfc": 4.0, "whistle": 2.0}


def proposer_for(settings: DlftSettings, sample_rate: int, has_high: bool) -> Proposer:
    """One that has the short view, which a tracker has only with its judge."""
    return Proposer(replace(settings, judge=True), sample_rate, has_high)


class Evidence:
    """The peaks of some frames, for one voice. It is valid until the kernels are used again.

    Attributes
    ----------
    voice : Voice
        The candidates, and the tracker's costs.
    log_hz : ndarray
        Of each padded candidate.
    """

    def __init__(
        self,
        kernels: CpuKernels,
        proposer: Proposer,
        settings: DlftSettings,
        excerpt: Excerpt,
        frames: range,
        component: str,
    ) -> None:
        self._kernels = kernels
        self._settings = settings
        is_high = component == "hfc"
        self._is_high = is_high
        self._gain = _COMPONENT_GAINS.get(component, 1.0)
        self.voice = proposer.high if is_high and proposer.high else proposer.low
        self._sweep = proposer.sweeps[is_high]
        self.log_hz = self.voice.log_lowest + self.voice.log_step * np.arange(
            self.voice.gain.shape[1]
        )

        self._segments = Segments([frames], excerpt.stretch, settings.hop)
        self._own = among(frames, self._segments.span)
        short, *steady = proposer.finder.spectra(kernels, excerpt, self._segments)
        self._spectrum = steady[0]
        self._peaks, _ = proposer.finder.peaks(kernels, steady, self._segments, None, None)
        self._short_peaks, _ = proposer.finder.peaks(kernels, [short], self._segments, None, None)

    def scores(self, others: Sequence[np.ndarray]) -> np.ndarray:
        """The template scores (frame, padded candidate), in whichever view they are higher.

        `others` are voices to set aside: the f0 of each in every frame, or 0.
        """
        steady = self._scores_of(self._peaks, self.voice, others)
        sweeps = self._scores_of(self._short_peaks, self._sweep, others)
        count = self._sweep.candidates
        place = (self.log_hz - self._sweep.log_lowest) / self._sweep.log_step
        shared = np.flatnonzero((place >= 0) & (place < count - 1))
        below = place[shared].astype(int)
        upward = (place[shared] - below).astype(np.float32)
        between = (1 - upward) * sweeps[:, below] + upward * sweeps[:, below + 1]
        steady[:, shared] = np.maximum(steady[:, shared], _SWEEP_GAIN * between)
        return steady * self._gain

    def measure(self, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The f0 in Hz along a path of candidates, and its SNR as a power ratio, or 0."""
        weights = self._weights(self._peaks)
        candidates = self._in_rows(path, UNVOICED, np.int32)
        f0, power = self._kernels.refine(
            self._peaks, weights, self.voice, candidates, self._spectrum, self._segments.groups
        )
        return f0[self._own].copy(), power[self._own] * snr_per_power(self._spectrum.view)

    def _scores_of(self, peaks: CpuPeaks, voice: Voice, others: Sequence[np.ndarray]) -> np.ndarray:
        weights = self._weights(peaks)
        claim = voices.claim(self._settings)
        for f0 in others:
            in_rows = self._in_rows(f0, 0, np.float32)
            weights = self._kernels.doubt_harmonics(peaks, weights, in_rows, claim)
        doubting = voice._replace(
            doubt_share=_DOUBT_SHARE, doubt_allowance=_DOUBT_ALLOWANCE, doubt_penalty=0.0
        )
        scores = np.empty((len(self._segments.span), voice.gain.shape[1]), np.float32)
        score_rows(peaks, weights, doubting, scores)
        return scores[self._own]

    def _weights(self, peaks: CpuPeaks) -> np.ndarray:
        """No peak is doubtful in itself, as the person has said which voice is meant."""
        rule = voices.low_weighting(self._settings)
        _, band_top = self._settings.band
        top_hz = band_top if self._is_high else rule.top_hz
        return self._kernels.weigh_low(peaks, rule._replace(top_hz=top_hz, high_from_hz=np.inf))

    def _in_rows(self, values: np.ndarray, elsewhere: int, dtype: type) -> np.ndarray:
        """A value for each row of the segment, which has more than the frames."""
        in_rows: np.ndarray = np.full(len(self._segments.span), elsewhere, dtype)
        in_rows[self._own] = values
        return in_rows
