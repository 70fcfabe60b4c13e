"""Dropping the tones of machines. They hold one pitch from one end of the segment to the other.

An animal may hold its pitch as well, but it pauses.
"""

from typing import NamedTuple

import numpy as np

from gputrack.kernels.spans import expand
from gputrack.trackers.whistles.ridge.chains import Chains
from gputrack.trackers.whistles.ridge.company import Company

_SHORTEST_SEGMENT = 2.0  # seconds; one call may fill a shorter one
_TONE_BINS = 1.5  # by which a tone's peaks stray; raising it takes more of the whistles nearby

# Most pitches are cleared by a glance at a few rows.
_GLANCES = 24  # rows; raising it is slower, and overlooks fewer faint tones
_LEAST_GLANCED = 0.3  # share of them with a peak at the pitch; raising it overlooks more

# The others are followed through the segment, moment by moment.
_MOMENT_SECONDS = 0.09  # raising it takes longer pauses for a tone's flicker
_LEAST_HEARD = 0.2  # share of a moment's rows that must reach a level for the moment to have it
_MOST_PAUSED = 0.15  # share of the moments in which a tone may fade; raising it drops more
_MOST_LOUDER = 2.5  # log power over the tone, above which a chain is a sound of its own


class _Tone(NamedTuple):
    origin: int  # the first row of its segment
    hz: float
    level: float  # that it reaches in nearly every moment


def without_machines(chains: Chains, company: Company, edges: np.ndarray, hop: float) -> Chains:
    """The chains without the peaks that belong to a lasting tone.

    `edges` has the first row of each segment and then the number of rows. `hop` is in seconds.
    """
    for tone in _tones(chains, company, edges, hop):
        is_at_pitch = np.abs(chains.hz - tone.hz) < _TONE_BINS / company.window
        spans = chains.runs(is_at_pitch & chains.spread(chains.origins == tone.origin))
        runs = chains.cut(spans)
        is_kept = np.ones(len(chains.rows), bool)
        is_kept[expand(spans[runs.means(runs.level) < tone.level + _MOST_LOUDER])] = False
        chains = chains.only_peaks(is_kept)
    return chains


def _tones(chains: Chains, company: Company, edges: np.ndarray, hop: float) -> list[_Tone]:
    """The lasting tones at the pitches of the steady chains."""
    stops = edges[np.searchsorted(edges, chains.origins, side="right")]
    is_steady = chains.deviations(chains.hz) < _TONE_BINS / company.window
    is_in_long_segment = (stops - chains.origins) * hop >= _SHORTEST_SEGMENT
    suspects = np.flatnonzero(is_steady & is_in_long_segment)
    pitches = chains.means(chains.hz)
    glanced = _glanced(company, chains.origins[suspects], stops[suspects], pitches[suspects])

    tones: dict[tuple[int, int], _Tone] = {}  # the first in each segment and bin
    for chain in suspects[glanced >= _LEAST_GLANCED]:
        rows = np.arange(chains.origins[chain], stops[chain])
        hz = pitches[chain]
        if level := _lasting_level(company.levels(rows, np.full(len(rows), hz)), hop):
            tones.setdefault((rows[0], round(hz * company.window)), _Tone(rows[0], hz, level))
    return list(tones.values())


def _glanced(company: Company, firsts: np.ndarray, stops: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """For each span of rows, about the share of them that have a peak at its pitch."""
    rows = np.linspace(firsts, stops, _GLANCES, endpoint=False, dtype=np.int64, axis=1)
    levels = company.levels(rows.ravel(), np.repeat(hz, _GLANCES))
    return np.mean(levels.reshape(rows.shape) > 0, axis=1)


def _lasting_level(levels: np.ndarray, hop: float) -> float:
    """From a level for each row to the one that nearly every moment reaches."""
    moment_rows = round(_MOMENT_SECONDS / hop)
    moment_count = len(levels) // moment_rows
    moments = levels[: moment_count * moment_rows].reshape(moment_count, moment_rows)
    reached = np.sort(moments, axis=1)[:, int((1 - _LEAST_HEARD) * moment_rows)]
    return float(np.sort(reached)[int(_MOST_PAUSED * moment_count)])
