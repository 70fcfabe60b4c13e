"""What every back end provides. docs/dlft.md gives the equations of each stage."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gputrack.kernels.cues import Cueing
from gputrack.kernels.specs import (
    Background,
    Claim,
    Dense,
    DeviceArray,
    HighWeighting,
    Layer,
    Levels,
    LowWeighting,
    Paths,
    Picking,
    Points,
    Resampler,
    Signal,
    Sweeping,
    View,
    Voice,
)


class Spectrum(NamedTuple):
    """A signal, a view of it, and the noise floor in that view."""

    signal: Signal
    view: View
    floor: DeviceArray  # (blocks, at least view.bins) power
    first_block: int


class PeakList(NamedTuple):
    """On the host. The peaks of row r are items bounds[r] to bounds[r + 1], lowest first."""

    bounds: np.ndarray
    hz: np.ndarray
    prominence: np.ndarray  # log power over the threshold


class Kernels(Protocol):
    """The stages of one batch. What they return stays on the device until the next upload.

    A row is a frame within a search segment. Segments overlap, so a frame may have two rows.
    The layout of peaks and weights is each back end's own affair.
    """

    device: str
    batch_frames: int  # the most frames that suit one batch
    batch_bytes: int  # and the most bytes of samples
    reads_ahead: bool  # the host is free to read the next batch while this one runs

    def staging(self, slot: int, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
        """Host memory to read samples into, valid until the slot is asked for again."""

    def shrink(self, frames: int) -> None:
        """Memory ran out: free what can be, and lower `batch_frames` to this."""

    def upload(self, samples: np.ndarray, start: int) -> Signal:
        """Begin a batch."""

    def download(self, array: DeviceArray) -> np.ndarray: ...

    def resample(self, signal: Signal, resampler: Resampler, span: range) -> Signal:
        """The float32 samples of `span`, counted at the new rate."""

    def spectrum(self, signal: Signal, view: View, rule: Background, blocks: range) -> Spectrum:
        """Estimate the noise floor of each block, from these blocks alone."""

    def peaks(
        self, spectra: Sequence[Spectrum], rule: Picking, groups: np.ndarray, levels: bool = False
    ) -> tuple[Any, list[Levels]]:
        """The peaks in each view, with 16 rows for the frames from each of `groups`.

        If `levels` are asked for, each view's are kept too.
        """

    def mask_peaks(self, peaks: Any, allowed: np.ndarray, /) -> None:
        """Drop the peaks outside every band of their row: float32 (row, band, low and high Hz)."""

    def list_peaks(self, peaks: Any, /) -> PeakList:
        """Bring down those of the first view."""

    def weigh_low(self, peaks: Any, rule: LowWeighting) -> Any: ...

    def weigh_high(self, peaks: Any, low_f0: DeviceArray, rule: HighWeighting) -> Any: ...

    def doubt_harmonics(self, peaks: Any, weights: Any, f0: np.ndarray, rule: Claim, /) -> Any:
        """The weights again, with the peaks on the harmonics of each row's f0 made doubtful."""

    def search(
        self, peaks: Any, weights: Any, voice: Voice, spans: np.ndarray
    ) -> tuple[DeviceArray, DeviceArray]:
        """Correlate, search and backtrace each span: int64 (span, first and stop row).

        Returns each row's candidate and that candidate's template score. Rows with no candidate,
        and rows in no span, are UNVOICED.
        """

    def search_sweeps(
        self, peaks: Any, weights: Any, voice: Voice, rule: Sweeping, spans: np.ndarray
    ) -> tuple[DeviceArray, DeviceArray]:
        """As `search`, for paths that move fast and keep their slope."""

    def refine(
        self,
        peaks: Any,
        weights: Any,
        voice: Voice,
        path: DeviceArray,
        spectrum: Spectrum,
        groups: np.ndarray,
    ) -> tuple[DeviceArray, DeviceArray]:
        """Each row's f0 in Hz (or 0), and its harmonics' peak power over the band's floor."""

    def describe(
        self, peaks: Any, levels: Sequence[Levels], paths: Paths, points: Points, rule: Cueing
    ) -> DeviceArray:
        """The cues of each point, from the levels of the main, the long and the short view."""

    def infer(
        self,
        inputs: DeviceArray,
        layers: Sequence[Layer],
        outputs: int,
        room: np.ndarray | None = None,
    ) -> np.ndarray:
        """On the host: the first `outputs` of a network, for float32 (point, input) values.

        Those may be on the host too. A tap beyond a point's `room` reads zeros, and by default
        each point stands alone.
        """

    def average(self, values: DeviceArray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """On the host: the mean of values[members[first:stop]] for each span. Both are int64."""

    def search_dense(
        self, signal: Signal, setting: Dense, groups: np.ndarray, edges: np.ndarray
    ) -> tuple[DeviceArray, DeviceArray]:
        """The published tracker from Eq. 1 to Eq. 17: each row's candidate and its score."""
