"""Fitting a model to frames whose f0 is known.

As published, each state learns only from its own frames. Those come from a call or two, so it
learns their timbre, and takes another kind of call for another pitch. Here each example is also
played faster and slower, so that every state meets many timbres, and their variances are pooled.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError
from gputrack.trackers.single.cepstrum_hmm.model import COEFFICIENTS, NOISE, CepstralModel

_LEAST_FRAMES = 10  # that training needs of voiced frames, and again of unvoiced ones
# A state's own variance is drawn towards that of all the voiced states, as if it had this many more
# frames with their variance. Raising it steadies rare states, and makes all of them more alike.
_PRIOR_FRAMES = 20
_LEAST_VARIANCE = 1e-8
_RANGE_GAP = np.sqrt(2)  # half an octave; neighbouring states further apart are in different ranges
_SPEEDS = np.geomspace(0.5, 2, 15)  # at which the examples are played
_OWN_VARIANCE = 0.15  # the share by which a state's variance may differ from the pooled one
# People label clear calls. Each state expects this share of their difference from noise.
_CLEARNESS = 0.7
_UNKNOWN = -1  # the period and the state of a frame that is not learnt from; those of noise are 0


class _Ranges(NamedTuple):
    """The ranges of pitch, as periods in whole samples. Range 1 is the first, and the highest."""

    shortest: np.ndarray
    longest: np.ndarray
    rate: int  # Hz

    @classmethod
    def of(cls, f0: np.ndarray, rate: int, splits: Sequence[float]) -> "_Ranges":
        voiced_f0 = f0[f0 > 0]
        periods, rank = np.unique(_periods(voiced_f0, rate), return_inverse=True)
        period_f0 = np.bincount(rank, voiced_f0) / np.bincount(rank)
        if splits:
            splits_below = np.searchsorted(np.sort(splits), period_f0)
            is_parted = np.diff(splits_below) != 0
        else:
            is_parted = period_f0[:-1] > _RANGE_GAP * period_f0[1:]
        return cls(periods[np.r_[True, is_parted]], periods[np.r_[is_parted, True]], rate)

    def holding(self, periods: np.ndarray) -> np.ndarray:
        """The range of each period. One that lies in none has that of noise."""
        number = np.searchsorted(self.shortest, periods, side="right")
        return np.where(periods <= self.longest[number - 1], number, NOISE)

    def periods_at(self, f0: np.ndarray, speed: float) -> np.ndarray:
        """The frames' periods at this speed, or _UNKNOWN where it takes them out of their range."""
        played = _periods(f0 * speed, self.rate)
        own = _periods(f0, self.rate)
        stays = (own != _UNKNOWN) & (self.holding(played) == self.holding(own))
        return np.where(stays, played, _UNKNOWN)


class _Tally(NamedTuple):
    """Sums over the frames of each state."""

    frames: np.ndarray
    f0: np.ndarray
    cepstra: np.ndarray  # (state, coefficient)
    squares: np.ndarray  # of those
    transitions: np.ndarray  # (state, next state)

    @classmethod
    def empty(cls, states: int) -> "_Tally":
        return cls(
            frames=np.zeros(states),
            f0=np.zeros(states),
            cepstra=np.zeros((states, COEFFICIENTS)),
            squares=np.zeros((states, COEFFICIENTS)),
            transitions=np.zeros((states, states)),
        )

    def add(self, cepstra: np.ndarray, f0: np.ndarray, state: np.ndarray) -> None:
        """Count consecutive frames."""
        is_known = state != _UNKNOWN
        known = state[is_known]
        np.add.at(self.frames, known, 1)
        np.add.at(self.f0, known, f0[is_known])
        np.add.at(self.cepstra, known, cepstra[is_known])
        np.add.at(self.squares, known, cepstra[is_known] ** 2)
        has_next = is_known[:-1] & is_known[1:]
        np.add.at(self.transitions, (state[:-1][has_next], state[1:][has_next]), 1)


