"""The real killer whale calls, each cut to its labelled span, and sounds with added noise."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile

import gputrack

GROSS_ERROR = 0.2  # a pitch further off than this share is wrong, as is none at all


class CutCall(NamedTuple):
    """A call from its first labelled frame to its last."""

    audio: Path
    labels: Path
    samples: np.ndarray
    rate: int
    time: np.ndarray  # of each label, in seconds from the first
    f0: np.ndarray

    @property
    def call_type(self) -> str:
        return self.audio.name.partition("_")[0]


def cut_calls(shared: Path) -> list[CutCall]:
    calls = []
    for labels in sorted(shared.glob("corpus/orca-calls/*.f0.csv")):
        audio = labels.with_name(labels.name.replace(".f0.csv", ".flac"))
        samples, rate = soundfile.read(audio, dtype="float32")
        time, f0 = np.loadtxt(labels, delimiter=",", skiprows=1).T
        labelled = samples[round(time[0] * rate) : round(time[-1] * rate) + 1]
        calls.append(CutCall(audio, labels, labelled, rate, time - time[0], f0))
    return calls


def call_types(calls: Iterable[CutCall]) -> list[str]:
    return sorted({call.call_type for call in calls})


def pitches(calls: Iterable[CutCall], **settings: Any) -> np.ndarray:
    """The found and the labelled low pitch, as (2, label). The found one is 0 if there is none."""
    pairs = []
    for call in calls:
        result = gputrack.track(call.samples, call.rate, workers=1, device="cpu", **settings)
        found = np.nan_to_num(result.f0[0, 0])
        nearest = np.minimum(np.rint(call.time / result.hop).astype(int), len(found) - 1)
        pairs.append([found[nearest], call.f0])
    return np.hstack(pairs)


def gross_error(found: np.ndarray, true: np.ndarray) -> str:
    return percent(np.abs(found / true - 1) > GROSS_ERROR)


def percent(is_so: np.ndarray) -> str:
    return f"{100 * np.mean(is_so):.1f}"


def noisy(samples: np.ndarray, snr: float) -> np.ndarray:
    """In white noise that lies `snr` dB under the samples."""
    noise = np.random.default_rng(0).standard_normal(len(samples))
    return samples + noise * samples.std() * 10 ** (-snr / 20)
