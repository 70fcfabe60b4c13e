"""What the methods that run only on the CPU share: each sees one cell's samples at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.resampling import PASSBAND
from gputrack.trackers.base import Excerpt, Frames, Mask
from gputrack.trackers.findings import Findings, Trace, lay_out, lone_calls
from gputrack.trackers.framing.segments import OVERLAP, cell_frames
from gputrack.trackers.framing.views import filter_margin, resampled

_SAMPLE_BYTES = 9  # a clip's samples, and the kernels' buffer for them


class CellAudio(NamedTuple):
    """A cell with its overlap. It is the same whichever chunk the cell falls in."""

    samples: np.ndarray  # float32
    rate: int
    frames: range
    centres: np.ndarray  # the sample of each frame
    cell: range  # of the frames, counted from the first
    mask: Mask | None

    def windows(self, length: int, rows: slice = slice(None)) -> np.ndarray:
        """(frame, sample), centred."""
        every = np.lib.stride_tricks.sliding_window_view(self.samples, length)
        return every[self.centres[rows] - length // 2]


class _ClipTracker(ABC):
    on_gpu = False
    depth = 1
    components: tuple[str, ...]

    def __init__(self, settings: Any, sample_rate: int, rate: int, reach: float) -> None:
        """`rate` is that of the clips, and `reach` the seconds needed around a frame."""
        self.settings, self.hop, self.cell = settings, settings.hop, cell_frames(settings.hop)
        self.notes: list[str] = getattr(self, "notes", [])
        self._sample_rate, self.rate, self._reach = sample_rate, rate, reach + 4 / rate
        self.margin = OVERLAP + self.hop + self._reach + filter_margin(sample_rate, [rate])

    def memory(self, cells: Sequence[range]) -> int:
        frames = max(map(len, cells)) + 2 * round(OVERLAP / self.hop)
        samples = round((frames * self.hop + 2 * self._reach) * self.rate)
        return _SAMPLE_BYTES * samples + self.analysis_bytes(frames, samples)

    def analysis_bytes(self, frames: int, samples: int) -> int:
        """The most memory that `analyse` needs for a clip of this size, if that is much."""
        return 0

    def _clip(self, kernels: Kernels, excerpt: Excerpt, cell: range) -> CellAudio:
        overlap, stretch = round(OVERLAP / self.hop), excerpt.stretch
        frames = range(
            max(cell.start - overlap, stretch.start), min(cell.stop + overlap, stretch.stop)
        )
        span = frames[0] * self.hop - self._reach, frames[-1] * self.hop + self._reach
        [signal] = resampled(kernels, excerpt, self._sample_rate, [self.rate], span)
        centres = np.rint(np.arange(frames.start, frames.stop) * (self.hop * self.rate))
        own = range(cell.start - frames.start, cell.stop - frames.start)
        samples = kernels.download(signal.samples)
        return CellAudio(
            samples, self.rate, frames, centres.astype(int) - signal.start, own, excerpt.mask
        )


class CellTracker(_ClipTracker):
    """For a method that finds frames."""

    @abstractmethod
    def analyse(self, clip: CellAudio) -> Frames:
        """The frames of the clip's cell."""

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Frames:
        found = [self.analyse(self._clip(kernels, excerpt, cell)) for cell in cells]
        return Frames(*(np.hstack(arrays) for arrays in zip(*found, strict=True)))


class ContourTracker(_ClipTracker):
    """For a method that finds contours, each of which is a call of its own."""

    @abstractmethod
    def analyse(self, clip: CellAudio) -> list[Trace]:
        """Their frames count from the clip's first."""

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Findings:
        clips = (self._clip(kernels, excerpt, cell) for cell in cells)
        found = [lone_calls(self.analyse(clip), clip.frames.start) for clip in clips]
        return lay_out(found, cells, self.components, mask=excerpt.mask)


def rate_for(top_hz: float, sample_rate: int) -> int:
    """The recording's own rate, unless that is well above what the band needs."""
    needed = 4000 * int(np.ceil(top_hz / PASSBAND / 4000))
    return sample_rate if sample_rate <= 1.1 * needed else needed
