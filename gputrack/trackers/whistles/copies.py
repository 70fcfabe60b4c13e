"""Ridges that are no whistles of their own: echoes, harmonics and the bands of pulsed calls."""

from itertools import pairwise

import numpy as np

from gputrack.kernels.cpu.jit import helper, kernel
from gputrack.kernels.interface import PeakList
from gputrack.trackers.whistles.joining import Piece, overlapping, united

_LONGEST_ECHO = 0.06  # seconds
_ECHO_HZ = 110.0
_SAME = 0.015  # relative distance within which two pieces are one whistle
_CROWD, _CROWD_HZ, _CROWD_S = 1.3, 2200.0, 0.12  # so many like peaks, so near, for so long
_SUPPORT = 0.4  # share of a ridge's frames in which a partial must be seen
_CLOSEST_BANDS = 2.2  # over the window; closer ones are not resolved


def without_echoes(pieces: list[Piece], hop: float) -> list[Piece]:
    """Drop each piece that is mostly a fainter copy of others, a little later."""
    longest, kept = round(_LONGEST_ECHO / hop), []
    low, high = np.array([(piece.hz.min(), piece.hz.max()) for piece in pieces]).reshape(-1, 2).T
    for number, others in enumerate(overlapping(pieces, longest)):
        copied = np.zeros((2 * longest + 1, len(pieces[number].rows)), bool)
        near = (low[others] - _ECHO_HZ < high[number]) & (low[number] < high[others] + _ECHO_HZ)
        for other in others[near]:
            _mark_copies(pieces[number], pieces[other], copied)
        kept += [pieces[number]] if copied.sum(axis=1).max() < 0.6 * copied.shape[1] else []
    return kept


@kernel
def _mark_copies(piece: Piece, source: Piece, copied: np.ndarray) -> None:
    """`copied` has a row for each delay, in half frames."""
    for delay in range(len(copied)):
        n = 0
        for k in range(len(piece.rows)):
            row = piece.rows[k] - delay / 2
            if len(source.rows) > 1 and source.rows[0] <= row <= source.rows[-1]:
                while source.rows[n + 1] < row:
                    n += 1
                share = (row - source.rows[n]) / (source.rows[n + 1] - source.rows[n])
                hz = source.hz[n] + share * (source.hz[n + 1] - source.hz[n])
                louder = (
                    source.level[n]
                    + share * (source.level[n + 1] - source.level[n])
                    - piece.level[k]
                )
                copied[delay, k] |= louder > 0.5 and abs(hz - piece.hz[k]) < _ECHO_HZ


@helper
def _support(
    peaks: PeakList, rows: np.ndarray, hz: np.ndarray, ratio: float, window: float
) -> float:
    seen = 0.0
    probes = range(0, len(rows), 1 + len(rows) // 24)
    for k in probes:
        for n in range(peaks.bounds[rows[k]], peaks.bounds[rows[k] + 1]):
            if abs(peaks.hz[n] - ratio * hz[k]) < 0.45 / window * max(1.0, ratio):
                seen += min(1.0, 0.4 + peaks.prominence[n])
                break
    return seen / len(probes)


@kernel
def harmonic_number(peaks: PeakList, rows: np.ndarray, hz: np.ndarray, window: float) -> int:
    """Which partial a ridge is, going by the peaks that move in proportion to it."""
    for h in range(min(int(hz.min() * window / _CLOSEST_BANDS), 60), 1, -1):
        seen = 0
        for step in (-2, -1, 1, 2):
            # Two steps from an even partial there is one of the series an octave higher, too.
            if h + step > 0 and (abs(step) == 1 or seen or h % 2 or step == 2):
                found = _support(peaks, rows, hz, (h + step) / h, window) >= _SUPPORT
                seen += found * (3 if abs(step) == 1 else 1)
        # One neighbour alone may be an echo, unless it is as far off as a low partial's is.
        if seen >= (3 if h <= 4 else 4) or (
            h <= 5 and _support(peaks, rows, hz, 1 / h, window) >= _SUPPORT
        ):
            return h
    return 1


@kernel
def _neighbours(peaks: PeakList, rows: np.ndarray, hz: np.ndarray, window: float) -> np.ndarray:
    """In each frame, the nearby peaks of like strength."""
    counts = np.zeros(len(rows))
    for k in range(len(rows)):
        own, first, stop = 0.0, peaks.bounds[rows[k]], peaks.bounds[rows[k] + 1]
        for n in range(first, stop):
            own = max(own, peaks.prominence[n]) if abs(peaks.hz[n] - hz[k]) < 1 / window else own
        for n in range(first, stop):
            near = 1 / window <= abs(peaks.hz[n] - hz[k]) < min(_CROWD_HZ, 0.9 * hz[k])
            counts[k] += near and peaks.prominence[n] > max(0.6, own - 2.0)
    return counts


def uncrowded(
    ridges: Piece, edges: np.ndarray, peaks: PeakList, hop: float, window: float
) -> list[tuple[int, int]]:
    """The runs of ridges, laid end to end, that are not among like peaks as in a pulsed call."""
    half, places = round(_CROWD_S / hop / 2), np.arange(len(ridges.rows))
    own = np.searchsorted(edges, places, side="right")
    first, stop = (
        np.maximum(places - half, edges[own - 1]),
        np.minimum(places + half + 1, edges[own]),
    )
    sums = np.cumsum([0, *_neighbours(peaks, ridges.rows, ridges.hz, window)])
    alone = sums[stop] - sums[first] < _CROWD * (stop - first)
    cuts = np.union1d(edges, np.flatnonzero(np.diff(alone)) + 1).tolist()
    whole = set(pairwise(edges.tolist()))
    return [(a, b) for a, b in pairwise(cuts) if alone[a] and (b - a > half or (a, b) in whole)]


def stands_alone(piece: Piece, peaks: PeakList, window: float) -> bool:
    """A partial that was brought down may have landed among the bands of a pulsed call."""
    return bool(_neighbours(peaks, piece.rows, piece.hz, window).mean() < _CROWD)


def fundamentals(pieces: list[Piece], peaks: PeakList, window: float) -> list[Piece]:
    """Bring each partial down to its fundamental, and unite those of one sound."""
    numbered = [(harmonic_number(peaks, piece.rows, piece.hz, window), piece) for piece in pieces]
    numbered.sort(key=lambda pair: pair[0])
    lowered = [piece._replace(hz=piece.hz / h) for h, piece in numbered]
    groups = list(range(len(lowered)))
    for number, others in enumerate(overlapping(lowered)):
        h, piece = numbered[number][0], lowered[number]
        for other in others[others < number] if h > 1 else ():
            distance = np.abs(lowered[other].at(piece.rows) / piece.hz - 1)
            if np.sum(distance < _SAME) >= max(3, 0.6 * np.sum(distance >= 0)):
                groups = [groups[other] if group == groups[number] else group for group in groups]
    members: dict[int, list[Piece]] = {}
    for group, piece in zip(groups, lowered, strict=True):
        members.setdefault(group, []).append(piece)
    return [united(own) for own in members.values()]
