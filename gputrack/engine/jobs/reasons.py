"""The likeliest reason why nothing was found, from a look at samples of the audio."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from gputrack.engine.plan import Plan
from gputrack.kernels.windows import hann
from gputrack.presets import BUILT_IN, built_in
from gputrack.store.timeline import LARGEST_SAMPLE
from gputrack.trackers.choice import default_settings, offered_settings

_EXCERPT = 5.0  # seconds
_MOST_EXCERPTS = 24
_DEAD = 1e-4  # a channel's power over the loudest one's, below which its hydrophone is dead

_WINDOWS = (0.004, 0.04, 0.5)  # seconds: for bats, for most animals, and for baleen whales
_BESIDE = 4  # bins
_BACKGROUND_QUANTILE = 0.2
_PROMINENT = 30.0  # power ratio, which noise does not reach
_RANGE_BELOW_LOUDEST = 1e-7  # fainter peaks may be rounding error
_HARMONIC_RANGE = 0.03  # of the clearest band's power; a fainter band may be another sound
_SMOOTHED_FRAMES = 3


class _Excerpt(NamedTuple):
    start: float  # seconds on the timeline
    samples: np.ndarray  # (channel, sample)


class _Tone(NamedTuple):
    prominence: float
    time: float
    hz: float  # its lowest band


def why_nothing(plan: Plan) -> list[str]:
    """One note, or none if the audio may simply hold no call."""
    if plan.selections == []:
        return ["the table holds no selection, so nothing was tracked"]
    rate = plan.recording.timeline.sample_rate
    powers = []
    tones = []
    for start, samples in _excerpts(plan):
        powers.append(samples.var(axis=1))
        for channel in plan.channels:
            tones += [
                t for w in _WINDOWS for t in _clearest_tone(samples[channel - 1], rate, w, start)
            ]
    reason = _silence(plan, np.max(powers, axis=0)) or _missed(plan, tones) or _range(plan, tones)
    return [reason] if reason else []


def _excerpts(plan: Plan) -> Iterator[_Excerpt]:
    """All of a short recording, and evenly spread parts of a long one."""
    timeline = plan.recording.timeline
    length = round(_EXCERPT * timeline.sample_rate)
    spans = [
        (stretch, first)
        for stretch in timeline.stretches
        for first in range(0, stretch.stop - stretch.start, length)
    ]
    for stretch, first in spans[:: -(-len(spans) // _MOST_EXCERPTS)]:
        count = min(length, stretch.stop - stretch.start - first)
        samples = np.empty((timeline.channels, count), timeline.dtype)
        plan.recording.read(stretch.stored + first, range(timeline.channels), samples)
        usable = np.where(np.abs(samples, dtype=float) < LARGEST_SAMPLE, samples, 0)
        yield _Excerpt((stretch.start + first) / timeline.sample_rate, usable.astype(np.float32))


def _clearest_tone(samples: np.ndarray, rate: int, window: float, start: float) -> list[_Tone]:
    """What stands highest over both the usual power at its frequency, and that beside it."""
    length = fft.next_fast_len(max(round(window * rate), 8 * _BESIDE), real=True)
    step = length // 2
    if len(samples) < length * _SMOOTHED_FRAMES:
        return []
    frames = np.lib.stride_tricks.sliding_window_view(samples, length)[::step]
    power = np.abs(fft.rfft(frames * hann(length))).astype(float) ** 2
    power = np.lib.stride_tricks.sliding_window_view(power, _SMOOTHED_FRAMES, axis=0).mean(axis=-1)
    own = power[:, _BESIDE:-_BESIDE]
    beside = np.maximum(power[:, : -2 * _BESIDE], power[:, 2 * _BESIDE :])
    usual = np.quantile(own, _BACKGROUND_QUANTILE, axis=0)
    least = _RANGE_BELOW_LOUDEST * power.max() + np.finfo(float).tiny
    prominence = own / np.maximum(np.maximum(beside, usual), least)
    frame = int(prominence.max(axis=1).argmax())
    is_strong = own[frame] >= _HARMONIC_RANGE * own[frame, prominence[frame].argmax()]
    bands = np.flatnonzero((prominence[frame] >= _PROMINENT) & is_strong)
    if not len(bands):
        return []
    lowest = bands[0] + prominence[frame, bands[0] :][:_BESIDE].argmax() + _BESIDE
    time = start + (frame * step + length) / rate
    return [_Tone(float(prominence[frame].max()), time, float(lowest * rate / length))]


def _silence(plan: Plan, powers: np.ndarray) -> str | None:
    is_live = powers > _DEAD * powers.max()
    if any(is_live[channel - 1] for channel in plan.channels):
        return None
    if not is_live.any():
        return "the audio is silent, wherever it was sampled"
    tracked = " and ".join(map(str, plan.channels))
    loudest = int(powers.argmax()) + 1
    return f"channel {tracked} is silent, but channel {loudest} is not; try --channel {loudest}"


def _missed(plan: Plan, tones: list[_Tone]) -> str | None:
    if not plan.selections:
        return None
    low, high = _pitches(plan.choice.settings)
    tones = [tone for tone in tones if low <= tone.hz <= high]
    if not tones:
        return None
    clearest = max(tones)
    sound = f"the clearest sound, at {clearest.time:.1f} s and {clearest.hz:,.0f} Hz"
    around = [one for one in plan.selections if one.start <= clearest.time <= one.end]
    if not around:
        return f"the selections miss {sound}; check what the table's times count from"
    if all(one.low_hz or one.high_hz for one in around):
        return f"the selections' frequencies may miss {sound}; check their unit"
    return None


def _range(plan: Plan, tones: list[_Tone]) -> str | None:
    low, high = _pitches(plan.choice.settings)
    if not tones or low <= (clearest := max(tones)).hz <= high:
        return None
    remedy = "set --f0-range"
    for preset in map(built_in, BUILT_IN):
        bottom, top = _pitches(offered_settings(preset, default_settings(preset, preset.method)))
        if preset.name != plan.choice.preset.name and bottom <= clearest.hz <= top:
            remedy = f"try --preset {preset.name}, or set --f0-range"
            break
    return (
        f"the clearest sound, at {clearest.time:.1f} s, is near {clearest.hz:,.0f} Hz: outside the "
        f"range of {low:,.0f} to {high:,.0f} Hz that was searched; {remedy}"
    )


def _pitches(settings: dict[str, Any]) -> tuple[float, float]:
    """The lowest and the highest fundamental that these settings look for."""
    names = ("f0_range", "lfc_range", "hfc_range")
    ranges = [settings[name] for name in names if name in settings] or [(0, inf)]
    return min(low for low, _ in ranges), max(high for _, high in ranges)
