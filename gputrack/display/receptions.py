"""Levels and bearings as the report and the review show them. scatter.js reads these names."""

from math import isnan
from typing import NamedTuple

import numpy as np

from gputrack.store.results.reception import combined
from gputrack.store.results.result import Result, hydrophones_of


class Dot(NamedTuple):
    """One call. What is not known is None."""

    level: float | None = None  # dB
    clipped: bool = False
    bearing: float | None = None  # degrees
    bearing_sd: float | None = None


def dots_of(table: dict[str, np.ndarray]) -> dict[int, Dot]:
    """For each call in a table of contours, by its number."""
    calls = combined(table, table["call"])

    def rounded(name: str) -> list[float | None]:
        return [None if isnan(value) else value for value in calls[name].round(1).tolist()]

    clipped = calls["clipped"].tolist()
    dots = map(Dot, rounded("level"), clipped, rounded("bearing"), rounded("bearing_sd"))
    return dict(zip(np.unique(table["call"]).tolist(), dots, strict=True))


def measures_of(result: Result) -> dict[str, str]:
    """The title of each plot that it can have."""
    hydrophones = hydrophones_of(result)
    if hydrophones is None:
        return {}
    titles = {"level": f"Level, {hydrophones.level_unit}"}
    if hydrophones.spacing is not None:
        titles["bearing"] = "Bearing, degrees from broadside"
    return titles
