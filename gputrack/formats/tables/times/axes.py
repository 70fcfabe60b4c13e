"""The ways in which a table may count time, and how each leads to the timeline."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.columns.files import FileNames
from gputrack.store.timeline import Timeline

DAY = 86_400.0  # seconds
SLACK = 1e-5  # seconds, for times that were rounded when they were written
_FROM_THE_START = "from the start of the recording"

Files = np.ndarray | int  # one for each row, or one for all


class Reading(NamedTuple):
    """One way to read a table's times."""

    origin: str  # what they count from, in words
    choice: str  # of --times-from, that asks for it
    start: np.ndarray  # of each row, on the timeline; NaN if the row is left out
    end: np.ndarray


class Axes:
    """Of one recording. Files are numbered in their order, and each array has one value a file.

    Frames are given with the very same array as `start` and `end`, and are then placed only once.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        sources = timeline.sources
        rate = timeline.sample_rate
        # A file with gaps in it is several sources.
        firsts = [n for n, source in enumerate(sources) if n == 0 or not source.offset]
        joined = np.cumsum([0, *(source.samples for source in sources)]) / rate
        self.names = [timeline.names[n] for n in firsts]
        self.files = FileNames([sources[n].path for n in firsts])
        self.joined = joined[firsts]
        self.length = np.diff(joined[[*firsts, len(sources)]])
        self.start = np.array([sources[n].start for n in firsts]) / rate
        self.end = timeline.from_joined(self.joined + self.length, ending=True)
        self._audio_start = np.array([stretch.start for stretch in timeline.stretches]) / rate
        self._audio_end = np.array([stretch.stop for stretch in timeline.stretches]) / rate
        self.has_gaps = timeline.stretches[-1].stop != timeline.samples

    def on_timeline(self, start: np.ndarray, end: np.ndarray) -> Reading:
        origin = f"{_FROM_THE_START}, gaps included" if self.has_gaps else _FROM_THE_START
        return Reading(origin, "timeline", start, end)

    def over_joined(self, start: np.ndarray, end: np.ndarray) -> Reading:
        if len(self.timeline.sources) == 1 and not self.has_gaps:
            return Reading(_FROM_THE_START, "joined", start, end)
        origin = "over the files joined end to end, without gaps"
        placed = self.timeline.from_joined(start)
        if end is start:
            return Reading(origin, "joined", placed, placed)
        until = np.where(end == start, placed, self.timeline.from_joined(end, ending=True))
        return Reading(origin, "joined", placed, until)

    def from_tag_on(self, start: np.ndarray, end: np.ndarray) -> Reading:
        cue = self.timeline.first_cue
        if cue is None:
            raise ValueError(
                "its cues count from the tag's first file, which is missing; put that file's XML "
                "or the cal.mat beside the audio, or add --ignore-clocks to count from this audio"
            )
        return Reading("from tag-on, gaps included", "", start - cue, end - cue)

    def from_file(self, file: Files, start: np.ndarray, end: np.ndarray) -> Reading:
        """What lies past the file's end runs on into the next files, as it does in Raven."""
        joined = start + self.joined[file]
        reading = self.over_joined(joined, joined if end is start else end + self.joined[file])
        whose = self.names[file] if isinstance(file, int) else "each row's file"
        return reading._replace(origin=f"from the start of {whose}", choice="file")

    def confined(self, reading: Reading, file: Files) -> Reading:
        """Cut short where it would run from its file across a break."""
        follows_break = np.isin(self.start, self._audio_start[1:])
        precedes_break = np.append(follows_break[1:], False)
        earliest = np.where(follows_break, self.start, -np.inf)[file]
        latest = np.where(precedes_break, self.end, np.inf)[file]
        return reading._replace(
            start=np.maximum(reading.start, earliest), end=np.clip(reading.end, earliest, latest)
        )

    def by_clock(self, start: np.ndarray, end: np.ndarray) -> Reading:
        """From seconds after the first sample by the recorder's clock, which may drift."""
        sources = self.timeline.sources
        leads = np.array([source.lead for source in sources])
        clocks = np.array([source.start for source in sources]) / self.timeline.sample_rate + leads
        lead = leads[np.maximum(np.searchsorted(clocks, start + SLACK, side="right") - 1, 0)]
        return Reading("by the recording's clock", "clock", start - lead, end - lead)

    def on_clock(self, moment: datetime) -> float:
        """Seconds after the first sample. A moment with no zone is in the recorder's."""
        started = self.timeline.started
        if started is None:
            raise ValueError("it has dates, and the recording has no clock; add --start-time")
        if moment.tzinfo is None:
            started = started.replace(tzinfo=None)
        elif started.tzinfo is None:
            raise ValueError("its times have a zone, and the recording's none; add --utc-offset")
        return (moment - started).total_seconds()

    def is_heard(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Whether each span holds any audio."""
        ended = np.searchsorted(self._audio_end, start, side="right")
        return ended < np.searchsorted(self._audio_start, np.maximum(end, start + SLACK))

    def is_within(self, file: Files, time: np.ndarray) -> np.ndarray:
        """Whether each time on the timeline lies in its file."""
        return (time >= self.start[file] - SLACK) & (time < self.end[file])
