"""Takes: each stretch of a recording as it would be if it were the whole recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gputrack.formats.recordings.audio.files import AudioFiles
from gputrack.store.timeline import Recording, Source, Timeline


class Take(NamedTuple):
    """A stretch as a tracker reads it.

    Its samples count from its own first, so no audio before it can move its frames.
    """

    number: int  # among the timeline's stretches
    rate: int  # Hz at which it is read: its files' own rate, or the timeline's
    samples: int  # at that rate


def take_of(timeline: Timeline, number: int, rate: int) -> Take:
    """The timeline's stretch of that number, as it is when read at `rate` Hz."""
    sources = _sources_at_rate(timeline, number, rate)
    return Take(number, rate, sum(source.samples for source in sources))


def read_take(
    recording: Recording, take: Take, first: int, channels: Sequence[int], out: np.ndarray
) -> None:
    """Fill `out` (channel, sample) from the take's sample `first` on. Channels count from 1."""
    timeline = recording.timeline
    channels_from_0 = [channel - 1 for channel in channels]
    if take.rate == timeline.sample_rate:
        stretch = timeline.stretches[take.number]
        recording.read(stretch.stored + first, channels_from_0, out)
    else:
        # The recording would resample these files, so they are read as a recording of their own.
        sources = _sources_at_rate(timeline, take.number, take.rate)
        alone = AudioFiles(replace(timeline, sample_rate=take.rate, sources=sources))
        alone.read(first, channels_from_0, out)


def _sources_at_rate(timeline: Timeline, number: int, rate: int) -> tuple[Source, ...]:
    """A stretch's sources, with their offsets and lengths counted at `rate`."""
    sources = timeline.stretch_sources[number]
    if rate == timeline.sample_rate:
        return sources

    def at_rate(samples: int) -> int:
        # The timeline rounded down when it counted these, so rounding up gives the file's own.
        return -(-samples * rate // timeline.sample_rate)

    return tuple(
        replace(source, offset=at_rate(source.offset), samples=at_rate(source.samples))
        for source in sources
    )
