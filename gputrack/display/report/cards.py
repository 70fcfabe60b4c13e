"""What the report's page is told of each call."""

from typing import NamedTuple

import numpy as np

from gputrack.display.receptions import Dot, dots_of
from gputrack.display.report import media
from gputrack.display.spectrograms.renderer import checked_top
from gputrack.formats.exports.origins import Origin, Origins
from gputrack.presets import Preset
from gputrack.store.results.calls import Call, Contour, longest_contour
from gputrack.store.results.result import Result, given_label_of, preset_of, timeline_of, type_of

# Seconds that are shown of a call, and on either side of it. These and the Hz are at scale 1.
_LONGEST = 12.0
_LEAST_MARGIN = 0.03
_MOST_MARGIN = 0.2
_MARGIN_SHARE = 0.15  # of the call's duration

# A picture's top rises in steps, and its contours stay in the lower nine tenths.
_TOP_STEP_HZ = 2000
_FILLED_OF_A_STEP_HZ = 1800

_FEWEST_POINTS = 60  # with which a contour is drawn
_FRAMES_A_POINT = 5  # in a longer contour
_POINT = "%.0f,%.1f"
_TO_THE_SECOND = len("2024-05-28T10:00:00")


class Window(NamedTuple):
    """What a call's picture shows."""

    start: float  # seconds
    end: float
    top_hz: float


class Card(NamedTuple):
    """One call. page.js reads these names."""

    id: int
    channel: int
    start: float  # seconds
    duration: float
    confidence: float
    status: str
    label: str
    guessed: bool  # the label is only that of the nearest labelled call
    group: int
    medoid: bool
    file: str
    offset: float  # seconds into that file
    when: str
    dot: Dot
    view: Window
    contours: list[dict[str, str | int]]  # the component, median f0 and SVG points of each


def cards_of(result: Result, top_hz: float | None) -> list[Card]:
    """Without `top_hz`, each picture is as high as the preset says, or as its call needs."""
    origins = Origins(timeline_of(result))
    preset = preset_of(result)
    dots = dots_of(result.table)
    cards = []
    for call in result.calls:
        own_top_hz = _top_hz(call, preset) if top_hz is None else top_hz
        window = _window(call, checked_top(own_top_hz, result.sample_rate), preset.scale)
        cards.append(_card(result, call, origins.of(call.start), dots[call.id], window))
    return cards


def _card(result: Result, call: Call, origin: Origin, dot: Dot, window: Window) -> Card:
    call_type = type_of(result, call.id)
    label = longest_contour(call).label or given_label_of(result, call.id)
    return Card(
        id=call.id,
        channel=call.channel,
        start=call.start,
        duration=round(call.end - call.start + result.hop, 4),
        confidence=round(call.confidence, 3),
        status=call.status,
        label=label or call_type.nearest_label,
        guessed=not label and bool(call_type.nearest_label),
        group=call_type.group,
        medoid=call_type.is_medoid,
        file=call.contours[0].file,
        offset=float(origin.offset),
        when=_when(origin),
        dot=dot,
        view=window,
        contours=[_drawn(contour, window) for contour in call.contours],
    )


def _top_hz(call: Call, preset: Preset) -> float:
    highest = max(float(contour.f0.max()) for contour in call.contours)
    steps = np.ceil(highest * preset.scale / _FILLED_OF_A_STEP_HZ)
    return max(float(preset.report.top_hz), steps * _TOP_STEP_HZ / preset.scale)


def _window(call: Call, top_hz: float, scale: float) -> Window:
    margin = min(
        scale * _MOST_MARGIN, scale * _LEAST_MARGIN + _MARGIN_SHARE * (call.end - call.start)
    )
    end = min(call.end, call.start + scale * _LONGEST)
    return Window(call.start - margin, end + margin, top_hz)


def _drawn(contour: Contour, window: Window) -> dict[str, str | int]:
    frames = len(contour.time)
    spread = np.linspace(0, frames - 1, max(_FEWEST_POINTS, frames // _FRAMES_A_POINT))
    kept = np.unique(spread.astype(int))
    xs = (contour.time[kept] - window.start) / (window.end - window.start) * media.WIDTH
    ys = (1 - contour.f0[kept] / window.top_hz) * media.HEIGHT
    coordinates = np.column_stack([xs, ys]).ravel().tolist()
    points = " ".join([_POINT] * len(kept)) % tuple(coordinates)
    median_hz = round(float(np.median(contour.f0)))
    return {"component": contour.component, "f0": median_hz, "points": points}


def _when(origin: Origin) -> str:
    moment = (origin.utc or origin.clock_time)[:_TO_THE_SECOND].replace("T", " ")
    return f"{moment} UTC" if origin.utc else moment
