"""Which spots of a contour are crowded by the harmonics of others."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gputrack.engine.levels.looks import Looks
from gputrack.kernels.cpu.jit import fused, kernel

# Where another's harmonic lies: far from a spot, within its band or flanks, or on its middle bin.
FREE = 0
BESIDE = 1
UPON = 2

ECHO_SECONDS = 0.05  # for which a contour sounds on after its end, at scale 1
_LOBE = 1.8  # bins on either side of another's harmonic, which it fills
_PITCH_ERROR = 0.005  # of the other contour, as a share
_HEARD_SHARE = 2 / 3  # of a look, in its middle; the taper hides the rest


class Neighbour(NamedTuple):
    f0: np.ndarray  # Hz, for each frame, as float64
    delay: int  # frames from the contour's first to this one's


def crowding_of(looks: Looks, neighbours: Iterable[Neighbour], echo: float) -> np.ndarray:
    """For each spot, as (look, harmonic): FREE, BESIDE or UPON.

    A neighbour sounds on for `echo` seconds after its end.
    """
    first, _, _, stop = looks.bands
    crowding = np.full((len(looks.centres), len(first)), FREE, np.int8)
    for f0, delay in neighbours:
        _mark(
            looks.f0,
            looks.hop,
            looks.periods,
            looks.centres,
            first,
            stop,
            f0,
            delay,
            echo,
            crowding,
        )
    return crowding


@kernel
def _mark(
    f0: np.ndarray,
    hop: float,
    periods: int,
    centres: np.ndarray,
    first: np.ndarray,
    stop: np.ndarray,
    other_f0: np.ndarray,
    delay: int,
    echo: float,
    crowding: np.ndarray,
) -> None:
    last = len(f0) - 1
    other_last = len(other_f0) - 1
    for look, centre in enumerate(centres):
        half = periods / f0[int(centre)] / hop / 2  # frames
        if not -half < centre - delay < other_last + half + echo / hop:
            continue
        # The bins through which the other's fundamental passes during this look.
        lowest = np.inf
        highest = 0.0
        for moment in (centre - _HEARD_SHARE * half, centre, centre + _HEARD_SHARE * half):
            frame = round(moment)
            ratio = other_f0[min(max(frame - delay, 0), other_last)] / f0[min(max(frame, 0), last)]
            lowest = min(lowest, periods * ratio * (1 - _PITCH_ERROR))
            highest = max(highest, periods * ratio * (1 + _PITCH_ERROR))
        for harmonic in range(len(first)):
            middle = (harmonic + 1) * periods
            if _reaches(lowest, highest, middle, middle):
                crowding[look, harmonic] = UPON
            elif _reaches(lowest, highest, first[harmonic], stop[harmonic] - 1):
                crowding[look, harmonic] = max(crowding[look, harmonic], BESIDE)


@fused
def _reaches(lowest: float, highest: float, first: int, last: int) -> bool:
    """Whether a fundamental between those two bins has a harmonic in any of these."""
    least_number = max(np.ceil((first - _LOBE) / highest), 1)
    return least_number * lowest <= last + _LOBE
