"""The cues: the numbers by which a point of a path is judged.

Levels are natural logarithms of power over the noise floor. Times are counted in steps of 5 ms.
Both back ends fill the same places, and the shipped weights depend on their order.
"""

from typing import NamedTuple

from gputrack.kernels.specs import Claim

MOST_HARMONICS = 32  # that are looked at,
SHORT_HARMONICS = 6  # and in the short view
STRONGEST = 4  # harmonics whose past and future are looked at
FIRST_HARMONICS = 8
BAND_COUNT = 8
LAG_COUNT = 4  # 2, 4, 8 and 16 steps, each way
ERA_COUNT = 3  # about 0.08 to 0.16, 0.24 to 0.4 and 0.48 to 0.88 s, each way

# The first place of each group of cues.
# Log f0, its step from the point before (coarse and fine) and to the next, how much it moves and
# bends within 4 steps, whether the search found it, and its template score.
COURSE = 0
SEARCHED = COURSE + 6
# Which kind of path it is: first low, later low, first high, later high, low or high sweep.
KIND = COURSE + 8
# For each view: the strongest harmonic, the mean square level on and between the harmonics, how
# far the odd ones, the even ones and every third stand out, and what lies between them.
COMBS = KIND + 6
COMB_CUES = 7
# The level of each of the first harmonics, and of the strongest in each of some bands.
TIMBRE = COMBS + 3 * COMB_CUES
BANDS = TIMBRE + FIRST_HARMONICS
# Of the strongest harmonics: their level and log frequency, the level on their flanks and at thirds
# of the way to the next, and how unevenly they changed from the point 3 steps before and after.
SHARPNESS = BANDS + BAND_COUNT
# The level at those same frequencies shortly before and after, in the main and the short view.
MOMENTS = SHARPNESS + 6
SHORT_MOMENTS = MOMENTS + 2 * LAG_COUNT
# The most that those frequencies hold in each era before and after, the mean of all eras before and
# after, and the least by which the past exceeds any of them. An echo has a louder past.
ERAS = SHORT_MOMENTS + 5
# The loudest and the mean level of the whole frame, in the main and the short view, and the loudest
# in each era before and after.
FRAME = ERAS + 2 * ERA_COUNT + 3
# The prominence of all peaks, of those on its harmonics, of those that no earlier path and no other
# path explains, and how exactly they fit.
SHARES = FRAME + 4 + 2 * ERA_COUNT
# How near in pitch an earlier and a later path come. Then, for the best other path of the low
# and of the high voice: its score, the log ratio of pitches, how nearly that is whole, and how much
# louder it is.
RIVALS = SHARES + 5
RIVAL_CUES = 4
# Its own SNR. Then, of the paths that took the same course a little or a good while before: how
# much louder they were, and how closely a louder one fits. An echo is such a copy.
COPIES = RIVALS + 2 + 2 * RIVAL_CUES
LEAST_DELAY, LATE_DELAY, MOST_DELAY = 8, 40, 136  # steps
COPY_REACH = 5  # steps on either side, at which the courses are compared
CUES = COPIES + 4


class Cueing(NamedTuple):
    pace: float  # frames in a step of 5 ms
    first_band_hz: float  # the top of the first band
    band_ratio: float  # between the tops of neighbouring bands
    twin: float  # paths within this share of each other have the same pitch
    claim: Claim
