"""Pieces joined into strands, each of which is one voice of one call.

A network gives the odds that one piece continues another, from their pitches, slopes and timbres
and from what lies between them. The links with the best odds in all are then chosen, so that two
animals that cross are told apart together.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from gputrack.kernels.interface import Kernels
from gputrack.kernels.spans import expand
from gputrack.trackers.dlft.calls.matching import best_matching
from gputrack.trackers.dlft.calls.pairs import Pairs
from gputrack.trackers.dlft.judging.judge import ODDS_LIMIT
from gputrack.trackers.dlft.judging.model import Network
from gputrack.trackers.dlft.judging.pieces import Pieces, roots

# Added to the log odds of a link. A piece that stops as another starts is seldom chance, and where
# several pieces may be the next, each is less likely than not. Chosen on mixtures of real calls.
_SAME_BONUS = 1.5
_NEXT_BONUS = 3.0
_APART_PENALTY = 2.0  # taken off again,
_CLEAR_GAP = 12  # across a gap of more than this many steps
_LONGEST_PAUSE = 20  # steps; a longer silence ends a call


class Link(IntEnum):
    """What the network says of a pair of pieces, each as log odds."""

    SAME = 0  # they are one voice of one call
    NEXT = 1  # and no other piece of it lies between them
    SOUNDS = 2  # if the same, the voice goes straight from one to the other, unseen


class Strands(NamedTuple):
    """Strand n is the pieces order[bounds[n] : bounds[n + 1]]. The rest is for each piece."""

    order: np.ndarray
    bounds: np.ndarray
    link: np.ndarray  # (piece, Link) of the link that leads to it; 0 if there is none
    rival_before: np.ndarray  # the best log odds of a link to it that was not chosen,
    rival_after: np.ndarray  # and of one from it

    def only(self, kept: np.ndarray) -> "Strands":
        sizes = np.diff(self.bounds)
        bounds = np.r_[0, np.cumsum(sizes[kept])]
        return self._replace(order=self.order[np.repeat(kept, sizes)], bounds=bounds)

    @property
    def heads(self) -> np.ndarray:
        """The first piece of each."""
        return self.order[self.bounds[:-1]]

    @property
    def tails(self) -> np.ndarray:
        return self.order[self.bounds[1:] - 1]

    def points(self, pieces: Pieces) -> tuple[np.ndarray, np.ndarray]:
        """The points of all strands, end to end, and how many each has."""
        spans = np.column_stack([pieces.bounds[self.order], pieces.bounds[self.order + 1]])
        counts = np.add.reduceat(pieces.lengths[self.order], self.bounds[:-1])
        return pieces.members[expand(spans)], counts


def join(kernels: Kernels, pieces: Pieces, pairs: Pairs, network: Network) -> Strands:
    odds = kernels.infer(pairs.inputs, network, len(Link))
    gain = np.minimum(odds[:, Link.SAME] + _SAME_BONUS, odds[:, Link.NEXT] + _NEXT_BONUS)
    gain -= _APART_PENALTY * (pairs.open_gap > _CLEAR_GAP)
    gain[(pairs.open_gap > _LONGEST_PAUSE) & (odds[:, Link.SOUNDS] < 0)] = -ODDS_LIMIT
    count = len(pieces.first)
    chosen = best_matching(pairs.earlier, pairs.later, gain.astype(float), count)
    before = np.arange(count)
    before[pairs.later[chosen]] = pairs.earlier[chosen]
    link = np.zeros((count, len(Link)), np.float32)
    link[pairs.later[chosen]] = odds[chosen]
    rivals = np.full((2, count), -ODDS_LIMIT, np.float32)
    for rival, piece in zip(rivals, (pairs.later, pairs.earlier), strict=True):
        np.maximum.at(rival, piece[~chosen], gain[~chosen])
    head = roots(before)
    order = np.argsort(head, kind="stable")
    bounds = np.r_[np.flatnonzero(np.diff(head[order], prepend=-1)), count]
    return Strands(order, bounds, link, *rivals)
