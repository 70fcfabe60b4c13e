"""The particle filter of Meliza, Keen and Rubenstein (2013), on a reassigned spectrogram."""

from dataclasses import dataclass
from math import log

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, median_filter, uniform_filter, uniform_filter1d

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY, noise_spectrum
from gputrack.trackers.settings import require
from gputrack.trackers.single.base import EachVoice, Voice, VoiceSettings
from gputrack.trackers.single.reassignment import reassigned, reassignment_bytes

_STEP = 0.008  # of the log-frequency grid
_LOBES, _DECAY, _NEGATIVE = 7, 0.85, 0.35
_LOBE_WIDTH = 0.012  # in log frequency
_STEEPEST = 100.0  # log frequency a second
_SHARPNESS = 3.0  # the power to which a correlation is raised to make a density
_FRESH = 0.1  # share of particles that are drawn from the frame alone, to find a new sound
_JUMP_COST = 12.0
_BIN_BYTES = 44  # for each frame and bin: the spectra, their transforms and their correlations
_RUN_BYTES = 40  # for each frame and run
_TEMPLATE_BYTES = 48  # for each bin and candidate, while the templates are made


@dataclass(frozen=True)
class ParticleSettings(VoiceSettings):
    hop: float = 0.0015
    window: float = 0.012
    threshold: float = 12.0  # dB of the harmonics over the noise
    whiten: bool = True
    tapers: int = 5
    particles: int = 100
    runs: int = 5
    seed: int = 0


