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
_SLACK_SAMPLES = 0.1  # by which a time may fall short of a source, and still count as within it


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
        """The file's name, without its folder."""
        return self.ending(1)

    def ending(self, parts: int) -> str:
        """The last few parts of the path, with any bytes that are not text replaced."""
        all_parts = self.path.replace("\\", "/").split("/")
        ending = "/".join(all_parts[-parts:])
        return os.fsencode(ending).decode(errors="replace")


class Stretch(NamedTuple):
    """Audio with no gap or break. It may run through several files."""

    start: int  # its first sample on the timeline
    stop: int  # the sample after its last
    stored: int  # its first sample in joined time


class Places(NamedTuple):
    """Where some moments lie. Each array has an item for each moment."""

    source: np.ndarray  # an index into `Timeline.sources`
    offset: np.ndarray  # seconds into its file
    joined: np.ndarray  # seconds in joined time
    clock: np.ndarray  # seconds after `start_time`, by the recorder's clock


@dataclass(frozen=True)
class Timeline:
    """The sources of a recording in order, and what they have in common."""

    sample_rate: int  # Hz
    channels: int
    dtype: str  # holds every sample exactly; integers are at full scale
    sources: tuple[Source, ...]
    start_time: str | None = None  # of the first sample in ISO 8601, with its offset if known
    first_cue: float | None = 0.0  # the first sample's time in a DTAG audit, if known
    notes: tuple[str, ...] = ()  # what was skipped, repaired or assumed

    @cached_property
    def samples(self) -> int:
        """The length of the audio in one channel, without gaps."""
        return sum(source.samples for source in self.sources)

    @property
    def seconds(self) -> float:
        """The length of the audio, without gaps."""
        return self.samples / self.sample_rate

    @property
    def end(self) -> float:
        """The seconds from the first sample to the end of the last, with gaps."""
        return self.stretches[-1].stop / self.sample_rate

    @property
    def started(self) -> datetime | None:
        """The date and time of the first sample, if known."""
        return datetime.fromisoformat(self.start_time) if self.start_time else None

    @cached_property
    def names(self) -> list[str]:
        """The name of each source's file, with its folder if another file has the same name."""
        name_of_file = {source.path: source.name for source in self.sources}
        files_named = Counter(name_of_file.values())
        return [source.ending(2 if files_named[source.name] > 1 else 1) for source in self.sources]

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The sources, with those that continue each other as one."""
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
        source_starts = [source.start for source in self.sources]
        stretch_starts = [stretch.start for stretch in self.stretches]
        firsts = np.searchsorted(source_starts, stretch_starts).tolist()
        return [self.sources[first:stop] for first, stop in pairwise([*firsts, len(self.sources)])]

    def stretch_at(self, times: np.ndarray | float) -> np.ndarray:
        """The index of the stretch that each time lies in, or else of the one before its gap."""
        return self._last_begun(self._stretch_times, times)

    def places(self, times: np.ndarray) -> Places:
        """Where these seconds of the timeline lie. A time in a gap is of the source before it."""
        source = self._last_begun(self._source_times, times)
        into_source = np.maximum(times - self._source_times[source], 0)
        starts = self._source_places
        return Places(
            source=source,
            offset=starts.offset[source] + into_source,
            joined=starts.joined[source] + into_source,
            clock=starts.clock[source] + into_source,
        )

    def from_joined(self, joined: np.ndarray, ending: bool = False) -> np.ndarray:
        """Turn seconds in joined time into seconds on the timeline.

        A time just at a gap falls after the gap, or before it if it is the `ending` of something.
        """
        joined_starts = self._source_places.joined
        nudged = joined - self._slack if ending else joined + self._slack
        source = np.maximum(np.searchsorted(joined_starts, nudged) - 1, 0)
        return self._source_times[source] + (joined - joined_starts[source])

    def difference(self, other: "Timeline") -> str | None:
        """In words, how this differs from the other. None if only in where its files lie."""
        for mine, theirs in zip(self.sources, other.sources, strict=False):
            if mine.fingerprint != theirs.fingerprint:
                is_same_file = mine.path == theirs.path
                remark = "as it was before a change" if is_same_file else "first to differ"
                return f"other audio ({mine.path}, {remark})"
            if not _are_placed_alike(mine, theirs):
                start = mine.start / self.sample_rate
                return f"{mine.name} placed otherwise (at {start:.3f} s, by {mine.clock})"
        if len(self.sources) != len(other.sources):
            return f"other audio ({len(self.sources)} file(s), not {len(other.sources)})"
        for name in ("sample_rate", "channels", "start_time"):
            if getattr(self, name) != getattr(other, name):
                return f"{name} {getattr(self, name)}, not {getattr(other, name)}"
        return None

    def to_json(self) -> dict[str, Any]:
        """As a store holds it, in the mark `recording`."""
        stored = {field.name: getattr(self, field.name) for field in fields(self)}
        stored["sources"] = [vars(source) for source in self.sources]
        stored["notes"] = list(self.notes)
        return stored

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Timeline":
        """The reverse of `to_json`."""
        sources = tuple(Source(**source) for source in stored["sources"])
        return cls(**{**stored, "sources": sources, "notes": tuple(stored["notes"])})

    @cached_property
    def _stretch_times(self) -> np.ndarray:
        """The seconds on the timeline at which each stretch starts."""
        return np.array([stretch.start for stretch in self.stretches]) / self.sample_rate

    @cached_property
    def _source_times(self) -> np.ndarray:
        """The seconds on the timeline at which each source starts."""
        return np.array([source.start for source in self.sources]) / self.sample_rate

    @cached_property
    def _source_places(self) -> Places:
        """Where the first sample of each source lies."""
        offsets = np.array([source.offset for source in self.sources])
        lengths = np.array([source.samples for source in self.sources])
        leads = np.array([source.lead for source in self.sources])
        return Places(
            source=np.arange(len(self.sources)),
            offset=offsets / self.sample_rate,
            joined=(np.cumsum(lengths) - lengths) / self.sample_rate,
            clock=self._source_times + leads,
        )

    @property
    def _slack(self) -> float:
        """The seconds that keep rounding from tipping a time into the wrong source."""
        return _SLACK_SAMPLES / self.sample_rate

    def _last_begun(self, starts: np.ndarray, times: np.ndarray | float) -> np.ndarray:
        """For each time, the index of the last start that is not after it, or else 0."""
        return np.maximum(np.searchsorted(starts, times + self._slack, side="right") - 1, 0)


def _are_placed_alike(one: Source, other: Source) -> bool:
    placing = ("offset", "samples", "start", "cut", "lead")
    return all(getattr(one, name) == getattr(other, name) for name in placing)


class Recording(Protocol):
    """Audio of which any task can read any span."""

    timeline: Timeline
    archive: str | None  # where it is read from, if not from the timeline's files

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        """Fill `out` (channel, sample) from joined sample `start` on. Channels count from 0."""


def read_around(
    recording: Recording, channel: int, moment: float, start: float, end: float
) -> np.ndarray:
    """Read one channel between two times, as float32 at the recording's own scale.

    Parameters
    ----------
    recording : Recording
    channel : int
        Counted from 1.
    moment : float
        Seconds on the timeline. Only the stretch that holds this time is heard, as beyond that lies
        a gap or another clip. The rest is silent.
    start, end : float
        Seconds on the timeline. They may lie outside the recording.
    """
    timeline = recording.timeline
    stretch = timeline.stretches[int(timeline.stretch_at(moment))]
    wanted = range(round(start * timeline.sample_rate), round(end * timeline.sample_rate))
    return read_within(recording, channel, stretch, wanted).astype(np.float32)


def read_within(recording: Recording, channel: int, stretch: Stretch, wanted: range) -> np.ndarray:
    """These samples of the timeline, in the recording's own type. Channels count from 1.

    Those outside the stretch are silent, as are any that are NaN, infinite or huge.
    At least one sample is returned.
    """
    out = np.zeros((1, max(len(wanted), 1)), recording.timeline.dtype)
    heard = shared(wanted, range(stretch.start, stretch.stop))
    if heard:
        stored = stretch.stored + heard.start - stretch.start
        recording.read(stored, [channel - 1], out[:, among(heard, wanted)])
    return silence_unusable(out[0])


def silence_unusable(samples: np.ndarray) -> np.ndarray:
    """A copy of the same type, with 0 for each sample that is NaN, infinite or huge."""
    if samples.dtype.kind == "i":
        return samples.copy()
    is_usable = np.abs(samples, dtype=np.float64) < LARGEST_SAMPLE
    return np.where(is_usable, samples, 0)
