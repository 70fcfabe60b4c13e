"""Comparing two back ends on a few made-up seconds."""

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import full_scale
from gputrack.simulation.demo import CHECK_SECONDS, check_recording
from gputrack.trackers.base import Excerpt, Frames, Tracker
from gputrack.trackers.choice import Choice, choose_tracker
from gputrack.trackers.findings import Findings

_SURE = 0.4  # confidence; in noise, paths of nearly equal score abound, and rounding picks one
_ALLOWED = 0.04  # share of sure frames that may differ; rounding can tip a few close decisions
_ENOUGH = 0.2  # share of the time in which something must be sure, for agreement to mean anything
_TOLERANCES = {"f0": {"rtol": 1e-3}, "confidence": {"atol": 0.02}, "snr": {"atol": 0.2}}
_USUAL_RATE = 48_000


def disagreement(
    tested: Kernels, trusted: Kernels, choice: Choice, sample_rate: int, dtype: str
) -> str | None:
    """How the two differ with this tracker on this kind of audio, or None if they do not."""
    samples = _calls(sample_rate, dtype)
    expected = _track(trusted, choice.tracker, samples)
    fault = compare(_track(tested, choice.tracker, samples), expected)
    if fault is None and (expected.confidence >= _SURE).any(axis=0).mean() < _ENOUGH:
        usual = choose_tracker(_USUAL_RATE, "orca", None, {}).tracker
        samples = _calls(_USUAL_RATE, dtype)
        fault = compare(_track(tested, usual, samples), _track(trusted, usual, samples))
    return fault


def compare(found: Frames, expected: Frames) -> str | None:
    sure = ~(np.maximum(found.confidence, expected.confidence) < _SURE)
    for name, tolerance in _TOLERANCES.items():
        ours, theirs = getattr(found, name), getattr(expected, name)
        differs = sure & ~np.isclose(ours, theirs, equal_nan=True, **tolerance)
        share = differs.sum() / max(sure.sum(), _ENOUGH * sure.shape[1])
        if share > _ALLOWED:
            return f"{name} differs from the CPU's in {share:.0%} of frames"
    return None


def _calls(sample_rate: int, dtype: str) -> np.ndarray:
    kind = np.dtype(dtype if dtype.startswith("int") else "float32")
    return (np.clip(check_recording(sample_rate), -0.99, 0.99) * full_scale(kind)).astype(kind)


def _track(kernels: Kernels, tracker: Tracker, samples: np.ndarray) -> Frames:
    frames = range(int(CHECK_SECONDS / tracker.hop))
    staged = kernels.staging(0, (1, len(samples)), samples.dtype)[0]
    staged[:] = samples
    half = len(frames) // 2
    found = tracker.track(kernels, Excerpt(staged, 0, frames), [frames[:half], frames[half:]])
    return Findings.of(found).frames
