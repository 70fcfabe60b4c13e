"""The tracker as published by Shapiro and Wang (2009): Table I's settings and Eq. 17.

docs/dlft.md lists the readings chosen where the paper is silent.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError, unknown
from gputrack.kernels.interface import Kernels
from gputrack.kernels.specs import Dense
from gputrack.trackers.base import Excerpt, Frames
from gputrack.trackers.framing.segments import Segments, cell_frames, segment_margin, segment_rows
from gputrack.trackers.framing.views import filter_margin, resampled, signal_bytes, working_rate
from gputrack.trackers.framing.voicing import moving_mean
from gputrack.trackers.settings import Band, below_nyquist, require

_PAPER_RATE = 48_000  # Hz; Eq. 1 has as many bins as a window has samples at this rate
_MU = 50.0  # of the mu-law that compresses the spectrum
_LONGEST_STEP = 0.1  # the share of the bins by which a path may move between frames
_FIT_SECONDS = 0.5  # over which settings I and II are compared

_LOBES = 5  # harmonics in a template
_LOBE_DECAY = 0.85  # the weight of each over that of the one before
_NEGATIVE_WEIGHT = 0.35  # of the lobe halfway to the next harmonic, over the harmonic's own
# The spectrum of a Hamming window is a sinc, plus a lesser one a bin to either side.
_HAMMING_CENTRE = 0.54
_HAMMING_SIDE = 0.23
_MAIN_LOBE_BINS = 2  # on either side of its centre
_LEAST_DIVISOR = 1e-12  # keeps a lobe or a template that is all zeros from becoming NaN

_CANDIDATE_BYTES = 12  # for each row: its score, its pointer, and the last segment's score
_SCRATCH_BYTES = 6_000_000  # for the spectra of the rows in one matrix product


class TableSetting(NamedTuple):
    """One of the three settings in the paper's Table I."""

    component: str
    window: float  # seconds
    band: Band  # Hz; where harmonics are looked for
    f0_range: Band  # Hz
    candidates: int  # pitches, evenly spaced on a log axis

    @property
    def candidate_hz(self) -> np.ndarray:
        return np.geomspace(*self.f0_range, self.candidates)


# Highest band first, since each setting's signal is resampled from that of the one before.
TABLE_I = {
    "III": TableSetting("hfc", 0.0025, (6000, 24_000), (4000, 12_000), 500),
    "II": TableSetting("lfc", 0.015, (800, 5600), (400, 4000), 500),
    "I": TableSetting("lfc", 0.025, (250, 1750), (100, 600), 200),
}
_LFC_SETTINGS = ["auto", "I", "II"]


@dataclass(frozen=True)
class PaperSettings:
    """The settings of the method `dlft-paper`.

    Attributes
    ----------
    hop
        Seconds between frames. Raising it is quicker, and follows fast changes less closely.
    lfc_setting
        Which setting of Table I traces the low-frequency component: "I" for pitches of 100 to
        600 Hz, "II" for 400 to 4,000 Hz, or "auto" for whichever fits each frame better.
    lfc_threshold
        The template correlation, from 0 to 1, that a frame of the low-frequency component must
        exceed. Raising it leaves more frames without a pitch.
    hfc_threshold
        The same for the high-frequency component.
    """

    hop: float = 0.005
    lfc_setting: str = "auto"
    lfc_threshold: float = 0.0
    hfc_threshold: float = 0.0


class _TableSearch(NamedTuple):
    """A setting of Table I, made ready for one recording."""

    setting: TableSetting
    rate: int  # Hz; the lowest that holds its band
    dense: Dense


