"""Fitting the cepstral model to recordings with known contours."""

from collections.abc import Iterator, Sequence
from pathlib import Path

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

_ENDINGS = (".f0.csv", ".ROCCA.csv", ".csv", ".PitchTier", ".bin", ".ann")
_BACKGROUND = 0.5  # seconds around each contour from which noise is learnt


class _Features(CellTracker):
    """Keeps each cell's cepstra, cut exactly as tracking will cut them."""

    components: tuple[str, ...] = ("f0",)
    origin = 0.0  # the time of the take's first sample

    def __init__(self, hop: float, window: float, sample_rate: int, rate: int) -> None:
        super().__init__(hmm.HmmSettings(hop=hop), sample_rate, rate, window)
        self._length, self.cells = round(window * rate), list[tuple[np.ndarray, np.ndarray]]()

    def analyse(self, clip: CellAudio) -> Frames:
        own = slice(clip.cell.start, clip.cell.stop)
        self.cells.append(
            (
                self.origin + np.array(clip.frames[own]) * self.hop,
                hmm.cepstra(clip.windows(self._length)[own]),
            )
        )
        return Frames.empty(1, len(clip.cell))


def contours_beside(audio: Path) -> Path:
    for ending in _ENDINGS:
        if (path := audio.with_name(audio.stem + ending)).is_file():
            return path
    raise GputrackError(
        f"{audio} has no {audio.stem}.f0.csv or the like beside it; give --contours"
    )


def train(
    pairs: Sequence[tuple[Path, Path]],
    output: Path,
    hop: float,
    channel: int = 1,
    component: str | None = None,
    splits: Sequence[float] = (),
    overwrite: bool = False,
    notes: list[str] | None = None,
) -> hmm.CepstralModel:
    """Each pair is a recording and its reference contours. `notes` is told how those were read."""
    require("hop", hop, 0.0005, 0.05, 0.005, " s")
    labelled = []
    for audio, contours in pairs:
        recording = open_recording([audio])
        reference = read_reference(contours, recording.timeline, notes=notes)
        wanted = component = (component or reference.curves[0].component).lower()
        curves = [
            c for c in reference.curves if c.component in ("", wanted) and c.channel in (0, channel)
        ]
        if not curves:
            raise GputrackError(f"{contours} has no {wanted} contour in channel {channel}")
        labelled.append((recording, reference._replace(curves=curves)))
    low, high = np.percentile(
        np.concatenate([c.f0 for _, r in labelled for c in r.curves]), [0.5, 100]
    )
    # The longest period should be among the coefficients, and the highest f0 below half the rate.
    wanted_rate = 1000 * int(np.ceil(max(0.95 * hmm.COEFFICIENTS * low, 2.4 * high) / 1000))
    rate = min(wanted_rate, *(recording.timeline.sample_rate for recording, _ in labelled))
    window = min(3 * hmm.COEFFICIENTS / rate, 0.25)
    examples = [one for pair in labelled for one in _examples(*pair, channel, hop, window, rate)]
    model = hmm.fit_model(examples, rate, hop, window, splits)
    with new_file(output, hmm.MODEL_FORMAT.encode() + rb"\Z", overwrite) as partial:
        partial.write_bytes(hmm.model_bytes(model))
    return model


def _examples(
    recording: Recording, reference: Reference, channel: int, hop: float, window: float, rate: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    features, kernels = _Features(hop, window, recording.timeline.sample_rate, rate), CpuKernels()
    around = [
        Selection(0, c.time[0] - _BACKGROUND, c.time[-1] + _BACKGROUND) for c in reference.curves
    ]
    choice = Choice(built_in(DEFAULT), "cepstrum-hmm", features, features.settings)
    plan = Plan(recording, choice, [channel], device="cpu", selections=around, strict_boxes=True)
    for part, _ in (one for chunk in plan.chunks for one in parts_of(plan, chunk)):
        features.origin = float(part.grid.start)
        search(plan, part, kernels)
    for time, cepstra in features.cells:
        yield cepstra, _labels(time, reference, window)


def _labels(time: np.ndarray, reference: Reference, window: float) -> np.ndarray:
    """f0; 0 for noise; NaN where contours overlap, at their edges, or where nothing is said."""
    f0, voices, near = np.zeros(len(time)), np.zeros(len(time)), np.zeros(len(time), bool)
    for curve in (
        c
        for c in reference.curves
        if c.time[0] - window < time[-1] and c.time[-1] + window > time[0]
    ):
        own = np.interp(time, curve.time, curve.f0, 0, 0)
        f0, voices = f0 + own, voices + (own > 0)
        near |= (time > curve.time[0] - window / 4) & (time < curve.time[-1] + window / 4)
    unknown = (voices > 1) | (near & (voices == 0))
    if (said := reference.unvoiced(reference.curves[0])) is not None:
        unknown |= (voices == 0) & (
            np.searchsorted(said, time - 0.01) == np.searchsorted(said, time + 0.01)
        )
    return np.where(unknown, np.nan, f0)
