"""The stages of `particle`: spectra, several runs of the filter, their mean, and voicing."""

from dataclasses import dataclass
from math import log
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from gputrack.trackers.findings import within
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.settings import require
from gputrack.trackers.single.base import (
    TOP_SHARE,
    EachVoice,
    VoiceEstimate,
    VoiceRange,
    VoiceSettings,
)
from gputrack.trackers.single.particle.densities import (
    candidate_likelihoods,
    step_proposals,
)
from gputrack.trackers.single.particle.filtering import Evidence, filtered_path
from gputrack.trackers.single.particle.levels import compressed, loudest_harmonic, usual_power
from gputrack.trackers.single.particle.reassignment import LogGrid, reassigned, reassignment_bytes
from gputrack.trackers.single.particle.sweeps import sweep_centres, sweep_reach

_GRID_STEP = 0.008  # log frequency from one bin or candidate to the next
_GRID_HARMONICS = 4  # of the highest f0, that the grid holds if the audio does
_BLUR_BINS = 1.0  # standard deviation of the Gaussian that smooths each spectrum
_AGREEING_BINS = 6  # a run counts towards the mean where it is this near to the median run

# The paper's window. A high voice gets no longer one, as a low voice's would only blur it.
_PAPER_WINDOW = 0.012  # seconds

_VOICING_SECONDS = 0.02  # the level's running median reaches a window to either side, at most this
_SURE_DB = 35  # over the noise, at which confidence reaches 1

_BIN_BYTES = 48  # for each frame and bin: the spectra, their transforms and their correlations
_FRAME_BYTES = 2000  # for the quantiles of its densities, and the bins around its path
_RUN_BYTES = 40  # for each frame and run
_TEMPLATE_BYTES = 20  # for each bin and candidate, while the templates are made


@dataclass(frozen=True)
class ParticleSettings(VoiceSettings):
    """The settings of `particle`, beyond those of `VoiceSettings`.

    Attributes
    ----------
    window
        Seconds of audio in each spectrum. Raising it resolves lower pitches, and blurs trills. It
        should span about eight periods of the lowest f0. A high voice gets at most 12 ms.
    threshold
        The dB by which one of the first seven harmonics must exceed the noise. Raising it voices
        fewer frames.
    whiten
        Whether spectra are divided by the noise spectrum, so that its loudest band does not lead.
    tapers
        How many tapers each spectrum is summed over. Raising it gives smoother spectra, more
        slowly.
    particles
        How many particles each run has. Raising it loses the pitch less often, and is slower.
    runs
        How many runs of the filter are averaged. Raising it makes f0 depend less on the seed, and
        is slower.
    seed
        Of the random numbers. The same seed gives the same result.
    tripling_cost
        The depth, from 0 to 1, of negative lobes at the thirds between harmonics, which the paper's
        template lacks. Raise it if calls with dozens of harmonics are traced at three times their
        pitch. It loses more of a sweep to its echo.
    """

    hop: float = 0.0015
    window: float = _PAPER_WINDOW
    threshold: float = 12.0
    whiten: bool = True
    tapers: int = 5
    particles: int = 100
    runs: int = 5
    seed: int = 0
    tripling_cost: float = 0.0


class _Spectra(NamedTuple):
    """Each has the shape (frame, bin), and is 0 outside the mask."""

    tracked: np.ndarray
    over_noise: np.ndarray  # power
    first_taper: np.ndarray  # its power over the same noise


