"""The cepstral hidden Markov models of Halkias and Ellis: one for each range of frequencies."""

import hashlib
import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import fft

from gputrack.errors import GputrackError
from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.windows import hann
from gputrack.trackers.framing.blocks import block_bytes, in_blocks
from gputrack.trackers.framing.cells import CellAudio
from gputrack.trackers.framing.spectrograms import TINY
from gputrack.trackers.framing.voicing import runs
from gputrack.trackers.single.base import EachVoice, Voice, VoiceSettings

MODEL_FORMAT, MODEL_VERSION = "gputrack-cepstrum-hmm", 1
COEFFICIENTS = 256
_PRIOR_FRAMES = 20  # a state's variance counts as this many frames of the pooled one
_SAMPLE_BYTES = 24  # for each sample of a window, while its cepstrum is found
_VALUE_BYTES = 24  # for each frame, and each coefficient or state


class CepstralModel(NamedTuple):
    """Its first state is noise. Each other state is a lag, and belongs to one range."""

    rate: int
    hop: float
    window: float
    ranges: np.ndarray  # of each state, from 1; 0 for noise
    f0: np.ndarray  # the mean of each state's frames, in Hz
    means: np.ndarray  # (state, coefficient)
    variances: np.ndarray
    counts: np.ndarray  # (state, next state)


@dataclass(frozen=True)
class HmmSettings(VoiceSettings):
    f0_range: tuple[float, float] = (10.0, 1e6)  # the model's own ranges hold
    model: str = ""


def cepstra(frames: np.ndarray) -> np.ndarray:
    """Eq. 1, without the first coefficient, which is the level."""
    size = max(2 * COEFFICIENTS + 2, fft.next_fast_len(frames.shape[1], real=True))
    power = np.abs(fft.rfft(frames * hann(frames.shape[1]), size)) ** 2
    levels = np.log(power + 1e-7 * power.max(axis=1, keepdims=True) + TINY) / 2
    return np.asarray(fft.irfft(levels, size)[:, 1 : COEFFICIENTS + 1])


class CepstrumHmm(EachVoice):
    most_voices = 1

    def __init__(
        self, settings: HmmSettings, sample_rate: int, components: tuple[str, ...]
    ) -> None:
        if not settings.model:
            raise GputrackError("cepstrum-hmm needs --model; make one with `gputrack train`")
        self._model = model = load(Path(settings.model))
        own = model.f0[1:].min(), model.f0[1:].max()
        f0_range = max(settings.f0_range[0], own[0]), min(settings.f0_range[1], own[1])
        if f0_range[0] > f0_range[1]:
            raise GputrackError(f"the model knows only {own[0]:.0f} to {own[1]:.0f} Hz; try those")
        if settings.hop not in (HmmSettings.hop, model.hop):
            raise GputrackError(f"the model has a hop of {model.hop:g} s; train one with this hop")
        # A result records which model it was made with, and not where that lay.
        digest = hashlib.sha256(model.means.tobytes() + model.counts.tobytes()).hexdigest()
        named = f"{Path(settings.model).name} ({digest[:12]})"
        settings = replace(
            settings, hop=model.hop, f0_range=(float(f0_range[0]), float(f0_range[1])), model=named
        )
        super().__init__(settings, sample_rate, components)
        if sample_rate < model.rate:
            self.notes.append(f"the model is for {model.rate} Hz; train one on audio like this")

    def clip_rate(self, sample_rate: int) -> int:
        return self._model.rate

    @property
    def _length(self) -> int:
        """Of a window, in samples."""
        return round(self._model.window * self.rate)

    @property
    def _frame_bytes(self) -> int:
        return _SAMPLE_BYTES * max(self._length, 2 * COEFFICIENTS)

    def estimate_bytes(self, frames: int, samples: int, voice: Voice) -> int:
        values = frames * (COEFFICIENTS + len(self._model.f0))
        return _VALUE_BYTES * values + block_bytes(frames, self._frame_bytes)

    def estimate(self, clip: CellAudio, voice: Voice) -> tuple[np.ndarray, np.ndarray]:
        def describe(rows: slice) -> tuple[np.ndarray, np.ndarray]:
            frames = clip.windows(self._length, rows)
            return cepstra(frames).astype(float), np.asarray(frames.any(axis=1))

        model = self._model
        x, sounding = in_blocks(describe, len(clip.centres), self._frame_bytes)
        precision = 1 / model.variances
        fit = x @ (model.means * precision).T - x**2 @ precision.T / 2
        fit -= (model.means**2 * precision + np.log(model.variances)).sum(axis=1) / 2
        fit = fit - fit[:, :1] - self.settings.threshold
        fit[~sounding] = -100
        fit[:, 0] = 0
        machines = []
        for number in range(1, model.ranges.max() + 1):
            states = np.flatnonzero((model.ranges == number) | (model.ranges == 0))
            counts = model.counts[np.ix_(states, states)] + 0.01
            machines.append((states, counts / counts.sum(axis=1, keepdims=True)))

        # The paper's calls were cut out. Here a call is where any of the models leaves noise.
        heard = np.any(
            [_viterbi(fit[:, states], np.log(moves)) > 0 for states, moves in machines], axis=0
        )
        path = np.zeros(len(fit), int)
        for start, stop in runs(heard):
            likelihoods = [_forward(fit[start:stop, states], moves) for states, moves in machines]
            states, moves = machines[int(np.argmax(likelihoods))]
            path[start:stop] = states[_viterbi(fit[start:stop, states], np.log(moves))]
        gain = np.maximum(fit[np.arange(len(fit)), path], 0)
        return model.f0[path], gain / (gain + 10)


