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
from gputrack.trackers.dlft.judging.pieces import Pieces, chain_heads
from gputrack.trackers.dlft.settings import STEP

# Log odds that are added to the network's, chosen on mixtures of real calls. Raising a bonus links
# more pieces.
_SAME_BONUS = 1.5  # a piece that stops as another starts is seldom chance
_NEXT_BONUS = 3.0  # where several pieces may be the next, each is less likely than not
_CLEAR_GAP_PENALTY = 2.0  # log odds that are taken off across a clear gap
_CLEAR_GAP_SHARE = 0.6  # of the longest pause; a longer gap is clear, if no other animal hides it


class Link(IntEnum):
    """What the network says of a pair of pieces, each as log odds."""

    SAME = 0  # they are one voice of one call
    NEXT = 1  # they are the same, and no other piece of that voice lies between them
    SOUNDS = 2  # if they are the same, the voice goes straight from one to the other, unseen


class StrandPoints(NamedTuple):
    """The points of all strands. Strand n has members[starts[n] : stops[n]]."""

    members: np.ndarray  # numbers of points
    counts: np.ndarray  # of each strand

    @property
    def starts(self) -> np.ndarray:
        return self.stops - self.counts

    @property
    def stops(self) -> np.ndarray:
        return np.cumsum(self.counts)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Each strand's mean, as float64, of `values` that have an item for each member."""
        return np.add.reduceat(values, self.starts, dtype=float) / self.counts


class Strands(NamedTuple):
    """Chains of pieces, and how sure each link in them is.

    Attributes
    ----------
    order
        The numbers of the pieces of all strands, end to end.
    bounds
        Strand n is the pieces `order[bounds[n] : bounds[n + 1]]`.
    link
        (piece, Link): the log odds of the link that leads to each piece, or 0 if none does.
    rival_before
        For each piece, the greatest gain among the links to it that were not chosen.
    rival_after
        The same for the links from it.
    """

    order: np.ndarray
    bounds: np.ndarray
    link: np.ndarray
    rival_before: np.ndarray
    rival_after: np.ndarray

    @property
    def piece_counts(self) -> np.ndarray:
        return np.diff(self.bounds)

    @property
    def heads(self) -> np.ndarray:
        """The first piece of each strand."""
        return self.order[self.bounds[:-1]]

    @property
    def tails(self) -> np.ndarray:
        """The last piece of each strand."""
        return self.order[self.bounds[1:] - 1]

    def only(self, kept: np.ndarray) -> "Strands":
        """The strands for which `kept` is True. Pieces keep their numbers."""
        order = self.order[np.repeat(kept, self.piece_counts)]
        bounds = np.r_[0, np.cumsum(self.piece_counts[kept])]
        return self._replace(order=order, bounds=bounds)

    def points(self, pieces: Pieces) -> StrandPoints:
        """The points of each strand, piece by piece. Where two pieces overlap, a row has two."""
        spans = np.column_stack([pieces.bounds[self.order], pieces.bounds[self.order + 1]])
        counts = np.add.reduceat(pieces.lengths[self.order], self.bounds[:-1])
        return StrandPoints(pieces.members[expand(spans)], counts)


def join(
    kernels: Kernels, pieces: Pieces, pairs: Pairs, network: Network, longest_pause: float
) -> Strands:
    """Choose links among the pairs with the network for links. Every piece ends up in a strand.

    A silence of more than `longest_pause` seconds ends a strand.
    """
    odds = kernels.infer(pairs.inputs, network, len(Link))
    gain = _link_gains(odds, pairs.open_gap, longest_pause / STEP)
    chosen = best_matching(pairs.earlier, pairs.later, gain.astype(float), pieces.total)

    predecessor = np.arange(pieces.total)
    predecessor[pairs.later[chosen]] = pairs.earlier[chosen]
    head = chain_heads(predecessor)
    order = np.argsort(head, kind="stable")
    starts = np.flatnonzero(np.diff(head[order], prepend=-1))

    link = np.zeros((pieces.total, len(Link)), np.float32)
    link[pairs.later[chosen]] = odds[chosen]
    refused = ~chosen
    return Strands(
        order=order,
        bounds=np.r_[starts, pieces.total],
        link=link,
        rival_before=_greatest_gains(pairs.later[refused], gain[refused], pieces.total),
        rival_after=_greatest_gains(pairs.earlier[refused], gain[refused], pieces.total),
    )


def _link_gains(odds: np.ndarray, open_gap: np.ndarray, pause_steps: float) -> np.ndarray:
    """What linking each pair is worth, as log odds. Only a link that gains can be chosen."""
    gain = np.minimum(odds[:, Link.SAME] + _SAME_BONUS, odds[:, Link.NEXT] + _NEXT_BONUS)
    gain -= _CLEAR_GAP_PENALTY * (open_gap > _CLEAR_GAP_SHARE * pause_steps)
    is_long_silence = (open_gap > pause_steps) & (odds[:, Link.SOUNDS] < 0)
    gain[is_long_silence] = -ODDS_LIMIT
    return gain


def _greatest_gains(piece: np.ndarray, gain: np.ndarray, piece_count: int) -> np.ndarray:
    """The greatest of the gains that belong to each piece, and at least -ODDS_LIMIT."""
    greatest = np.full(piece_count, -ODDS_LIMIT, np.float32)
    np.maximum.at(greatest, piece, gain)
    return greatest
