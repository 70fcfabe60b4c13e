"""A group's panel: its contours overlaid, with the most typical one in bold."""

from collections.abc import Sequence
from html import escape

import numpy as np

from gputrack.analysis.comparing.features import HIGH, LOW, SampledCall
from gputrack.analysis.comparing.outlines import main_voice
from gputrack.analysis.comparing.repertoire import Group
from gputrack.display.repertoire.axes import Scale, drawing, path, round_ticks, text
from gputrack.wording import count

# Pixels.
_WIDTH = 220
_HEIGHT = 160
_LEFT = 28
_RIGHT = 212
_TOP = 16
_BOTTOM = 142
_TICK_GAP = 4  # between a frequency and its axis
_TEXT_MIDDLE = 10  # from the plot to the middle of a line of text above or below it
_STEP_PIXELS = 14  # a contour that jumps by more is broken there

_MOST_POINTS = 60  # of one voice
_TIME_STEPS = 4
_SHOWN_QUANTILE = 0.9  # of the calls' lengths, so that one long call does not squeeze the rest
_TIME_MARGIN = 1.1
_LEAST_SECONDS = 0.01

_STRAY_SHARE = 0.002  # of all points, which may lie above the frequency axis, and as many below
_PITCH_MARGIN = 0.12  # in log f0
_EMPTY_BAND_HZ = (100, 10_000)
# In every decade: the first of these lists that gives enough ticks.
_TICK_DIGITS = ([1, 2, 5], [1, 1.5, 2, 3, 5, 7], np.arange(1, 10, 0.5))
_FEWEST_TICKS = 3
_DECADES_HZ = 10.0 ** np.arange(6)
_VOICE_CLASSES = {LOW: "low", HIGH: "high"}


def pitch_scale(groups: Sequence[Group]) -> Scale:
    """Of log f0. All panels share it, so that they can be compared at a glance."""
    f0 = np.concatenate([[], *(call.f0.ravel() for group in groups for call in group.drawn)])
    heard = f0[np.isfinite(f0)]
    band = np.quantile(heard, [_STRAY_SHARE, 1 - _STRAY_SHARE]) if len(heard) else _EMPTY_BAND_HZ
    low, high = np.log(band)
    return Scale(low - _PITCH_MARGIN, high + _PITCH_MARGIN, _BOTTOM, _TOP)


def panel(group: Group, pitch: Scale) -> str:
    name = f"Group {group.number}" if group.number else "Ungrouped"
    time = _time_scale(group)
    marks = _axes(time, pitch)
    for call in group.examples:
        marks += _contours(call, "other", time, pitch)
    if group.medoid:
        marks += _contours(group.medoid, "typical", time, pitch)
    mark = f' data-group="{group.number}"' if group.number else ""
    return (
        f'<div class="panel"{mark}><div><b>{name}</b> {count(group.size, "call")}</div>'
        f"{drawing(_WIDTH, _HEIGHT, f'{name}: contours', marks)}{_remarks(group)}</div>\n"
    )


def _remarks(group: Group) -> str:
    remarks = []
    if group.medoid:
        remarks.append(f"Typical: {group.medoid_name}")
    if group.label:
        remarks.append(f"{group.label} ({group.labelled:,} of {group.size:,})")
    if len(group.drawn) < group.size:
        remarks.append(f"{len(group.drawn)} are drawn")
    return "".join(f"<p>{escape(remark)}</p>" for remark in remarks)


def _seconds(call: SampledCall) -> np.ndarray:
    """Of each point, from where the main voice sets in."""
    heard = call.time[np.isfinite(call.f0[main_voice(call)])]
    return call.time - heard[0] if len(heard) else call.time


def _span(call: SampledCall) -> tuple[float, float]:
    heard = _seconds(call)[np.isfinite(call.f0).any(axis=0)]
    return heard.min(initial=0), heard.max(initial=0)


def _time_scale(group: Group) -> Scale:
    starts, ends = np.transpose([_span(call) for call in group.drawn])
    typical_start, typical_end = _span(group.medoid) if group.medoid else (0, 0)
    start = min(np.quantile(starts, 1 - _SHOWN_QUANTILE), typical_start)
    end = max(np.quantile(ends, _SHOWN_QUANTILE), typical_end, _LEAST_SECONDS)
    return Scale(start, _TIME_MARGIN * end, _LEFT, _RIGHT)


def _axes(time: Scale, pitch: Scale) -> list[str]:
    marks = [text(_LEFT - _TICK_GAP, _TOP - _TEXT_MIDDLE, "kHz", "end")]
    grid = ""
    for hz in _pitch_ticks(pitch):
        y = pitch.pixel(np.log(hz))
        grid += f"M{_LEFT} {y:.0f}H{_RIGHT}"
        marks.append(text(_LEFT - _TICK_GAP, y, f"{hz / 1000:g}", "end"))
    ticks = round_ticks(time.high - time.low, _TIME_STEPS)
    for seconds in ticks[ticks <= time.high]:
        x = time.pixel(seconds)
        grid += f"M{x:.0f} {_TOP}V{_BOTTOM}"
        words = f"{seconds:g}" if seconds else "0 s"
        marks.append(text(x, _BOTTOM + _TEXT_MIDDLE, words, "middle"))
    return [*marks, path("grid", grid), path("axis", f"M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}")]


def _pitch_ticks(pitch: Scale) -> np.ndarray:
    for digits in _TICK_DIGITS:
        every = np.outer(_DECADES_HZ, digits).ravel()
        ticks = every[(np.log(every) >= pitch.low) & (np.log(every) <= pitch.high)]
        if len(ticks) >= _FEWEST_TICKS:
            break
    return ticks


def _contours(call: SampledCall, kind: str, time: Scale, pitch: Scale) -> list[str]:
    stride = len(call.time) // _MOST_POINTS + 1
    xs = time.pixels(_seconds(call)[::stride])
    marks = []
    for voice, voice_class in _VOICE_CLASSES.items():
        ys = pitch.pixels(np.log(call.f0[voice, ::stride]))
        is_shown = (xs >= _LEFT) & (xs <= _RIGHT) & (ys >= _TOP) & (ys <= _BOTTOM)
        if is_shown.any():
            marks.append(path(f"{kind} {voice_class}", _steps(xs, np.where(is_shown, ys, np.nan))))
    return marks


def _steps(xs: np.ndarray, ys: np.ndarray) -> str:
    """The pen lifts at each NaN and each jump."""
    continues = np.abs(np.diff(ys, prepend=np.nan)) <= _STEP_PIXELS
    return "".join(
        f"{' ' if goes_on else 'M'}{x:.1f} {y:.1f}"
        for x, y, goes_on in zip(xs.tolist(), ys.tolist(), continues.tolist(), strict=True)
        if np.isfinite(y)
    )
