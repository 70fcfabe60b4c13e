"""Running the tracker over a part's cells."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gputrack.engine.devices.choosing import room_for_batch
from gputrack.engine.grid import Part
from gputrack.engine.levels.pieces import Known
from gputrack.engine.plan import Plan
from gputrack.engine.tasks.batches import Batch, halves, read_batches
from gputrack.engine.tasks.measuring import measure_batch
from gputrack.formats.recordings.hashes import Hashed
from gputrack.kernels.interface import Kernels
from gputrack.ranges import among
from gputrack.trackers.base import Excerpt, Frames
from gputrack.trackers.findings import Findings, within

# cuFFT, cuBLAS and the driver raise no MemoryError, so only their messages tell that it ran out.
_OUT_OF_MEMORY = re.compile("ALLOC_FAILED|out.of.memory", re.IGNORECASE)


class Searched(NamedTuple):
    """All that the search of a part gave."""

    frames: range  # of the take
    found: Findings  # (channel, lane, frame)
    unusable: np.ndarray  # for each frame, how many samples were replaced by silence
    hashes: list[Hashed]  # of the audio that was read
    receptions: Known  # of as many contours as could be measured meanwhile

    def found_in(self, frames: range) -> Findings:
        """A view (channel, lane, frame) of what was found in some of the frames."""
        return self.found.at(np.s_[..., among(frames, self.frames)])

    def unusable_in(self, frames: range) -> int:
        """How many samples were replaced by silence in some of the frames."""
        return int(self.unusable[among(frames, self.frames)].sum())


class _ChannelFindings(NamedTuple):
    channel_index: int  # among the plan's channels
    frames: range
    found: Findings  # (lane, frame)


def search(
    plan: Plan,
    part: Part,
    kernels: Kernels,
    channel_indices: Sequence[int] | None = None,
    measures: bool = False,
) -> Searched:
    """Read and track a part, a batch at a time.

    `channel_indices` say which of the plan's channels to search, and the default is all.
    The findings have room for every channel either way. If it `measures`, it gives receptions too.
    """
    if channel_indices is None:
        channel_indices = range(len(plan.channels))
    lanes = _lanes_filled(plan, part)
    found = Findings.empty(*plan.lanes, len(part.frames))
    unusable = np.zeros(len(part.frames), int)
    hashes: list[Hashed] = []
    receptions: Known = {}
    for batch in read_batches(plan, part, kernels):
        for tracked in _search_batch(plan, batch, channel_indices, kernels):
            place = (tracked.channel_index, lanes, among(tracked.frames, part.frames))
            found = found.put(place, tracked.found)
        in_part = among(batch.part.frames, part.frames)
        if measures and part.grid.playback.thinning == 1:
            receptions |= measure_batch(plan, batch, found.at(np.s_[..., in_part]))
        unusable[in_part] = batch.unusable
        hashes += batch.hashes
    return Searched(part.frames, found, unusable, hashes, receptions)


def _lanes_filled(plan: Plan, part: Part) -> np.ndarray:
    """Which of the result's lanes the take's tracker fills.

    That is all of them, unless the take's sample rate is too low to hold the high voice.
    """
    _, lane_count = plan.lanes
    lanes_by_depth = np.arange(lane_count).reshape(plan.tracker.depth, -1)
    voices = len(part.grid.tracker.components)
    return lanes_by_depth[:, :voices].ravel()


def _search_batch(
    plan: Plan, batch: Batch, channel_indices: Sequence[int], kernels: Kernels
) -> list[_ChannelFindings]:
    """If memory runs out, go on in halves, and keep later batches that small."""
    cells = len(batch.part.cells)
    try:
        return [
            _ChannelFindings(index, batch.part.frames, _track_channel(plan, batch, index, kernels))
            for index in channel_indices
        ]
    except Exception as error:
        if cells == 1 or not _is_out_of_memory(error):
            raise
    # This stands outside the handler, because the error holds on to the failed attempt's arrays.
    kernels.shrink(cells // 2 * plan.tracker.cell)
    tracked = []
    for half in halves(batch):
        tracked += _search_batch(plan, half, channel_indices, kernels)
    return tracked


def _is_out_of_memory(error: Exception) -> bool:
    return isinstance(error, MemoryError) or bool(_OUT_OF_MEMORY.search(str(error)))


def _track_channel(plan: Plan, batch: Batch, channel_index: int, kernels: Kernels) -> Findings:
    part = batch.part
    channel = plan.channels[channel_index]
    mask = part.mask(channel)
    readable_frames = part.grid.frames_of(part.readable)
    samples = batch.samples[channel_index]
    start = part.thinned_samples.start
    excerpt = Excerpt(samples, start, readable_frames, mask, part.selected(channel))
    with room_for_batch():
        found = part.grid.tracker.track(kernels, excerpt, part.cells)
    if mask and isinstance(found, Frames):
        # A tracker that gives plain frames may have ignored the mask.
        bands = mask(np.arange(part.frames.start, part.frames.stop))
        return Findings.of(found).only(within(found.f0, bands))
    return Findings.of(found)
