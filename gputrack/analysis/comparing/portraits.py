"""All that a ruler knows of a sound, and how the method `contour` weighs an outline to make it."""

from typing import NamedTuple

import numpy as np

from gputrack.analysis.comparing.outlines import HIGH_PARTS, Outline
from gputrack.presets import Preset

_FEATURES = 4
_TRAITS = 3
_MOST_VARIETY = 1.0  # that one feature of one frame adds, just as for the cost of an alignment
_UNLIKE_HIGH_VOICES = 0.2  # in log f0: two that lie so far apart bring their calls no nearer


class Portrait(NamedTuple):
    """One sound. The distance between two is made of those between their parts:

    (series / both leeways + traits) * high voices * timbres
    """

    series: np.ndarray  # (feature, frame), to be aligned; no frames if there is nothing to compare
    leeway: float = 1.0
    traits: np.ndarray = np.empty(0)  # of the whole sound; their differences add up
    high_pitch: np.ndarray = np.zeros(HIGH_PARTS)
    relief: float = 0.0  # the share of the distance that the very same high voice takes off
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
    high_pitch: float  # under 1
    # Repeats of a winding call differ more than those of a flat one. This allows for that.
    variety: float
    unit: float = 1.0  # divides the distance
    with_timbre: bool = False


PULSED = Weights(
    pitch=1.27,
    slope=0.361,
    clearness=1.51,
    roughness=0.252,
    duration=0.0316,
    mean_pitch=0,
    high_voice=0.0533,
    high_pitch=0.394,
    variety=0.94,
    unit=0.303,
)
PULSED_CLIPS = Weights(
    pitch=1.18,
    slope=0.531,
    clearness=2.2,
    roughness=0.221,
    duration=0.0403,
    mean_pitch=0,
    high_voice=0.0893,
    high_pitch=0.372,
    variety=0.943,
    unit=0.276,
    with_timbre=True,
)
TONAL = Weights(
    pitch=1.82,
    slope=0.725,
    clearness=0,
    roughness=0.232,
    duration=0.035,
    mean_pitch=0.0614,
    high_voice=0,
    high_pitch=0,
    variety=0.925,
    unit=0.0732,
)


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
        high_pitch=outline.high_pitch,
        relief=weights.high_pitch * outline.high_trust,
    )


def high_voice_factors(
    pitches: np.ndarray, reliefs: np.ndarray, some: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """What multiplies the distance between the sounds of these numbers, which broadcast.

    `pitches` and `reliefs` are those of all portraits. A high voice is often missed, so the lack
    of one is no sign of another type. To share one is a sign of the same type.
    """
    apart = sum(np.abs(part[some] - part[others]) for part in pitches.T) / HIGH_PARTS
    likeness = np.maximum(1 - apart / _UNLIKE_HIGH_VOICES, 0)
    return 1 - np.minimum(reliefs[some], reliefs[others]) * likeness