class Particle(EachVoice):
    harmonics = 1.5

    def __init__(
        self, settings: ParticleSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        require("tapers", settings.tapers, 1, 8, 5)
        require("particles", settings.particles, 10, 2000, 100)
        require("runs", settings.runs, 1, 50, 5)
        require("seed", settings.seed, 0, 2**31, 0)
        super().__init__(settings, sample_rate, components)

    def estimate_bytes(self, frames: int, samples: int, voice: Voice) -> int:
        settings = self.settings
        candidates, bins = self._grid(voice)
        return (
            reassignment_bytes(frames, self.rate, settings.window, self.hop)
            + frames * (_BIN_BYTES * bins + _RUN_BYTES * settings.runs)
            + _TEMPLATE_BYTES * bins * candidates
        )

    def _grid(self, voice: Voice) -> tuple[int, int]:
        """How many steps of log frequency hold the voice, and how many hold its harmonics too."""
        candidates = int(log(voice.high / voice.low) / _STEP) + 1
        top = min(0.45 * self.rate, _LOBES * voice.high)
        return candidates, max(candidates, int(log(top / voice.low) / _STEP))

    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        settings = self.settings
        candidates, bins = self._grid(voice)
        spectra = reassigned(
            clip, settings.window, settings.tapers, voice.low, _STEP, bins, self.hop
        )
        spectra = gaussian_filter1d(spectra, 1.0, axis=1)
        over_noise = spectra / _noise(spectra, round(settings.window / self.hop))
        spectra = over_noise.copy() if settings.whiten else spectra
        if clip.mask:
            bands = clip.mask(np.arange(clip.frames.start, clip.frames.stop))[:, None]
            hz = voice.low * np.exp(_STEP * np.arange(bins))[:, None]
            allowed = ((hz >= bands[..., 0]) & (hz <= bands[..., 1])).any(axis=2)
            spectra, over_noise = spectra * allowed, over_noise * allowed
        spectra /= np.linalg.norm(spectra, axis=1, keepdims=True) + TINY
        scores = np.maximum(spectra @ _templates(bins, candidates), 0)

        size, reach = (
            fft.next_fast_len(2 * bins, real=True),
            min(bins - 1, round(_STEEPEST * min(self.hop, 0.002) / _STEP)),
        )
        transform = fft.rfft(spectra, size)
        cross = fft.irfft(transform * np.roll(transform, 1, axis=0).conj(), size)
        cross = np.maximum(cross[:, np.arange(-reach, reach + 1)], 0)
        densities = _density(scores), _density(cross)
        paths = [
            _filter(
                *densities,
                np.random.default_rng([settings.seed, run, clip.frames.start]).random(
                    (len(scores), 2)
                ),
                settings.particles,
            )
            for run in range(settings.runs)
        ]
        # A mean over runs that chose different harmonics would lie on neither.
        middle = np.sort(paths, axis=0)[len(paths) // 2]
        path = np.mean(paths, axis=0, where=np.abs(paths - middle) <= 6)
        lobes = middle[:, None] + np.rint(np.log([1, 2, 3]) / _STEP).astype(int)
        levels = np.take_along_axis(uniform_filter1d(over_noise, 5), np.minimum(lobes, bins - 1), 1)
        decibels = 10 * np.log10(np.maximum((levels * (lobes < bins)).max(axis=1), 0.1))
        score = median_filter(decibels, 1 + 2 * round(min(settings.window, 0.02) / self.hop))
        return voice.low * np.exp(_STEP * path) * (score > settings.threshold), score / 35


def _noise(spectra: np.ndarray, frames: int) -> np.ndarray:
    """Each bin's usual power. A tone that never stops must not be its own noise."""
    smooth = uniform_filter(spectra, (max(frames, 1), 9))[:: max(frames // 2, 1)]
    floor = 0.6 * noise_spectrum(np.maximum(smooth, 0))
    return np.maximum(np.minimum(floor, 3 * median_filter(floor, 61)), 1e-6 * spectra.max()) + TINY


def _templates(bins: int, candidates: int) -> np.ndarray:
    """(bin, candidate): one pattern of unit energy, shifted."""
    offsets = _STEP * (np.arange(bins)[:, None] - np.arange(candidates))

    def lobe(ratio: float, width: float) -> np.ndarray:
        return np.exp(-(((offsets - log(ratio)) / width) ** 2) / 2)

    pattern = sum(
        _DECAY ** (h - 1) * lobe(h, _LOBE_WIDTH) - (h > 1) * _NEGATIVE * lobe(h - 0.5, _LOBE_WIDTH)
        for h in range(1, _LOBES + 1)
    )
    return np.asarray(pattern / np.linalg.norm(lobe(1, _LOBE_WIDTH), axis=0).max(), np.float32)


def _density(correlations: np.ndarray) -> np.ndarray:
    raised = (correlations / (correlations.max(axis=1, keepdims=True) + TINY)) ** _SHARPNESS + 1e-3
    return raised / raised.sum(axis=1, keepdims=True)


@kernel
def _filter(
    likelihood: np.ndarray, proposal: np.ndarray, chance: np.ndarray, count: int
) -> np.ndarray:
    """The likeliest path through the places that particles visit (Godsill's Viterbi)."""
    rows, candidates = likelihood.shape
    reach, fresh = proposal.shape[1] // 2, int(count * _FRESH)
    particles, places = np.zeros(count, np.int64), np.zeros(count, np.int64)
    best, pointers = np.zeros(candidates), np.zeros((rows, candidates), np.int16)
    for row in range(rows):
        steps, anywhere = np.cumsum(proposal[row]), np.cumsum(likelihood[row])
        log_steps, drawn = np.log(proposal[row] / proposal[row].max()), count if row == 0 else fresh
        for n in range(count):  # evenly spread draws, moved by one random number a frame
            u = (chance[row, 0] + n * 0.6180339887) % 1
            if n < drawn:
                places[n] = min(np.searchsorted(anywhere, u), candidates - 1)
            else:
                step = min(np.searchsorted(steps, u), 2 * reach) - reach
                places[n] = min(max(particles[n] + step, 0), candidates - 1)
        leader, now = int(np.argmax(best)), np.full(candidates, -np.inf)
        for place in places:
            if now[place] == -np.inf:
                total, origin = best[leader] - _JUMP_COST, leader
                for old in range(max(0, place - reach), min(candidates, place + reach + 1)):
                    if best[old] + log_steps[place - old + reach] > total:
                        total, origin = best[old] + log_steps[place - old + reach], old
                now[place], pointers[row, place] = total + np.log(likelihood[row, place]), origin
        best, weights = now, np.cumsum(likelihood[row][places])
        for n in range(count):
            pick = np.searchsorted(weights, (n + chance[row, 1]) / count * weights[-1])
            particles[(n + row * fresh) % count] = places[min(pick, count - 1)]
    path = np.full(rows, np.argmax(best))
    for row in range(rows - 1, 0, -1):
        path[row - 1] = pointers[row, path[row]]
    return path
