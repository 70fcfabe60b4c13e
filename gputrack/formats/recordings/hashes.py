"""Hashes of the audio that was tracked, by which a later change to it is noticed."""

from collections.abc import Iterator, Sequence
from math import floor
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_64

from gputrack.formats.recordings.takes import Take, read_take, take_of
from gputrack.store.memory import MemoryStore
from gputrack.store.result_store import ResultStore
from gputrack.store.timeline import Recording, Source, Timeline

WEAK_CHECK = (
    "the audio has been copied or touched since; it matches the simple sum that this older result "
    "keeps, which would not show samples that changed places"
)
_MOST_SAMPLES = 2**22  # under one hash, so that checking it takes little memory
_SUM_MODULUS = 2**16


class Hashed(NamedTuple):
    """Consecutive samples of the tracked channels."""

    take: int
    rate: int
    first: int
    samples: int
    hash: str


def hash_samples(take: Take, first: int, samples: np.ndarray) -> Iterator[Hashed]:
    """`samples` (channel, sample) are as they were read, from the take's sample `first` on."""
    for start in range(0, samples.shape[1], _MOST_SAMPLES):
        block = samples[:, start : start + _MOST_SAMPLES]
        yield Hashed(take.number, take.rate, first + start, block.shape[1], _hash(block))


def _hash(samples: np.ndarray) -> str:
    digest = xxh3_64()
    for row in samples:
        digest.update(np.ascontiguousarray(row).data)
    return digest.hexdigest()


class Suspects:
    """The spans of a timeline whose files have been copied or written to since a run."""

    def __init__(
        self, then: Timeline, now: Timeline, during: tuple[float, float] | None = None
    ) -> None:
        """With `during`, only the files that hold some of those seconds count."""
        pairs = zip(then.sources, now.sources, strict=True)
        self._sources = [new for old, new in pairs if old.modified != new.modified]
        spans = [(source.start, source.start + source.samples) for source in self._sources]
        self._seconds = np.array(spans).reshape(-1, 2) / now.sample_rate
        if during:
            own = self._among(*during)
            self._sources = self._sources[own]
            self._seconds = self._seconds[own]

    def __bool__(self) -> bool:
        return bool(self._sources)

    def within(self, start: float, end: float) -> list[Source]:
        return self._sources[self._among(start, end)]

    def _among(self, start: float, end: float) -> slice:
        first = np.searchsorted(self._seconds[:, 1], start, side="right")
        return slice(int(first), int(np.searchsorted(self._seconds[:, 0], end)))


def find_edit(
    recording: Recording, suspects: Suspects, store: ResultStore | MemoryStore, chunk: range
) -> str | None:
    """Where the audio differs from what a finished chunk was made from, in words."""
    if not (entry := store.entry(chunk)):
        return None
    if not store.layout.has_hashes:
        first, last = entry["span"]
        sources = suspects.within(first, last + store.layout.hop)
        differs = sources and _sum(recording, store, chunk) != entry["audio"]
        return _place(sources, first, last) if differs else None
    timeline = recording.timeline
    for hashed in map(Hashed._make, entry["hashes"]):
        start = timeline.stretches[hashed.take].start / timeline.sample_rate
        start += hashed.first / hashed.rate
        end = start + hashed.samples / hashed.rate
        sources = suspects.within(start, end)
        if sources and _hash_again(recording, hashed, store.layout.channels) != hashed.hash:
            return _place(sources, start, end)
    return None


def _place(sources: list[Source], start: float, end: float) -> str:
    others = " or a file after it" if len(sources) > 1 else ""
    return f"{sources[0].name}{others}, between {start:.0f} and {end:.0f} s"


def _hash_again(recording: Recording, hashed: Hashed, channels: Sequence[int]) -> str:
    timeline = recording.timeline
    samples = np.empty((len(channels), hashed.samples), timeline.dtype)
    take = take_of(timeline, hashed.take, hashed.rate)
    read_take(recording, take, hashed.first, channels, samples)
    return _hash(samples)


def _sum(recording: Recording, store: ResultStore | MemoryStore, chunk: range) -> int:
    """What results before format version 3 keep: the sum of the 16-bit words under the frames."""
    timeline = recording.timeline
    rows = [channel - 1 for channel in store.layout.channels]
    step = store.layout.hop * timeline.sample_rate
    time = store.read(chunk)["time"]
    frames = np.rint(time / store.layout.hop).astype(int)
    stretches = timeline.stretch_at(time)
    breaks = np.flatnonzero((np.diff(frames) != 1) | (np.diff(stretches) != 0)) + 1
    total = 0
    for run, number in zip(np.split(frames, breaks), stretches[np.r_[0, breaks]], strict=True):
        stretch = timeline.stretches[number]
        start = max(stretch.start, floor(run[0] * step))
        stop = min(stretch.stop, floor((run[-1] + 1) * step))
        for first in range(start, stop, _MOST_SAMPLES):
            samples = np.empty((len(rows), min(_MOST_SAMPLES, stop - first)), timeline.dtype)
            recording.read(stretch.stored + first - stretch.start, rows, samples)
            total += int(samples.view(np.uint16).sum(dtype=np.uint16))
    return total % _SUM_MODULUS
