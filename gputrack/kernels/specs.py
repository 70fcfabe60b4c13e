"""What a tracker tells the kernels: plain host values, the same for every device.

They are named tuples because Numba takes those as arguments.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

DeviceArray: TypeAlias = Any  # NumPy on the CPU, CuPy on a GPU

GROUP = 16  # consecutive frames that are transformed together
BLOCK = 64  # frames that share one noise floor
PROBE_STEP = BLOCK // GROUP  # a block's power is measured on every fourth frame, called a probe
MAX_PEAKS = 64  # for each frame and view; the lowest in frequency are kept
MAX_STEP = 7  # candidates that a contour may move between frames without a jump
CANDIDATE_MULTIPLE = 64  # rows of candidates are padded to a multiple of this
UNVOICED = -1  # stands for no candidate, in a path of candidate numbers
SILENCE = 1e-30  # power at or below this is digital silence
LEVEL_UNIT = 0.1  # levels are kept as bytes, in steps of this many nats (0.43 dB)
LEVEL_ORIGIN = 10.0  # the level of a byte of 0, in nats over the floor
LAYER_MULTIPLE = 32  # a layer's outputs are padded to a multiple of this

# The effort that is spent on a group of rows in a view.
SKIPPED = 0  # it has no peaks, and its levels are those of the floor
LEVELS_ONLY = 1  # it has no peaks
IN_FULL = 2


class Signal(NamedTuple):
    """Part of one channel, taken to be zero outside `samples`."""

    samples: DeviceArray  # int16 or int32 at full scale, or float32
    start: int  # position of samples[0], counted from the start of the recording


class Resampler(NamedTuple):
    """A polyphase filter that multiplies the sample rate by up / down.

    Output n is taps[n * down % up] times the inputs from n * down // up - lead onwards.
    """

    up: int
    down: int
    lead: int  # how many inputs the filter reaches back
    taps: np.ndarray  # (up, a multiple of 4) float32: a row for each phase


class View(NamedTuple):
    """One short-time spectrum. Frame k is centred on the sample nearest to k * hop."""

    hop: float  # samples
    taper: np.ndarray  # float32, zero-padded on both sides to a power of two
    bin_hz: float  # the distance between bins
    first_bin: int  # the lowest bin that may be a peak
    stop_bin: int  # the bin after the highest that may be a peak
    bins: int  # bins that are computed, from 0
    lobe: int  # half-width of a steady tone, in bins
    surround: int  # half-width of the neighbourhood that a peak must stand out from, in bins


class Background(NamedTuple):
    """How the power of the blocks around a block becomes its noise floor."""

    reach: int  # blocks on either side
    quantile: float  # the floor is this quantile of their power
    brief: bool  # the audio is too short to tell steady calls from noise by time alone
    ceiling: float  # in brief audio, the floor is at most this times the quantile of nearby bins
    geometric: bool = False  # whether a block's power is the geometric mean of its probes
    deepest: float = 0.0  # the floor is at least this share of the strongest bin of those blocks


class Picking(NamedTuple):
    """What counts as a peak. All are natural logarithms of power ratios."""

    threshold: float  # by which a peak must exceed both the floor and its neighbourhood
    surround_bias: float  # added to the mean of the neighbourhood
    dynamic_range: float  # the floor is at most this far below the frame's strongest bin


class Salience(NamedTuple):
    """How a probe is held against the next, which for the last of a block is the one before.

    A bin's prominence is its level over both the floor and its neighbourhood. Each bin of the next
    probe is added to the most prominent bin within `reach` of it in this one, or to 0. The salience
    is the sum of what those pairs have over `threshold`.
    """

    stop_bin: int  # this bin and higher ones are ignored
    reach: int  # bins that a tone may move between probes
    threshold: float  # nats
    surround_bias: float  # nats that are added to the mean of a neighbourhood


class LowWeighting(NamedTuple):
    """Mu-law weights for the low voice. Peaks that the high voice may explain are doubtful."""

    mu: float  # raising it brings the weights of faint peaks nearer to those of strong ones
    full: float  # prominence that earns a weight of 1
    top_hz: float  # higher peaks are ignored
    high_from_hz: float  # a tone above this cannot be a low fundamental
    tolerance: float  # a peak is a multiple of such a tone within this share of its frequency


class HighWeighting(NamedTuple):
    """Weights for the high voice. Peaks on harmonics of the low voice are doubtful.

    A peak is on a harmonic if it is within `tolerance` or within `slack` of it. Such a peak is
    spared the doubt if it lies above harmonic `dense_from` and exceeds its neighbours by `margin`.
    """

    full: float  # the largest weight; below it, a weight is the peak's prominence
    bottom_hz: float  # lower peaks are ignored
    tolerance: float  # a share of the peak's frequency
    slack: float  # a share of the low fundamental
    dense_from: float  # the harmonic above which neighbours are alike in level
    margin: float  # nats


class Claim(NamedTuple):
    """Which peaks a path explains: those near enough to a multiple of its f0.

    A peak at `hz` may miss by `tolerance * hz + slack_hz`, but by no more than `widest * f0`.
    """

    tolerance: float
    slack_hz: float
    widest: float


class Voice(NamedTuple):
    """The candidates for one voice, their harmonic templates and the costs of the search.

    A peak in log-frequency bin b of view v adds its weight times
    gain[v, c] * templates[offsets[v, b] + c] to the score of candidate c.

    Doubtful peaks are summed apart. They add at most `doubt_share` of what the other peaks score,
    plus `doubt_allowance`. Costs are in the units of the score.
    """

    log_lowest: float  # natural logarithm of the first candidate in Hz
    log_step: float  # between neighbouring candidates
    candidates: int  # how many there are
    log_first_bin: float  # natural logarithm of the Hz at which log-frequency bin 0 begins
    bins_per_log: float  # log-frequency bins in a factor of e
    offsets: np.ndarray  # (views, bins) int32
    templates: np.ndarray  # flat, float32
    gain: np.ndarray  # (views, padded candidates) float32
    doubt_share: float
    doubt_allowance: float
    doubt_penalty: float  # the most that doubtful peaks may take away from a score
    threshold: float  # the score of an unvoiced frame
    onset_cost: float  # of leaving the unvoiced state, and again of returning to it
    jump_cost: float  # of moving to any candidate, however far
    step_cost: float  # for each candidate that a step moves
    cross_cost: float  # for each unit of cross-frame correlation that a step forgoes
    tolerance: float  # relative distance within which a peak is a harmonic, when refining
    snr_low_hz: float  # the bottom of the band in which the SNR is measured
    snr_high_hz: float  # the top of that band


class Sweeping(NamedTuple):
    """What a sweep pays, in place of its voice's costs for steps and jumps."""

    bend_cost: float  # times the square of the candidates by which a step departs from the slope
    memory: float  # the share of the old slope in the new; the rest is the latest step
    least_slope: float  # candidates a frame, below which a path begins to count as resting
    rest_share: float  # the share of its score that a path loses if it does not move at all


