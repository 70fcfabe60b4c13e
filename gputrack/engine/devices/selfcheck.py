"""Comparing two back ends on a few made-up seconds, so that a faulty GPU is noticed in time."""

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import full_scale
from gputrack.simulation.demo import CHECK_SECONDS, check_recording
from gputrack.trackers.base import Excerpt, Frames, Tracker
from gputrack.trackers.choice import Choice, choose_tracker
from gputrack.trackers.findings import Findings

# Only frames with this confidence are compared. In noise many paths have nearly the same score,
# and rounding decides among them.
_SURE_CONFIDENCE = 0.4
# The share of sure frames that may differ, since rounding can tip a few close decisions.
_MOST_DIFFERING_SHARE = 0.04
# The share of the time in which something must be sure, for agreement to mean anything.
_LEAST_SURE_SHARE = 0.2
# How near two values must be to count as the same, as arguments of np.isclose.
_TOLERANCES = {
    "f0": {"rtol": 1e-3},
    "confidence": {"atol": 0.02},
    "snr": {"atol": 0.2},  # dB
}
_USUAL_RATE = 48_000  # Hz, for the check with the usual settings
_LOUDEST_SAMPLE = 0.99  # of full scale, so that no integer overflows


def disagreement(
    tested: Kernels, trusted: Kernels, choice: Choice, sample_rate: int, dtype: str
) -> str | None:
    """How the two differ with this tracker on this kind of audio, or None if they do not."""
    samples = _made_up_calls(sample_rate, dtype)
    expected = _track(trusted, choice.tracker, samples)
    found = _track(tested, choice.tracker, samples)
    fault = _difference(found, expected)
    if fault or _finds_enough(expected):
        return fault

    # These settings miss the made-up calls, and to agree on nothing proves nothing.
    usual = choose_tracker(_USUAL_RATE, "orca", None, {}).tracker
    samples = _made_up_calls(_USUAL_RATE, dtype)
    found = _track(tested, usual, samples)
    expected = _track(trusted, usual, samples)
    return _difference(found, expected)


def _finds_enough(frames: Frames) -> bool:
    has_sure_voice = (frames.confidence >= _SURE_CONFIDENCE).any(axis=0)
    return bool(has_sure_voice.mean() >= _LEAST_SURE_SHARE)


def _difference(found: Frames, expected: Frames) -> str | None:
    is_unsure = np.maximum(found.confidence, expected.confidence) < _SURE_CONFIDENCE
    is_compared = ~is_unsure  # a confidence of NaN is compared too
    _, frame_count = is_compared.shape
    # Where few frames are sure, a handful that differ must not count as a large share.
    compared = max(is_compared.sum(), _LEAST_SURE_SHARE * frame_count)
    for name, tolerance in _TOLERANCES.items():
        is_close = np.isclose(
            getattr(found, name), getattr(expected, name), equal_nan=True, **tolerance
        )
        share = (is_compared & ~is_close).sum() / compared
        if share > _MOST_DIFFERING_SHARE:
            return f"{name} differs from the CPU's in {share:.0%} of frames"
    return None


def _made_up_calls(sample_rate: int, dtype: str) -> np.ndarray:
    """In the type in which a tracker would be handed audio of this `dtype`."""
    sample_type = np.dtype(dtype if dtype.startswith("int") else "float32")
    samples = np.clip(check_recording(sample_rate), -_LOUDEST_SAMPLE, _LOUDEST_SAMPLE)
    return (samples * full_scale(sample_type)).astype(sample_type)


def _track(kernels: Kernels, tracker: Tracker, samples: np.ndarray) -> Frames:
    [staged] = kernels.staging(0, (1, len(samples)), samples.dtype)
    staged[:] = samples
    frames = range(int(CHECK_SECONDS / tracker.hop))
    middle = len(frames) // 2
    cells = [frames[:middle], frames[middle:]]  # two, so that a border is checked as well
    found = tracker.track(kernels, Excerpt(staged, 0, frames), cells)
    return Findings.of(found).frames
