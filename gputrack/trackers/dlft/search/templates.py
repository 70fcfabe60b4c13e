"""Harmonic templates on the log-frequency axis.

On that axis every harmonic series is the same pattern, shifted. So one pattern serves all
candidates, and a peak's effect on them is a slice of it. Only the width of the lobes changes
with frequency, and a few widths cover that.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import CANDIDATE_MULTIPLE
from gputrack.ranges import round_up
from gputrack.trackers.settings import Band

_BINS_PER_CANDIDATE = 3  # log-frequency bins from one candidate to the next
_WIDTH_RATIO = 1.15  # between the lobe widths of neighbouring patterns

_HARMONIC_SHARE = 0.5  # of all peaks, that are taken to be harmonics and not noise
# Both are a lobe's standard deviation, over the distance between harmonics.
_DENSE_SPREAD = 0.15  # from here on, a stray peak counts in full against a candidate
_MERGED_SPREAD = 0.4  # from here on, the lobes have merged and a peak's place says nothing

# A pattern takes a peak's frequency over the candidate's, and the width of the lobes as a share of
# their frequency. It gives what the peak adds to the candidate's score, for a weight of 1.
Pattern = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Templates(NamedTuple):
    """The candidates of a search and their templates: the first fields of a `Voice`."""

    log_lowest: float
    log_step: float
    candidates: int
    log_first_bin: float
    bins_per_log: float
    offsets: np.ndarray
    templates: np.ndarray

    @property
    def padded_hz(self) -> np.ndarray:
        """The pitch of each candidate, including those that pad a row for the kernels."""
        return np.exp(self.log_lowest + self.log_step * np.arange(_padded(self.candidates)))


def _padded(candidates: int) -> int:
    return round_up(candidates, CANDIDATE_MULTIPLE)


def build_templates(
    pattern: Pattern,
    f0_range: Band,
    log_step: float,
    band: Band,
    jitter: float,
    blur_hz: Sequence[float],
) -> Templates:
    """Tabulate a pattern, so that a peak's effect on all candidates is one slice of the table.

    Parameters
    ----------
    pattern
        The shape of the template.
    f0_range
        Hz that the candidates cover.
    log_step
        The natural logarithm of the ratio between neighbouring candidates.
    band
        Hz in which peaks are expected.
    jitter
        How far a harmonic strays from its place, as a share of its frequency.
    blur_hz
        For each view, the error in a peak's frequency. It widens the lobes beyond `jitter`.
    """
    lowest_hz, highest_hz = f0_range
    log_lowest = float(np.log(lowest_hz))
    candidates = int(np.ceil(np.log(highest_hz / lowest_hz) / log_step)) + 1

    # Bins are numbered from that of the lowest candidate.
    log_bin_step = log_step / _BINS_PER_CANDIDATE
    first_bin, last_bin = (round((np.log(hz) - log_lowest) / log_bin_step) for hz in band)
    bins = np.arange(first_bin, last_bin + 1)
    bin_hz = np.exp(log_lowest + bins * log_bin_step)

    # Each bin of each view takes the nearest of a few lobe widths.
    widening = np.hypot(1, np.array(blur_hz)[:, None] / bin_hz / jitter)
    width_of_bin = np.rint(np.log(widening) / np.log(_WIDTH_RATIO)).astype(int)
    widths = jitter * _WIDTH_RATIO ** np.arange(width_of_bin.max() + 1)

    # A bin lies `phase` bins above a candidate. The table is (width, phase, distance), where a
    # distance counts the candidates from the one that is scored up to the peak. Distances fall, so
    # that a slice runs through rising candidates.
    candidate_below, phase = np.divmod(bins, _BINS_PER_CANDIDATE)
    greatest_distance = candidate_below[-1]
    distances = np.arange(greatest_distance, candidate_below[0] - _padded(candidates), -1)
    distance_in_bins = distances * _BINS_PER_CANDIDATE + np.arange(_BINS_PER_CANDIDATE)[:, None]
    table = pattern(np.exp(distance_in_bins * log_bin_step), widths[:, None, None])

    table_row = width_of_bin * _BINS_PER_CANDIDATE + phase
    offsets = table_row * len(distances) + greatest_distance - candidate_below
    return Templates(
        log_lowest=log_lowest,
        log_step=log_step,
        candidates=candidates,
        log_first_bin=log_lowest + (first_bin - 0.5) * log_bin_step,  # its lower edge
        bins_per_log=1 / log_bin_step,
        offsets=offsets.astype(np.int32),
        templates=table.astype(np.float32).ravel(),
    )


def pulse_train(ratio: np.ndarray, width: np.ndarray, miss: float) -> np.ndarray:
    """A `Pattern` of equal harmonics: the log odds of a peak's place, if half of all are noise.

    Dense combs match by chance, so their lobes earn less: that keeps noise and calls from
    sinking to the lowest candidates. `miss` is the share of its penalty that a stray peak pays.
    """
    spread = width * ratio
    harmonic_below = np.maximum(np.floor(ratio), 1)
    lobe_below = _bell((ratio - harmonic_below) / spread)
    lobe_above = _bell((ratio - (harmonic_below + 1)) / spread)
    density = (lobe_below + lobe_above) / (spread * np.sqrt(2 * np.pi))
    density = np.where(spread < _MERGED_SPREAD, density, 1)
    log_odds = np.log(_HARMONIC_SHARE * density + (1 - _HARMONIC_SHARE))

    # Echoes and other animals leave stray peaks, so those are partly forgiven. Dense combs forgive
    # nothing, or noise alone would score above zero.
    penalty_share = np.interp(spread, [0, _DENSE_SPREAD], [miss, 1])
    return np.where(log_odds < 0, penalty_share * log_odds, log_odds)


def tone(ratio: np.ndarray, width: np.ndarray, decay: float, miss: float) -> np.ndarray:
    """A `Pattern` of a strong fundamental, where each harmonic earns `decay` times the one before.

    A peak that is on no harmonic loses `miss`.
    """
    harmonic = np.maximum(np.rint(ratio), 1)
    lobe = _bell((ratio / harmonic - 1) / width)
    return lobe * decay ** (harmonic - 1) - miss * (1 - lobe)


def _bell(deviations: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * deviations**2)
