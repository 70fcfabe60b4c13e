"""Tracking with a trained model: fitting the settings to it, and scoring its states."""

import hashlib
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.settings import Band
from gputrack.trackers.single.base import EachVoice, VoiceEstimate, VoiceRange, VoiceSettings
from gputrack.trackers.single.cepstrum_hmm.decoding import decode
from gputrack.trackers.single.cepstrum_hmm.model import (
    COEFFICIENTS,
    NOISE,
    CepstralModel,
    cepstra,
    load_model,
)

_SILENT_FIT = -100  # log likelihood over noise that each voiced state has in digital silence
_EVEN_FIT = 10  # log likelihood over noise at which confidence is one half
_DIGEST_LENGTH = 12  # hexadecimal digits that tell one model from another

_SAMPLE_BYTES = 24  # for each sample of a window, while its cepstrum is found
_VALUE_BYTES = 24  # for each frame, and each coefficient or state


@dataclass(frozen=True)
class HmmSettings(VoiceSettings):
    """The settings of `cepstrum-hmm`, beyond those of `VoiceSettings`. The model fixes `hop`.

    Attributes
    ----------
    f0_range
        In Hz. It can only narrow the range that the model knows, and by default does not.
    threshold
        The log likelihood that each voiced frame pays. Raising it voices fewer frames.
    model
        The path of a file from `gputrack train`.
    """

    f0_range: Band = (10.0, 1e6)
    model: str = ""


class CepstrumHmm(EachVoice):
    """The method `cepstrum-hmm`. It traces only the first voice of a preset."""

    most_voices = 1

    def __init__(
        self, settings: HmmSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        if not settings.model:
            raise GputrackError("cepstrum-hmm needs --model; make one with `gputrack train`")
        model = load_model(Path(settings.model))
        self._model = model
        super().__init__(_fitted_to(model, settings), sample_rate, components)
        if sample_rate < model.rate:
            self.notes.append(f"the model is for {model.rate} Hz; train one on audio like this")
        self._window_samples = round(model.window * self.rate)
        self._frame_bytes = _SAMPLE_BYTES * max(self._window_samples, 2 * COEFFICIENTS)

    def analysis_rate(self, sample_rate: int) -> int:
        return self._model.rate

    def estimate(self, audio: CellAudio, voice: VoiceRange) -> VoiceEstimate:
        fit = self._fit_over_noise(audio)
        states = decode(self._model, fit)
        evidence = np.maximum(fit[np.arange(len(fit)), states], 0)
        return VoiceEstimate(self._model.f0[states], evidence / (evidence + _EVEN_FIT))

    def estimate_bytes(self, frames: int, samples: int, voice: VoiceRange) -> int:
        values = frames * (COEFFICIENTS + len(self._model.f0))
        return _VALUE_BYTES * values + block_bytes(frames, self._frame_bytes)

    def _fit_over_noise(self, audio: CellAudio) -> np.ndarray:
        """The log likelihood of each (frame, state), less that of noise and the threshold."""
        describe = partial(self._describe, audio)
        coefficients, is_sounding = in_blocks(describe, len(audio.centres), self._frame_bytes)
        fit = _log_likelihoods(self._model, coefficients)
        fit = fit - fit[:, [NOISE]] - self.settings.threshold
        fit[~is_sounding] = _SILENT_FIT
        fit[:, NOISE] = 0
        return fit

    def _describe(self, audio: CellAudio, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """The cepstra of a block of frames, and whether each frame has any sound at all."""
        windows = audio.windows(self._window_samples, rows)
        return cepstra(windows).astype(float), np.asarray(windows.any(axis=1))


def _fitted_to(model: CepstralModel, settings: HmmSettings) -> HmmSettings:
    """The settings with the model's hop, and no more of `f0_range` than the model knows."""
    voiced_f0 = model.f0[1:]
    known_low = voiced_f0.min()
    known_high = voiced_f0.max()
    asked_low, asked_high = settings.f0_range
    low = float(max(asked_low, known_low))
    high = float(min(asked_high, known_high))
    if low > high:
        raise GputrackError(
            f"the model knows only {known_low:.0f} to {known_high:.0f} Hz; try those"
        )
    if settings.hop not in (HmmSettings.hop, model.hop):
        raise GputrackError(f"the model has a hop of {model.hop:g} s; train one with this hop")
    # A result records which model it was made with, and not the folder in which that lay.
    digest = hashlib.sha256(model.means.tobytes() + model.counts.tobytes()).hexdigest()
    identity = f"{Path(settings.model).name} ({digest[:_DIGEST_LENGTH]})"
    return replace(settings, hop=model.hop, f0_range=(low, high), model=identity)


def _log_likelihoods(model: CepstralModel, coefficients: np.ndarray) -> np.ndarray:
    """Of each (frame, state) under the state's Gaussian, apart from a constant.

    The squared distance from the mean is multiplied out, so that it takes two matrix products.
    """
    precision = 1 / model.variances
    fit = coefficients @ (model.means * precision).T - coefficients**2 @ precision.T / 2
    fit -= (model.means**2 * precision + np.log(model.variances)).sum(axis=1) / 2
    return fit
