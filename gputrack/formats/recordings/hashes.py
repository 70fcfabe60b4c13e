"""Hashes of the audio that was tracked, by which a later change to it is noticed.

Each task hashes the samples that it reads. If a file's time of change is no longer the one that
the result keeps, the file is a *suspect*, and its samples are read and hashed again.
"""

from collections.abc import Iterator, Sequence
from math import floor
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_64

from gputrack import ranges
from gputrack.formats.recordings.takes import Take, read_take, take_of
from gputrack.store.results.memory import MemoryStore
from gputrack.store.results.result_store import ResultStore
from gputrack.store.timeline import Recording, Source, Timeline

# The note for a result from before format version 3, which keeps sums and no hashes.
WEAK_CHECK = (
    "the audio has been copied or touched since; it matches the simple sum that this older result "
    "keeps, which would not show samples that changed places"
)
_MOST_SAMPLES = 2**22  # under one hash, so that checking it takes little memory
_SUM_MODULUS = 2**16


class Hashed(NamedTuple):
    """The hash of consecutive samples of the tracked channels. Ledgers store it in this order."""

    take: int  # the take's number
    rate: int  # Hz at which the take was read
    first: int  # the first sample, counted within the take
    samples: int
    hash: str


class Suspects:
    """The sources whose files have been copied or written to since a run. False if none were.

    Parameters
    ----------
    then, now
        The timeline of the run, and that of the same audio today.
    during
        A start and an end in seconds. Only the sources that hold some of that span then count.
    """

    def __init__(
        self, then: Timeline, now: Timeline, during: tuple[float, float] | None = None
    ) -> None:
        pairs = zip(then.sources, now.sources, strict=True)
        self._sources = [new for old, new in pairs if old.modified != new.modified]
        starts = [source.start for source in self._sources]
        ends = [source.start + source.samples for source in self._sources]
        self._start_seconds = np.array(starts) / now.sample_rate
        self._end_seconds = np.array(ends) / now.sample_rate
        if during:
            kept = self._overlapping(*during)
            self._sources = self._sources[kept]
            self._start_seconds = self._start_seconds[kept]
            self._end_seconds = self._end_seconds[kept]

    def __bool__(self) -> bool:
        return bool(self._sources)

    def within(self, start: float, end: float) -> list[Source]:
        """The suspects that hold audio between two times on the timeline, in seconds."""
        return self._sources[self._overlapping(start, end)]

    def _overlapping(self, start: float, end: float) -> slice:
        first = np.searchsorted(self._end_seconds, start, side="right")
        stop = np.searchsorted(self._start_seconds, end)
        return slice(int(first), int(stop))


def hash_samples(take: Take, first: int, samples: np.ndarray) -> Iterator[Hashed]:
    """Hash `samples` (channel, sample), which are as read from the take's sample `first` on."""
    for span in ranges.cut(samples.shape[1], _MOST_SAMPLES):
        digest = _hash(samples[:, span.start : span.stop])
        yield Hashed(take.number, take.rate, first + span.start, len(span), digest)


def find_edit(
    recording: Recording, suspects: Suspects, store: ResultStore | MemoryStore, chunk: range
) -> str | None:
    """Compare the suspects' audio with what one chunk of a result was made from.

    Returns
    -------
    str or None
        Where the audio differs, such as "a.wav, between 20 and 41 s". None if it is the same, or
        if the chunk is not finished.
    """
    entry = store.entry(chunk)
    if not entry:
        return None
    if not store.layout.has_hashes:
        first_time, last_time = entry["span"]
        sources = suspects.within(first_time, last_time + store.layout.hop)
        if sources and _sum_under_frames(recording, store, chunk) != entry["audio"]:
            return _describe_place(sources, first_time, last_time)
        return None

    timeline = recording.timeline
    for hashed in map(Hashed._make, entry["hashes"]):
        take_start = timeline.stretches[hashed.take].start / timeline.sample_rate
        start = take_start + hashed.first / hashed.rate
        end = start + hashed.samples / hashed.rate
        sources = suspects.within(start, end)
        if sources and _hash_again(recording, hashed, store.layout.channels) != hashed.hash:
            return _describe_place(sources, start, end)
    return None


def _describe_place(sources: list[Source], start: float, end: float) -> str:
    others = " or a file after it" if len(sources) > 1 else ""
    return f"{sources[0].name}{others}, between {start:.0f} and {end:.0f} s"


def _hash(samples: np.ndarray) -> str:
    digest = xxh3_64()
    for channel in samples:
        digest.update(np.ascontiguousarray(channel).data)
    return digest.hexdigest()


def _hash_again(recording: Recording, hashed: Hashed, channels: Sequence[int]) -> str:
    timeline = recording.timeline
    samples = np.empty((len(channels), hashed.samples), timeline.dtype)
    take = take_of(timeline, hashed.take, hashed.rate)
    read_take(recording, take, hashed.first, channels, samples)
    return _hash(samples)


def _sum_under_frames(recording: Recording, store: ResultStore | MemoryStore, chunk: range) -> int:
    """What results before format version 3 keep: the sum of the 16-bit words of a chunk's audio."""
    timeline = recording.timeline
    channels_from_0 = [channel - 1 for channel in store.layout.channels]
    total = 0
    for joined in _samples_under_frames(timeline, store.read(chunk)["time"], store.layout.hop):
        for span in ranges.cut(len(joined), _MOST_SAMPLES):
            samples = np.empty((len(channels_from_0), len(span)), timeline.dtype)
            recording.read(joined.start + span.start, channels_from_0, samples)
            total += int(samples.view(np.uint16).sum(dtype=np.uint16))
    return total % _SUM_MODULUS


def _samples_under_frames(timeline: Timeline, times: np.ndarray, hop: float) -> Iterator[range]:
    """The samples in joined time under each span of consecutive frames within one stretch."""
    samples_per_frame = hop * timeline.sample_rate
    frames = np.rint(times / hop).astype(int)
    stretch_numbers = timeline.stretch_at(times)
    is_break = (np.diff(frames) != 1) | (np.diff(stretch_numbers) != 0)
    breaks = np.flatnonzero(is_break) + 1
    for first, span in zip([0, *breaks], np.split(frames, breaks), strict=True):
        stretch = timeline.stretches[stretch_numbers[first]]
        start = max(stretch.start, floor(span[0] * samples_per_frame))
        stop = min(stretch.stop, floor((span[-1] + 1) * samples_per_frame))
        to_joined = stretch.stored - stretch.start
        yield range(start + to_joined, stop + to_joined)
