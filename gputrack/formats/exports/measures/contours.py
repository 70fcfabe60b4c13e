"""All the measures of each contour, in the order of their columns."""

from collections.abc import Iterator
from typing import Any

from gputrack.formats.exports.chosen import Chosen
from gputrack.formats.exports.measures.pitch import Measures, measure
from gputrack.formats.exports.measures.shape import Shape, shape_of
from gputrack.formats.exports.measures.surroundings import RECEPTION_COLUMNS, contour_receptions
from gputrack.store.results.calls import Contour
from gputrack.store.results.result import preset_of

_MEASURES = [
    *("start_s", "end_s", "confidence"),
    *Measures._fields,
    *Shape._fields,
    "strongest_harmonic",
    *RECEPTION_COLUMNS,
]
CONTOUR_COLUMNS = ["contour", "call", "channel", "component", *_MEASURES]


def contour_measures(chosen: Chosen) -> Iterator[tuple[Contour, dict[str, Any]]]:
    """Each chosen contour, with its columns after `component`. None or NaN stands for a blank."""
    window = preset_of(chosen.result).report.window
    receptions = contour_receptions(chosen).values()
    for contour, *reception in zip(chosen.contours(), *receptions, strict=True):
        values = [
            contour.start,
            contour.end,
            contour.confidence.mean(),
            *measure([contour]),
            *shape_of(contour.time, contour.f0, window),
            *reception,
        ]
        yield contour, dict(zip(_MEASURES, values, strict=True))
