"""Single frames that lie off their contour."""

import numpy as np

_LEAST_LEAP = np.log(1.03)  # from its neighbours, for a frame to be a stray
_OVER_NEIGHBOURS = 3  # and that many times as far as those move from frame to frame
_END_CHANGES = 3  # from frame to frame, which tell how an end should go on


def without_strays(f0: np.ndarray) -> np.ndarray:
    """As float64, with each stray put where its neighbours point. The rest is unchanged."""
    mended = f0.astype(float)
    changes = np.diff(np.log(mended))
    if len(changes) <= _END_CHANGES or np.abs(changes).max() < _LEAST_LEAP:
        return mended
    strays = _inner_strays(changes)
    mended[strays] = (mended[strays - 1] + mended[strays + 1]) / 2
    _mend_first(mended)
    _mend_first(mended[::-1])
    return mended


def _inner_strays(changes: np.ndarray) -> np.ndarray:
    """The frames that leap away and straight back."""
    sizes = np.abs(changes)
    leap = np.minimum(sizes[:-1], sizes[1:])
    outer = np.pad(sizes, 1)
    usual = np.maximum(outer[:-3], outer[3:])
    turns_back = changes[:-1] * changes[1:] < 0
    is_stray = turns_back & (leap > np.maximum(_LEAST_LEAP, _OVER_NEIGHBOURS * usual))
    return 1 + np.flatnonzero(is_stray)


def _mend_first(f0: np.ndarray) -> None:
    first, *later = np.diff(np.log(f0[: _END_CHANGES + 2]))
    if abs(first) > max(_LEAST_LEAP, _OVER_NEIGHBOURS * max(map(abs, later))):
        f0[0] = f0[1] / np.exp(np.median(later))