class DlftPaper:
    """The method `dlft-paper` with its settings, at one sample rate. It follows `Tracker`.

    Parameters
    ----------
    settings
        What the paper leaves open.
    sample_rate
        Of the recording, in Hz.
    components
        Ignored: the tracker has those of Table I's components that the recording can hold.

    Raises
    ------
    GputrackError
        If a setting is out of range, or the sample rate is too low for a low voice.
    """

    on_gpu = True
    depth = 1

    def __init__(
        self, settings: PaperSettings, sample_rate: int, components: tuple[str, ...] = ()
    ) -> None:
        _check_settings(settings)
        self.settings = settings
        self.hop = settings.hop
        self.cell = cell_frames(settings.hop)
        self.notes: list[str] = []
        self._sample_rate = sample_rate

        usable = _usable_settings(settings.lfc_setting, sample_rate, self.notes)
        self.components = tuple(dict.fromkeys(setting.component for setting in reversed(usable)))
        if "lfc" not in self.components:
            raise GputrackError(
                f"a {sample_rate} Hz recording lies below the bands of dlft-paper; "
                "try the method dlft with a lower band"
            )
        self._searches = [_prepare_search(setting, sample_rate, self.hop) for setting in usable]
        self._rates = [search.rate for search in self._searches]
        self._longest_window = max(setting.window for setting in usable)
        self.margin = (
            segment_margin(self.hop)
            + self._longest_window
            + filter_margin(sample_rate, self._rates)
        )

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Frames:
        """Track consecutive cells. The confidence of a frame is its template correlation."""
        segments = Segments(cells, excerpt.stretch, self.hop)
        start = segments.span[0] * self.hop - self._longest_window
        end = segments.span[-1] * self.hop + self._longest_window
        signals = resampled(kernels, excerpt, self._sample_rate, self._rates, (start, end))
        # Every search is started before any is downloaded, so that a GPU is kept busy.
        on_device = [
            kernels.search_dense(signal, search.dense, segments.groups, segments.edges)
            for signal, search in zip(signals, self._searches, strict=True)
        ]

        frames = Frames.empty(len(self.components), cells[-1].stop - cells[0].start)
        best_fit = np.full(frames.f0.shape, -np.inf)
        for search, found in zip(self._searches, on_device, strict=True):
            path, score = map(kernels.download, found)
            self._write_where_better(search, path, score, segments, frames, best_fit)
        return frames

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs for these cells on a CPU."""
        seconds = sum(map(len, cells)) * self.hop + 2 * self.margin
        most_candidates = max(search.setting.candidates for search in self._searches)
        scores = max(segment_rows(cells, self.hop)) * most_candidates
        return signal_bytes(seconds, self._rates) + _CANDIDATE_BYTES * scores + _SCRATCH_BYTES

    def _write_where_better(
        self,
        search: _TableSearch,
        path: np.ndarray,
        score: np.ndarray,
        segments: Segments,
        frames: Frames,
        best_fit: np.ndarray,
    ) -> None:
        """Write a search's path into `frames`, wherever it beats and so raises `best_fit`.

        The fit is how far the score lies above that of a flat spectrum. That makes the scores of
        different settings comparable.
        """
        component = search.setting.component
        voice = self.components.index(component)
        is_voiced = score > getattr(self.settings, f"{component}_threshold")
        f0 = np.where(is_voiced, search.setting.candidate_hz[path], np.nan)
        confidence = np.where(is_voiced, np.minimum(score, 1), 0)

        templates = search.dense.templates
        flat_score = templates.sum(axis=0) / np.sqrt(len(templates))
        for rows, cell, place in segments:
            excess = score[rows] - flat_score[path[rows]]
            fit = moving_mean(excess, round(_FIT_SECONDS / self.hop))[cell]
            better = fit > best_fit[voice, place]
            best_fit[voice, place][better] = fit[better]
            frames.f0[voice, place][better] = f0[rows][cell][better]
            frames.confidence[voice, place][better] = confidence[rows][cell][better]


def _check_settings(settings: PaperSettings) -> None:
    require("hop", settings.hop, 0.0005, 0.05, 0.005, " s")
    require("lfc_threshold", settings.lfc_threshold, 0, 1, 0.2)
    require("hfc_threshold", settings.hfc_threshold, 0, 1, 0.2)
    if settings.lfc_setting not in _LFC_SETTINGS:
        raise unknown("lfc_setting", settings.lfc_setting, _LFC_SETTINGS)


def _usable_settings(lfc_setting: str, sample_rate: int, notes: list[str]) -> list[TableSetting]:
    """The settings of Table I that are asked for, with as much of each band as was recorded."""
    usable = []
    for name, setting in TABLE_I.items():
        if setting.component == "lfc" and lfc_setting not in ("auto", name):
            continue
        band = below_nyquist(f"the band of setting {name}", setting.band, sample_rate, notes)
        if band:
            usable.append(setting._replace(band=band))
    return usable


def _prepare_search(setting: TableSetting, sample_rate: int, hop: float) -> _TableSearch:
    _, band_top = setting.band
    rate = min(working_rate(band_top, sample_rate), _PAPER_RATE)
    return _TableSearch(setting, rate, dense_setting(setting, rate, hop))


def dense_setting(setting: TableSetting, rate: int, hop: float) -> Dense:
    """What the kernels need to run one setting, on audio at `rate` Hz with a `hop` in seconds."""
    bins = round(setting.window * _PAPER_RATE)
    bin_hz = np.geomspace(*setting.band, bins)
    candidate_hz = setting.candidate_hz
    basis = _transform_basis(bin_hz, round(setting.window * rate), rate)
    templates = _templates(bin_hz, candidate_hz, setting.window)
    return Dense(
        hop=hop * rate,
        basis=basis.astype(np.float32),
        mu=_MU,
        templates=templates.astype(np.float32),
        lags=_lags(bin_hz, candidate_hz),
    )


def _transform_basis(bin_hz: np.ndarray, length: int, rate: int) -> np.ndarray:
    """Eq. 1 as a matrix: a row for each sample, with every bin's cosine and then every sine."""
    phase = 2 * np.pi * np.arange(length)[:, None] * bin_hz / rate
    waves = np.hstack([np.cos(phase), np.sin(phase)])
    return np.hamming(length)[:, None] * waves / length


