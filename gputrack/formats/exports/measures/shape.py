"""The shape of one contour: its spread, slopes, inflections, steps and modulation."""

from math import nan
from typing import NamedTuple

import numpy as np

from gputrack.formats.exports.measures.steps import find_steps, without_steps
from gputrack.formats.exports.measures.strays import without_strays
from gputrack.formats.exports.measures.turns import find_turns, without_jitter

_QUARTERS = np.array([0.25, 0.5, 0.75])
_END_SHARE = 0.1  # of the frames, over which the slope at each end is fitted
_FEWEST_END_FRAMES = 3


class Shape(NamedTuple):
    """Those with a default need more than one frame."""

    quarter1_hz: float
    quarter2_hz: float
    quarter3_hz: float
    range_hz: float
    sd_hz: float = nan
    slope_hz_per_s: float = nan
    start_slope_hz_per_s: float = nan
    end_slope_hz_per_s: float = nan
    abs_slope_hz_per_s: float = nan
    rise_slope_hz_per_s: float = nan  # also needs a rise
    fall_slope_hz_per_s: float = nan  # and a fall
    inflections: int = 0
    steps: int = 0
    modulation_depth_hz: float = nan  # these two need two inflections
    modulation_rate_hz: float = nan


def shape_of(time: np.ndarray, f0: np.ndarray, window: float) -> Shape:
    """Measure a contour.

    Parameters
    ----------
    time : ndarray of shape (frames,)
        In seconds, about evenly spaced.
    f0 : ndarray of shape (frames,)
        In Hz.
    window : float
        The seconds that a spectrogram of this kind of sound resolves. Anything briefer is jitter.
    """
    f0 = without_strays(f0)
    duration = time[-1] - time[0]
    first, second, third = np.interp(time[0] + _QUARTERS * duration, time, f0)
    shape = Shape(first, second, third, range_hz=np.ptp(f0))
    if len(f0) == 1:
        return shape

    end_frames = max(_FEWEST_END_FRAMES, round(_END_SHARE * len(f0)))
    window_frames = window / duration * (len(f0) - 1)
    steps = find_steps(np.log(f0), window_frames)
    # Turns are judged in proportion to the pitch, and then measured in Hz.
    turns = find_turns(without_steps(np.log(f0), steps), window_frames)
    swings_hz = np.diff(without_jitter(without_steps(f0, steps), window_frames)[turns])
    seconds = np.diff(time[turns])
    shape = shape._replace(
        sd_hz=f0.std(ddof=1),
        slope_hz_per_s=(f0[-1] - f0[0]) / duration,
        start_slope_hz_per_s=_fitted_slope(time[:end_frames], f0[:end_frames]),
        end_slope_hz_per_s=_fitted_slope(time[-end_frames:], f0[-end_frames:]),
        abs_slope_hz_per_s=np.abs(swings_hz).sum() / duration,
        rise_slope_hz_per_s=_mean_slope(swings_hz, seconds, swings_hz > 0),
        fall_slope_hz_per_s=_mean_slope(swings_hz, seconds, swings_hz < 0),
        inflections=len(seconds) - 1,
        steps=len(steps),
    )
    between_inflections = slice(1, -1)
    if not len(seconds[between_inflections]):
        return shape
    return shape._replace(
        modulation_depth_hz=np.abs(swings_hz[between_inflections]).mean(),
        modulation_rate_hz=1 / (2 * seconds[between_inflections].mean()),
    )


def _fitted_slope(time: np.ndarray, f0: np.ndarray) -> float:
    centred = time - time.mean()
    return float(centred @ (f0 - f0[0]) / (centred @ centred))


def _mean_slope(swings_hz: np.ndarray, seconds: np.ndarray, is_wanted: np.ndarray) -> float:
    return swings_hz[is_wanted].sum() / seconds[is_wanted].sum() if is_wanted.any() else nan
