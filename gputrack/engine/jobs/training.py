"""Fitting the model of the method cepstrum-hmm to recordings with known contours."""

from collections.abc import Iterator, Sequence
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.engine.plan import Plan
from gputrack.engine.tasks.searching import search
from gputrack.engine.tasks.task import parts_of
from gputrack.errors import GputrackError
from gputrack.formats.output import new_file
from gputrack.formats.recordings.inputs import open_recording
from gputrack.formats.tables.references import Reference, read_reference
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.presets import DEFAULT, built_in
from gputrack.store.selection import Selection
from gputrack.store.timeline import Recording
from gputrack.trackers.base import Frames
from gputrack.trackers.choice import Choice
from gputrack.trackers.framing.cells import CellAudio, CellTracker
from gputrack.trackers.settings import require
from gputrack.trackers.single import cepstrum_hmm as hmm

# Of a file of contours beside a recording, in the order in which they are tried.
_ENDINGS = (".f0.csv", ".ROCCA.csv", ".csv", ".PitchTier", ".bin", ".ann")
_MODEL_SIGNATURE = hmm.MODEL_FORMAT.encode() + rb"\Z"  # only such a file may be overwritten

# How the sample rate and the window are chosen.
_LOW_PERCENTILE = 0.5  # of the references' f0: the lowest pitch, but for stray points
_LONGEST_PERIOD_SHARE = 0.95  # of the cepstral coefficients, at which that pitch's period lies
_LEAST_SAMPLES_PER_PERIOD = 2.4  # of the highest pitch, which must be below half the rate
_RATE_STEP = 1000  # Hz; a lowered sample rate is a multiple of this
_SAMPLES_PER_COEFFICIENT = 3  # so a window holds about three of the longest periods
_LONGEST_WINDOW = 0.25  # seconds

# Which frames are learnt from.
_BACKGROUND = 0.5  # seconds around each contour from which noise is learnt
_EDGE_SHARE = 0.25  # of a window; a frame this close to a contour is not taken for noise
_UNVOICED_REACH = 0.01  # seconds around a reference's unvoiced point that are taken for noise


class LearntRange(NamedTuple):
    """One of a model's ranges of pitch."""

    low_hz: float
    high_hz: float
    states: int


class _LabelledRecording(NamedTuple):
    recording: Recording
    reference: Reference  # with only the contours that are learnt


class _Framing(NamedTuple):
    """How the audio is cut into frames."""

    rate: int  # Hz
    hop: float  # seconds
    window: float  # seconds


class _CellCepstra(NamedTuple):
    time: np.ndarray  # (frame,), in seconds on the timeline
    cepstra: np.ndarray  # (frame, coefficient)


class _CepstraCollector(CellTracker):
    """A tracker that finds nothing, but keeps the cepstra of each cell that it is given.

    So the frames are cut for training exactly as they will be for tracking.
    """

    components: tuple[str, ...] = ("f0",)

    def __init__(self, framing: _Framing, sample_rate: int) -> None:
        settings = hmm.HmmSettings(hop=framing.hop)
        super().__init__(settings, sample_rate, framing.rate, reach=framing.window)
        self._window_samples = round(framing.window * framing.rate)
        self.take_start = 0.0  # seconds on the timeline, of the take that is being searched
        self.collected: list[_CellCepstra] = []

    def analyse(self, audio: CellAudio) -> Frames:
        own = slice(audio.cell.start, audio.cell.stop)
        time = self.take_start + np.array(audio.frames[own]) * self.hop
        cepstra = hmm.cepstra(audio.windows(self._window_samples, own))
        self.collected.append(_CellCepstra(time, cepstra))
        return Frames.empty(1, len(audio.cell))


def pair_with_contours(audio: Sequence[Path], contours: Sequence[Path]) -> list[tuple[Path, Path]]:
    """Each recording with its file of contours. If none are given, they are sought beside it."""
    contours = contours or [_contours_beside(path) for path in audio]
    return list(zip(audio, contours, strict=True))


def train(
    pairs: Sequence[tuple[Path, Path]],
    output: Path,
    hop: float,
    channel: int = 1,
    component: str | None = None,
    splits: Sequence[float] = (),
    overwrite: bool = False,
    notes: list[str] | None = None,
    as_published: bool = False,
) -> hmm.CepstralModel:
    """Fit a model, and write it to `output`.

    Parameters
    ----------
    pairs : sequence of (Path, Path)
        Each is a recording, and the file of its reference contours.
    output : Path
    hop : float
        Seconds between frames.
    channel : int
        Counted from 1.
    component : str, optional
        Which contours to learn. The default is the component of the first.
    splits : sequence of float
        The Hz at which one range of pitch ends and the next begins. By default they are found.
    overwrite : bool
        Replace a model that is at `output`.
    notes : list of str, optional
        What was assumed in reading the contours is added to it.
    as_published : bool
        Learn each pitch only from the frames that have it, as the paper does.

    Raises
    ------
    GputrackError
        If a file cannot be used, or there are too few frames to learn from.
    """
    require("hop", hop, 0.0005, 0.05, 0.005, " s")
    labelled = list(_read_pairs(pairs, channel, component, notes))
    framing = _framing_for(labelled, hop)
    examples = [
        (cell.cepstra, _f0_labels(cell.time, reference, framing.window))
        for recording, reference in labelled
        for cell in _cepstra_near_contours(recording, reference, channel, framing)
    ]
    model = hmm.fit_model(
        examples, framing.rate, framing.hop, framing.window, splits, as_published=as_published
    )
    with new_file(output, _MODEL_SIGNATURE, overwrite) as partial:
        partial.write_bytes(hmm.model_bytes(model))
    return model