def _lags(bin_hz: np.ndarray, candidate_hz: np.ndarray) -> np.ndarray:
    """The shift in bins for each move of candidates that is allowed, from falling to rising."""
    bins_per_candidate = np.log(candidate_hz[1] / candidate_hz[0]) / np.log(bin_hz[1] / bin_hz[0])
    reach = int(_LONGEST_STEP * len(bin_hz) / bins_per_candidate)
    return np.rint(np.arange(-reach, reach + 1) * bins_per_candidate).astype(np.int32)


def _templates(bin_hz: np.ndarray, f0: np.ndarray, window: float) -> np.ndarray:
    """(bin, f0): a Hamming-windowed pulse train's lobes, less those halfway between them."""
    band_bottom = bin_hz[0]
    band_top = bin_hz[-1]

    def lobe(harmonic: np.ndarray) -> np.ndarray:
        """A lobe of unit area at this multiple of each f0, or zeros if that is outside the band."""
        centre = harmonic * f0
        offset_hz = bin_hz[:, None] - centre
        offset = offset_hz * window  # in the bins of a plain FFT
        sides = np.sinc(offset - 1) + np.sinc(offset + 1)
        shape = _HAMMING_CENTRE * np.sinc(offset) + _HAMMING_SIDE * sides
        is_near = (abs(offset) < _MAIN_LOBE_BINS) & (abs(offset_hz) < f0 / 2)
        is_in_band = (band_bottom <= centre) & (centre <= band_top)
        shape *= is_near & is_in_band
        return shape / np.maximum(shape.sum(axis=0), _LEAST_DIVISOR)

    lowest_harmonic = np.ceil(band_bottom / f0)
    templates = np.zeros((len(bin_hz), len(f0)))
    for number in range(_LOBES):
        harmonic = lowest_harmonic + number
        is_last = number == _LOBES - 1
        halfway = 0 if is_last else lobe(harmonic + 0.5)
        templates += _LOBE_DECAY**number * (lobe(harmonic) - _NEGATIVE_WEIGHT * halfway)
    return templates / np.maximum(np.linalg.norm(templates, axis=0), _LEAST_DIVISOR)
