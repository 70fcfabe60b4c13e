"""Base classes for the methods that run only on the CPU, and see one cell's samples at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import PASSBAND
from gputrack.trackers.base import Excerpt, Frames, Mask
from gputrack.trackers.findings import Findings, Trace, lay_out, lone_calls
from gputrack.trackers.framing.segments import OVERLAP, cell_frames, overlap_frames, with_overlap
from gputrack.trackers.framing.views import filter_margin, resampled

_SAMPLE_BYTES = 9  # for each sample of a cell's audio: itself, and the kernels' buffer for it
_SPARE_SAMPLES = 4  # beyond a method's reach, since centres and windows are rounded to samples
_RATE_STEP = 4000  # Hz; a lowered sample rate is a multiple of this
_WORTH_RESAMPLING = 1.1  # a recording is resampled if its rate is over this times what is needed


class CellAudio(NamedTuple):
    """The samples of a cell and its overlap. They are the same whichever chunk the cell is in."""

    samples: np.ndarray  # float32
    rate: int  # Hz
    frames: range  # of the cell and its overlap, numbered within the take
    centres: np.ndarray  # for each of those frames, its place in `samples`
    cell: range  # the cell's own frames, as places in `frames` and `centres`
    mask: Mask | None
    stretch_seconds: float  # the length of all the audio that the cell is from

    def windows(
        self, length: int, rows: slice = slice(None), lead: int | None = None
    ) -> np.ndarray:
        """A copy of the `length` samples around each of these frames, as (frame, sample).

        `lead` of them come before the frame, and by default half.
        """
        every = np.lib.stride_tricks.sliding_window_view(self.samples, length)
        return every[self.centres[rows] - (length // 2 if lead is None else lead)]


class _CpuTracker(ABC):
    """A `Tracker` that cuts out and resamples the audio of each cell.

    Parameters
    ----------
    settings
        The method's dataclass, which has a `hop` in seconds.
    sample_rate
        Of the recording, in Hz.
    rate
        At which the method wants its audio, in Hz.
    reach
        The seconds of audio that it needs on either side of a frame.
    notes
        What had to be changed to suit the recording.
    """

    on_gpu = False
    depth = 1
    components: tuple[str, ...]

    def __init__(
        self, settings: Any, sample_rate: int, rate: int, reach: float, notes: Sequence[str] = ()
    ) -> None:
        self.settings = settings
        self.notes = list(notes)
        self.hop = settings.hop
        self.cell = cell_frames(settings.hop)
        self.rate = rate
        self._sample_rate = sample_rate
        self._reach = reach + _SPARE_SAMPLES / rate
        self.margin = OVERLAP + self.hop + self._reach + filter_margin(sample_rate, [rate])

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs: those of the longest cell."""
        frames = max(map(len, cells)) + 2 * overlap_frames(self.hop)
        samples = round((frames * self.hop + 2 * self._reach) * self.rate)
        return _SAMPLE_BYTES * samples + self.analysis_bytes(frames, samples)

    def analysis_bytes(self, frames: int, samples: int) -> int:
        """The most memory that `analyse` needs for this much audio. By default, next to none."""
        return 0

    def _cell_audio(self, kernels: Kernels, excerpt: Excerpt, cell: range) -> CellAudio:
        frames = with_overlap(cell, excerpt.stretch, self.hop)
        start = frames[0] * self.hop - self._reach
        end = frames[-1] * self.hop + self._reach
        [signal] = resampled(kernels, excerpt, self._sample_rate, [self.rate], (start, end))
        centres = np.rint(np.arange(frames.start, frames.stop) * (self.hop * self.rate))
        return CellAudio(
            samples=kernels.download(signal.samples),
            rate=self.rate,
            frames=frames,
            centres=centres.astype(int) - signal.start,
            cell=range(cell.start - frames.start, cell.stop - frames.start),
            mask=excerpt.mask,
            stretch_seconds=len(excerpt.stretch) * self.hop,
        )


class CellTracker(_CpuTracker):
    """The base of a method that gives an f0 for each frame, and does not tell animals apart."""

    @abstractmethod
    def analyse(self, audio: CellAudio, /) -> Frames:
        """Measure the frames of `audio.cell`, as arrays of shape (voice, frame)."""

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Frames:
        """Analyse each cell, and lay their frames end to end."""
        found = [self.analyse(self._cell_audio(kernels, excerpt, cell)) for cell in cells]
        return Frames(*(np.hstack(arrays) for arrays in zip(*found, strict=True)))


class ContourTracker(_CpuTracker):
    """The base of a method that gives contours, each of which is a call of its own."""

    @abstractmethod
    def analyse(self, audio: CellAudio, /) -> list[Trace]:
        """Trace all of the audio, overlap included. The traces count frames from its first."""

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Findings:
        """Analyse each cell, and lay out the contours that reach into it."""
        found = []
        for cell in cells:
            audio = self._cell_audio(kernels, excerpt, cell)
            found.append(lone_calls(self.analyse(audio), audio.frames.start))
        return lay_out(found, cells, self.components, mask=excerpt.mask)


def rate_for(top_hz: float, sample_rate: int) -> int:
    """A sample rate that holds `top_hz`: the recording's own, unless that is needlessly high."""
    needed = _RATE_STEP * ceil(top_hz / PASSBAND / _RATE_STEP)
    return sample_rate if sample_rate <= _WORTH_RESAMPLING * needed else needed
