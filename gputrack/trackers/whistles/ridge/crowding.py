"""Telling whistles from the bands of a pulsed call, which lie in a crowd of like peaks."""

from itertools import pairwise

import numpy as np

from gputrack.kernels.cpu.jit import kernel
from gputrack.kernels.interface import PeakList
from gputrack.trackers.whistles.ridge.chains import Chain

# A neighbour is another peak in the same frame that is near, and about as strong.
_NEAR_HZ = 2200.0
_NEAR_SHARE = 0.9  # it is also within this share of the frequency, so that no harmonic is one
_LEAST_PROMINENCE = 0.6  # log power over the threshold for peaks
_MOST_FAINTER = 2.0  # log power by which it may be fainter

_CROWD = 1.3  # neighbours in the mean frame; raising it keeps more of a chorus, and of pulsed calls
_CROWD_SECONDS = 0.12  # over which that mean is taken along a ridge


def uncrowded(
    ridges: Chain, edges: np.ndarray, peaks: PeakList, hop: float, window: float
) -> list[Chain]:
    """The runs of ridges that are not in a crowd.

    Parameters
    ----------
    ridges
        The peaks of all the ridges, one ridge after another.
    edges
        The place among those at which each ridge begins, and then their number.
    peaks
        All the peaks of the segment.
    hop, window
        In seconds.
    """
    reach = round(_CROWD_SECONDS / hop / 2)
    neighbours = _neighbour_counts(peaks, ridges.rows, ridges.hz, window)
    is_alone = _is_alone(neighbours, edges, reach)
    cuts = np.union1d(edges, np.flatnonzero(np.diff(is_alone)) + 1)
    whole_ridges = set(pairwise(edges.tolist()))
    kept = []
    for start, stop in pairwise(cuts.tolist()):
        # A brief lull in the crowd around a ridge does not make a whistle of it.
        is_lull = stop - start <= reach and (start, stop) not in whole_ridges
        if is_alone[start] and not is_lull:
            kept.append(ridges.only(slice(start, stop)))
    return kept


def stands_alone(chain: Chain, peaks: PeakList, window: float) -> bool:
    """Whether a chain as a whole is in no crowd. `window` is in seconds."""
    return bool(_neighbour_counts(peaks, chain.rows, chain.hz, window).mean() < _CROWD)


def _is_alone(neighbours: np.ndarray, edges: np.ndarray, reach: int) -> np.ndarray:
    """Whether each peak has few neighbours, on average over its ridge's peaks within `reach`."""
    places = np.arange(len(neighbours))
    ridge = np.searchsorted(edges, places, side="right") - 1
    first = np.maximum(places - reach, edges[ridge])
    stop = np.minimum(places + reach + 1, edges[ridge + 1])
    sums = np.concatenate([[0], np.cumsum(neighbours)])
    return sums[stop] - sums[first] < _CROWD * (stop - first)


@kernel
def _neighbour_counts(
    peaks: PeakList, rows: np.ndarray, hz: np.ndarray, window: float
) -> np.ndarray:
    """How many neighbours a chain has in each of its rows."""
    bin_hz = 1 / window
    counts = np.zeros(len(rows))
    for place, row in enumerate(rows):
        row_peaks = range(peaks.bounds[row], peaks.bounds[row + 1])
        own_prominence = 0.0
        for peak in row_peaks:
            if abs(peaks.hz[peak] - hz[place]) < bin_hz:
                own_prominence = max(own_prominence, peaks.prominence[peak])

        least_prominence = max(_LEAST_PROMINENCE, own_prominence - _MOST_FAINTER)
        furthest_hz = min(_NEAR_HZ, _NEAR_SHARE * hz[place])
        for peak in row_peaks:
            is_near = bin_hz <= abs(peaks.hz[peak] - hz[place]) < furthest_hz
            if is_near and peaks.prominence[peak] > least_prominence:
                counts[place] += 1
    return counts
