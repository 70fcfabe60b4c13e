"""What a tracker is: arrays in, arrays out, with no knowledge of files or clusters."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from gputrack.kernels.interface import Kernels

if TYPE_CHECKING:
    from gputrack.trackers.findings import Findings

LEAST_CONFIDENCE = 0.001  # of a voiced frame, since 0 means that nothing was found

# Given frame numbers, a mask returns the bands in which f0 may lie in each of those frames,
# as float32 of shape (frame, band, 2): the low and the high edge in Hz.
Mask = Callable[[np.ndarray], np.ndarray]


class Excerpt(NamedTuple):
    """Samples of one channel from an unbroken stretch of audio."""

    samples: np.ndarray  # int16, int32 or finite float32
    start: int  # position of samples[0], counted from the start of the recording
    stretch: range  # the frames of the whole stretch
    mask: Mask | None = None  # a tracker may ignore it, as f0 outside it is dropped afterwards
    # The frames of each selection that reaches into the cells, or None without selections.
    selections: Sequence[range] | None = None


class Frames(NamedTuple):
    """What a tracker measured in each frame, as float32 arrays of shape (voice, frame)."""

    f0: np.ndarray  # Hz; NaN where nothing was found
    confidence: np.ndarray  # 0 to 1; 0 where nothing was found
    snr: np.ndarray  # dB; NaN where nothing was found, or if the method has no measure of it

    @classmethod
    def empty(cls, *shape: int) -> "Frames":
        """Arrays of this shape in which nothing was found."""
        return cls(
            f0=np.full(shape, np.nan, np.float32),
            confidence=np.full(shape, 0, np.float32),
            snr=np.full(shape, np.nan, np.float32),
        )


class Tracker(Protocol):
    """A method, with its settings checked and fitted to one sample rate."""

    settings: Any  # a dataclass
    components: tuple[str, ...]  # the name of each voice
    depth: int  # the most contours at once in each voice
    notes: list[str]  # what had to be changed to suit the recording
    on_gpu: bool  # whether it works through the kernels, and so can use a GPU
    hop: float  # seconds between frames
    cell: int  # the most frames in a cell
    margin: float  # seconds of audio needed on either side of the cells

    def track(
        self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]
    ) -> "Frames | Findings":
        """Track consecutive cells. No cell's result may depend on which others are given.

        Parameters
        ----------
        kernels
            The back end to compute with.
        excerpt
            The samples of the cells, and of `margin` on either side as far as the stretch goes.
        cells
            The frames of each cell.

        Returns
        -------
        Frames or Findings
            The frames of all the cells, end to end. A method that tells animals apart returns
            `Findings`, which also say which call each frame belongs to.
        """

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs for these cells on a CPU, however busy the sound."""
