"""The numbers that tell the searches apart: their templates, thresholds and costs.

Costs are in template scores of frames one step apart. Those of the first low and high searches were
chosen on real calls in ship noise. Those of the later searches and the sweeps were chosen so that
their paths cover the most frames of simulated calls and the fewest of noise: the judge sorts out
the rest.
"""

from dataclasses import dataclass
from functools import partial

from gputrack.trackers.dlft.search.templates import Pattern, pulse_train, tone


@dataclass(frozen=True)
class SteadyTuning:
    """The first search for a voice.

    Attributes
    ----------
    pattern
        The shape of its templates.
    log_step
        The log ratio between neighbouring candidates. Raising it is quicker and coarser.
    jitter
        How far a harmonic may stray, as a share of its frequency. Raising it accepts rougher
        voices, and more noise.
    jump_cost
        Paid to move to any pitch at once. Raising it makes a path slower to leave its animal.
    cross_cost
        Paid for each unit of cross-frame correlation that a move forgoes. Raising it binds the path
        to the way that the whole spectrum moves.
    doubt_share
        Doubtful peaks may add this share of what the others score. Raising it lets a path lean more
        on peaks that another voice explains.
    doubt_allowance
        They may also add this share of the threshold. Below 1, they bridge a crossing but cannot
        start a path.
    """

    pattern: Pattern
    log_step: float
    jitter: float
    jump_cost: float
    cross_cost: float
    doubt_share: float
    doubt_allowance: float


@dataclass(frozen=True)
class SweepTuning:
    """The search for a voice's chirps and spikes.

    Attributes
    ----------
    pattern
        The shape of its templates.
    jitter
        How far a harmonic may stray, as a share of its frequency. Raising it accepts more smeared
        chirps, and more noise.
    threshold_share
        Its threshold, over the one that the user set for the voice. Raising it proposes fewer.
    onset_cost
        Paid to start a path, and again to end it. Raising it drops brief ones.
    """

    pattern: Pattern
    jitter: float
    threshold_share: float
    onset_cost: float


LOW = SteadyTuning(
    pattern=partial(pulse_train, miss=0.5),
    log_step=0.0103,
    jitter=0.0065,
    jump_cost=16.0,
    cross_cost=0.4,
    doubt_share=0.6,
    doubt_allowance=0.5,
)
HIGH = SteadyTuning(
    pattern=partial(tone, decay=0.8, miss=0.1),
    log_step=0.0095,
    jitter=0.006,
    jump_cost=26.0,
    cross_cost=0.6,
    doubt_share=0.0,
    doubt_allowance=0.9,
)
# The high voice's counterparts of the settings `onset_cost` and `step_cost`.
HIGH_ONSET_COST = 13.0
HIGH_STEP_COST = 0.4

# The judge can refuse a faint path, so with it the low search uses this share of its threshold.
JUDGED_THRESHOLD_SHARE = 0.7

# A later low search, over the first one.
LATER_LOW_THRESHOLD = 2.0  # times its threshold; raising it finds fewer further animals
LATER_LOW_DOUBT_ALLOWANCE = 1.3  # times its threshold: what doubtful peaks may always add
LATER_LOW_DOUBT_PENALTY = 0.7  # times its threshold: the most that they may take away
LATER_LOW_COSTS = 0.7  # times its costs for onsets and jumps
LATER_LOW_DOUBT_SHARE = 0.2  # in place of its `doubt_share`

# A later high search has this share of the first one's threshold and allowance for doubtful peaks.
LATER_HIGH_SHARE = 0.6

LOW_SWEEP = SweepTuning(
    pattern=partial(pulse_train, miss=0.25),
    jitter=0.02,
    threshold_share=0.6,
    onset_cost=0.65,
)
HIGH_SWEEP = SweepTuning(
    pattern=partial(tone, decay=0.5, miss=0.0),
    jitter=0.016,
    threshold_share=0.08,
    onset_cost=0.42,
)
SWEEP_DOUBT_ALLOWANCE = 0.5  # times `lfc_threshold`: the most that doubtful peaks add to a sweep
