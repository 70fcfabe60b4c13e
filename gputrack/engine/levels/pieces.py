"""Contours as a meter takes them: cut to a bounded length, and each with its neighbours."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128

from gputrack.engine.levels.crowding import Neighbour
from gputrack.formats.recordings.takes import Take
from gputrack.ranges import cut
from gputrack.store.results.reception import Reception

Known = dict[bytes, Reception]  # of pieces that have been measured, by their `key`


class Placed(NamedTuple):
    """A line within its take."""

    number: int
    frames: range
    f0: np.ndarray  # float64


class Piece(NamedTuple):
    """A line, or a part of a long one."""

    number: int  # of the line
    frames: range  # of the take
    f0: np.ndarray
    neighbours: list[Neighbour]

    def key(self, take: Take, channel: int) -> bytes:
        """Pieces of one recording that have the same key have the same reception."""
        places = [(delay, len(f0)) for f0, delay in self.neighbours]
        digest = xxh3_128(repr((take.number, channel, self.frames, places)).encode())
        for f0 in (self.f0, *(neighbour.f0 for neighbour in self.neighbours)):
            digest.update(f0.data)
        return digest.digest()


def pieces_of(
    lines: Sequence[Placed], others: Sequence[Placed], longest: int, reach: int
) -> Iterator[Piece]:
    """None has over `longest` frames. Its neighbours are the others within `reach` frames."""
    starts = np.array([other.frames.start for other in others]) - reach
    stops = np.array([other.frames.stop for other in others]) + reach
    for line in lines:
        for part in cut(len(line.frames), longest):
            frames = line.frames[part.start : part.stop]
            is_near = (starts < frames.stop) & (stops > frames.start)
            near = (others[place] for place in is_near.nonzero()[0].tolist())
            neighbours = [
                Neighbour(other.f0, other.frames.start - frames.start)
                for other in near
                if other.number != line.number
            ]
            yield Piece(line.number, frames, line.f0[part.start : part.stop], neighbours)
