"""Comparing two back ends on a few made-up seconds."""

import numpy as np

from gputrack.engine.synthetic import Curve, sea_noise, sing
from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import full_scale
from gputrack.trackers.base import Excerpt, Frames, Tracker
from gputrack.trackers.presets import Choice, choose_tracker

_SECONDS = 2.0
_CURVES = [
    Curve("lfc", np.array([0.3, 0.9, 0.901, 1.3]), np.array([900, 1300, 620, 560])),
    Curve("hfc", np.array([0.4, 1.2]), np.array([5200, 7400])),
    Curve("lfc", np.array([1.5, 1.8]), np.array([210, 250])),
]
_ALLOWED = 0.02  # share of frames that may differ; rounding can tip a few close decisions
_SURE = 0.4  # confidence


def disagreement(
    tested: Kernels, trusted: Kernels, choice: Choice, sample_rate: int, dtype: str
) -> str | None:
    """How the two differ with this tracker on this kind of audio, or None if they do not."""
    samples = _calls(sample_rate, dtype)
    expected = _track(trusted, choice.tracker, samples)
    fault = compare(_track(tested, choice.tracker, samples), expected)
    if fault is None and np.mean(expected.confidence >= _SURE) < 5 * _ALLOWED:
        # These settings find too little here for agreement to mean anything.
        usual, samples = choose_tracker(48_000, "orca", None, {}).tracker, _calls(48_000, dtype)
        fault = compare(_track(tested, usual, samples), _track(trusted, usual, samples))
    return fault


def compare(found: Frames, expected: Frames) -> str | None:
    # In noise, paths of nearly equal score abound, and rounding picks among them.
    unsure = np.maximum(found.confidence, expected.confidence) < _SURE
    for name, tolerance in (
        ("f0", {"rtol": 1e-3}),
        ("confidence", {"atol": 0.01}),
        ("snr", {"atol": 0.2}),
    ):
        same = unsure | np.isclose(
            getattr(found, name), getattr(expected, name), equal_nan=True, **tolerance
        )
        if 1 - same.mean() > _ALLOWED:
            return f"{name} differs from the CPU's in {1 - same.mean():.0%} of frames"
    return None


def _calls(sample_rate: int, dtype: str) -> np.ndarray:
    samples = sea_noise(_SECONDS, sample_rate)
    for curve in _CURVES:
        sing(curve, sample_rate, samples)
    kind = np.dtype(dtype if dtype.startswith("int") else "float32")
    return (np.clip(samples, -0.99, 0.99) * full_scale(kind)).astype(kind)


def _track(kernels: Kernels, tracker: Tracker, samples: np.ndarray) -> Frames:
    frames = range(int(_SECONDS / tracker.hop))
    staged = kernels.staging(0, (1, len(samples)), samples.dtype)[0]
    staged[:] = samples
    half = len(frames) // 2
    return tracker.track(kernels, Excerpt(staged, 0, frames), [frames[:half], frames[half:]])
