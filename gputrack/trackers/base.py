"""What a tracker is: arrays in, arrays out, with no knowledge of files or clusters."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from gputrack.kernels.interface import Kernels

if TYPE_CHECKING:
    from gputrack.trackers.findings import Findings

# From frame numbers to the bands that count in each: float32 (frame, band, low and high Hz).
Mask = Callable[[np.ndarray], np.ndarray]


class Excerpt(NamedTuple):
    """Samples of one channel from an unbroken stretch of audio."""

    samples: np.ndarray  # int16, int32 or finite float32
    start: int  # position of samples[0], counted from the start of the recording
    stretch: range  # the frames of the whole stretch
    mask: Mask | None = None  # a tracker may ignore it; f0 outside it is dropped afterwards


class Frames(NamedTuple):
    """A tracker's findings, as float32 arrays of shape (voice, frame)."""

    f0: np.ndarray  # Hz; NaN where nothing was found
    confidence: np.ndarray  # 0 to 1; 0 where nothing was found
    snr: np.ndarray  # dB; NaN where nothing was found, or if the method has no measure of it

    @classmethod
    def empty(cls, *shape: int) -> "Frames":
        return cls(*(np.full(shape, value, np.float32) for value in (np.nan, 0, np.nan)))


class Tracker(Protocol):
    """A method, with its settings checked and fitted to one sample rate."""

    settings: Any  # a dataclass
    components: tuple[str, ...]  # the name of each voice
    depth: int  # the most contours at once in each voice
    notes: list[str]  # what had to be changed to suit the recording
    on_gpu: bool  # whether its frame stages go through the kernels that a GPU has
    hop: float  # seconds between frames
    cell: int  # the most frames in one search segment, not counting overlap
    margin: float  # seconds of audio needed on either side of the frames

    def track(
        self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]
    ) -> "Frames | Findings":
        """Track consecutive cells of frames. No cell's result may depend on the others given.

        A method that tells animals apart returns `Findings`, which say whose each frame is.
        """

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs for these cells on a CPU, however busy the sound."""