class Linking(NamedTuple):
    """The frames in which peaks are linked into ridges."""

    hop: float  # seconds
    window: float  # seconds
    worth: float  # of a frame, as a share of an independent one
    reach: int  # the most rows from a peak back to its predecessor


class Repeating(NamedTuple):
    """How periodicity is measured. Frame k is centred on the sample nearest to k * hop."""

    rate: float  # of the signal, in Hz
    hop: float  # samples
    window: float  # samples that are compared with what follows, or a period if that is longer
    nearby: int  # rows on either side, in which the loudest one is sought
    smoothing: int  # rows on either side, over which the outcome is averaged


class Dense(NamedTuple):
    """One setting of the published tracker. Frame k is centred on the sample nearest k * hop."""

    hop: float  # samples
    basis: np.ndarray  # (window, 2 * bins) float32: the tapered cosines, then the sines
    mu: float  # of the mu-law in Eq. 4
    templates: np.ndarray  # (bins, candidates) float32
    lags: np.ndarray  # int32: the shift in bins for each step of candidates, falling to rising


class Levels(NamedTuple):
    """A view's spectrogram, in bytes. A byte b is b * LEVEL_UNIT + LEVEL_ORIGIN over the floor.

    Two more bins follow the view's own: the level of each row's loudest bin, and the mean level.
    """

    values: DeviceArray  # (group of rows, bin, row within the group) int8
    bin_hz: float
    first_bin: int
    stop_bin: int


class Paths(NamedTuple):
    """What the searches proposed: the low voice's paths, the high's, then a sweep's for each."""

    f0: np.ndarray  # (path, row) float32: Hz, or 0
    score: np.ndarray  # (path, row) float32: the template score
    level: np.ndarray  # (path, row) float32: the natural logarithm of the SNR
    lows: int  # how many steady paths the low voice has
    highs: int  # how many steady paths the high voice has


class Points(NamedTuple):
    """The frames to judge, in runs of consecutive rows. Each array has an item for each point.

    Where its path has no pitch, a point takes the f0 and the level of the nearest frame with one.
    """

    path: np.ndarray  # int32
    row: np.ndarray  # int32
    f0: np.ndarray  # float32: Hz
    level: np.ndarray  # float32: the natural logarithm of the SNR
    room: np.ndarray  # (point, 2) int32: the points of its run that lie before it, and after it
    segment: np.ndarray  # (point, 2) int32: the first and the last row of its search segment


class Layer(NamedTuple):
    """One layer of a network. With three taps it also sees the points `dilation` to each side."""

    weights: np.ndarray  # (taps, inputs, outputs) float32
    bias: np.ndarray  # (outputs,) float32
    dilation: int
    rectified: bool  # negative outputs become 0
    residual: bool  # the input of the layer before this one is added
