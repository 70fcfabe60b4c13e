"""A plot, by Matplotlib."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from gputrack.display.colours import colour_of
from gputrack.display.plot.composing import Picture
from gputrack.display.spectrograms.greys import WHITE
from gputrack.display.spectrograms.renderer import Renderer, Size
from gputrack.errors import GputrackError
from gputrack.formats.output import new_file
from gputrack.store.results.calls import UNREVIEWED, Contour
from gputrack.wording import count

FIGURE: dict[str, Any] = {"figsize": (14, 5.5), "dpi": 110, "layout": "constrained"}
_MAKER = "gputrack plot"  # in a picture's metadata, by which it is known as gputrack's own
_MAKER_KEYS = {".png": "Software", ".pdf": "Creator", ".svg": "Creator"}

_SPECTROGRAM = Size(1800, 700)
_HZ_PER_KHZ = 1000

_POINT_SIZES = {"lfc": 11}
_USUAL_POINT_SIZE = 3  # leaves a whistle to be seen beside its contour
_PALEST = 0.15  # the opacity of a point whose confidence is 0
_MOST_NUMBERED = 60  # calls; the numbers of more would hide them
_MOST_WITH_STATUS = 12
_NUMBER: dict[str, Any] = {
    "xytext": (0, 6),
    "textcoords": "offset points",
    "fontweight": "bold",
    "path_effects": [withStroke(linewidth=3, foreground="white")],
}


def draw(picture: Picture, axes: Axes) -> None:
    """Seconds run along x, and kHz along y."""
    area = picture.area
    span = (area.start, area.end)
    band = (area.bottom_hz / _HZ_PER_KHZ, area.top_hz / _HZ_PER_KHZ)
    if picture.recording:
        greys = np.asarray(Renderer(picture.recording).picture(area, picture.look, _SPECTROGRAM))
        axes.imshow(greys, "gray", aspect="auto", extent=(*span, *band), vmin=0, vmax=WHITE)
    found = "not tracked"
    if picture.contours is not None:
        _draw_contours(axes, picture, picture.contours)
        _number_calls(axes, picture, picture.contours)
        found = f"{count(len({contour.call for contour in picture.contours}), 'call')} in view"
    axes.set(xlim=span, xlabel="Time (s)")
    axes.set(ylim=band, ylabel="Frequency (kHz)")
    axes.ticklabel_format(useOffset=False, style="plain")
    title = f"{_files_in_view(picture)}, channel {area.channel}: {found}"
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


def _files_in_view(picture: Picture) -> str:
    timeline = picture.timeline
    first = round(picture.area.start * timeline.sample_rate)
    stop = round(picture.area.end * timeline.sample_rate)
    names = [
        name or "an array"
        for source, name in zip(timeline.sources, timeline.names, strict=True)
        if source.start < stop and source.start + source.samples > first
    ]
    if not names:
        return "no audio"
    return names[0] if names[0] == names[-1] else f"{names[0]} to {names[-1]}"


def _draw_contours(axes: Axes, picture: Picture, in_view: list[Contour]) -> None:
    """A colour for each call, and a point for each frame, paler where the tracker is less sure."""
    alike: dict[tuple[str, str], list[Contour]] = defaultdict(list)  # each is drawn in one go
    for contour in in_view:
        alike[contour.component, colour_of(contour.call, picture.tracked_calls)].append(contour)
    sizes = {name: _POINT_SIZES.get(name, _USUAL_POINT_SIZE) for name in picture.components}
    for (component, colour), contours in alike.items():
        time = np.concatenate([contour.time for contour in contours])
        khz = np.concatenate([contour.f0 / _HZ_PER_KHZ for contour in contours], dtype=float)
        confidence = np.concatenate([contour.confidence for contour in contours], dtype=float)
        opacity: Any = _PALEST + (1 - _PALEST) * confidence
        axes.scatter(time, khz, sizes[component], colour, alpha=opacity, linewidths=0)
    for component, size in sizes.items():
        axes.plot([], [], color="black", linewidth=size**0.5, label=component)  # for the legend
    axes.legend(loc="upper right", title="a colour for each call")


def _number_calls(axes: Axes, picture: Picture, in_view: list[Contour]) -> None:
    """Above the first frame in view of each call's lowest contour."""
    highest_first = sorted(in_view, key=lambda contour: -contour.f0.mean())
    lowest_of_call = {contour.call: contour for contour in highest_first}
    if len(lowest_of_call) > _MOST_NUMBERED:
        return
    for call, contour in sorted(lowest_of_call.items()):
        time = max(contour.start, picture.area.start)
        khz = float(np.interp(time, contour.time, contour.f0)) / _HZ_PER_KHZ
        has_room = len(lowest_of_call) <= _MOST_WITH_STATUS
        status = f" {contour.status}" if has_room and contour.status != UNREVIEWED else ""
        colour = colour_of(call, picture.tracked_calls)
        axes.annotate(f"{call}{status}", (time, khz), color=colour, **_NUMBER)
