"""Takes: each stretch of a recording as it would be if it were the whole recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gputrack.formats.recordings.audio.files import AudioFiles
from gputrack.store.timeline import Recording, Source, Timeline


class Take(NamedTuple):
    """Its samples count from its own first, so nothing before it can move its frames."""

    number: int  # among the timeline's stretches
    rate: int  # at which it is read: its files' own, or the timeline's
    samples: int


def take_of(timeline: Timeline, number: int, rate: int) -> Take:
    sources = _at_rate(timeline, number, rate)
    return Take(number, rate, sum(source.samples for source in sources))


def read_take(
    recording: Recording, take: Take, first: int, channels: Sequence[int], out: np.ndarray
) -> None:
    """Fill `out` (channel, sample) from the take's sample `first` on. Channels count from 1."""
    timeline = recording.timeline
    rows = [channel - 1 for channel in channels]
    if take.rate == timeline.sample_rate:
        recording.read(timeline.stretches[take.number].stored + first, rows, out)
    else:
        sources = _at_rate(timeline, take.number, take.rate)
        AudioFiles(replace(timeline, sample_rate=take.rate, sources=sources)).read(first, rows, out)


def _at_rate(timeline: Timeline, number: int, rate: int) -> tuple[Source, ...]:
    def counted(samples: int) -> int:
        return -(-samples * rate // timeline.sample_rate)

    sources = timeline.stretch_sources[number]
    if rate == timeline.sample_rate:
        return sources
    return tuple(replace(s, offset=counted(s.offset), samples=counted(s.samples)) for s in sources)
