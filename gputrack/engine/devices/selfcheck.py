"""Comparing two back ends on a few made-up seconds, so that a faulty GPU is noticed in time."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import full_scale
from gputrack.kernels.specs import (
    BLOCK,
    GROUP,
    IN_FULL,
    LEVELS_ONLY,
    SKIPPED,
    Background,
    Picking,
    Salience,
)
from gputrack.presets import built_in
from gputrack.simulation.demo import (
    CHECK_SECONDS,
    CHECK_SOLO_SECONDS,
    check_curves,
    check_recording,
)
from gputrack.simulation.synthesis import HIGHEST_SHARE, Curve
from gputrack.trackers.base import Excerpt, Tracker
from gputrack.trackers.choice import Choice, choose_tracker, first_suited
from gputrack.trackers.dlft.paper import DlftPaper
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.findings import NOBODY, Findings
from gputrack.trackers.framing.views import hann_view
from gputrack.trackers.playback import unscaled
from gputrack.trackers.settings import Band

# Only frames with this confidence are compared. In noise many paths have nearly the same score,
# and rounding decides among them.
_SURE_CONFIDENCE = 0.4
# The share of values that may differ, since rounding can tip a few close decisions.
_MOST_DIFFERING_SHARE = 0.04
# The share of the time in which something must be sure, for agreement to mean anything.
_LEAST_SURE_SHARE = 0.2
# How near two values must be to count as the same, as arguments of np.isclose.
_TOLERANCES: dict[str, dict[str, float]] = {
    "f0": {"rtol": 1e-3},
    "confidence": {"atol": 0.02},
    "snr": {"atol": 0.2},  # dB
    "call_confidence": {"atol": 0.03},
    "the noise floor": {"rtol": 0.01},
    "the salience": {"rtol": 0.05, "atol": 0.05},
    "the spectrogram": {"atol": 1},  # steps of a byte
    "the number of peaks": {"atol": 0},
}
_USUAL_RATE = 48_000  # Hz, for the check with a preset's own settings
_LOUDEST_SAMPLE = 0.99  # of full scale, so that no integer overflows
_LEAST_LOW_HARMONICS = 2  # that the recording should hold of a low voice

# Tones so close together that `ridge` must drop them. Their spacing is no series of harmonics.
_CROWD_HZ = (300, 830, 1700)  # over the bottom of the range
_CROWD_SECONDS = np.array([1.0, 1.6])
_CROWD_RISE = np.array([0, 200])  # Hz, at those times
# It must also drop a tone that lasts throughout, as a machine's does.
_MACHINE_HZ = 4400  # over the bottom of the range

# Where the made-up seconds lie in their recording. By then even the samples of a voice at 3 kHz
# have numbers that neither 32 bits nor a float32 can hold.
_LATE_SECONDS = 30 * 24 * 3600

# The mask leaves only some harmonics of the first call, and now and then nothing. It thus changes
# the SNR and the confidence of what it leaves, which dropping frames afterwards would not.
_UNMASKED_HARMONICS = np.array([1, 3, 4, 5])
_MASK_EDGES = np.array([0.94, 1.06])  # times the harmonic's frequency
_SHUT_EVERY = 15  # frames

# A GPU transforms its frames in tiles of a fixed size. A user's frames fill one in a minute or so
# of audio, but a block of these wide frames is enough.
_WIDE_WINDOW = 2**16 / _USUAL_RATE  # seconds
_WIDE_HOP = 0.004  # seconds
_WIDE_BAND = (1000.0, 1100.0)  # Hz
_WIDE_BLOCKS = range(BLOCK // GROUP + 1)  # whose probes are a block and a group of frames
# One group is skipped, so that the others have other places in a tile than in the batch.
_WIDE_EFFORTS = np.array([[IN_FULL, SKIPPED, LEVELS_ONLY, IN_FULL, IN_FULL, IN_FULL]], np.int8)
_WIDE_GROUPS = np.arange(_WIDE_EFFORTS.size, dtype=np.int64) * (BLOCK - GROUP)
_WIDE_BACKGROUND = Background(reach=0, quantile=0.3, brief=True, ceiling=3.0)
_WIDE_SALIENT = -1.0  # nats; these frames hardly differ, and so never stand far over their floor
_WIDE_PICKING = Picking(threshold=0.5, surround_bias=0.0, dynamic_range=16.0)


class _Trial(NamedTuple):
    """Something for both back ends to track."""

    tracker: Tracker
    excerpt: Excerpt
    cells: list[range]
    circumstance: str = ""  # ends the sentence that tells of a difference


class _Answer(NamedTuple):
    """What a back end found in a trial. Each array has the shape (lane, frame)."""

    f0: np.ndarray
    confidence: np.ndarray
    snr: np.ndarray
    call_confidence: np.ndarray  # of the call that the frame belongs to, or NaN


def disagreement(
    tested: Kernels, trusted: Kernels, choice: Choice, sample_rate: int, dtype: str
) -> str | None:
    """How the two differ with this tracker on this kind of audio, or None if they do not."""
    for trial, expected in _telling_trials(trusted, choice, sample_rate, dtype):
        if fault := _tracking_fault(_track(tested, trial), expected, trial.circumstance):
            return fault
    return _tiling_fault(tested, trusted)


def _telling_trials(
    trusted: Kernels, choice: Choice, sample_rate: int, dtype: str
) -> Iterator[tuple[_Trial, _Answer]]:
    """Each trial with its right answer.

    To agree on nothing proves nothing. So a trial in which the user's settings miss the made-up
    calls is followed by the same with the usual settings.
    """
    tracker, playback = unscaled(choice.tracker, sample_rate)
    for number, trial in enumerate(_trials(tracker, playback.rate, dtype)):
        expected = _track(trusted, trial)
        yield trial, expected
        if not _finds_enough(expected):
            usual = _trials(_usual_tracker(choice), _USUAL_RATE, dtype)[number]
            yield usual, _track(trusted, usual)


def _usual_tracker(choice: Choice) -> Tracker:
    """The same method, as a built-in preset has it."""
    preset = (
        built_in(choice.preset.name) if choice.preset.is_built_in else first_suited(choice.method)
    )
    return choose_tracker(_USUAL_RATE, preset, choice.method).tracker


def _trials(tracker: Tracker, sample_rate: int, dtype: str) -> list[_Trial]:
    """All of the made-up calls, and then the first one through a mask."""
    curves = _curves_for(tracker, sample_rate)
    samples = _as_read(check_recording(sample_rate, curves), dtype)
    first_frame = round(_LATE_SECONDS / tracker.hop)
    first_sample = round(first_frame * tracker.hop * sample_rate)

    frames = range(first_frame, first_frame + int(CHECK_SECONDS / tracker.hop))
    unmasked = _Trial(tracker, Excerpt(samples, first_sample, frames), [frames])

    solo = frames[: int(CHECK_SOLO_SECONDS / tracker.hop)]
    mask = partial(_around_harmonics, curves[0].delayed(first_frame * tracker.hop), tracker.hop)
    middle = len(solo) // 2
    cells = [solo[:middle], solo[middle:]]  # two, so that a border is checked as well
    masked = _Trial(tracker, Excerpt(samples, first_sample, solo, mask), cells, " in a selection")
    # These few seconds are one call to `dlft-paper`, so they would leave its finder untried.
    if isinstance(tracker, DlftPaper) and tracker.cutter.finder:
        return [unmasked, masked, *_trials(tracker.cutter.finder, sample_rate, dtype)]
    return [unmasked, masked]


def _curves_for(tracker: Tracker, sample_rate: int) -> list[Curve]:
    """Contours of the kind, and at the pitches, that the tracker looks for."""
    top_hz = HIGHEST_SHARE * sample_rate
    settings = tracker.settings
    if "whistle" in tracker.components:
        curves = check_curves(_below(top_hz, settings.f0_range), None)
        bottom, _ = settings.f0_range
        crowd = [Curve("lfc", _CROWD_SECONDS, bottom + hz + _CROWD_RISE) for hz in _CROWD_HZ]
        machine = Curve("lfc", np.array([0, CHECK_SECONDS]), np.full(2, bottom + _MACHINE_HZ))
        return [curve._replace(component="whistle") for curve in [*curves, *crowd, machine]]
    if not isinstance(settings, DlftSettings):
        settings = DlftSettings()  # the published tracker has fixed ranges, much like these
    high_range = _below(top_hz, settings.hfc_range) if "hfc" in tracker.components else None
    low_range = _below(top_hz / _LEAST_LOW_HARMONICS, settings.lfc_range)
    return check_curves(low_range, high_range)


def _below(hz: float, band: Band) -> Band:
    """As much of the band as lies below `hz`, or else its bottom."""
    bottom, top = band
    return bottom, float(np.clip(hz, bottom, top))


def _as_read(samples: np.ndarray, dtype: str) -> np.ndarray:
    """In the type in which a tracker would be handed audio of this `dtype`."""
    sample_type = np.dtype(dtype if dtype.startswith("int") else "float32")
    samples = np.clip(samples, -_LOUDEST_SAMPLE, _LOUDEST_SAMPLE)
    return (samples * full_scale(sample_type)).astype(sample_type)


def _around_harmonics(curve: Curve, hop: float, frames: np.ndarray) -> np.ndarray:
    """A `Mask` whose bands follow some harmonics of the curve."""
    f0 = np.interp(frames * hop, curve.time, curve.f0)
    f0[frames % _SHUT_EVERY == 0] = 0
    bands = np.outer(_UNMASKED_HARMONICS, _MASK_EDGES)
    return np.multiply.outer(f0, bands).astype(np.float32)


def _track(kernels: Kernels, trial: _Trial) -> _Answer:
    samples = trial.excerpt.samples
    [staged] = kernels.staging(0, (1, len(samples)), samples.dtype)
    staged[:] = samples
    excerpt = trial.excerpt._replace(samples=staged)
    found = Findings.of(trial.tracker.track(kernels, excerpt, trial.cells))
    is_owned = found.owner != NOBODY
    call_confidence = np.full(is_owned.shape, np.nan)
    call_confidence[is_owned] = found.calls["confidence"][found.owner[is_owned]]
    return _Answer(*found.frames, call_confidence)


def _finds_enough(answer: _Answer) -> bool:
    has_sure_voice = (answer.confidence >= _SURE_CONFIDENCE).any(axis=0)
    return bool(has_sure_voice.mean() >= _LEAST_SURE_SHARE)


def _tracking_fault(found: _Answer, expected: _Answer, circumstance: str) -> str | None:
    is_unsure = np.maximum(found.confidence, expected.confidence) < _SURE_CONFIDENCE
    is_compared = ~is_unsure  # a confidence of NaN is compared too
    _, frame_count = is_compared.shape
    # Where few frames are sure, a handful that differ must not count as a large share.
    compared = max(is_compared.sum(), _LEAST_SURE_SHARE * frame_count)
    for name in _Answer._fields:
        differs = _differs(name, getattr(found, name), getattr(expected, name))
        share = (is_compared & differs).sum() / compared
        if share > _MOST_DIFFERING_SHARE:
            return f"{name} differs from the CPU's in {share:.0%} of frames{circumstance}"
    return None


def _tiling_fault(tested: Kernels, trusted: Kernels) -> str | None:
    """How the two differ on frames that need a second tile."""
    noise = np.random.default_rng(0).standard_normal(round(CHECK_SECONDS * _USUAL_RATE), np.float32)
    found = _wide_frames(tested, noise)
    for name, expected in _wide_frames(trusted, noise).items():
        if _differs(name, found[name], expected).mean() > _MOST_DIFFERING_SHARE:
            return f"{name} differs from the CPU's in a large batch"
    return None


def _wide_frames(kernels: Kernels, samples: np.ndarray) -> dict[str, np.ndarray]:
    """What the stages that work in tiles make of these samples."""
    view = hann_view(_USUAL_RATE, _WIDE_HOP, _WIDE_WINDOW, _WIDE_BAND)
    spectrum = kernels.spectrum(kernels.upload(samples, 0), view, _WIDE_BACKGROUND, _WIDE_BLOCKS)
    peaks, [levels] = kernels.peaks(
        [spectrum], _WIDE_PICKING, _WIDE_GROUPS, levels=True, efforts=_WIDE_EFFORTS
    )
    salient = Salience(view.stop_bin, view.lobe, _WIDE_SALIENT, surround_bias=0.0)
    return {
        "the noise floor": kernels.download(spectrum.floor)[:, : view.bins],
        "the salience": kernels.salience(spectrum, salient),
        "the spectrogram": kernels.download(levels.values),
        "the number of peaks": np.diff(kernels.list_peaks(peaks).bounds),
    }


def _differs(name: str, found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return ~np.isclose(found, expected, equal_nan=True, **_TOLERANCES[name])
