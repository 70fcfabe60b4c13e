"""Contours over a spectrogram."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gputrack.display.spectrogram import spectrogram
from gputrack.errors import GputrackError
from gputrack.formats.output import new_file
from gputrack.store.result import Result, timeline_of
from gputrack.store.timeline import Recording

_DEFAULT_SPAN = 15.0  # seconds
_COLOURS = ("#e8590c", "#1c7ed6", "#d6336c", "#2f9e44", "#9c36b5", "#f59f00", "#0c8599")
_POINT_SIZES = (11, 4)  # for the first component and the second
_MAKER_KEYS = {".png": "Software", ".pdf": "Creator", ".svg": "Creator"}


def choose_span(result: Result, start: float | None, end: float | None) -> tuple[float, float]:
    """Complete what the user gave. With nothing given: all if short, else the busiest part."""
    timeline = timeline_of(result)
    length = timeline.end
    if start is None and end is None:
        if length <= 3 * _DEFAULT_SPAN:
            return 0.0, length
        starts, start = result.table["start"], 0.0
        if len(starts):
            worth = np.cumsum([0, *result.table["frames"] * result.table["confidence"]])
            busy = worth[np.searchsorted(starts, starts + _DEFAULT_SPAN - 2)] - worth[:-1]
            start = float(np.clip(starts[busy.argmax()] - 0.5, 0, length - _DEFAULT_SPAN))
    if start is None:
        start = max(0.0, min(end or 0.0, length) - _DEFAULT_SPAN)
    end = start + _DEFAULT_SPAN if end is None else end
    if not (0 <= start < length and start < end):
        raise GputrackError(
            f"{start:g} to {end:g} s is no part of the recording's {length:g} s; "
            f"try --start 0 --end {min(length, _DEFAULT_SPAN):g}"
        )
    return start, min(end, length)


def plot(
    result: Result,
    recording: Recording | None,
    path: Path,
    span: tuple[float, float],
    channel: int | None = None,
    top_hz: float | None = None,
    overwrite: bool = False,
) -> None:
    """Without a recording, the contours are drawn alone."""
    suffix = path.suffix.lower()
    if suffix not in _MAKER_KEYS:
        raise GputrackError(f"{path} must end in {', '.join(_MAKER_KEYS)}; try {path.stem}.png")
    channel = result.channels[0] if channel is None else channel
    if channel not in result.channels:
        raise GputrackError(f"channel {channel} was not tracked; try {result.channels[0]}")
    table, (start, end) = result.table, span
    shown = (table["end"] >= start) & (table["start"] <= end) & (table["channel_number"] == channel)
    if top_hz is None:
        top_hz = max(12_000.0, 1.1 * float(table["f0_max"][shown].max(initial=0)))
    if not top_hz >= 100:
        raise GputrackError(f"the top of the picture must be 100 Hz or more, not {top_hz}")
    top_hz = min(top_hz, result.sample_rate / 2)

    figure = Figure(figsize=(14, 5.5), dpi=110, layout="constrained")
    axes = figure.subplots()
    if recording:
        _draw_spectrogram(axes, *spectrogram(recording, channel, start, end, top_hz, 1800), span)
    _draw_contours(axes, result, np.flatnonzero(shown))
    axes.set(xlim=span, ylim=(0, top_hz / 1000), xlabel="Time (s)", ylabel="Frequency (kHz)")
    axes.ticklabel_format(useOffset=False, style="plain")
    calls = len(set(table["call"][shown]))
    title = f"{_files(result, span)}, channel {channel}: {calls} call{'s' * (calls != 1)} in view"
    axes.set_title(title, loc="left", parse_math=False)
    with new_file(path, rb"gputrack plot", overwrite) as partial:
        figure.savefig(partial, format=suffix[1:], metadata={_MAKER_KEYS[suffix]: "gputrack plot"})


def _files(result: Result, span: tuple[float, float]) -> str:
    """Those whose audio is in view."""
    timeline = timeline_of(result)
    first, stop = (round(time * timeline.sample_rate) for time in span)
    sources = zip(timeline.sources, timeline.names, strict=True)
    names = [name for s, name in sources if s.start < stop and s.start + s.samples > first]
    if not names:
        return "no audio"
    return names[0] if names[0] == names[-1] else f"{names[0]} to {names[-1]}"


def _draw_spectrogram(axes: Axes, decibels: np.ndarray, top_hz: float, span: tuple) -> None:
    if np.isnan(decibels).all():
        return
    quiet, loud = np.nanpercentile(decibels, [45, 99.9])
    axes.imshow(
        decibels,
        origin="lower",
        aspect="auto",
        extent=(span[0], span[1], 0, top_hz / 1000),
        cmap="gray_r",
        vmin=max(quiet, loud - 70),
        vmax=max(loud + 5, quiet + 25),
    )


def _draw_contours(axes: Axes, result: Result, rows: np.ndarray) -> None:
    """A colour for each call, and a point for each frame, paler where the tracker is less sure."""
    points: dict[tuple[str, str], list[np.ndarray]] = {}
    for row in rows:
        contour = result.contours[row]
        colour = _COLOURS[(contour.call - 1) % len(_COLOURS)]
        values = np.array([contour.time, contour.f0 / 1000, contour.confidence])
        points.setdefault((contour.component, colour), []).append(values)
    sizes = dict(zip(dict.fromkeys(result.components), _POINT_SIZES, strict=False))
    for (component, colour), own in points.items():
        time, khz, confidence = np.hstack(own)
        alpha = 0.15 + 0.85 * confidence
        axes.scatter(time, khz, sizes[component], colour, alpha=alpha, linewidths=0)
    for component, size in sizes.items():
        axes.plot([], [], color="black", linewidth=size**0.5, label=component)
    axes.legend(loc="upper right", title="a colour for each call")
