"""Where each sample of a recording came from, and when."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np


@dataclass(frozen=True)
class Source:
    """Consecutive samples of one file."""

    path: str
    fingerprint: str  # tells this file from others, wherever it is moved
    offset: int  # of the first sample within the file
    samples: int
    start: int  # of the first sample on the timeline, where gaps count


class Stretch(NamedTuple):
    """Audio without a gap."""

    start: int  # on the timeline
    stop: int
    stored: int  # of the first sample among the stored ones, where gaps do not count


@dataclass(frozen=True)
class Timeline:
    sample_rate: int
    channels: int
    dtype: str  # holds every sample exactly; integers are at full scale
    sources: tuple[Source, ...]
    start_time: str | None = None  # of the first sample, in ISO 8601

    @cached_property
    def samples(self) -> int:
        return sum(source.samples for source in self.sources)

    @property
    def seconds(self) -> float:
        """Of audio, without gaps."""
        return self.samples / self.sample_rate

    @cached_property
    def stretches(self) -> list[Stretch]:
        stretches: list[Stretch] = []
        stored = 0
        for source in self.sources:
            stop = source.start + source.samples
            if stretches and stretches[-1].stop == source.start:
                stretches[-1] = stretches[-1]._replace(stop=stop)
            else:
                stretches.append(Stretch(source.start, stop, stored))
            stored += source.samples
        return stretches

    def same_audio(self, other: "Timeline") -> bool:
        """Whether the two differ in nothing but where their files lie."""

        def identity(timeline: Timeline) -> tuple[Any, ...]:
            sources = [(s.fingerprint, s.offset, s.samples, s.start) for s in timeline.sources]
            return timeline.sample_rate, timeline.channels, timeline.start_time, sources

        return identity(self) == identity(other)

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "sources": [vars(source) for source in self.sources]}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Timeline":
        return cls(**{**stored, "sources": tuple(Source(**s) for s in stored["sources"])})


class Recording(Protocol):
    """Audio that any task can read a part of."""

    timeline: Timeline
    archive: str | None  # where it is read from, if not from the timeline's files

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        """Fill `out` (channel, sample) from stored sample `start` on. Channels count from 0."""
