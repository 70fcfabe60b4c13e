"""Telling whistles from the bands of a pulsed call, which lie in a crowd of like peaks."""

import numpy as np

from gputrack.trackers.whistles.ridge.chains import Chains, moving_means
from gputrack.trackers.whistles.ridge.company import Company

# These count the neighbours of the mean peak.
_THRONG = 2.0  # too many for any ridge of a whistle; raising it is slower
_CROWD = 1.45  # too many for a whistle; raising it keeps more of a chorus, and of pulsed calls
_SOLITUDE = 0.5  # few enough to save some of a crowded chain; raising it saves more

_SOLITUDE_SECONDS = 0.12  # over which that last mean is taken


def outside_throngs(ridges: Chains, company: Company) -> Chains:
    """Without the ridges that are plainly bands, which spares the later stages most of them."""
    return ridges.only(ridges.means(company.neighbours(ridges)) < _THRONG)


def uncrowded(chains: Chains, company: Company, hop: float) -> Chains:
    """The chains that as a whole are in no crowd, and of the others what stands quite alone.

    So a whistle may pass through a crowd, or follow a band to which it was wrongly joined.
    """
    neighbours = company.neighbours(chains).astype(float)
    reach = round(_SOLITUDE_SECONDS / hop / 2)
    is_alone = moving_means(chains.bounds, neighbours, reach) < _SOLITUDE
    is_uncrowded = chains.spread(chains.means(neighbours) < _CROWD)
    return chains.cut(chains.runs(np.logical_or(is_uncrowded, is_alone)))
