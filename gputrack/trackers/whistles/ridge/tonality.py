"""Telling whistles from chains that were strung together out of noise.

Noise holds a pitch only for a moment, whereas a whistle runs smoothly for some of its length.
"""

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.trackers.whistles.ridge.chains import Chains

# A peak is smooth if it lies near the line between the pitches a little before and after it.
_LINE_WINDOWS = 1.1  # to either end of that line; nearer frames share their noise with the peak
_MOST_BEND = 0.42  # bins from the line; raising it keeps rougher whistles, and more noise
_SWEEP_BEND = 0.15  # further, as a share of the Hz that the line covers

# A chain's core is the stretch in which it has the most peaks that are smooth or loud.
_CORE_SECONDS = 0.1  # raising it drops more brief whistles, and more noise
_LOUD = 3.5  # log power that a hiss seldom reaches; raising it drops more trills and buzzes
_LEAST_SURE = 0.58  # share of the core's rows; raising it drops more faint whistles and noise
_LEAST_SURE_IN_SWEEP = 0.5  # the same for a chain that leaves its band, as noise seldom does
_LEAST_SMOOTH_IN_LITTER = 0.85  # the same in a littered band, where loudness proves nothing

# A band is littered if it has many scraps: brief ridges, as from rain or compressed audio.
_LONGEST_SCRAP = 0.09  # seconds of peaks
_LONGEST_LITTER = 0.6  # seconds of peaks that scraps may add up to; raising it drops more warbles
_BAND_HZ = 400.0  # on either side of a chain's mean pitch
_MOST_DEVIATION = 600.0  # Hz from that pitch, for a chain that keeps to its band
_SCRAP_FAINTER = 1.5  # log power; a scrap that is fainter than the chain by more does not count
_LITTER = 8  # scraps in the segment; raising it keeps more whistles of a chorus, and more noise


def tonal(chains: Chains, ridges: Chains, hop: float, window: float) -> Chains:
    """The chains that have a convincing core.

    `ridges` are all that the search found. `hop` and `window` are in seconds.
    """
    reach = max(1, round(_LINE_WINDOWS * window / hop))
    is_smooth = _are_smooth(chains, chains.filled(), reach, _MOST_BEND / window)
    core_rows = round(_CORE_SECONDS / hop)
    sureness = _best_shares(chains, is_smooth | (chains.level > _LOUD), core_rows)
    is_narrow = chains.deviations(chains.hz) < _MOST_DEVIATION
    is_tonal = sureness >= np.where(is_narrow, _LEAST_SURE, _LEAST_SURE_IN_SWEEP)

    is_rough = _best_shares(chains, is_smooth, core_rows) < _LEAST_SMOOTH_IN_LITTER
    is_brief = chains.lengths * hop < _LONGEST_LITTER
    doubtful = np.flatnonzero(is_tonal & is_rough & is_narrow & is_brief)
    scraps = ridges.only(ridges.lengths * hop < _LONGEST_SCRAP)
    is_tonal[doubtful] = _scraps_like(chains.only(doubtful), scraps) < _LITTER
    return chains.only(is_tonal)


@kernel
def _are_smooth(chains: Chains, filled: Chains, reach: int, most_hz: float) -> np.ndarray:
    """Whether each peak lies near the line between the pitches `reach` rows to either side."""
    is_smooth = np.zeros(len(chains.rows), np.bool_)
    for chain in range(len(chains.origins)):
        first = filled.bounds[chain]
        last = filled.bounds[chain + 1] - 1
        for peak in range(chains.bounds[chain] + 1, chains.bounds[chain + 1] - 1):
            place = first + chains.rows[peak] - filled.rows[first]
            before = max(place - reach, first)
            after = min(place + reach, last)
            sweep = filled.hz[after] - filled.hz[before]
            on_line = filled.hz[before] + sweep * (place - before) / (after - before)
            is_smooth[peak] = abs(chains.hz[peak] - on_line) < most_hz + _SWEEP_BEND * abs(sweep)
    return is_smooth


@kernel
def _best_shares(chains: Chains, is_marked: np.ndarray, length: int) -> np.ndarray:
    """For each chain, the largest share of `length` rows, or of all, that have a marked peak."""
    shares = np.zeros(len(chains.origins))
    for chain in range(len(shares)):
        oldest = chains.bounds[chain]
        last = chains.bounds[chain + 1] - 1
        rows = min(length, chains.rows[last] - chains.rows[oldest] + 1)
        marked = 0
        for peak in range(oldest, last + 1):
            marked += is_marked[peak]
            while chains.rows[peak] - chains.rows[oldest] >= length:
                marked -= is_marked[oldest]
                oldest += 1
            shares[chain] = max(shares[chain], marked / rows)
    return shares


def _scraps_like(chains: Chains, scraps: Chains) -> np.ndarray:
    """For each chain, how many scraps of its segment lie in its band and are about as loud."""
    scrap_hz = scraps.means(scraps.hz)
    scrap_levels = scraps.means(scraps.level)
    counts = []
    for origin, hz, level in zip(
        chains.origins, chains.means(chains.hz), chains.means(chains.level), strict=True
    ):
        peers = slice(*np.searchsorted(scraps.origins, [origin, origin + 1]))
        is_in_band = np.abs(scrap_hz[peers] - hz) < _BAND_HZ
        counts.append(np.sum(is_in_band & (scrap_levels[peers] > level - _SCRAP_FAINTER)))
    return np.array(counts)
