"""A trained model, the cepstra that it describes, and the file that holds it."""

import io
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from gputrack.errors import GputrackError
from gputrack.kernels.windows import hann
from gputrack.trackers.framing.spectrograms import TINY

MODEL_FORMAT = "gputrack-cepstrum-hmm"
MODEL_VERSION = 1
COEFFICIENTS = 256  # of each cepstrum; coefficient k stands for a period of k samples
NOISE = 0  # the number of the noise state, and of the range that it alone belongs to

_POWER_FLOOR = 1e-7  # share of a frame's strongest bin that is added before taking the logarithm
_UNREADABLE = (IsADirectoryError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)


class CepstralModel(NamedTuple):
    """What `gputrack train` learns. The names of its fields are those in its file.

    The first state is noise. Each other state is a period in whole samples, from the shortest to
    the longest, and belongs to one range of frequencies. A call keeps to one range.
    """

    rate: int  # Hz, at which cepstra are taken
    hop: float  # seconds
    window: float  # seconds
    ranges: np.ndarray  # the range of each state, counted from 1; NOISE for the first state
    f0: np.ndarray  # the mean f0 of each state's frames, in Hz
    means: np.ndarray  # (state, coefficient)
    variances: np.ndarray  # (state, coefficient)
    counts: np.ndarray  # (state, next state): how often the one was followed by the other


def cepstra(windows: np.ndarray) -> np.ndarray:
    """Eq. 1: from samples of shape (frame, sample) to cepstra of shape (frame, COEFFICIENTS).

    Coefficient 0 is left out, since it tells only how loud the frame is.
    """
    length = windows.shape[1]
    size = max(2 * COEFFICIENTS + 2, fft.next_fast_len(length, real=True))
    power = np.abs(fft.rfft(windows * hann(length), size)) ** 2
    floor = _POWER_FLOOR * power.max(axis=1, keepdims=True)
    log_amplitude = np.log(power + floor + TINY) / 2
    return np.asarray(fft.irfft(log_amplitude, size)[:, 1 : COEFFICIENTS + 1])


def model_bytes(model: CepstralModel) -> bytes:
    """The model's file: a NumPy .npz of plain arrays.

    It holds no date, so the same model always gives the same bytes.
    """
    members = {"format": MODEL_FORMAT, "version": MODEL_VERSION, **model._asdict()}
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.comment = MODEL_FORMAT.encode()
        for name, value in members.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w") as member:
                np.save(member, value, allow_pickle=False)
    return stream.getvalue()


def load_model(path: Path) -> CepstralModel:
    """Read a file that holds `model_bytes`.

    Raises
    ------
    GputrackError
        If the file is missing, damaged, of a later version, or no such model.
    """
    problem = "is not a model from `gputrack train`, or is damaged"
    try:
        with np.load(path, allow_pickle=False) as stored:
            is_ours = stored["format"] == MODEL_FORMAT
            if is_ours and stored["version"] > MODEL_VERSION:
                problem = f"has model version {stored['version']}; upgrade gputrack"
            elif is_ours:
                model = CepstralModel(*(_unboxed(stored[name]) for name in CepstralModel._fields))
                if _shapes_agree(model):
                    return model
    except FileNotFoundError:
        problem = "does not exist"
    except _UNREADABLE:
        pass
    raise GputrackError(f"{path} {problem}")


def _unboxed(array: np.ndarray) -> Any:
    """A single number is stored as an array of no dimensions."""
    return array if array.ndim else array.item()


def _shapes_agree(model: CepstralModel) -> bool:
    states = len(model.f0)
    return (
        model.means.shape == model.variances.shape == (states, COEFFICIENTS)
        and model.counts.shape == (states, states)
        and len(model.ranges) == states
        and states > 1
    )
