"""From ridges to whistles. Ridges are cut where they meet, and joined again by shape alone."""

from typing import NamedTuple

import numpy as np

_MEETING_HZ = 350.0
_MEETING_S = 0.012
_END_S = 0.04  # the part of a piece that gives its heading
_LONGEST_GAP = 0.2
_WANDER = 2e9  # Hz^2/s^3
_MOST_COST = 7.0


class Piece(NamedTuple):
    """Peaks in order of time. Not every frame need have one."""

    rows: np.ndarray
    hz: np.ndarray
    level: np.ndarray  # log power over the noise

    def part(self, kept: slice | np.ndarray) -> "Piece":
        return Piece(self.rows[kept], self.hz[kept], self.level[kept])

    def at(self, rows: np.ndarray) -> np.ndarray:
        """Its frequency, or NaN beyond its ends."""
        return np.interp(rows, self.rows, self.hz, np.nan, np.nan)


def united(pieces: list[Piece]) -> Piece:
    """Where pieces share a frame, the earlier in the list counts."""
    whole = Piece(*map(np.concatenate, zip(*pieces, strict=True)))
    return whole.part(np.unique(whole.rows, return_index=True)[1])


def overlapping(pieces: list[Piece], reach: int = 0) -> list[np.ndarray]:
    """For each piece, the numbers of the others that sound with it."""
    first, last = np.array([piece.rows[[0, -1]] for piece in pieces]).reshape(-1, 2).T
    others = np.arange(len(pieces))
    return [
        np.flatnonzero((first <= last[n] + reach) & (last >= first[n] - reach) & (others != n))
        for n in others
    ]


def cut_at_meetings(pieces: list[Piece], hop: float) -> list[Piece]:
    """Near another ridge, peaks merge and a chain may have changed whistles."""
    reach, parts = max(1, round(_MEETING_S / hop)), []
    for piece, others in zip(pieces, overlapping(pieces, reach), strict=True):
        near = np.zeros(len(piece.rows), bool)
        for other in (pieces[number] for number in others):
            within = (piece.rows >= other.rows[0] - reach) & (piece.rows <= other.rows[-1] + reach)
            near |= within & (
                np.abs(piece.hz - np.interp(piece.rows, other.rows, other.hz)) < _MEETING_HZ
            )
        edges = np.flatnonzero(np.diff(~near, prepend=False, append=False)).reshape(-1, 2)
        own = [piece.part(slice(start, stop)) for start, stop in edges if stop - start >= 3]
        parts += own or [piece]
    return parts


def _heading(piece: Piece, end: int, hop: float) -> tuple[float, ...]:
    """At one end: time, frequency, slope, the variances of those two, and level."""
    near = piece.part(np.abs(piece.rows - piece.rows[end]) <= _END_S / hop)
    t = (near.rows - piece.rows[end]) * hop
    centred = t - t.mean()
    spread = centred @ centred + 1e-7
    slope = centred @ near.hz / spread
    noise = 35.0**2 + np.mean((near.hz - near.hz.mean() - slope * centred) ** 2)
    hz, variance = near.hz.mean() - slope * t.mean(), 2 * noise / spread + _WANDER * _END_S / 3
    return piece.rows[end] * hop, hz, slope, 2 * noise, variance, near.level.mean()


def joined(pieces: list[Piece], hop: float) -> list[Piece]:
    """The smoothest joins are made first."""
    if not pieces:
        return []
    ends, starts = (np.array([_heading(piece, end, hop) for piece in pieces]) for end in (-1, 0))
    gaps = starts[:, 0] - ends[:, 0, None]
    later = (starts[:, 0] > starts[:, 0, None]) & (ends[:, 0] > ends[:, 0, None])
    first, second = np.nonzero(later & (gaps > -_MEETING_S) & (gaps <= _LONGEST_GAP))
    (_, f1, s1, vf1, vs1, l1), (_, f2, s2, vf2, vs2, l2) = ends[first].T, starts[second].T
    gap = gaps[first, second]
    off, turn, long = f2 - f1 - gap * (s1 + s2) / 2, s2 - s1, np.abs(gap)
    off_variance = vf1 + vf2 + (vs1 + vs2) * gap**2 / 4 + _WANDER * long**3 / 12
    turn_variance = vs1 + vs2 + _WANDER * long
    cost = (
        2.0 * np.log1p(off**2 / off_variance / 3)
        + 1.5 * np.log1p(turn**2 / turn_variance / 3)
        + 0.5 * np.log(off_variance / 70**2)
        + 0.5 * np.abs(l1 - l2)
        + 10 * long
    )
    following: dict[int, int] = {}
    taken: set[int] = set()
    for pair in np.argsort(cost, kind="stable")[: np.sum(cost < _MOST_COST)]:
        if first[pair] not in following and second[pair] not in taken:
            following[first[pair]] = second[pair]
            taken.add(second[pair])
    whistles = []
    for number in (n for n in range(len(pieces)) if n not in taken):
        chain = [number]
        while chain[-1] in following:
            chain.append(following[chain[-1]])
        whistles.append(united([pieces[link] for link in chain]))
    return whistles
