"""Whether audio has hit its recorder's limit."""

import numpy as np

from gputrack.kernels.resampling import full_scale

_NEAR_FULL_SCALE = 0.99
_FEWEST_SAMPLES = 3  # at the limit
# Audio that was turned down after it clipped has flat tops. Below this share of full scale, mere
# rounding could make those.
_LEAST_FLAT_TOP = 0.1
_LEAST_FLAT_SHARE = 1e-3  # of the samples; slow waves have a few equal ones at their tops


def is_clipped(samples: np.ndarray) -> bool:
    """Samples are of one channel, as integers or as floats with 1 for full scale."""
    scale = full_scale(samples.dtype)
    extremes = (samples.min(initial=0), samples.max(initial=0))
    return any(_is_limit(samples, extreme, abs(float(extreme)) / scale) for extreme in extremes)


def _is_limit(samples: np.ndarray, extreme: np.number, share_of_full_scale: float) -> bool:
    if share_of_full_scale < _LEAST_FLAT_TOP:
        return False
    is_extreme = samples == extreme
    if np.count_nonzero(is_extreme) < _FEWEST_SAMPLES:
        return False
    if _NEAR_FULL_SCALE <= share_of_full_scale <= 1:
        return True
    repeats = np.count_nonzero(is_extreme[2:] & is_extreme[1:-1] & is_extreme[:-2])
    return bool(repeats >= max(_FEWEST_SAMPLES, _LEAST_FLAT_SHARE * len(samples)))
