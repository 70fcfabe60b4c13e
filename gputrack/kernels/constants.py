"""The fixed numbers of the stages. Both back ends compile them in, under these names.

A level is a natural logarithm of power, and its unit is the nat (4.3 dB). The shipped networks
were trained with these values, so train them again after a change.
"""

from gputrack.kernels.specs import MAX_STEP

# Levels, as bytes

BYTE_BIAS = 128  # a number from 0 to BYTE_TOP is stored less this, as an int8
BYTE_TOP = 255
SUMMARY_BINS = 2  # follow a view's own bins in `Levels`: the loudest level, then the mean

# Peaks

LEAST_EXCESS = -1.0  # nats over the floor; a deeper dip counts as this in a neighbourhood's mean
MOST_LIFT = 0.35  # nats by which the top of a peak's parabola may exceed its bin

# Weights

NEIGHBOUR_REACH = 2.5  # times the low f0: the harmonics this near to a peak are its neighbours
LEAST_STRONGEST = 1e-6  # stands in for the strongest weight of a row that has none

# Correlations and searches

LAGS = 2 * MAX_STEP + 1  # the steps that a path can take; lag i is a rise of i - MAX_STEP
LEAST_ENERGY = 1e-6  # is added to a frame's squared weights, so that an empty one can divide

# Refinement

BLUR_BINS = 0.25  # a harmonic may lie this far off, beyond the voice's own tolerance
WIDEST_MISS = 0.3  # times f0: a peak further than this from a harmonic never counts
NARROWING = 0.5  # the second fit allows this share of the first one's miss
GUESS_MASS = 0.01  # the candidate's own weight in the fit, which thus never rests on nothing

# Cues. Here a step is 5 ms, whatever the hop.

BEFORE = 0  # the two sides of a point, in the order of `Points.room` and of paired cues
AFTER = 1
LOG_OFFSET = 0.5  # is added to an amount that may be 0, before its logarithm is taken

# Cues of a path's course

COARSE_SLOPE_LIMIT = 0.2  # share of the pitch in a step; a steeper slope counts as this
FINE_SLOPE_LIMIT = 0.015  # the same, for the cue that tells gentle slopes apart
MOVEMENT_STEPS = 4  # on either side, over which a path's movement and bend are measured
LEAST_MOVEMENT = 2e-4  # share of the pitch that is added to both, to keep their logarithms finite

# Cues of its harmonics

MOST_HARMONICS = 32  # that are looked at in the main and the long view
SHORT_HARMONICS = 6  # that are looked at in the short view
FIRST_HARMONICS = 8  # that each have a cue for their level
BAND_COUNT = 8  # frequency bands that each have a cue for their strongest harmonic
NOISE_LEVEL = 0.7  # nats over the floor that noise often reaches
CLEAR_LEVEL = 1.5  # nats over the floor that noise seldom reaches

# Cues of its strongest harmonics, and of their past and future

STRONGEST = 4  # how many harmonics these are
LEAST_CLEARANCE = 0.1  # nats over NOISE_LEVEL that each is taken to have, so that it has a share
FLANK_BINS = 3  # from a harmonic to its flanks
UNEVENNESS_STEPS = 3  # to the points with which the harmonics' levels are compared
LEAST_VARIANCE = 0.01  # square nats that are added to the variance of their changes
LAG_COUNT = 4  # moments on each side in the main view: 2, 4, 8 and 16 steps away
SHORT_REACH = 2  # steps on each side in the short view, where every step is a moment
ERA_COUNT = 3  # eras on each side: about 0.08 to 0.16, 0.24 to 0.4 and 0.48 to 0.88 s away

# Cues of other paths

NEARBY_PITCH = 0.12  # share of the pitch at which another path's nearness falls to 0
WHOLE_RATIO_MISS = 0.125  # distance from a whole number at which a ratio's wholeness falls to 0
LEAST_DELAY = 8  # steps: the soonest that a copy of a path is sought
LATE_DELAY = 40  # steps: from here on, a copy counts as late
MOST_DELAY = 136  # steps: no copy is sought from here on
COPY_REACH = 5  # steps on either side, at which two courses are compared
COPY_TOLERANCE = 0.03  # share of the pitch at which two courses stop being alike
MUCH_LOUDER = 6.0  # nats; an original that is louder still counts as this
