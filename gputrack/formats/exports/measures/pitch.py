"""The measures that a contour has, and a call for each of its components."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.formats.exports.measures.strays import without_strays
from gputrack.store.results.calls import Call, Contour


class Measures(NamedTuple):
    """Of one contour, or of all that a call has of one component."""

    start_hz: float
    end_hz: float
    min_hz: float
    median_hz: float
    mean_hz: float
    max_hz: float
    duration_s: float  # without the gaps between the contours
    snr_db: float  # of the mean power; NaN if the method has no measure of it


def measure(contours: Sequence[Contour]) -> Measures:
    f0 = np.concatenate([without_strays(contour.f0) for contour in contours])
    snr = np.concatenate([contour.snr for contour in contours]).astype(float)
    return Measures(
        start_hz=f0[0],
        end_hz=f0[-1],
        min_hz=f0.min(),
        median_hz=float(np.median(f0)),
        mean_hz=f0.mean(),
        max_hz=f0.max(),
        duration_s=sum(contour.end - contour.start for contour in contours),
        snr_db=float(10 * np.log10(np.mean(10 ** (snr / 10)))),
    )


def measure_components(call: Call, components: Sequence[str]) -> dict[str, Measures]:
    """For each of these components that the call has."""
    measures = {}
    for name in components:
        own = [contour for contour in call.contours if contour.component == name]
        if own:
            measures[name] = measure(own)
    return measures


def call_snr(measures: dict[str, Measures]) -> float:
    """That of the call's louder component, in dB."""
    return max(component.snr_db for component in measures.values())


def component_columns(components: Sequence[str]) -> list[str]:
    """Such as `lfc_start_hz`."""
    return [f"{name}_{column}" for name in components for column in Measures._fields]
