"""The ways in which a table may count time, and how each leads to the timeline."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from gputrack.formats.tables.columns.files import FileNames
from gputrack.store.timeline import Timeline

DAY = 86_400.0  # seconds
SLACK = 1e-5  # seconds by which a time may have been rounded when it was written
_FROM_THE_START = "from the start of the recording"

FileNumbers = np.ndarray | int  # a file of the recording for each row, or one for all


class TimeReading(NamedTuple):
    """One way to read a table's times, and where it puts the rows."""

    origin: str  # what the times count from; it completes the words "times count"
    times_from: str  # the value of --times-from that asks for this reading
    start: np.ndarray  # of each row, in seconds on the timeline; NaN if the row is left out
    end: np.ndarray


class TimeAxes:
    """The time axes of one recording. Its files are numbered from 0, and times are in seconds.

    The methods that give a reading take the `start` and `end` of each row, along their own axis.
    Pass frames with the very same array for both, which halves the work.

    Attributes
    ----------
    file_names
        The name of each file, for messages.
    files
        Finds a file by what a table calls it.
    file_start, file_end
        Where each file lies on the timeline.
    joined_start, file_length
        Where each file starts in joined time, and how much audio it holds.
    has_gaps
        Whether the timeline differs from joined time.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        sources = timeline.sources
        rate = timeline.sample_rate
        # A file with gaps in it is several sources, of which only the first has no offset.
        first_sources = [
            number for number, source in enumerate(sources) if number == 0 or not source.offset
        ]
        self.file_names = [timeline.names[number] for number in first_sources]
        self.files = FileNames([sources[number].path for number in first_sources])

        joined_edges = np.cumsum([0, *(source.samples for source in sources)]) / rate
        self.joined_start = joined_edges[first_sources]
        self.file_length = np.diff(joined_edges[[*first_sources, len(sources)]])
        self.file_start = np.array([sources[number].start for number in first_sources]) / rate
        self.file_end = timeline.from_joined(self.joined_start + self.file_length, ending=True)

        self._stretch_start = np.array([stretch.start for stretch in timeline.stretches]) / rate
        self._stretch_end = np.array([stretch.stop for stretch in timeline.stretches]) / rate
        self.has_gaps = timeline.stretches[-1].stop != timeline.samples

    @property
    def is_one_file(self) -> bool:
        return len(self.file_names) == 1

    def on_timeline(self, start: np.ndarray, end: np.ndarray) -> TimeReading:
        """Read times that are on the timeline already."""
        origin = f"{_FROM_THE_START}, gaps included" if self.has_gaps else _FROM_THE_START
        return TimeReading(origin, "timeline", start, end)

    def over_joined(self, start: np.ndarray, end: np.ndarray) -> TimeReading:
        """Read times that count over the files laid end to end."""
        if len(self.timeline.sources) == 1 and not self.has_gaps:
            return TimeReading(_FROM_THE_START, "joined", start, end)
        origin = "over the files joined end to end, without gaps"
        placed_start = self.timeline.from_joined(start)
        if end is start:
            return TimeReading(origin, "joined", placed_start, placed_start)
        placed_end = self.timeline.from_joined(end, ending=True)
        # At a gap, a start falls after it and an end before it. A point must stay in one place.
        placed_end = np.where(end == start, placed_start, placed_end)
        return TimeReading(origin, "joined", placed_start, placed_end)

    def from_tag_on(self, start: np.ndarray, end: np.ndarray) -> TimeReading:
        """Read the cues of a DTAG. Raises ValueError if it is not known when the tag began."""
        first_cue = self.timeline.first_cue
        if first_cue is None:
            raise ValueError(
                "its cues count from the tag's first file, which is missing; put that file's XML "
                "or the cal.mat beside the audio, or add --ignore-clocks to count from this audio"
            )
        return TimeReading("from tag-on, gaps included", "", start - first_cue, end - first_cue)

    def from_file(self, file: FileNumbers, start: np.ndarray, end: np.ndarray) -> TimeReading:
        """Read times that count from a file's start. As in Raven, they run on into the next."""
        joined_start = start + self.joined_start[file]
        joined_end = joined_start if end is start else end + self.joined_start[file]
        reading = self.over_joined(joined_start, joined_end)
        which_file = self.file_names[file] if isinstance(file, int) else "each row's file"
        return reading._replace(origin=f"from the start of {which_file}", times_from="file")

    def by_clock(self, start: np.ndarray, end: np.ndarray) -> TimeReading:
        """Read seconds after the first sample by the recorder's clock, which may drift."""
        sources = self.timeline.sources
        source_start = np.array([source.start for source in sources]) / self.timeline.sample_rate
        source_lead = np.array([source.lead for source in sources])
        source_start_by_clock = source_start + source_lead
        sources_begun = np.searchsorted(source_start_by_clock, start + SLACK, side="right")
        lead = source_lead[np.maximum(sources_begun - 1, 0)]
        return TimeReading("by the recording's clock", "clock", start - lead, end - lead)

    def cut_at_breaks(self, reading: TimeReading, file: FileNumbers) -> TimeReading:
        """Cut short each row that would run out of its file and into another stretch."""
        follows_break = np.isin(self.file_start, self._stretch_start[1:])
        precedes_break = np.append(follows_break[1:], False)
        earliest = np.where(follows_break, self.file_start, -np.inf)[file]
        latest = np.where(precedes_break, self.file_end, np.inf)[file]
        start = np.maximum(reading.start, earliest)
        end = np.clip(reading.end, earliest, latest)
        return reading._replace(start=start, end=end)

    def clock_seconds(self, moment: datetime) -> float:
        """How long after the first sample a moment is. One with no zone is in the recorder's.

        Raises ValueError if the recording has no clock, or if only the moment has a zone.
        """
        started = self.timeline.started
        if started is None:
            raise ValueError("it has dates, and the recording has no clock; add --start-time")
        if moment.tzinfo is None:
            started = started.replace(tzinfo=None)
        elif started.tzinfo is None:
            raise ValueError("its times have a zone, and the recording's none; add --utc-offset")
        return (moment - started).total_seconds()

    def holds_audio(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Whether each span on the timeline holds any audio. A span may be a single point."""
        stretches_ended = np.searchsorted(self._stretch_end, start, side="right")
        stretches_begun = np.searchsorted(self._stretch_start, np.maximum(end, start + SLACK))
        return stretches_ended < stretches_begun

    def is_within(self, file: FileNumbers, time: np.ndarray) -> np.ndarray:
        """Whether each time on the timeline lies in its file."""
        return (time >= self.file_start[file] - SLACK) & (time < self.file_end[file])
