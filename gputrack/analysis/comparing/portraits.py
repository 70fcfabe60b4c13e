"""All that a ruler knows of a sound, and how the method `contour` weighs an outline to make it."""

from typing import NamedTuple

import numpy as np

from gputrack.analysis.comparing.outlines import Outline
from gputrack.presets import Preset

_FEATURES = 4
_TRAITS = 3
_MOST_VARIETY = 1.0  # that one feature of one frame adds, just as for the cost of an alignment


class Portrait(NamedTuple):
    """One sound. The distance between two is made of those between their parts:

    (series / both leeways + traits) * timbres
    """

    series: np.ndarray  # (feature, frame), to be aligned; no frames if there is nothing to compare
    leeway: float = 1.0
    traits: np.ndarray = np.empty(0)  # of the whole sound; their differences add up
    timbre: np.ndarray = np.empty(0)  # from `timbre_of`, if it is compared


class Weights(NamedTuple):
    """Raising one makes that field of an `Outline` count for more.

    `benchmarks/type_weights.py` fits them, so that calls of one type are seldom over 1 apart.
    """

    # Of each frame. A difference of 1, once weighted, is a plain mismatch and costs the most.
    pitch: float
    slope: float
    clearness: float
    roughness: float
    # Of the whole call.
    duration: float
    mean_pitch: float
    high_voice: float
    # Repeats of a winding call differ more than those of a flat one. This allows for that.
    variety: float
    unit: float = 1.0  # divides the distance
    with_timbre: bool = False


PULSED = Weights(1.2, 0.35, 1.6, 0.25, 0.03, 0.0, 0.1, 1.1, 0.34)
PULSED_CLIPS = Weights(1.6, 0.45, 2.2, 0.35, 0.04, 0.0, 0.09, 1.0, 0.35, True)
TONAL = Weights(1.4, 0.8, 0.0, 0.2, 0.05, 0.06, 0.0, 0.9, 0.13)


def weights_for(preset: Preset, has_only_clips: bool) -> Weights:
    """Timbre is compared only among clips, as a result must do without its audio."""
    if not preset.has_high_voice:
        return TONAL
    return PULSED_CLIPS if has_only_clips else PULSED


def portrait_of(outline: Outline | None, weights: Weights) -> Portrait:
    """Without a timbre."""
    if outline is None:
        return Portrait(np.empty((_FEATURES, 0)), traits=np.zeros(_TRAITS))
    slope = weights.slope * outline.slope
    levels = np.array(
        [
            weights.pitch * outline.pitch,
            weights.clearness * outline.clearness,
            weights.roughness * outline.roughness,
        ]
    )
    from_flat = np.vstack([slope, levels - levels.mean(axis=1, keepdims=True)])
    variety = np.minimum(from_flat**2, _MOST_VARIETY).sum(axis=0).mean()
    traits = [
        weights.duration * outline.duration,
        weights.mean_pitch * outline.pitch.mean(),
        weights.high_voice * outline.high_voice,
    ]
    return Portrait(
        series=np.vstack([slope, levels]),
        leeway=np.sqrt(weights.unit * (1 + weights.variety * variety)),
        traits=np.array(traits) / weights.unit,
    )
