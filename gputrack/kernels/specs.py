"""What a tracker tells the kernels: plain host values, the same for every device.

They are named tuples because Numba takes those as arguments.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np

DeviceArray: TypeAlias = Any  # NumPy on the CPU, CuPy on a GPU

GROUP = 16  # consecutive frames that are transformed together
BLOCK = 64  # frames that share one background spectrum
PROBE_STEP = BLOCK // GROUP  # a block's power is measured on every fourth frame
MAX_PEAKS = 64  # for each frame and view; the lowest in frequency are kept
MAX_STEP = 7  # candidates that a contour may move between frames without a jump
CANDIDATE_MULTIPLE = 64  # rows of candidates are padded to a multiple of this
UNVOICED = -1  # in a path of candidate numbers
SILENCE = 1e-30  # power at or below this is digital silence
LEVEL_UNIT = 0.1  # levels are kept as bytes, in steps of this many nats (0.43 dB)
LEVEL_ORIGIN = 10.0  # the level of a byte of 0
LAYER_MULTIPLE = 32  # a layer's outputs are padded to a multiple of this


class Signal(NamedTuple):
    """Part of one channel, taken to be zero outside `samples`."""

    samples: DeviceArray  # int16 or int32 at full scale, or float32
    start: int  # position of samples[0], counted from the start of the recording


class Resampler(NamedTuple):
    """Output n is taps[n * down % up] times the inputs from n * down // up - lead onwards."""

    up: int
    down: int
    lead: int
    taps: np.ndarray  # (up, a multiple of 4) float32


class View(NamedTuple):
    """One short-time spectrum. Frame k is centred on the sample nearest to k * hop."""

    hop: float  # samples
    taper: np.ndarray  # float32, zero-padded on both sides to a power of two
    bin_hz: float
    first_bin: int  # peaks are sought from this bin
    stop_bin: int  # up to this one
    bins: int  # bins that are computed, from 0
    lobe: int  # half-width of a steady tone, in bins
    surround: int  # half-width of the neighbourhood that a peak must stand out from


class Background(NamedTuple):
    """How the power of the blocks around a block becomes its noise floor."""

    reach: int  # blocks on either side
    quantile: float
    brief: bool  # the audio is too short to tell steady calls from noise by time alone
    ceiling: float  # if so, the floor is at most this times that quantile of nearby bins


class Picking(NamedTuple):
    """What counts as a peak. All are natural logarithms of power ratios."""

    threshold: float  # over the floor
    surround_bias: float  # added to the mean of the neighbourhood
    dynamic_range: float  # the floor is at most this far below the frame's strongest bin


class LowWeighting(NamedTuple):
    """Mu-law weights for the low voice; doubtful are peaks that the high voice may explain."""

    mu: float
    full: float  # prominence that earns a weight of 1
    top_hz: float  # higher peaks are ignored
    high_from_hz: float  # a tone above this cannot be a low fundamental
    tolerance: float  # relative


class HighWeighting(NamedTuple):
    """Weights for the high voice; doubtful are peaks on harmonics of the low voice."""

    full: float
    bottom_hz: float  # lower peaks are ignored
    tolerance: float  # a peak is on a harmonic within this share of its frequency,
    slack: float  # or within this share of the low fundamental
    dense_from: float  # above this harmonic, neighbours are alike in level,
    margin: float  # so a peak that exceeds them by this is not in doubt


class Claim(NamedTuple):
    """Which peaks a path explains: those near enough to a multiple of its f0."""

    tolerance: float  # as a share of the peak's frequency,
    slack_hz: float  # plus this,
    widest: float  # but no more than this share of f0


class Voice(NamedTuple):
    """The candidates for one voice, their harmonic templates and the costs of the search.

    A peak in log-frequency bin b of view v adds its weight times
    gain[v, c] * templates[offsets[v, b] + c] to the score of candidate c.
    """

    log_lowest: float  # natural logarithm of the first candidate in Hz
    log_step: float
    candidates: int
    log_first_bin: float
    bins_per_log: float
    offsets: np.ndarray  # (views, bins) int32
    templates: np.ndarray  # flat, float32
    gain: np.ndarray  # (views, padded candidates) float32
    doubt_share: float  # doubtful peaks add at most this share of the others' score,
    doubt_allowance: float  # plus this,
    doubt_penalty: float  # and take away at most this
    threshold: float  # the score of an unvoiced frame
    onset_cost: float
    jump_cost: float
    step_cost: float
    cross_cost: float
    tolerance: float  # relative distance within which a peak is a harmonic, when refining
    snr_low_hz: float
    snr_high_hz: float


class Sweeping(NamedTuple):
    """What a sweep pays, in place of its voice's costs for steps and jumps."""

    bend_cost: float  # times the square of the candidates by which a step departs from the slope
    memory: float  # the share of the old slope in the new; the rest is the latest step
    least_slope: float  # candidates a frame, below which a path is at rest,
    rest_share: float  # and loses up to this share of its score


class Dense(NamedTuple):
    """One setting of the published tracker. Frame k is centred on the sample nearest k * hop."""

    hop: float  # samples
    basis: np.ndarray  # (window, 2 * bins) float32: the tapered cosines, then the sines
    mu: float
    templates: np.ndarray  # (bins, candidates) float32
    lags: np.ndarray  # int32: the shift in bins for each step of candidates, falling to rising


class Levels(NamedTuple):
    """A spectrogram over the noise floor, as bytes: (group of rows, bin, row within the group).

    Two more bins follow the view's own: the level of each row's loudest bin, and the mean level.
    """

    values: DeviceArray  # int8
    bin_hz: float
    first_bin: int
    stop_bin: int


class Paths(NamedTuple):
    """What the searches proposed: the low voice's paths, the high's, then a sweep's for each."""

    f0: np.ndarray  # (path, row) float32: Hz, or 0
    score: np.ndarray  # (path, row) float32: the template score
    level: np.ndarray  # (path, row) float32: the natural logarithm of the SNR
    lows: int  # paths of the low voice
    highs: int


class Points(NamedTuple):
    """The frames to judge, in runs of consecutive rows. Each array has an item for each point."""

    path: np.ndarray  # int32
    row: np.ndarray  # int32
    f0: np.ndarray  # float32; where the path has none, that of its nearest frame
    level: np.ndarray  # float32; likewise
    room: np.ndarray  # (point, 2) int32: the points of its run that lie before it, and after it
    segment: np.ndarray  # (point, 2) int32: the first and the last row of its search segment


class Layer(NamedTuple):
    """One layer of a network. With three taps it also sees the points `dilation` to each side."""

    weights: np.ndarray  # (taps, inputs, outputs) float32
    bias: np.ndarray
    dilation: int
    rectified: bool  # negative outputs become 0
    residual: bool  # the input of the layer before this one is added
