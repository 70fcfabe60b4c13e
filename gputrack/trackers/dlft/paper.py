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

_PAPER_RATE = 48_000  # Eq. 1 has as many bins as a window has samples at this rate
_MU, _LOBES, _DECAY, _NEGATIVE_WEIGHT, _LAG_SHARE = 50.0, 5, 0.85, 0.35, 0.1
_CANDIDATE_BYTES = 12  # for each row: its score, its pointer, and the last segment's score
_SCRATCH_BYTES = 6_000_000  # for the spectra of the rows in one matrix product


class Row(NamedTuple):
    component: str
    window: float
    band: Band
    f0_range: Band
    candidates: int


TABLE_I = {
    "III": Row("hfc", 0.0025, (6000, 24_000), (4000, 12_000), 500),
    "II": Row("lfc", 0.015, (800, 5600), (400, 4000), 500),
    "I": Row("lfc", 0.025, (250, 1750), (100, 600), 200),
}


@dataclass(frozen=True)
class PaperSettings:
    hop: float = 0.005
    lfc_setting: str = "auto"
    lfc_threshold: float = 0.0
    hfc_threshold: float = 0.0


class DlftPaper:
    on_gpu = True
    depth = 1

    def __init__(self, settings: PaperSettings, sample_rate: int, _: tuple[str, ...] = ()) -> None:
        require("hop", settings.hop, 0.0005, 0.05, 0.005, " s")
        require("lfc_threshold", settings.lfc_threshold, 0, 1, 0.2)
        require("hfc_threshold", settings.hfc_threshold, 0, 1, 0.2)
        if settings.lfc_setting not in ("auto", "I", "II"):
            raise unknown("lfc_setting", settings.lfc_setting, ["auto", "I", "II"])
        self.notes: list[str] = []
        self.settings, self.hop, self.cell = settings, settings.hop, cell_frames(settings.hop)
        self._sample_rate = sample_rate
        self._rows = []
        for name, row in TABLE_I.items():
            if row.component == "hfc" or settings.lfc_setting in ("auto", name):
                band = below_nyquist(
                    f"the band of setting {name}", row.band, sample_rate, self.notes
                )
                self._rows += [row._replace(band=band)] if band else []
        self.components = tuple(dict.fromkeys(row.component for row in reversed(self._rows)))
        if "lfc" not in self.components:
            raise GputrackError(
                f"a {sample_rate} Hz recording lies below the bands of dlft-paper; "
                "try the method dlft with a lower band"
            )
        self._rates = [min(working_rate(r.band[1], sample_rate), _PAPER_RATE) for r in self._rows]
        self._dense = [
            dense_setting(row, rate, self.hop)
            for row, rate in zip(self._rows, self._rates, strict=True)
        ]
        self._window = max(row.window for row in self._rows)
        self.margin = (
            segment_margin(self.hop) + self._window + filter_margin(sample_rate, self._rates)
        )

    def track(self, kernels: Kernels, excerpt: Excerpt, cells: Sequence[range]) -> Frames:
        segments = Segments(cells, excerpt.stretch, self.hop)
        first, last = segments.span[0] * self.hop, segments.span[-1] * self.hop
        span = (first - self._window, last + self._window)
        signals = resampled(kernels, excerpt, self._sample_rate, self._rates, span)
        frames = Frames.empty(len(self.components), cells[-1].stop - cells[0].start)
        best_fit = np.full(frames.f0.shape, -np.inf)
        searches = [
            kernels.search_dense(signal, dense, segments.groups, segments.edges)
            for signal, dense in zip(signals, self._dense, strict=True)
        ]
        for row, dense, found in zip(self._rows, self._dense, searches, strict=True):
            path, score = map(kernels.download, found)
            voice = self.components.index(row.component)
            threshold = getattr(self.settings, f"{row.component}_threshold")
            f0 = np.where(score > threshold, candidates(row)[path], np.nan)
            confidence = np.where(score > threshold, np.minimum(score, 1), 0)
            flat = dense.templates.sum(axis=0) / np.sqrt(len(dense.templates))
            for rows, cell, place in segments:
                fit = moving_mean(score[rows] - flat[path[rows]], round(0.5 / self.hop))[cell]
                better = fit > best_fit[voice, place]
                best_fit[voice, place][better] = fit[better]
                frames.f0[voice, place][better] = f0[rows][cell][better]
                frames.confidence[voice, place][better] = confidence[rows][cell][better]
        return frames

    def memory(self, cells: Sequence[range]) -> int:
        seconds = sum(map(len, cells)) * self.hop + 2 * self.margin
        scores = max(segment_rows(cells, self.hop)) * max(row.candidates for row in self._rows)
        return signal_bytes(seconds, self._rates) + _CANDIDATE_BYTES * scores + _SCRATCH_BYTES


def candidates(row: Row) -> np.ndarray:
    return np.geomspace(*row.f0_range, row.candidates)


def dense_setting(row: Row, rate: int, hop: float) -> Dense:
    length, bins = round(row.window * rate), round(row.window * _PAPER_RATE)
    hz = np.geomspace(*row.band, bins)
    phase = 2 * np.pi * np.arange(length)[:, None] * hz / rate
    basis = np.hamming(length)[:, None] * np.hstack([np.cos(phase), np.sin(phase)]) / length
    f0 = candidates(row)
    bins_per_step = np.log(f0[1] / f0[0]) / np.log(hz[1] / hz[0])
    reach = int(_LAG_SHARE * bins / bins_per_step)
    lags = np.rint(np.arange(-reach, reach + 1) * bins_per_step).astype(np.int32)
    templates = _templates(hz[:, None], f0, row.window).astype(np.float32)
    return Dense(hop * rate, basis.astype(np.float32), _MU, templates, lags)


def _templates(hz: np.ndarray, f0: np.ndarray, window: float) -> np.ndarray:
    """For each f0, a Hamming-windowed pulse train's lobes, less those halfway between them."""

    def lobe(centre: np.ndarray) -> np.ndarray:
        x = (hz - centre) * window
        shape = 0.54 * np.sinc(x) + 0.23 * (np.sinc(x - 1) + np.sinc(x + 1))
        shape *= (abs(x) < 2) & (abs(hz - centre) < f0 / 2) & (hz[0] <= centre) & (centre <= hz[-1])
        return shape / np.maximum(shape.sum(axis=0), 1e-12)

    first = np.ceil(hz[0] / f0)
    templates = np.zeros((len(hz), len(f0)))
    for n in range(_LOBES):
        between = lobe((first + n + 0.5) * f0) if n < _LOBES - 1 else 0
        templates += _DECAY**n * (lobe((first + n) * f0) - _NEGATIVE_WEIGHT * between)
    return templates / np.maximum(np.linalg.norm(templates, axis=0), 1e-12)
