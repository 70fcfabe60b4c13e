"""Fitting a model to frames whose f0 is known."""

from collections.abc import Sequence

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.single.cepstrum_hmm.model import COEFFICIENTS, NOISE, CepstralModel

_LEAST_FRAMES = 10  # that training needs of voiced frames, and again of unvoiced ones
# A state's variance is drawn towards that of all the voiced states, as if it had this many more
# frames with their variance. Raising it steadies rare states, and makes all of them more alike.
_PRIOR_FRAMES = 20
_LEAST_VARIANCE = 1e-8
_RANGE_GAP = np.sqrt(2)  # half an octave; neighbouring states further apart are in different ranges


def fit_model(
    examples: Sequence[tuple[np.ndarray, np.ndarray]],
    rate: int,
    hop: float,
    window: float,
    splits: Sequence[float] = (),
) -> CepstralModel:
    """Learn a state for noise, and one for each period that the examples have.

    Parameters
    ----------
    examples
        Each is a pair of arrays for consecutive frames: their cepstra, of shape
        (frame, COEFFICIENTS), and their f0 in Hz, which is 0 for noise and NaN if unknown.
    rate, hop, window
        How the cepstra were taken: in Hz, seconds and seconds.
    splits
        The frequencies, in Hz, at which one range ends and the next begins. Without them, a new
        range begins wherever half an octave holds no example.

    Raises
    ------
    GputrackError
        If there are too few voiced frames, or too few of noise.
    """
    cepstra, f0 = (np.concatenate(arrays) for arrays in zip(*examples, strict=True))
    _require_enough(f0)
    state = _states(f0, rate)
    is_known = f0 >= 0
    sizes = np.bincount(state[is_known])
    means, variances = _gaussians(cepstra[is_known], state[is_known], sizes)
    state_f0 = np.bincount(state[is_known], f0[is_known]) / sizes
    lengths = [len(example_f0) for _, example_f0 in examples]
    return CepstralModel(
        rate=rate,
        hop=hop,
        window=window,
        ranges=_ranges(state_f0, splits),
        f0=state_f0,
        means=means,
        variances=variances,
        counts=_transition_counts(state, is_known, lengths),
    )


def _require_enough(f0: np.ndarray) -> None:
    voiced = np.sum(f0 > 0)
    unvoiced = np.sum(f0 == 0)
    if voiced < _LEAST_FRAMES or unvoiced < _LEAST_FRAMES:
        raise GputrackError(
            f"training needs {_LEAST_FRAMES} voiced and {_LEAST_FRAMES} unvoiced frames at least, "
            f"and has {voiced} and {unvoiced}; give more, with some background around the calls"
        )


def _states(f0: np.ndarray, rate: int) -> np.ndarray:
    """Each frame's state: the rank of its period in whole samples, or NOISE if it has no f0."""
    is_voiced = f0 > 0
    periods = np.zeros(len(f0))
    periods[is_voiced] = np.rint(rate / f0[is_voiced])
    _, state = np.unique(periods, return_inverse=True)
    return state


def _gaussians(
    cepstra: np.ndarray, state: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of each (state, coefficient). `sizes` counts each state's frames."""
    sums = np.zeros((len(sizes), COEFFICIENTS))
    np.add.at(sums, state, cepstra)
    means = sums / sizes[:, None]

    squares = np.zeros_like(sums)
    np.add.at(squares, state, (cepstra - means[state]) ** 2)
    voiced_variance = squares[1:].sum(axis=0) / sizes[1:].sum() + _LEAST_VARIANCE
    variances = (squares + _PRIOR_FRAMES * voiced_variance) / (sizes[:, None] + _PRIOR_FRAMES)
    return means, variances


def _ranges(state_f0: np.ndarray, splits: Sequence[float]) -> np.ndarray:
    """The range of each state. The voiced states fall in frequency, so range 1 is the highest."""
    voiced_f0 = state_f0[1:]
    if splits:
        splits_below = np.searchsorted(np.sort(splits), voiced_f0)
        begins_range = np.diff(splits_below) != 0
    else:
        begins_range = voiced_f0[:-1] > _RANGE_GAP * voiced_f0[1:]
    return np.cumsum([NOISE, 1, *begins_range])


def _transition_counts(state: np.ndarray, is_known: np.ndarray, lengths: list[int]) -> np.ndarray:
    """How often each state is followed by each other, within examples of these lengths."""
    has_next = is_known[:-1] & is_known[1:]
    last_frames = np.cumsum(lengths) - 1
    has_next[last_frames[:-1]] = False
    state_count = state.max() + 1
    counts = np.zeros((state_count, state_count))
    np.add.at(counts, (state[:-1][has_next], state[1:][has_next]), 1)
    return counts
