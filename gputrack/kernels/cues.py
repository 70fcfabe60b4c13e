"""The cues: the numbers by which a point of a path is judged, and the place of each in its row.

Levels are natural logarithms of power over the noise floor. Times are counted in steps of 5 ms.
Both back ends fill the same places, and the shipped weights depend on their order.
"""

from itertools import count
from typing import NamedTuple

from gputrack.kernels import constants
from gputrack.kernels.specs import Claim


class Cueing(NamedTuple):
    """What the cues need to know of a tracker's settings."""

    pace: float  # frames in a step of 5 ms
    first_band_hz: float  # the top of the first band
    band_ratio: float  # between the tops of neighbouring bands
    twin: float  # paths within this share of each other have the same pitch
    claim: Claim  # which peaks a path explains


_free_places = count()


def _take(cues: int = 1) -> int:
    """Reserve the next places, and return the first of them."""
    places = [next(_free_places) for _ in range(cues)]
    return places[0]


# The course of the path. A slope is the share by which the pitch changes in a step.
LOG_F0 = _take()
ARRIVING_SLOPE = _take()
FINE_ARRIVING_SLOPE = _take()  # the same slope, within a narrower limit
LEAVING_SLOPE = _take()
MOVEMENT = _take()  # log of the change from MOVEMENT_STEPS before to as many after
BEND = _take()  # log of the second difference over those three points
SEARCHED = _take()  # 1 if the search found the point, and 0 if its pitch is only held
SCORE = _take()  # log of the template score

# The kind of path. One of these six cues is 1.
LOW_KINDS = _take(2)  # the first path of the low voice, or a later one
HIGH_KINDS = _take(2)  # the first path of the high voice, or a later one
SWEEP_KINDS = _take(2)  # a low sweep, or a high one

# A comb is the levels on and halfway between the harmonics, in one view. A harmonic's contrast is
# how far it exceeds the levels to both sides. These are places within a comb's cues.
COMB_STRONGEST = 0  # the level of the strongest harmonic
COMB_ON = 1  # log of the mean square level on the harmonics
COMB_OFF = 2  # log of the mean square level between them
COMB_ODD = 3  # log of the summed contrast of the odd harmonics
COMB_EVEN = 4  # the same for the even ones
COMB_THIRD = 5  # the same for every third
COMB_BETWEEN = 6  # log of the sum by which the levels between them exceed CLEAR_LEVEL
COMB_CUES = 7
MAIN_COMB = _take(COMB_CUES)
LONG_COMB = _take(COMB_CUES)
SHORT_COMB = _take(COMB_CUES)

# Timbre, in the main view.
HARMONIC_LEVELS = _take(constants.FIRST_HARMONICS)
BAND_LEVELS = _take(constants.BAND_COUNT)  # of the strongest harmonic in each band

# The strongest harmonics. Each cue is a mean over them, in which the stronger count for more.
STRONG_LEVEL = _take()
STRONG_LOG_HZ = _take()
FLANKS = _take()  # the level FLANK_BINS to both sides, less their own
THIRDS = _take()  # the level a third of the way to the next harmonics, less their own
UNEVENNESS = _take(2)  # the deviation of their changes to a point before, and to one after

# What their frequencies hold at other times, less what they hold now. An echo has a louder past.
MOMENTS = _take(2 * constants.LAG_COUNT)  # in the main view: each lag before, then each after
SHORT_MOMENTS = _take(2 * constants.SHORT_REACH + 1)  # in the short view, in order of time
ERAS = _take(2 * constants.ERA_COUNT)  # the most in each era before, then in each after
ERA_MEANS = _take(2)  # the mean level over all eras before, and after, with nothing taken off
LEAST_PAST = _take()  # the least by which any of these harmonics is exceeded by its past

# The whole frame. The loudest levels are less that of the main view's strongest harmonic.
MAIN_LOUDEST = _take()
MAIN_MEAN = _take()
SHORT_LOUDEST = _take()
SHORT_MEAN = _take()
LOUDEST_ERAS = _take(2 * constants.ERA_COUNT)  # in each era before, then in each after

# The frame's peaks. The first four cues are logarithms of summed prominence.
ALL_PEAKS = _take()
OWN_PEAKS = _take()  # those on the path's harmonics
FIRST_PEAKS = _take()  # its own peaks that no earlier path explains
LONE_PEAKS = _take()  # its own peaks that no other path explains
EXACTNESS = _take()  # the share of its own peaks that lie almost exactly on a harmonic

# Other paths in the same frame.
NEARNESS = _take(2)  # how near in pitch an earlier path comes, and a later one, from 0 to 1

# A rival is the other path with the best score at another pitch. These are places within its cues.
RIVAL_SCORE = 0  # log of its template score
RIVAL_RATIO = 1  # log of its pitch over this path's
RIVAL_WHOLENESS = 2  # how nearly one pitch is a multiple of the other, from 0 to 1
RIVAL_LOUDER = 3  # its log SNR, less this path's
RIVAL_CUES = 4
LOW_RIVAL = _take(RIVAL_CUES)  # among the low voice's paths and both sweeps
HIGH_RIVAL = _take(RIVAL_CUES)  # among the high voice's steady paths

# Paths that took the same course earlier. An echo is a fainter copy of one.
OWN_SNR = _take()  # as a logarithm
EARLY_COPY = _take()  # how much louder such a path was, less than LATE_DELAY ago
LATE_COPY = _take()  # how much louder one was, longer ago
COPY_CLOSENESS = _take()  # how closely a louder one fits, from 0 to 1

CUES = next(_free_places)  # how many there are
