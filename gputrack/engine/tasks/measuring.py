"""Measuring levels while a batch's audio is at hand, so that it need not be decoded again.

This is only a head start. A batch may see part of a contour, or part of its neighbour. The job
asks for each contour once it is whole, and takes from here only what has the very same frames.
"""

from gputrack.engine.boxes.contours import contour_ids, contours_by_id
from gputrack.engine.levels.meter import Meter
from gputrack.engine.levels.pieces import Known, Placed
from gputrack.engine.plan import Plan
from gputrack.engine.tasks.batches import Batch
from gputrack.trackers.findings import Findings


def meter_for(plan: Plan) -> Meter:
    return Meter(plan.recording, plan.hydrophones, plan.choice.preset, plan.tracker.hop)


def is_worth_measuring(plan: Plan) -> bool:
    """Selections drop most of what is found, and bearings need a channel that is not at hand."""
    return plan.selections is None and plan.hydrophones.spacing is None


def measure_batch(plan: Plan, batch: Batch, found: Findings) -> Known:
    """`found` is (channel, lane, frame), for the batch's frames."""
    part = batch.part
    meter = meter_for(plan)
    known: Known = {}
    for index, channel in enumerate(plan.channels):
        own = found.at(index)
        contours = contours_by_id(contour_ids(plan, own, part.frames), own, part.frames)
        lines = [
            Placed(number, range(frames[0], frames[-1] + 1), f0.astype(float))
            for number, (frames, f0) in contours.items()
        ]
        samples = batch.samples[index]
        known |= meter.measure_at_hand(lines, part.grid.take, channel, samples, part.samples.start)
    return known
