"""The stages of `particle`: spectra, several runs of the filter, their mean, and voicing."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter, uniform_filter1d

from gputrack.trackers.findings import within
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY, noise_spectrum
from gputrack.trackers.settings import require
from gputrack.trackers.single.base import (
    TOP_SHARE,
    EachVoice,
    VoiceEstimate,
    VoiceRange,
    VoiceSettings,
)
from gputrack.trackers.single.particle.densities import (
    TEMPLATE_HARMONICS,
    candidate_likelihoods,
    step_proposals,
)
from gputrack.trackers.single.particle.filtering import filtered_path
from gputrack.trackers.single.particle.reassignment import LogGrid, reassigned, reassignment_bytes

_GRID_STEP = 0.008  # log frequency from one bin or candidate to the next
_BLUR_BINS = 1.0  # standard deviation of the Gaussian that smooths each spectrum
_AGREEING_BINS = 6  # a run counts towards the mean where it is this near to the median run

# The noise spectrum.
_NOISE_SMOOTHING_BINS = 9
_NOISE_SCALE = 0.6  # `noise_spectrum` corrects for unsmoothed power, and so overrates this noise
_NOISE_CEILING = 3  # a bin's noise is at most this times the median noise of the bins around it
_NOISE_CEILING_BINS = 61
_LEAST_NOISE = 1e-6  # as a share of the greatest power in the audio

# Voicing goes by the loudest of the path's first harmonics.
_VOICING_HARMONICS = (1, 2, 3)
_VOICING_BINS = 5  # over which a harmonic's power is averaged
_VOICING_SECONDS = 0.02  # its running median reaches a window to either side, but at most this
_FAINTEST = 0.1  # power over the noise; anything fainter counts as this
_SURE_DB = 35  # over the noise, at which confidence reaches 1

_BIN_BYTES = 44  # for each frame and bin: the spectra, their transforms and their correlations
_RUN_BYTES = 40  # for each frame and run
_TEMPLATE_BYTES = 48  # for each bin and candidate, while the templates are made


@dataclass(frozen=True)
class ParticleSettings(VoiceSettings):
    """The settings of `particle`, beyond those of `VoiceSettings`.

    Attributes
    ----------
    window
        Seconds of audio in each spectrum. Raising it resolves lower pitches, and blurs trills.
    threshold
        The dB by which one of the first three harmonics must exceed the noise. Raising it voices
        fewer frames.
    whiten
        Whether spectra are divided by the noise spectrum, so that loud steady noise does not lead.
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
    """

    hop: float = 0.0015
    window: float = 0.012
    threshold: float = 12.0
    whiten: bool = True
    tapers: int = 5
    particles: int = 100
    runs: int = 5
    seed: int = 0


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
        super().__init__(settings, sample_rate, components)

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        grid = self._grid(voice)
        spectra, over_noise = self._spectra(audio, grid)
        likelihoods = candidate_likelihoods(spectra, grid, _candidate_count(voice))
        proposals = step_proposals(spectra, grid, self.hop)
        paths = self._run_filters(likelihoods, proposals, audio.frames.start)

        # A mean over runs that chose different harmonics would lie on neither.
        median_path = np.sort(paths, axis=0)[len(paths) // 2]
        agrees = np.abs(paths - median_path) <= _AGREEING_BINS
        f0 = grid.hz(np.mean(paths, axis=0, where=agrees))

        decibels = self._harmonic_decibels(over_noise, median_path, grid)
        return VoiceEstimate(f0 * (decibels > self.settings.threshold), decibels / _SURE_DB)

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        bins = self._grid(voice).bins
        return (
            reassignment_bytes(frames, self.rate, self.settings.window, self.hop)
            + frames * (_BIN_BYTES * bins + _RUN_BYTES * self.settings.runs)
            + _TEMPLATE_BYTES * bins * _candidate_count(voice)
        )

    def _grid(self, voice: VoiceRange) -> LogGrid:
        """Its first bins are the candidates for f0, and the rest hold their harmonics."""
        top_hz = min(TOP_SHARE * self.rate, TEMPLATE_HARMONICS * voice.high)
        bins = max(_candidate_count(voice), int(log(top_hz / voice.low) / _GRID_STEP))
        return LogGrid(voice.low, _GRID_STEP, bins)

    def _spectra(self, audio: CellAudio, grid: LogGrid) -> tuple[np.ndarray, np.ndarray]:
        """The spectra to track, each of unit length, and their power over the noise.

        Both have the shape (frame, bin), and are 0 outside the mask.
        """
        settings = self.settings
        spectra = reassigned(audio, settings.window, self.hop, settings.tapers, grid)
        spectra = gaussian_filter1d(spectra, _BLUR_BINS, axis=1)
        over_noise = spectra / _noise(spectra, window_frames=round(settings.window / self.hop))
        if settings.whiten:
            spectra = over_noise.copy()
        if audio.mask:
            bands = audio.mask(np.arange(audio.frames.start, audio.frames.stop))
            is_allowed = within(grid.hz(np.arange(grid.bins)), bands[:, None])
            spectra *= is_allowed
            over_noise *= is_allowed
        spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + TINY
        return spectra, over_noise

    def _run_filters(
        self, likelihoods: np.ndarray, proposals: np.ndarray, first_frame: int
    ) -> np.ndarray:
        """The candidate of each (run, frame). A cell's random numbers depend on no other cell."""
        paths = []
        for run in range(self.settings.runs):
            generator = np.random.default_rng([self.settings.seed, run, first_frame])
            chance = generator.random((len(likelihoods), 2))
            paths.append(filtered_path(likelihoods, proposals, chance, self.settings.particles))
        return np.array(paths)

    def _harmonic_decibels(
        self, over_noise: np.ndarray, path: np.ndarray, grid: LogGrid
    ) -> np.ndarray:
        """How far the loudest of a path's first harmonics is over the noise, smoothed in time."""
        offsets = np.rint(np.log(_VOICING_HARMONICS) / grid.step).astype(int)
        harmonic_bins = path[:, None] + offsets
        smoothed = uniform_filter1d(over_noise, _VOICING_BINS)
        levels = np.take_along_axis(smoothed, np.minimum(harmonic_bins, grid.bins - 1), axis=1)
        is_on_grid = harmonic_bins < grid.bins
        loudest = (levels * is_on_grid).max(axis=1)
        decibels = 10 * np.log10(np.maximum(loudest, _FAINTEST))
        reach = round(min(self.settings.window, _VOICING_SECONDS) / self.hop)
        return median_filter(decibels, 1 + 2 * reach)


def _candidate_count(voice: VoiceRange) -> int:
    return int(log(voice.high / voice.low) / _GRID_STEP) + 1


def _noise(spectra: np.ndarray, window_frames: int) -> np.ndarray:
    """The usual power of each bin."""
    smoothed = uniform_filter(spectra, (max(window_frames, 1), _NOISE_SMOOTHING_BINS))
    every_half_window = smoothed[:: max(window_frames // 2, 1)]
    noise = _NOISE_SCALE * noise_spectrum(np.maximum(every_half_window, 0))
    # A tone that never stops must not be its own noise.
    noise = np.minimum(noise, _NOISE_CEILING * median_filter(noise, _NOISE_CEILING_BINS))
    return np.maximum(noise, _LEAST_NOISE * spectra.max()) + TINY
