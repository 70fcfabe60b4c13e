"""Telling the tracker's calls by time and pitch, so that no correction rests on a number."""

import json

import numpy as np
import xxhash

from gputrack.store.corrections.records import Anchor, Correction, Outline
from gputrack.store.results.result import Result, rows_of_call, timeline_of
from gputrack.store.timeline import Source, Timeline

_TELLING_COLUMNS = {
    "call": "<i8",
    "channel_number": "<i8",
    "first_frame": "<i8",
    "frames": "<i8",
    "start": "<f8",
    "f0_mean": "<f4",
}
_SECOND_DECIMALS = 6
_HZ_DECIMALS = 2


def fingerprint_of(result: Result) -> str:
    """The same for two results only if the tracker found the same calls in the same audio.

    Journals hold it. If it changes, their corrections are carried over as if to a new result.
    """
    timeline = timeline_of(result)
    sources = [[one.fingerprint, one.offset, one.start] for one in timeline.sources]
    frames = [len(result.time), result.hop, result.channels, result.components]
    digest = xxhash.xxh3_64(json.dumps([sources, frames]).encode())
    for name, stored_type in _TELLING_COLUMNS.items():
        digest.update(result.table[name].astype(stored_type).tobytes())
    return digest.hexdigest()


def as_tracked(result: Result, call: int) -> Correction:
    """The record of one of the tracker's calls, of which nothing is decided yet."""
    first_row = rows_of_call(result, call)[0]
    anchor = anchor_at(timeline_of(result), result.table["start"].item(first_row))
    channel = result.table["channel_number"].item(first_row)
    return Correction(channel, anchor, outlines_of(result, call))


def outlines_of(result: Result, call: int) -> tuple[Outline, ...]:
    """One for each component of a call, in the order of their names."""
    table = result.table
    rows_of_component: dict[str, list[int]] = {}
    for row in rows_of_call(result, call).tolist():
        rows_of_component.setdefault(table["component"][row], []).append(row)
    return tuple(_outline(table, *named) for named in sorted(rows_of_component.items()))


def _outline(table: dict[str, np.ndarray], component: str, rows: list[int]) -> Outline:
    def values(name: str) -> list[float]:
        return [table[name].item(row) for row in rows]

    frames = values("frames")
    f0_sum = sum(mean * length for mean, length in zip(values("f0_mean"), frames, strict=True))
    return Outline(
        component,
        start=round(min(values("start")), _SECOND_DECIMALS),
        end=round(max(values("end")), _SECOND_DECIMALS),
        min_hz=round(min(values("f0_min")), _HZ_DECIMALS),
        mean_hz=round(f0_sum / sum(frames), _HZ_DECIMALS),
        max_hz=round(max(values("f0_max")), _HZ_DECIMALS),
    )


def anchor_at(timeline: Timeline, time: float) -> Anchor:
    """Of the file that holds this time."""
    [number] = timeline.places(np.array([time])).source
    return anchor_of(timeline, timeline.sources[number])


def anchor_of(timeline: Timeline, source: Source) -> Anchor:
    start = (source.start - source.offset) / timeline.sample_rate
    return Anchor(source.fingerprint, source.name, start)
