"""How far apart the calls of one type may be."""

import numpy as np

from gputrack.analysis.comparing.distances import Ruler
from gputrack.analysis.comparing.neighbours import some_of
from gputrack.analysis.comparing.pairs import Pairs

_CONTOUR_REACH = 1.0  # by the `unit` of its weights

# The other methods have no such unit, so the sounds at hand must give it.
_UNLIKE_QUANTILE = 0.75  # of all distances; this one is taken to lie between two types
_SAMPLE = 128
_LEAST_REACH = 1e-4  # above the rounding of the distance between two copies

_UNKNOWN_SHARE = 0.77  # of the calls of a new type; raising it makes more known calls unknown too
_LIMIT_BOUNDS = (0.6, 1.1)  # in reaches, as a catalogue's types may be near twins, or far apart


def reach_of(ruler: Ruler, method: str) -> float:
    """The mean distance beyond which two sets of calls are of different types."""
    if method == "contour":
        return _CONTOUR_REACH
    sample = some_of(np.flatnonzero(~ruler.is_empty), _SAMPLE)
    table = ruler.table(sample, sample) if len(sample) else np.empty((0, 0))
    is_distinct = table > _LEAST_REACH
    if not is_distinct.any():
        return _LEAST_REACH
    alike = np.median(table.min(axis=1, where=is_distinct, initial=table.max()))
    unlike = np.quantile(table[is_distinct], _UNLIKE_QUANTILE)
    return float(np.sqrt(alike) * np.sqrt(unlike))


def known_limit(pairs: Pairs, labels: np.ndarray, examples: np.ndarray, reach: float) -> float:
    """The distance from its nearest example beyond which a call is of no known type.

    To the examples of all other types, each example is a call of a new type. The limit is set so
    that most of them would be unknown. A fuller catalogue thus gets a stricter one.

    Parameters
    ----------
    pairs : Pairs
    labels : ndarray of str
        Of all its sounds.
    examples : ndarray of int
        The numbers of those that stand for their types.
    reach : float
    """
    if len(set(labels[examples])) < 2:
        return reach
    sample = some_of(examples, _SAMPLE)
    is_other_type = labels[sample][:, None] != labels[examples]
    to_other_types = pairs.table(sample, examples).min(axis=1, where=is_other_type, initial=np.inf)
    shown = np.quantile(to_other_types, 1 - _UNKNOWN_SHARE)
    return reach * float(np.clip(shown / reach, *_LIMIT_BOUNDS))