def fit_model(
    examples: Sequence[tuple[np.ndarray, np.ndarray]],
    rate: int,
    hop: float,
    window: float,
    splits: Sequence[float] = (),
    as_published: bool = False,
) -> CepstralModel:
    """Learn a state for noise, and one for each period within the examples' ranges.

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
    as_published
        Learn from the examples at their own speed alone, and keep each state's own Gaussian.

    Raises
    ------
    GputrackError
        If there are too few voiced frames, or too few of noise.
    """
    all_f0 = np.concatenate([f0 for _, f0 in examples])
    all_f0[all_f0 > rate / 2] = np.nan
    _require_enough(all_f0)
    ranges = _Ranges.of(all_f0, rate, splits)
    speeds = [1.0] if as_published else _SPEEDS
    reached = [np.unique(ranges.periods_at(all_f0, speed)) for speed in speeds]
    periods = np.setdiff1d(np.concatenate(reached), [_UNKNOWN])  # one for each state
    tally = _Tally.empty(len(periods))
    for speed in speeds:
        playing = _playing_at(speed)
        for cepstra, f0 in examples:
            played = ranges.periods_at(f0, speed)
            state = np.where(played == _UNKNOWN, _UNKNOWN, np.searchsorted(periods, played))
            tally.add(cepstra @ playing, f0 * speed, state)

    means, variances = _gaussians(tally, len(speeds), as_published)
    # Each transition counts once, however many speeds it was learnt at.
    transitions = sum(np.sum((f0[:-1] >= 0) & (f0[1:] >= 0)) for _, f0 in examples)
    counts = tally.transitions * (transitions / max(tally.transitions.sum(), 1))
    return CepstralModel(
        rate=rate,
        hop=hop,
        window=window,
        ranges=ranges.holding(periods),
        f0=tally.f0 / tally.frames,
        means=means,
        variances=variances,
        counts=counts,
    )


def _require_enough(f0: np.ndarray) -> None:
    voiced = np.sum(f0 > 0)
    unvoiced = np.sum(f0 == 0)
    if voiced < _LEAST_FRAMES or unvoiced < _LEAST_FRAMES:
        raise GputrackError(
            f"training needs {_LEAST_FRAMES} voiced and {_LEAST_FRAMES} unvoiced frames at least, "
            f"and has {voiced} and {unvoiced}; give more, with some background around the calls"
        )


def _periods(f0: np.ndarray, rate: int) -> np.ndarray:
    """Each frame's period in whole samples, NOISE, or _UNKNOWN if the audio cannot hold its f0."""
    is_voiced = (f0 > 0) & (f0 <= rate / 2)
    periods = np.where(f0 == 0, NOISE, _UNKNOWN)
    periods[is_voiced] = np.rint(rate / f0[is_voiced])
    return periods


def _playing_at(speed: float) -> np.ndarray:
    """The matrix that turns cepstra into those of the same sound, played so many times as fast."""
    periods = np.arange(1, COEFFICIENTS + 1)
    return speed * np.sinc(periods[:, None] - speed * periods)


def _gaussians(tally: _Tally, speeds: int, as_published: bool) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the variance of each (state, coefficient), from a tally at so many speeds."""
    frames = tally.frames[:, None]
    means = tally.cepstra / frames
    squared_deviations = np.maximum(tally.squares - frames * means**2, 0)
    pooled = squared_deviations[1:].sum(axis=0) / frames[1:].sum() + _LEAST_VARIANCE
    prior_frames = _PRIOR_FRAMES * speeds
    variances = (squared_deviations + prior_frames * pooled) / (frames + prior_frames)
    if as_published:
        return means, variances
    fainter_means = means[NOISE] + _CLEARNESS * (means - means[NOISE])
    return fainter_means, pooled + _OWN_VARIANCE * (variances - pooled)