@kernel
def _forward(fit: np.ndarray, moves: np.ndarray) -> float:
    """Eq. 4: the log likelihood of the frames, starting from noise."""
    belief, total = moves[0].copy(), 0.0
    for row in fit:
        belief *= np.exp(row - row.max())
        total += np.log(belief.sum()) + row.max()
        belief = (belief.reshape(-1, 1) / belief.sum() * moves).sum(axis=0)
    return total


@kernel
def _viterbi(fit: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Eq. 6, with logarithms of probabilities."""
    best, pointers = moves[0] + fit[0], np.zeros(fit.shape, np.int32)
    for row in range(1, len(fit)):
        now = np.full(len(best), -np.inf)
        for old in range(len(best)):
            for new in range(len(best)):
                if best[old] + moves[old, new] > now[new]:
                    now[new], pointers[row, new] = best[old] + moves[old, new], old
        best = now + fit[row]
    path = np.full(len(fit), np.argmax(best))
    for row in range(len(fit) - 1, 0, -1):
        path[row - 1] = pointers[row, path[row]]
    return path


def fit_model(
    examples: Sequence[tuple[np.ndarray, np.ndarray]],
    rate: int,
    hop: float,
    window: float,
    splits: Sequence[float] = (),
) -> CepstralModel:
    """An example is consecutive frames' cepstra, and their f0: 0 for noise, NaN if unknown.

    Without `splits`, a new range begins wherever half an octave holds no example.
    """
    x, f0 = (np.concatenate(arrays) for arrays in zip(*examples, strict=True))
    voiced, known = f0 > 0, f0 >= 0
    if voiced.sum() < 10 or np.sum(f0 == 0) < 10:
        raise GputrackError(
            f"training needs 10 voiced and 10 unvoiced frames at least, and has {voiced.sum()} and "
            f"{np.sum(f0 == 0)}; give more, with some background around the calls"
        )
    lags, state = np.unique(
        np.where(voiced, np.rint(rate / np.where(voiced, f0, 1)), 0), return_inverse=True
    )
    sizes = np.bincount(state[known])
    sums = np.zeros((2, len(lags), COEFFICIENTS))
    np.add.at(sums[0], state[known], x[known])
    means = sums[0] / sizes[:, None]
    np.add.at(sums[1], state[known], (x[known] - means[state[known]]) ** 2)
    pooled = sums[1, 1:].sum(axis=0) / sizes[1:].sum() + 1e-8
    variances = (sums[1] + _PRIOR_FRAMES * pooled) / (sizes[:, None] + _PRIOR_FRAMES)
    hz = np.bincount(state[known], f0[known]) / sizes
    borders = np.searchsorted(np.sort(splits), hz[1:]) if splits else None
    steps = hz[1:-1] > np.sqrt(2) * hz[2:] if borders is None else np.diff(borders) != 0
    follows = known[:-1] & known[1:]
    follows[np.cumsum([len(own) for _, own in examples])[:-1] - 1] = False
    counts = np.zeros((len(lags), len(lags)))
    np.add.at(counts, (state[:-1][follows], state[1:][follows]), 1)
    return CepstralModel(rate, hop, window, np.cumsum([0, 1, *steps]), hz, means, variances, counts)


def model_bytes(model: CepstralModel) -> bytes:
    """A NumPy .npz of plain arrays, with no date in it."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.comment = MODEL_FORMAT.encode()
        for name, value in {
            "format": MODEL_FORMAT,
            "version": MODEL_VERSION,
            **model._asdict(),
        }.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, value, allow_pickle=False)
    return stream.getvalue()


def load(path: Path) -> CepstralModel:
    problem = "is not a model from `gputrack train`, or is damaged"
    try:
        with np.load(path, allow_pickle=False) as stored:
            if stored["format"] == MODEL_FORMAT and stored["version"] > MODEL_VERSION:
                problem = f"has model version {stored['version']}; upgrade gputrack"
            elif stored["format"] == MODEL_FORMAT:
                model = CepstralModel(
                    *(
                        stored[n].item() if not stored[n].ndim else stored[n]
                        for n in CepstralModel._fields
                    )
                )
                states = len(model.f0)
                if model.means.shape == model.variances.shape == (states, COEFFICIENTS) and (
                    model.counts.shape == (states, states) and len(model.ranges) == states > 1
                ):
                    return model
    except FileNotFoundError:
        problem = "does not exist"
    except (IsADirectoryError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        pass
    raise GputrackError(f"{path} {problem}")
