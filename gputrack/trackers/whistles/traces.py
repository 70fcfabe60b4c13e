"""Whistles as the trackers find them, and their places among a result's voices."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.base import Frames
from gputrack.trackers.settings import Band, below_nyquist, require


@dataclass(frozen=True)
class WhistleSettings:
    hop: float
    f0_range: Band = (2000.0, 30_000.0)


class Trace(NamedTuple):
    first: int  # frame
    f0: np.ndarray
    confidence: np.ndarray
    snr: np.ndarray

    @property
    def stop(self) -> int:
        return self.first + len(self.f0)

    def during(self, start: int, stop: int) -> "Trace":
        kept = slice(max(start - self.first, 0), max(stop - self.first, 0))
        return Trace(max(start, self.first), self.f0[kept], self.confidence[kept], self.snr[kept])


def fitted_range(settings: WhistleSettings, sample_rate: int, notes: list[str]) -> Band:
    require("hop", settings.hop, 0.0005, 0.02, 0.003, " s")
    require("the bottom of f0_range", settings.f0_range[0], 100, 1e6, 2000, " Hz")
    band = below_nyquist("f0_range", settings.f0_range, sample_rate, notes)
    if band is None:
        top = sample_rate / 2
        raise GputrackError(
            f"f0_range lies above {top:g} Hz, the most that a {sample_rate} Hz recording holds; "
            f"try {top / 10:g} {top:g}"
        )
    return band


def in_voices(traces: Iterable[Trace], cell: range, voices: int) -> Frames:
    """The cell's frames. If the voices run out, the faintest whistles are left out.

    The next cell must put a whistle in the same voice without hearing from this one. Both see the
    whistles at their border, so both number those by frequency.
    """
    ranked = sorted(traces, key=lambda trace: -float(trace.confidence.sum()))
    fixed: dict[int, int] = {}
    for border in (cell.stop, cell.start):
        there = [(n, t.during(border - 1, border + 1).f0) for n, t in enumerate(ranked)]
        there = sorted(((n, f0) for n, f0 in there if len(f0)), key=lambda pair: pair[1][0])
        fixed |= {number: voice for voice, (number, _) in enumerate(there[:voices])}
    frames = Frames.empty(voices, len(cell))
    for number in [*fixed, *(n for n in range(len(ranked)) if n not in fixed)]:
        own = ranked[number].during(cell.start, cell.stop)
        start, stop = own.first - cell.start, own.stop - cell.start
        if start < stop:
            # A free frame on each side keeps it from merging with another.
            free = np.isnan(frames.f0[:, max(start - 1, 0) : stop + 1]).all(axis=1)
            voice = fixed[number] if number in fixed and free[fixed[number]] else free.argmax()
            if free[voice]:
                for array, values in zip(frames, own[1:], strict=True):
                    array[voice, start:stop] = values
    return frames
