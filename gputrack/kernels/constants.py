"""The fixed numbers of the stages. Both back ends compile them in, under these names.

A level is a natural logarithm of power, and its unit is the nat (4.3 dB). The shipped networks
were trained with the values that come before those of ridges, so train them again after a change.
"""

from gputrack.kernels.specs import LEVEL_ORIGIN, LEVEL_UNIT, MAX_STEP

# Levels, as bytes

BYTE_BIAS = 128  # a number from 0 to BYTE_TOP is stored less this, as an int8
BYTE_TOP = 255
SUMMARY_BINS = 2  # follow a view's own bins in `Levels`: the loudest level, then the mean
FLOOR_BYTE = round(-LEVEL_ORIGIN / LEVEL_UNIT)  # the level of the floor itself

# Rough levels. The upper half of a float32, read as an integer, is its logarithm to within 0.04.

ROUGH_SHIFT = 16  # bits
ROUGH_UNIT = 0.0054152  # nats: the logarithm of 2, over the 128 steps of the mantissa
ROUGH_ORIGIN = -87.987  # nats: the level of a 0, such that the error is nothing on average

# The noise floor

GEOMETRIC_GAIN = 2.8  # on a geometric mean, so that steady noise has the same floor either way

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

# Ridges: how a whistle moves. Scores and costs are log odds of a whistle against peaks of noise.

STEEPEST = 150e3  # Hz/s
FIRST_SLOPE_DEVIATION = STEEPEST / 3  # Hz/s, at the start of a whistle
USUAL_WANDER = 2e9  # Hz^2/s^3: how fast the slope's variance grows as a rule
TURN_WANDER = 1e11  # the same, at a turn
TURN_COST = 2.5  # raising it keeps ridges straighter
# What seems a turn may be a step, after which the slope is as before. So the slope stays in doubt
# by this many times its change. With 0, a ridge that has stepped is lost at the next peak.
TURN_DOUBT = 1.0

# Ridges: how well a peak's frequency is measured. From here on, a bin is 1 / window Hz wide.

NOISE_DEVIATION = 0.2  # bins, for a peak at the threshold; it shrinks as the peak grows
LEAST_DEVIATION = 0.1  # bins, however loud the peak is
SMEAR = 0.1  # a further deviation, as a share of the Hz that a sweep covers within the window
REACH_BINS = 2  # a predecessor may lie this much further off than the steepest slope explains
GATE = 30  # a peak is no successor if its squared innovation is over this many variances

# Ridges: their scores. A peak's level adds a straight line in its power over the threshold.

GAIN_SLOPE = 1.6
GAIN_OFFSET = 3.6
MOST_GAIN = 4.0
MOST_PROMINENCE = 6.0  # nats; a louder peak counts as this
RIVAL_WIDTH = 600.0  # Hz; a predicted peak is weighed against one that is anywhere within this
BEST_FIT = 2.0  # about the most that agreeing with a prediction adds
MISS_COST = 1.0  # of each frame that a ridge skips
LEAST_RIDGE = 10.0  # the score that a ridge needs; raising it drops faint and brief ones
# A ridge's past counts up to this, so that a loud one cannot capture others. It must be at least
# LEAST_RIDGE.
MOST_PAST = 12.0

NO_PEAK = -1.0  # nats: stands in for the prominence at a point that has no peak near it

# Neighbours of a chain: other peaks in the same frame that are near, and about as strong

NEAR_HZ = 2200.0
NEAR_SHARE = 0.9  # they are also within this share of the frequency, so that no harmonic is one
FAINTEST_NEIGHBOUR = 0.6  # its prominence
MOST_FAINTER = 2.0  # nats by which it may be fainter than the chain

# Which harmonic a chain may be

HIGHEST_HARMONIC = 60
CLOSEST_HARMONICS = 2.2  # bins; closer ones are not resolved
ONE_NEIGHBOUR_UP_TO = 4  # up to this harmonic, the next one is too far off to be an echo
FUNDAMENTAL_UP_TO = 5  # up to this harmonic, seeing the fundamental is enough

# Whether another harmonic is seen beside a chain

MOST_PROBES = 24  # peaks of the chain at which it is looked for
PROBE_BINS = 0.45  # how far off it may be; one above the chain gets more in proportion
FAINTEST_SIGHTING = 0.4  # what a peak at the threshold counts; its prominence is added, up to 1
LEAST_SIGHTING = 0.4  # the mean over the probes that is needed

# Periodicity

SHORTEST_LAG = 0.96  # that is tried, as a share of the path's period
LONGEST_LAG = 1.04
FREE_DECIBELS = 20.0  # by which a row may lie below the loudest nearby, at no loss
LOSS_PER_DECIBEL = 0.06  # for lying further below it; raising it drops more faint rows
