"""Harmonic templates on the log-frequency axis.

On that axis every harmonic series is the same pattern, shifted. So one pattern serves all
candidates, and a peak's effect on them is a slice of it. Only the width of the lobes changes
with frequency, and a few widths cover that.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.kernels.specs import CANDIDATE_MULTIPLE

BINS_PER_STEP = 3  # log-frequency bins between neighbouring candidates
_WIDTH_RATIO = 1.15  # between the lobe widths of neighbouring patterns

# The weight of a peak at `ratio` times the candidate, given the lobes' relative width.
Pattern = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Templates(NamedTuple):
    """The first fields of a `Voice`."""

    log_lowest: float
    log_step: float
    candidates: int
    log_first_bin: float
    bins_per_log: float
    offsets: np.ndarray
    templates: np.ndarray

    @property
    def padded_hz(self) -> np.ndarray:
        return np.exp(self.log_lowest + self.log_step * np.arange(_padded(self.candidates)))


def _padded(candidates: int) -> int:
    return -(-candidates // CANDIDATE_MULTIPLE) * CANDIDATE_MULTIPLE


def build_templates(
    pattern: Pattern,
    f0_range: tuple[float, float],
    log_step: float,
    band: tuple[float, float],
    jitter: float,
    blur_hz: Sequence[float],
) -> Templates:
    """Lobes are as wide as the voice's relative `jitter` and each view's `blur_hz` together."""
    log_lowest, bin_step = float(np.log(f0_range[0])), log_step / BINS_PER_STEP
    candidates = int(np.ceil(np.log(f0_range[1] / f0_range[0]) / log_step)) + 1
    first, last = (round((np.log(hz) - log_lowest) / bin_step) for hz in band)
    bins = np.arange(first, last + 1)
    hz = np.exp(log_lowest + bins * bin_step)
    widths = np.hypot(1, np.array(blur_hz)[:, None] / hz / jitter)
    kinds = np.rint(np.log(widths) / np.log(_WIDTH_RATIO)).astype(int)

    steps, phases = np.divmod(bins, BINS_PER_STEP)
    shifts = np.arange(steps[-1], steps[0] - _padded(candidates), -1)
    ratio = np.exp((shifts * BINS_PER_STEP + np.arange(BINS_PER_STEP)[:, None]) * bin_step)
    width = jitter * _WIDTH_RATIO ** np.arange(kinds.max() + 1)
    table = pattern(ratio, width[:, None, None]).astype(np.float32)
    offsets = (kinds * BINS_PER_STEP + phases) * len(shifts) + steps[-1] - steps
    log_first_bin = log_lowest + (first - 0.5) * bin_step
    return Templates(
        log_lowest,
        log_step,
        candidates,
        log_first_bin,
        1 / bin_step,
        offsets.astype(np.int32),
        table.ravel(),
    )


def pulse_train(ratio: np.ndarray, width: np.ndarray, miss: float) -> np.ndarray:
    """The log-odds of a peak's place, if half of all peaks are harmonics and half are noise.

    Dense combs match by chance, so their lobes earn less: that keeps noise and calls from
    sinking to the lowest candidates.
    """
    spread, below = width * ratio, np.maximum(np.floor(ratio), 1)
    lobes = sum(np.exp(-0.5 * ((ratio - h) / spread) ** 2) for h in (below, below + 1))
    density = np.where(spread < 0.4, lobes / (spread * np.sqrt(2 * np.pi)), 1)
    odds = np.log(0.5 * density + 0.5)
    # Echoes and other animals leave stray peaks, so those count only by `miss`. Not so for
    # dense combs, where that leniency would let noise alone score above zero.
    return np.where(odds < 0, np.interp(spread, [0, 0.15], [miss, 1]) * odds, odds)


def tone(ratio: np.ndarray, width: np.ndarray, decay: float, miss: float) -> np.ndarray:
    """A strong fundamental with fading harmonics."""
    harmonic = np.maximum(np.rint(ratio), 1)
    lobe = np.exp(-0.5 * ((ratio / harmonic - 1) / width) ** 2)
    return lobe * decay ** (harmonic - 1) - miss * (1 - lobe)
