"""Telling whistles from the bands of a pulsed call, which lie in a crowd of like peaks."""

import numpy as np

from gputrack.trackers.whistles.ridge.chains import Chains, moving_means

_CROWD = 1.3  # neighbours in the mean frame; raising it keeps more of a chorus, and of pulsed calls
_CROWD_SECONDS = 0.12  # over which that mean is taken along a ridge


def uncrowded(ridges: Chains, neighbours: np.ndarray, hop: float) -> Chains:
    """The runs of ridges that are not in a crowd.

    `neighbours` says how many each of their peaks has, and `hop` is in seconds.
    """
    reach = round(_CROWD_SECONDS / hop / 2)
    runs = ridges.runs(moving_means(ridges.bounds, neighbours.astype(float), reach) < _CROWD)
    firsts, stops = runs.T
    lengths = stops - firsts
    # A brief lull in the crowd around a ridge does not make a whistle of it.
    is_whole_ridge = lengths == ridges.lengths[ridges.holding(firsts)]
    return ridges.cut(runs[is_whole_ridge | (lengths > reach)])


def standing_alone(chains: Chains, neighbours: np.ndarray) -> Chains:
    """The chains that as a whole are in no crowd."""
    return chains.only(chains.means(neighbours) < _CROWD)
