"""Where each sample of a recording came from, and when.

There are two time axes. On the *timeline*, gaps count. In *joined* time the files lie end to end,
as they do in an archive and in Raven.
"""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from gputrack.ranges import among, shared

LARGEST_SAMPLE = 1e12  # beyond this, power overflows float32


@dataclass(frozen=True)
class Source:
    """Consecutive samples of one file, counted at the timeline's rate."""

    path: str
    fingerprint: str  # tells this file from others, wherever it is moved
    offset: int  # of the first sample within the file
    samples: int
    start: int  # of the first sample on the timeline
    sample_rate: int  # the file's own
    cut: bool = False  # it does not continue the source before, even if no gap lies between
    clock: str = "file order"  # what gave `start`
    lead: float = 0.0  # seconds by which that clock is ahead of the timeline here
    modified: int = 0  # when the file last changed, in nanoseconds

    @property
    def name(self) -> str:
        return self.ending(1)

    def ending(self, parts: int) -> str:
        """Of the path, with any bytes that are not text replaced."""
        own = "/".join(self.path.replace("\\", "/").split("/")[-parts:])
        return os.fsencode(own).decode(errors="replace")


class Stretch(NamedTuple):
    """Audio without a break."""

    start: int  # on the timeline
    stop: int
    stored: int  # of the first sample, in joined time


class Places(NamedTuple):
    """Where some moments lie."""

    source: np.ndarray  # its number
    offset: np.ndarray  # seconds into its file
    joined: np.ndarray  # seconds
    clock: np.ndarray  # seconds after `start_time`, by the recorder's clock


@dataclass(frozen=True)
class Timeline:
    sample_rate: int
    channels: int
    dtype: str  # holds every sample exactly; integers are at full scale
    sources: tuple[Source, ...]
    start_time: str | None = None  # of the first sample in ISO 8601, with its offset if known
    first_cue: float | None = 0.0  # the first sample's time in a DTAG audit, if known
    notes: tuple[str, ...] = ()  # what was skipped, repaired or assumed

    @cached_property
    def samples(self) -> int:
        return sum(source.samples for source in self.sources)

    @property
    def seconds(self) -> float:
        """Of audio, without gaps."""
        return self.samples / self.sample_rate

    @property
    def end(self) -> float:
        """Seconds, with gaps."""
        return self.stretches[-1].stop / self.sample_rate

    @property
    def started(self) -> datetime | None:
        return datetime.fromisoformat(self.start_time) if self.start_time else None

    @cached_property
    def names(self) -> list[str]:
        """Of each source's file; with its folder, if another file has the same name."""
        files = Counter(name for name, _ in {(s.name, s.path) for s in self.sources})
        return [source.ending(1 + (files[source.name] > 1)) for source in self.sources]

    @cached_property
    def stretches(self) -> list[Stretch]:
        stretches: list[Stretch] = []
        stored = 0
        for source in self.sources:
            stop = source.start + source.samples
            if stretches and stretches[-1].stop == source.start and not source.cut:
                stretches[-1] = stretches[-1]._replace(stop=stop)
            else:
                stretches.append(Stretch(source.start, stop, stored))
            stored += source.samples
        return stretches

    @cached_property
    def stretch_sources(self) -> list[tuple[Source, ...]]:
        """The sources of each stretch. They all have one sample rate."""
        firsts = np.searchsorted([s.start for s in self.sources], [s.start for s in self.stretches])
        return [self.sources[a:b] for a, b in pairwise([*firsts.tolist(), len(self.sources)])]

    @cached_property
    def _stretch_starts(self) -> np.ndarray:
        return np.array([stretch.start for stretch in self.stretches]) / self.sample_rate

    def stretch_at(self, times: np.ndarray | float) -> np.ndarray:
        """The number of the stretch that each time lies in, or that ends before it."""
        return np.maximum(
            np.searchsorted(self._stretch_starts, times + self._slack, "right") - 1, 0
        )

    @cached_property
    def _firsts(self) -> tuple[np.ndarray, Places]:
        """The first sample of each source: its time, and its place."""
        start, offset, samples, lead = np.array(
            [(s.start, s.offset, s.samples, s.lead) for s in self.sources]
        ).T
        time, joined = start / self.sample_rate, (np.cumsum(samples) - samples) / self.sample_rate
        return time, Places(np.arange(len(time)), offset / self.sample_rate, joined, time + lead)

    def places(self, times: np.ndarray) -> Places:
        starts, firsts = self._firsts
        source = np.maximum(np.searchsorted(starts, times + self._slack, side="right") - 1, 0)
        into = np.maximum(times - starts[source], 0)
        return Places(source, *(axis[source] + into for axis in firsts[1:]))

    def from_joined(self, joined: np.ndarray, ending: bool = False) -> np.ndarray:
        """At a gap, a time that is `ending` something falls before it, and any other after."""
        starts, firsts = self._firsts
        nudged = joined - self._slack if ending else joined + self._slack
        source = np.maximum(np.searchsorted(firsts.joined, nudged) - 1, 0)
        return starts[source] + (joined - firsts.joined[source])

    @property
    def _slack(self) -> float:
        return 0.1 / self.sample_rate  # rounding must not tip a time into the source before

    def difference(self, other: "Timeline") -> str | None:
        """How this differs from the other in more than where its files lie."""
        for mine, theirs in zip(self.sources, other.sources, strict=False):
            if mine.fingerprint != theirs.fingerprint:
                which = (
                    "as it was before a change" if mine.path == theirs.path else "first to differ"
                )
                return f"other audio ({mine.path}, {which})"
            if _placing(mine) != _placing(theirs):
                start = mine.start / self.sample_rate
                return f"{mine.name} placed otherwise (at {start:.3f} s, by {mine.clock})"
        if len(self.sources) != len(other.sources):
            return f"other audio ({len(self.sources)} file(s), not {len(other.sources)})"
        for name in ("sample_rate", "channels", "start_time"):
            if getattr(self, name) != getattr(other, name):
                return f"{name} {getattr(self, name)}, not {getattr(other, name)}"
        return None

    def to_json(self) -> dict[str, Any]:
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return {**own, "sources": [vars(s) for s in self.sources], "notes": list(self.notes)}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Timeline":
        sources = tuple(Source(**source) for source in stored["sources"])
        return cls(**{**stored, "sources": sources, "notes": tuple(stored["notes"])})


