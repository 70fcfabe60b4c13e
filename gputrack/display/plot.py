"""Contours over a spectrogram."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gputrack.display.spectrogram import Spectrogram, spectrogram
from gputrack.errors import GputrackError
from gputrack.formats.output import new_file
from gputrack.formats.recordings.inputs import ARRAY_NOT_KEPT, recording_of
from gputrack.store.results.calls import Contour
from gputrack.store.results.result import (
    Result,
    components_of,
    is_of_an_array,
    require_tracked,
    timeline_of,
)
from gputrack.store.timeline import Recording
from gputrack.wording import count

FIGURE: dict[str, Any] = {"figsize": (14, 5.5), "dpi": 110, "layout": "constrained"}
_NO_AUDIO = "the audio has moved or changed; give it with --audio for a spectrogram"
_MAKER = "gputrack plot"  # in a picture's metadata, by which it is known as gputrack's own
_MAKER_KEYS = {".png": "Software", ".pdf": "Creator", ".svg": "Creator"}

# Which seconds are shown, unless the user says.
_USUAL_SPAN = 15.0
_LONGEST_SHOWN_WHOLE = 45.0
_LEAD = 0.5  # before the first contour
_TAIL = 2.0  # at the end, in which a contour would start too late to be seen whole

_USUAL_TOP_HZ = 12_000.0
_HEADROOM = 1.1  # the top of the picture over the highest contour, if that is above the usual
_LOWEST_TOP_HZ = 100
_HZ_PER_KHZ = 1000

# The spectrogram's greys.
_COLUMNS = 1800
_QUIET_PERCENTILE = 45  # is white
_LOUD_PERCENTILE = 99.9  # is nearly black
_BLACK_ABOVE_LOUD_DB = 5
_WIDEST_RANGE_DB = 70
_NARROWEST_RANGE_DB = 25  # so that noise alone stays pale

_COLOURS = ("#e8590c", "#1c7ed6", "#d6336c", "#2f9e44", "#9c36b5", "#f59f00", "#0c8599")
_POINT_SIZES = (11, 4)  # for the first component and the second
_PALEST = 0.15  # the opacity of a point whose confidence is 0


class Picture(NamedTuple):
    """What is to be drawn."""

    result: Result
    recording: Recording | None  # without one, the contours are drawn alone
    start: float  # seconds
    end: float
    channel: int
    top_hz: float
    rows: np.ndarray  # of the result's table: the contours in view


def compose(
    result: Result,
    start: float | None,
    end: float | None,
    channel: int | None,
    top_hz: float | None,
    audio: Sequence[str],
    notes: list[str],
) -> Picture:
    """Complete and check what the user gave. `audio` is where the recording has moved to."""
    start, end = _choose_span(result, start, end)
    channel = result.channels[0] if channel is None else channel
    require_tracked(result, channel)
    table = result.table
    is_in_span = (table["end"] >= start) & (table["start"] <= end)
    rows = np.flatnonzero(is_in_span & (table["channel_number"] == channel))
    if top_hz is None:
        top_hz = max(_USUAL_TOP_HZ, _HEADROOM * float(table["f0_max"][rows].max(initial=0)))
    if not top_hz >= _LOWEST_TOP_HZ:
        raise GputrackError(
            f"the top of the picture must be {_LOWEST_TOP_HZ} Hz or more, not {top_hz}"
        )
    top_hz = min(top_hz, result.sample_rate / 2)
    recording = recording_of(result, audio, (start, end), notes)
    if recording is None:
        notes.append(ARRAY_NOT_KEPT if is_of_an_array(result) else _NO_AUDIO)
    return Picture(result, recording, start, end, channel, top_hz, rows)


def draw(picture: Picture, axes: Axes) -> None:
    """Seconds run along x, and kHz along y."""
    span = (picture.start, picture.end)
    if picture.recording:
        levels = spectrogram(picture.recording, picture.channel, *span, picture.top_hz, _COLUMNS)
        _draw_spectrogram(axes, levels, span)
    _draw_contours(axes, picture.result, picture.rows)
    axes.set(xlim=span, xlabel="Time (s)")
    axes.set(ylim=(0, picture.top_hz / _HZ_PER_KHZ), ylabel="Frequency (kHz)")
    axes.ticklabel_format(useOffset=False, style="plain")
    calls = count(len(set(picture.result.table["call"][picture.rows])), "call")
    title = f"{_files_in_view(picture)}, channel {picture.channel}: {calls} in view"
    axes.set_title(title, loc="left", parse_math=False)


def save(picture: Picture, path: Path, overwrite: bool = False) -> None:
    """As a PNG, PDF or SVG file, by the path's suffix."""
    suffix = path.suffix.lower()
    if suffix not in _MAKER_KEYS:
        raise GputrackError(f"{path} must end in {', '.join(_MAKER_KEYS)}; try {path.stem}.png")
    figure = Figure(**FIGURE)
    draw(picture, figure.subplots())
    with new_file(path, _MAKER.encode(), overwrite) as partial:
        figure.savefig(partial, format=suffix[1:], metadata={_MAKER_KEYS[suffix]: _MAKER})


