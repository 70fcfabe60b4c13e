"""What every back end provides. docs/dlft.md gives the equations of each stage."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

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
    Linking,
    LowWeighting,
    Paths,
    Picking,
    Points,
    Repeating,
    Resampler,
    Salience,
    Signal,
    Sweeping,
    View,
    Voice,
)

# Each back end lays these out in its own way, so a tracker only hands them back to it.
DevicePeaks: TypeAlias = Any
DeviceWeights: TypeAlias = Any


class Spectrum(NamedTuple):
    """A signal, a view of it, and the noise floor in that view."""

    signal: Signal
    view: View
    floor: DeviceArray  # (blocks, at least view.bins) float32 power
    first_block: int  # the block of floor[0]
    probes: DeviceArray  # (blocks, view.bins, GROUP) int16: the rough level of each block's probes


class PeakList(NamedTuple):
    """On the host. The peaks of row r are items bounds[r] to bounds[r + 1], lowest first."""

    bounds: np.ndarray
    hz: np.ndarray
    prominence: np.ndarray  # log power over the threshold


class Ridges(NamedTuple):
    """On the host. The peaks of ridge r are items bounds[r] to bounds[r + 1], in order of time."""

    bounds: np.ndarray  # int64
    rows: np.ndarray  # int64
    hz: np.ndarray  # float32
    prominence: np.ndarray  # float32: log power over the threshold


class CandidatePath(NamedTuple):
    """What a search finds. Each array has an item for every row."""

    candidates: DeviceArray  # int32: the number of a candidate, or UNVOICED
    score: DeviceArray  # float32: that candidate's template score, or 0


class RefinedPath(NamedTuple):
    """A path whose pitches are fitted to the peaks. Each array has an item for every row."""

    f0: DeviceArray  # float32: Hz, or 0
    snr: DeviceArray  # float32: its harmonics' peak power over the band's floor, or 0


class Kernels(Protocol):
    """The stages of one batch, in the order in which a tracker calls them.

    What they return stays on the device, unless they say otherwise, and is valid until the next
    `upload`. A row is a frame within a search segment. Segments overlap, so a frame may have two
    rows.
    """

    device: str  # its name, as a result records it
    batch_frames: int  # the most frames that suit one batch
    batch_bytes: int  # the most bytes of samples that suit one batch
    reads_ahead: bool  # the host is free to read the next batch while this one runs

    def staging(self, slot: int, shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
        """Host memory to read samples into, valid until the slot is asked for again."""

    def shrink(self, frames: int) -> None:
        """Free what can be freed and lower `batch_frames` to `frames`, after memory ran out."""

    def upload(self, samples: np.ndarray, start: int) -> Signal:
        """Begin a batch with one channel's samples, the first of which is number `start`."""

    def download(self, array: DeviceArray) -> np.ndarray:
        """A copy on the host, which outlives the batch."""

    def resample(self, signal: Signal, resampler: Resampler, span: range) -> Signal:
        """The float32 samples of `span`, counted at the new rate, with a full scale of 1."""

    def spectrum(self, signal: Signal, view: View, rule: Background, blocks: range) -> Spectrum:
        """Estimate the noise floor of each block, from these blocks alone."""

    def salience(self, spectrum: Spectrum, rule: Salience) -> np.ndarray:
        """How far each probe stands out from the noise, as float32 (block, GROUP) on the host."""

    def peaks(
        self,
        spectra: Sequence[Spectrum],
        rule: Picking,
        groups: np.ndarray,
        levels: bool = False,
        efforts: np.ndarray | None = None,
    ) -> tuple[DevicePeaks, list[Levels]]:
        """Find the peaks of every row, in each view.

        Parameters
        ----------
        spectra
            One for each view, with a floor for every frame of `groups`.
        rule
            What counts as a peak.
        groups : int64 (group,)
            The first frame of each group. Its GROUP frames become consecutive rows.
        levels
            Whether to keep each view's spectrogram too, for `describe`.
        efforts : int8 (view, group), optional
            SKIPPED, LEVELS_ONLY or IN_FULL, which is the default.

        Returns
        -------
        peaks
            At most MAX_PEAKS for each view and row.
        levels
            One for each view, or none if they were not asked for.
        """

    def mask_peaks(self, peaks: DevicePeaks, allowed: np.ndarray, /) -> None:
        """Drop the peaks that lie outside every band of their row.

        Parameters
        ----------
        peaks
            Changed in place.
        allowed : float32 (row, band, 2)
            The lowest and the highest Hz of each band.
        """

    def list_peaks(self, peaks: DevicePeaks, /) -> PeakList:
        """Bring the peaks of the first view to the host."""

    def trace_ridges(self, peaks: DevicePeaks, rule: Linking, edges: np.ndarray) -> Ridges:
        """Link the peaks of the first view into ridges, and bring only those to the host.

        Parameters
        ----------
        peaks
            No peak is in two ridges.
        rule
            The frames.
        edges : int64 (segment + 1,)
            The first row of each search segment, which begins a group, and then the number of rows.

        Returns
        -------
        Ridges
            Those of one segment after another, each segment's best first.
        """

    def prominence_at(
        self, peaks: DevicePeaks, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        """The prominence of the first view's strongest peak within a bin of each point.

        Parameters
        ----------
        peaks, rows, hz, window
            As for `count_neighbours`.

        Returns
        -------
        float32 (point,), on the host
            NO_PEAK where there is none.
        """

    def count_neighbours(
        self, peaks: DevicePeaks, rows: np.ndarray, hz: np.ndarray, window: float
    ) -> np.ndarray:
        """How many other peaks of the first view are near each point, and about as strong.

        Parameters
        ----------
        peaks
            Those of the batch.
        rows, hz : int64 and float64 (point,)
            The points, which need not be peaks.
        window
            Of the view, in seconds.

        Returns
        -------
        uint8 (point,), on the host
        """

    def number_harmonics(
        self,
        peaks: DevicePeaks,
        bounds: np.ndarray,
        rows: np.ndarray,
        hz: np.ndarray,
        window: float,
    ) -> np.ndarray:
        """The highest harmonic that each chain seems to be, going by the peaks that move with it.

        Parameters
        ----------
        peaks, rows, hz, window
            As for `count_neighbours`.
        bounds : int64 (chain + 1,)
            The first point of each chain, and then the number of points. No chain is empty.

        Returns
        -------
        int32 (chain,), on the host
        """

    def weigh_low(self, peaks: DevicePeaks, rule: LowWeighting) -> DeviceWeights:
        """How much each peak of each view counts for the low voice."""

    def weigh_high(
        self, peaks: DevicePeaks, low_f0: DeviceArray, rule: HighWeighting
    ) -> DeviceWeights:
        """How much each peak of the first view counts for the high voice.

        `low_f0` is the low voice's pitch in each row, as `refine` gives it.
        """

    def doubt_harmonics(
        self, peaks: DevicePeaks, weights: DeviceWeights, f0: np.ndarray, rule: Claim, /
    ) -> DeviceWeights:
        """A copy of the weights, in which the peaks on the harmonics of `f0` are doubtful.

        `f0` is on the host: float32 Hz for each row, or 0 where nothing is to be doubted.
        """

    def search(
        self, peaks: DevicePeaks, weights: DeviceWeights, voice: Voice, spans: np.ndarray
    ) -> CandidatePath:
        """Find the best path through each span of rows, on its own.

        Parameters
        ----------
        peaks, weights
            The peaks, and how much each counts for this voice.
        voice
            The candidates, their templates and the costs of moving between them.
        spans : int64 (span, 2)
            The first row of each span, and the row after its last, in order of time. Rows in no
            span are UNVOICED.
        """

    def search_sweeps(
        self,
        peaks: DevicePeaks,
        weights: DeviceWeights,
        voice: Voice,
        rule: Sweeping,
        spans: np.ndarray,
    ) -> CandidatePath:
        """As `search`, for paths that move fast and keep their slope."""

    def refine(
        self,
        peaks: DevicePeaks,
        weights: DeviceWeights,
        voice: Voice,
        path: DeviceArray,
        spectrum: Spectrum,
        groups: np.ndarray,
    ) -> RefinedPath:
        """Fit each row's f0 to the peaks near the harmonics of its candidate.

        Parameters
        ----------
        peaks, weights, voice
            As they were given to the search.
        path : int32 (row,)
            The candidates that it found.
        spectrum
            That of the first view, against whose floor the SNR is measured.
        groups : int64 (group,)
            As they were given to `peaks`.
        """

    def periodicity(
        self, signal: Signal, f0: np.ndarray, rule: Repeating, groups: np.ndarray, edges: np.ndarray
    ) -> np.ndarray:
        """How like the next each period is, less a share if it is far fainter than others nearby.

        Parameters
        ----------
        signal
            Float32 samples, at the rate of `rule`.
        f0 : float32 (row,)
            Hz, or 0 where there is nothing to measure.
        rule
            What is compared.
        groups : int64 (group,)
            The first frame of each group of rows.
        edges : int64 (segment + 1,)
            The first row of each search segment, and then the number of rows.

        Returns
        -------
        float32 (row,), on the host
            From 0 to 1, and 0 where `f0` is.
        """

    def describe(
        self,
        peaks: DevicePeaks,
        levels: Sequence[Levels],
        paths: Paths,
        points: Points,
        rule: Cueing,
    ) -> DeviceArray:
        """The cues of each point, as float32 (point, CUES). `cues.py` says what they are.

        `levels` are those of the main, the long and the short view, in that order.
        """

    def infer(
        self,
        inputs: DeviceArray,
        layers: Sequence[Layer],
        outputs: int,
        room: np.ndarray | None = None,
    ) -> np.ndarray:
        """Run a network over some points.

        Parameters
        ----------
        inputs : float32 (point, input)
            On the device or on the host.
        layers
            The network.
        outputs
            How many of the last layer's outputs to return. The rest are padding.
        room : int32 (point, 2), optional
            How many points of its run lie before and after each point. A tap beyond them reads
            zeros. By default each point stands alone.

        Returns
        -------
        float32 (point, outputs), on the host
        """

    def average(self, values: DeviceArray, members: np.ndarray, spans: np.ndarray) -> np.ndarray:
        """The mean of `values[members[first:stop]]` for each span.

        Parameters
        ----------
        values : float32 (point, column)
        members : int64 (member,)
            Numbers of points.
        spans : int64 (span, 2)
            The first and the stop of each span of `members`. An empty one has a mean of 0.

        Returns
        -------
        float32 (span, column), on the host
        """

    def search_dense(
        self, signal: Signal, setting: Dense, groups: np.ndarray, spans: np.ndarray
    ) -> CandidatePath:
        """The published tracker, from Eq. 1 to Eq. 17. Rows outside the spans are left at 0.

        Parameters
        ----------
        signal
            Float32 samples, at the rate of `setting`.
        setting
            The transform and the templates.
        groups : int64 (group,)
            The first frame of each group of rows.
        spans : int64 (span, 2)
            The first and the stop row of each search. The first must be a group's first.
        """