def _placing(source: Source) -> tuple[Any, ...]:
    return source.offset, source.samples, source.start, source.cut, source.lead


class Recording(Protocol):
    """Audio that any task can read a part of."""

    timeline: Timeline
    archive: str | None  # where it is read from, if not from the timeline's files

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        """Fill `out` (channel, sample) from joined sample `start` on. Channels count from 0."""


def read_around(
    recording: Recording, channel: int, moment: float, start: float, end: float
) -> np.ndarray:
    """Float32 samples between two times, at any scale. Channels count from 1.

    All is silent but the stretch that holds `moment`: beyond it lies a gap, or another clip.
    """
    timeline = recording.timeline
    stretch = timeline.stretches[int(timeline.stretch_at(moment))]
    wanted = range(round(start * timeline.sample_rate), round(end * timeline.sample_rate))
    return read_within(recording, channel, stretch, wanted).astype(np.float32)


def read_within(recording: Recording, channel: int, stretch: Stretch, wanted: range) -> np.ndarray:
    """These samples of the timeline, in the recording's own type. Channels count from 1.

    Those outside the stretch are silent, as are any that are NaN, infinite or huge.
    """
    out = np.zeros((1, max(len(wanted), 1)), recording.timeline.dtype)
    heard = shared(wanted, range(stretch.start, stretch.stop))
    if heard:
        stored = stretch.stored + heard.start - stretch.start
        recording.read(stored, [channel - 1], out[:, among(heard, wanted)])
    return np.where(np.abs(out[0], dtype=np.float64) < LARGEST_SAMPLE, out[0], 0)
