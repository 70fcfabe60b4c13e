"""How far apart the calls of one type may be."""

from collections.abc import Sequence

import numpy as np

from gputrack.analysis.comparing.distances import Ruler
from gputrack.analysis.comparing.neighbours import some_of

_CONTOUR_REACH = 1.0  # by the `unit` of its weights

# The other methods have no such unit, so the sounds at hand must give it.
_REACH_OF_MEAN = 0.5  # of the distance between any two
_SAMPLE = 128
_LEAST_REACH = 1e-4  # above the rounding of the distance between two copies

_KNOWN_SHARE = 0.9  # of a catalogue's examples, which would be known from its others
_LIMIT_BOUNDS = (0.6, 1.2)  # in reaches, as a catalogue may be tidier than the calls, or untidy
_REACH_VOTES = 3  # the reach counts as much as so many examples


def reach_of(ruler: Ruler, method: str) -> float:
    """The mean distance beyond which two sets of calls are of different types."""
    if method == "contour":
        return _CONTOUR_REACH
    sample = some_of(np.flatnonzero(~ruler.is_empty), _SAMPLE)
    if len(sample) < 2:
        return _LEAST_REACH
    mean = ruler.table(sample, sample).sum() / (len(sample) * (len(sample) - 1))
    return max(_REACH_OF_MEAN * float(mean), _LEAST_REACH)


def known_limit(labels: Sequence[str], to_nearest: np.ndarray, reach: float) -> float:
    """The distance from its nearest example beyond which a call is of no known type.

    Parameters
    ----------
    labels : sequence of str
        Of the examples.
    to_nearest : ndarray
        From each of them to the nearest other one. Those whose type has no second example say
        nothing of its variety, and if that is all of them, the limit is the reach.
    reach : float
    """
    _, types, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    repeats = to_nearest[sizes[types] > 1]
    if not len(repeats):
        return reach
    shown = np.clip(np.quantile(repeats, _KNOWN_SHARE) / reach, *_LIMIT_BOUNDS)
    return reach * float(np.average([shown, 1], weights=[len(repeats), _REACH_VOTES]))
