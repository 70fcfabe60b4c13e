"""The picture of `tune`: each example as the new preset traces it, and the audio around one."""

from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from gputrack.analysis.tuning.examples import Role, pitch_range
from gputrack.analysis.tuning.tuning import Shown, Tuned
from gputrack.display.spectrograms.greys import WHITE, Look
from gputrack.display.spectrograms.renderer import Area, Renderer, Size
from gputrack.formats.output import new_file
from gputrack.store.timeline import Recording

_MAKER = "gputrack tune"  # in the picture's metadata, by which it is known as gputrack's own
SIGNATURE = _MAKER.encode()

_MOST_PANELS = 12
_COLUMNS = 3
_WIDTH = 14  # inches
_ROW_HEIGHT = 3.4
_DPI = 100
_MARGIN = 0.25  # of an example's duration, on either side
_HARMONICS_SHOWN = 4.5
_HEADROOM = 1.15  # over a box or a contour
_SURROUNDINGS = 40  # times an example's duration

_BOX_COLOUR = "#0072b2"
_EXAMPLE: dict[str, Any] = {"color": "#009e73", "linewidth": 5, "alpha": 0.45}
_TRACED: dict[str, Any] = {"color": "#d55e00", "linewidth": 1.4}


def save_examples(tuned: Tuned, recording: Recording, path: Path) -> None:
    """As a PNG file. An earlier one is replaced, as it shows an earlier preset."""
    worst_first = sorted(tuned.shown, key=lambda one: one.share)[:_MOST_PANELS]
    panels = sorted(worst_first, key=lambda one: one.example.place)
    columns = min(_COLUMNS, len(panels))
    rows = ceil(len(panels) / columns) + 1
    figure = Figure((_WIDTH, _ROW_HEIGHT * rows), _DPI, layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    renderer = Renderer(recording)
    look = Look(tuned.shown_window)

    for number, shown in enumerate(panels):
        axes = figure.add_subplot(grid[divmod(number, columns)])
        _draw(axes, shown, _area(shown, _MARGIN, recording), renderer, look, columns)
        aside = ", kept aside" if shown.example.role is Role.KEPT_ASIDE else ""
        axes.set_title(
            f"{shown.example.name}{aside}: {shown.share:.0%} traced", loc="left", parse_math=False
        )

    axes = figure.add_subplot(grid[-1, :])
    _draw(axes, panels[0], _area(panels[0], _SURROUNDINGS, recording), renderer, look, columns=1)
    axes.set_title(f"Around {panels[0].example.name}", loc="left", parse_math=False)
    keys = {"the example": _EXAMPLE, "traced with the preset": _TRACED}
    handles = [Line2D([], [], label=label, **style) for label, style in keys.items()]
    figure.legend(handles=handles, loc="outside lower right", ncols=len(keys))
    with new_file(path, SIGNATURE, overwrite=True) as unfinished:
        figure.savefig(unfinished, format="png", metadata={"Software": _MAKER})


def _area(shown: Shown, margin: float, recording: Recording) -> Area:
    example = shown.example
    start, end, channel = example.place.widened(margin * example.place.duration)
    first, last = shown.scene_span
    _, highest_hz = pitch_range(example.contours)
    top_hz = max(_HARMONICS_SHOWN * example.hz, _HEADROOM * highest_hz)
    nyquist = recording.timeline.sample_rate / 2
    if example.box and _HEADROOM * example.box[1] < nyquist:
        top_hz = max(top_hz, _HEADROOM * example.box[1])
    return Area(channel, max(start, first), min(end, last), 0.0, min(top_hz, nyquist))


def _draw(
    axes: Axes, shown: Shown, area: Area, renderer: Renderer, look: Look, columns: int
) -> None:
    size = Size(_WIDTH * _DPI // columns, round(_ROW_HEIGHT * _DPI))
    extent = (area.start, area.end, area.bottom_hz, area.top_hz)
    greys = np.asarray(renderer.picture(area, look, size))
    axes.imshow(greys, "gray", aspect="auto", extent=extent, vmin=0, vmax=WHITE)
    example = shown.example
    if example.box:
        low, high = example.box
        corner = (example.place.start, low)
        box = Rectangle(corner, example.place.duration, high - low, fill=False, color=_BOX_COLOUR)
        axes.add_patch(box)
    for contour in example.contours:
        axes.plot(contour.time, contour.f0, **_EXAMPLE)
    for contour in shown.found:
        axes.plot(contour.time, contour.f0, **_TRACED)
    axes.set(xlim=extent[:2], xlabel="Time (s)")
    axes.set(ylim=extent[2:], ylabel="Frequency (Hz)")
    axes.ticklabel_format(useOffset=False, style="plain")