def _choose_span(result: Result, start: float | None, end: float | None) -> tuple[float, float]:
    """With nothing given: all of a short recording, or the busiest part of a long one."""
    length = timeline_of(result).end
    if start is None:
        if end is not None:
            start = max(0.0, min(end, length) - _USUAL_SPAN)
        elif length <= _LONGEST_SHOWN_WHOLE:
            return 0.0, length
        else:
            start = _busiest_start(result, length)
    end = start + _USUAL_SPAN if end is None else end
    if not (0 <= start < length and start < end):
        raise GputrackError(
            f"{start:g} to {end:g} s is no part of the recording's {length:g} s; "
            f"try --start 0 --end {min(length, _USUAL_SPAN):g}"
        )
    return start, min(end, length)


def _busiest_start(result: Result, length: float) -> float:
    """Of the usual span that holds the most confident frames."""
    starts = result.table["start"]
    if not len(starts):
        return 0.0
    worth_before = np.cumsum([0, *result.table["frames"] * result.table["confidence"]])
    first_out_of_view = np.searchsorted(starts, starts + _USUAL_SPAN - _TAIL)
    worth_in_view = worth_before[first_out_of_view] - worth_before[:-1]
    return float(np.clip(starts[worth_in_view.argmax()] - _LEAD, 0, length - _USUAL_SPAN))


def _files_in_view(picture: Picture) -> str:
    timeline = timeline_of(picture.result)
    first = round(picture.start * timeline.sample_rate)
    stop = round(picture.end * timeline.sample_rate)
    names = [
        name or "an array"
        for source, name in zip(timeline.sources, timeline.names, strict=True)
        if source.start < stop and source.start + source.samples > first
    ]
    if not names:
        return "no audio"
    return names[0] if names[0] == names[-1] else f"{names[0]} to {names[-1]}"


def _draw_spectrogram(axes: Axes, levels: Spectrogram, span: tuple[float, float]) -> None:
    if np.isnan(levels.decibels).all():
        return
    quiet, loud = np.nanpercentile(levels.decibels, [_QUIET_PERCENTILE, _LOUD_PERCENTILE])
    axes.imshow(
        levels.decibels,
        origin="lower",
        aspect="auto",
        extent=(*span, 0, levels.top_hz / _HZ_PER_KHZ),
        cmap="gray_r",
        vmin=max(quiet, loud - _WIDEST_RANGE_DB),
        vmax=max(loud + _BLACK_ABOVE_LOUD_DB, quiet + _NARROWEST_RANGE_DB),
    )


def _draw_contours(axes: Axes, result: Result, rows: np.ndarray) -> None:
    """A colour for each call, and a point for each frame, paler where the tracker is less sure."""
    alike: dict[tuple[str, str], list[Contour]] = defaultdict(list)  # each is drawn in one go
    for row in rows:
        contour = result.contours[row]
        colour = _COLOURS[(contour.call - 1) % len(_COLOURS)]
        alike[contour.component, colour].append(contour)
    sizes = dict(zip(components_of(result), _POINT_SIZES, strict=False))
    for (component, colour), contours in alike.items():
        time = np.concatenate([contour.time for contour in contours])
        khz = np.concatenate([contour.f0 / _HZ_PER_KHZ for contour in contours], dtype=float)
        confidence = np.concatenate([contour.confidence for contour in contours], dtype=float)
        opacity: Any = _PALEST + (1 - _PALEST) * confidence
        axes.scatter(time, khz, sizes[component], colour, alpha=opacity, linewidths=0)
    for component, size in sizes.items():
        axes.plot([], [], color="black", linewidth=size**0.5, label=component)  # for the legend
    axes.legend(loc="upper right", title="a colour for each call")
