"""The method `dlft-paper`: each setting of Table I searches each call, and the best fit is kept."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError, unknown
from gputrack.kernels.interface import CandidatePath, Kernels
from gputrack.kernels.specs import GROUP, Dense
from gputrack.ranges import among, round_up
from gputrack.trackers.base import LEAST_CONFIDENCE, Excerpt, Frames
from gputrack.trackers.dlft.paper.cutouts import Cutout, Cutter
from gputrack.trackers.dlft.paper.table import (
    PAPER_RATE,
    TABLE_I,
    TREND_TERMS,
    TableSetting,
    dense_setting,
)
from gputrack.trackers.dlft.tracker import LONGEST_CLIP
from gputrack.trackers.framing.segments import cell_frames, segment_rows
from gputrack.trackers.framing.views import filter_margin, resampled, signal_bytes, working_rate
from gputrack.trackers.framing.voicing import moving_mean
from gputrack.trackers.settings import below_nyquist, require

_LFC_SETTINGS = ["auto", "I", "II"]
_LONGEST_SEARCH = 60  # seconds; a search holds the scores of all its frames at once
_FIT_SECONDS = 0.5  # over which settings I and II are compared

_CANDIDATE_BYTES = 12  # for each row: its score, its pointer, and the last cutout's score
_SCRATCH_BYTES = 6_000_000  # for the spectra of the rows in one matrix product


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
        exceed. Raising it leaves more frames without a pitch. At 0 only silence has none.
    hfc_threshold
        The same for the high-frequency component.
    templates
        "plain" has the paper's lobes as they are, "zero-mean" takes each template's mean out, and
        "detrended" its slope too. Each is less misled by noise than the one before.
    longest_call
        A recording or a selection of up to so many seconds is traced as one call, from end to end.
        In a longer one, `dlft` finds the calls.
    """

    hop: float = 0.005
    lfc_setting: str = "auto"
    lfc_threshold: float = 0.0
    hfc_threshold: float = 0.0
    templates: str = "detrended"
    longest_call: float = LONGEST_CLIP


class _TableSearch(NamedTuple):
    """A setting of Table I, made ready for one recording."""

    setting: TableSetting
    rate: int  # Hz; the lowest that holds its band
    dense: Dense
    flat_scores: np.ndarray  # of each candidate, in a flat spectrum


class _Traced(NamedTuple):
    """Each array has an item for every frame of a cutout."""

    f0: np.ndarray  # Hz, or NaN
    confidence: np.ndarray
    fit: np.ndarray  # the nearby scores over a flat spectrum's, which makes settings comparable


class _Rows(NamedTuple):
    """Cutouts laid end to end for the kernels. Each begins a group of rows."""

    cutouts: list[Cutout]
    groups: np.ndarray  # int64: the first frame of each group
    spans: np.ndarray  # int64 (cutout, 2): the first and the stop row of each

    @classmethod
    def of(cls, cutouts: list[Cutout]) -> "_Rows":
        lengths = np.array([len(cutout.frames) for cutout in cutouts], np.int64)
        padded = np.array([round_up(length, GROUP) for length in lengths], np.int64)
        firsts = np.cumsum(padded) - padded
        groups = [first for cutout in cutouts for first in cutout.frames[::GROUP]]
        return cls(cutouts, np.array(groups, np.int64), np.column_stack([firsts, firsts + lengths]))