class Particle(EachVoice):
    """The method `particle`. It sees only what lies within a mask."""

    harmonics = 1.5

    def __init__(
        self, settings: ParticleSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        usual = ParticleSettings()
        require("tapers", settings.tapers, 1, 8, usual.tapers)
        require("particles", settings.particles, 10, 2000, usual.particles)
        require("runs", settings.runs, 1, 50, usual.runs)
        require("seed", settings.seed, 0, 2**31, usual.seed)
        require("tripling_cost", settings.tripling_cost, 0, 1, usual.tripling_cost)
        super().__init__(settings, sample_rate, components)

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        grid = self._grid(voice)
        window = self._window(voice)
        is_allowed = _allowed_bins(audio, grid)
        spectra = self._spectra(audio, window, grid, is_allowed)
        allowed_candidates = is_allowed[:, : _candidate_count(voice)]
        likelihoods = candidate_likelihoods(
            spectra.tracked, grid, allowed_candidates, self.settings.tripling_cost
        )
        proposals = step_proposals(spectra.tracked, grid, self.hop / window)
        paths = self._run_filters(Evidence.of(likelihoods, proposals), audio.frames.start)

        # A mean over runs that chose different harmonics would lie on neither.
        path = np.sort(paths, axis=0)[len(paths) // 2]
        bins = np.mean(paths, axis=0, where=np.abs(paths - path) <= _AGREEING_BINS)

        median_frames = 1 + 2 * round(min(window, _VOICING_SECONDS) / self.hop)
        decibels = median_filter(loudest_harmonic(spectra.over_noise, path, grid), median_frames)
        is_voiced = decibels > self.settings.threshold

        reach = sweep_reach(path, window / self.hop)
        fast = np.flatnonzero(is_voiced & (reach > 0))
        centres = sweep_centres(spectra.first_taper[fast], path[fast], reach[fast], grid)
        bins[fast] = np.where(voice.holds(grid.hz(centres)), centres, bins[fast])
        return VoiceEstimate(grid.hz(bins) * is_voiced, decibels / _SURE_DB)

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        bins = self._grid(voice).bins
        return (
            reassignment_bytes(frames, self.rate, self._window(voice), self.hop)
            + frames * (_BIN_BYTES * bins + _FRAME_BYTES + _RUN_BYTES * self.settings.runs)
            + _TEMPLATE_BYTES * bins * _candidate_count(voice)
        )

    def _window(self, voice: VoiceRange) -> float:
        window: float = self.settings.window
        return min(window, _PAPER_WINDOW) if voice.is_hfc else window

    def _grid(self, voice: VoiceRange) -> LogGrid:
        """Its first bins are the candidates for f0, and the rest hold their harmonics."""
        top_hz = min(TOP_SHARE * self.rate, _GRID_HARMONICS * voice.high)
        bins = max(_candidate_count(voice), int(log(top_hz / voice.low) / _GRID_STEP))
        return LogGrid(voice.low, _GRID_STEP, bins)

    def _spectra(
        self, audio: CellAudio, window: float, grid: LogGrid, is_allowed: np.ndarray
    ) -> _Spectra:
        power, first_taper = reassigned(audio, window, self.hop, self.settings.tapers, grid)
        power = gaussian_filter1d(power, _BLUR_BINS, axis=1)
        noise = usual_power(power, window_frames=round(window / self.hop))
        power *= is_allowed
        first_taper *= is_allowed / noise
        over_noise = power / noise
        tracked = over_noise if self.settings.whiten else power / np.median(noise)
        return _Spectra(compressed(tracked), over_noise, first_taper)

    def _run_filters(self, evidence: Evidence, first_frame: int) -> np.ndarray:
        """The candidate of each (run, frame). A cell's random numbers depend on no other cell."""
        paths = []
        for run in range(self.settings.runs):
            generator = np.random.default_rng([self.settings.seed, run, first_frame])
            chance = generator.random((len(evidence.steps), 2))
            paths.append(filtered_path(evidence, chance, self.settings.particles))
        return np.array(paths)


def _allowed_bins(audio: CellAudio, grid: LogGrid) -> np.ndarray:
    """Whether each (frame, bin) lies within the mask. Without one, a single row stands for all."""
    if not audio.mask:
        return np.ones((1, grid.bins), bool)
    bands = audio.mask(np.arange(audio.frames.start, audio.frames.stop))
    return within(grid.hz(np.arange(grid.bins)), bands[:, None])


def _candidate_count(voice: VoiceRange) -> int:
    return int(log(voice.high / voice.low) / _GRID_STEP) + 1