def learnt_ranges(model: hmm.CepstralModel) -> Iterator[LearntRange]:
    """A model's ranges, from the last to the first."""
    for number in range(model.ranges.max(), 0, -1):
        f0 = model.f0[model.ranges == number]
        yield LearntRange(f0.min(), f0.max(), len(f0))


def _contours_beside(audio: Path) -> Path:
    for ending in _ENDINGS:
        path = audio.with_name(audio.stem + ending)
        if path.is_file():
            return path
    raise GputrackError(
        f"{audio} has no {audio.stem}.f0.csv or the like beside it; give --contours"
    )


def _read_pairs(
    pairs: Sequence[tuple[Path, Path]], channel: int, component: str | None, notes: list[str] | None
) -> Iterator[_LabelledRecording]:
    for audio, contours in pairs:
        recording = open_recording([audio])
        reference = read_reference(contours, recording.timeline, notes=notes)
        # Once a file has settled the component, it holds for the files that follow.
        component = (component or reference.curves[0].component).lower()
        # A contour that names no component or no channel belongs to any.
        curves = [
            curve
            for curve in reference.curves
            if curve.component in ("", component) and curve.channel in (0, channel)
        ]
        if not curves:
            raise GputrackError(f"{contours} has no {component} contour in channel {channel}")
        yield _LabelledRecording(recording, reference._replace(curves=curves))


def _framing_for(labelled: list[_LabelledRecording], hop: float) -> _Framing:
    """The rate and the window that suit the pitches of the references."""
    f0 = np.concatenate([curve.f0 for one in labelled for curve in one.reference.curves])
    lowest_hz, highest_hz = np.percentile(f0, [_LOW_PERCENTILE, 100])
    rate_for_lowest = _LONGEST_PERIOD_SHARE * hmm.COEFFICIENTS * lowest_hz
    rate_for_highest = _LEAST_SAMPLES_PER_PERIOD * highest_hz
    wanted_rate = _RATE_STEP * ceil(max(rate_for_lowest, rate_for_highest) / _RATE_STEP)
    rate = min(wanted_rate, *(one.recording.timeline.sample_rate for one in labelled))
    window = min(_SAMPLES_PER_COEFFICIENT * hmm.COEFFICIENTS / rate, _LONGEST_WINDOW)
    return _Framing(rate, hop, window)


def _cepstra_near_contours(
    recording: Recording, reference: Reference, channel: int, framing: _Framing
) -> list[_CellCepstra]:
    selections = [
        Selection(0, curve.time[0] - _BACKGROUND, curve.time[-1] + _BACKGROUND)
        for curve in reference.curves
    ]
    collector = _CepstraCollector(framing, recording.timeline.sample_rate)
    choice = Choice(built_in(DEFAULT), "cepstrum-hmm", collector, collector.settings)
    plan = Plan(
        recording, choice, [channel], device="cpu", selections=selections, strict_boxes=True
    )
    kernels = CpuKernels()
    for chunk in plan.chunks:
        for part, _ in parts_of(plan, chunk):
            collector.take_start = float(part.grid.start)
            search(plan, part, kernels)
    return collector.collected


def _f0_labels(time: np.ndarray, reference: Reference, window: float) -> np.ndarray:
    """For frames at these times: f0 in Hz, 0 for noise, or NaN for a frame not to learn from.

    Those are where contours overlap, just beyond their ends, and where the reference says nothing.
    """
    f0 = np.zeros(len(time))
    voices = np.zeros(len(time))
    is_near = np.zeros(len(time), bool)
    edge = window * _EDGE_SHARE
    for curve in reference.curves:
        start = curve.time[0]
        end = curve.time[-1]
        if start - window < time[-1] and end + window > time[0]:
            curve_f0 = np.interp(time, curve.time, curve.f0, left=0, right=0)
            f0 += curve_f0
            voices += curve_f0 > 0
            is_near |= (time > start - edge) & (time < end + edge)
    may_be_noise = ~is_near & _is_said_unvoiced(time, reference)
    is_known = (voices == 1) | ((voices == 0) & may_be_noise)
    return np.where(is_known, f0, np.nan)


def _is_said_unvoiced(time: np.ndarray, reference: Reference) -> np.ndarray:
    """A reference that lists no unvoiced points is taken as unvoiced outside its contours."""
    points = reference.unvoiced(reference.curves[0])
    if points is None:
        return np.ones(len(time), bool)
    first_in_reach = np.searchsorted(points, time - _UNVOICED_REACH)
    first_beyond_reach = np.searchsorted(points, time + _UNVOICED_REACH)
    return first_in_reach != first_beyond_reach
