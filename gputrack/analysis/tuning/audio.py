"""The audio around an example, in memory and at no higher a rate than is needed."""

from typing import NamedTuple

import numpy as np

from gputrack.engine.boxes.contours import contour_ids, contours_by_id
from gputrack.engine.devices.choosing import thread_kernels
from gputrack.engine.jobs.track.in_memory import ArrayRecording
from gputrack.engine.plan import Plan
from gputrack.engine.tasks.searching import search
from gputrack.engine.tasks.thinning import add_thinned, blocks_of
from gputrack.formats.tables.references.curves import ReferenceContour
from gputrack.kernels.resampling import PASSBAND
from gputrack.kernels.specs import Signal
from gputrack.ranges import shared
from gputrack.store.timeline import Recording, read_within
from gputrack.trackers.choice import Choice


class Place(NamedTuple):
    """Some seconds of one channel."""

    start: float  # seconds on the timeline
    end: float
    channel: int  # counted from 1

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def middle(self) -> float:
        return (self.start + self.end) / 2

    def widened(self, seconds: float) -> "Place":
        """By so much on either side."""
        return self._replace(start=self.start - seconds, end=self.end + seconds)

    def meets(self, other: "Place") -> bool:
        return self.channel == other.channel and self.start < other.end and other.start < self.end

    def holds(self, times: np.ndarray) -> np.ndarray:
        return (times >= self.start) & (times <= self.end)


class Audio(NamedTuple):
    """Samples of one channel, with no gap."""

    samples: np.ndarray  # float32
    rate: int  # Hz
    start: float  # the time of the first, in seconds on the timeline

    @property
    def end(self) -> float:
        return self.start + len(self.samples) / self.rate

    def contours(self, choice: Choice) -> list[ReferenceContour]:
        """Those of two frames or more that a tracker finds, on the timeline."""
        plan = Plan(ArrayRecording(self.samples, self.rate), choice, device="cpu")
        [grid] = plan.grids
        part = grid.open_part(grid.frames, plan.tracker.cell)
        found = search(plan, part, thread_kernels(plan.placement())).found.at(0)
        contours = contours_by_id(contour_ids(plan, found, part.frames), found, part.frames)
        return [
            ReferenceContour(self.start + frames * plan.tracker.hop, f0.astype(float))
            for frames, f0 in contours.values()
            if len(frames) > 1
        ]


def read_audio(recording: Recording, place: Place, top_hz: float, holding: float) -> Audio:
    """Up to `top_hz` at least, and as far as the stretch goes that has the time `holding`."""
    timeline = recording.timeline
    rate = timeline.sample_rate
    stretch = timeline.stretches[int(timeline.stretch_at(holding))]
    wanted = range(round(place.start * rate), round(place.end * rate))
    heard = shared(wanted, range(stretch.start, stretch.stop))
    thinning = _thinning(rate, top_hz)

    thinned = Signal(np.zeros(max(1, len(heard) // thinning), np.float32), start=0)
    offset = None  # which the filter would turn into a click at each end
    for block in blocks_of(range(len(heard))):
        samples = read_within(recording, place.channel, stretch, heard[block.start : block.stop])
        offset = samples.mean() if offset is None else offset
        centred = (samples - offset).astype(np.float32)
        add_thinned(Signal(centred, block.start), thinning, thinned)
    return Audio(thinned.samples, rate // thinning, heard.start / rate)


def _thinning(rate: int, top_hz: float) -> int:
    """The greatest that keeps `top_hz`, and leaves a whole number of Hz."""
    most = max(1, int(PASSBAND * rate / top_hz))
    return next(factor for factor in range(most, 0, -1) if rate % factor == 0)