class _StartedSearch(NamedTuple):
    search: _TableSearch
    rows: _Rows
    on_device: CandidatePath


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
        self._searches = [_prepare_search(setting, sample_rate, settings) for setting in usable]
        self._rates = [search.rate for search in self._searches]
        self._longest_window = max(setting.window for setting in usable)
        self.cutter = Cutter(self.hop, settings.longest_call, sample_rate, self.components)
        self.notes += self.cutter.notes
        self.margin = (
            self.cutter.margin + self._longest_window + filter_margin(sample_rate, self._rates)
        )

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Frames:
        """Track consecutive cells. The confidence of a frame is its template correlation."""
        wanted = range(cells[0].start, cells[-1].stop)
        frames = Frames.empty(len(self.components), len(wanted))
        cutouts = self.cutter.cut(kernels, excerpt, cells)
        if not cutouts:
            return frames

        start = min(cutout.frames.start for cutout in cutouts) * self.hop - self._longest_window
        end = max(cutout.frames.stop for cutout in cutouts) * self.hop + self._longest_window
        signals = resampled(kernels, excerpt, self._sample_rate, self._rates, (start, end))
        # Every search is started before any is downloaded, so that a GPU is kept busy.
        started = []
        for signal, search in zip(signals, self._searches, strict=True):
            rows = _Rows.of([one for one in cutouts if one.component == search.setting.component])
            if rows.cutouts:
                on_device = kernels.search_dense(signal, search.dense, rows.groups, rows.spans)
                started.append(_StartedSearch(search, rows, on_device))

        best_fit = np.full(frames.f0.shape, -np.inf)
        for search, rows, on_device in started:
            path, score = map(kernels.download, on_device)
            voice = self.components.index(search.setting.component)
            for cutout, (first, stop) in zip(rows.cutouts, rows.spans, strict=True):
                traced = self._traced(search, path[first:stop], score[first:stop])
                kept = _Traced(*(array[among(cutout.kept, cutout.frames)] for array in traced))
                place = (voice, among(cutout.kept, wanted))
                is_better = kept.fit > best_fit[place]
                best_fit[place][is_better] = kept.fit[is_better]
                frames.f0[place][is_better] = kept.f0[is_better]
                frames.confidence[place][is_better] = kept.confidence[is_better]
        return frames

    def memory(self, cells: Sequence[range]) -> int:
        """The most bytes that `track` needs for these cells on a CPU."""
        seconds = sum(map(len, cells)) * self.hop + 2 * self.margin
        most_candidates = max(search.setting.candidates for search in self._searches)
        most_rows = max(self.cutter.most_frames, *segment_rows(cells, self.hop))
        search_bytes = _CANDIDATE_BYTES * most_rows * most_candidates + _SCRATCH_BYTES
        return self.cutter.memory(cells) + signal_bytes(seconds, self._rates) + search_bytes

    def _traced(self, search: _TableSearch, path: np.ndarray, score: np.ndarray) -> _Traced:
        """What one setting made of one cutout, from each frame's candidate and its score."""
        threshold = getattr(self.settings, f"{search.setting.component}_threshold")
        is_sounding = score != 0  # only digital silence scores exactly 0
        # The paper makes no voicing decision, so without a threshold a negative score passes too.
        is_voiced = score > threshold if threshold else is_sounding
        excess = score - search.flat_scores[path]
        return _Traced(
            f0=np.where(is_voiced, search.setting.candidate_hz[path], np.nan),
            confidence=np.where(is_voiced, np.clip(score, LEAST_CONFIDENCE, 1), 0),
            fit=moving_mean(excess, round(_FIT_SECONDS / self.hop)),
        )


def _check_settings(settings: PaperSettings) -> None:
    require("hop", settings.hop, 0.0005, 0.05, 0.005, " s")
    require("lfc_threshold", settings.lfc_threshold, 0, 1, 0.2)
    require("hfc_threshold", settings.hfc_threshold, 0, 1, 0.2)
    require("longest_call", settings.longest_call, 0, _LONGEST_SEARCH, LONGEST_CLIP, " s")
    if settings.templates not in TREND_TERMS:
        raise unknown("templates", settings.templates, TREND_TERMS)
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


def _prepare_search(
    setting: TableSetting, sample_rate: int, settings: PaperSettings
) -> _TableSearch:
    _, band_top = setting.band
    rate = min(working_rate(band_top, sample_rate), PAPER_RATE)
    dense = dense_setting(setting, rate, settings.hop, settings.templates)
    flat_scores = dense.templates.sum(axis=0) / np.sqrt(len(dense.templates))
    return _TableSearch(setting, rate, dense, flat_scores)
