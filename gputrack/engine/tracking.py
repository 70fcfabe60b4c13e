"""A tracking job from its first task to its table of contours, wherever the frames go."""

from functools import partial
from typing import Any

import numpy as np

from gputrack.engine.plan import Plan
from gputrack.engine.runner import Progress, Runner
from gputrack.engine.task import Writer, track_chunk
from gputrack.store.contours import Joined, join_pieces, paint_ids


def run_plan(
    plan: Plan, writer: Writer, runner: Runner, progress: Progress | None = None
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Write every frame array. Returns the table, and the attributes that only now are known."""
    outcomes = runner.map(partial(track_chunk, plan, writer, runner.workers), plan.chunks, progress)
    pieces = np.concatenate([outcome.pieces for outcome in outcomes])
    joined = join_pieces(pieces, plan.channels, plan.tracker.components)
    runner.map(partial(_write_ids, joined, plan.lanes, writer), plan.chunks)

    notes = plan.notes + sorted({text for outcome in outcomes for text in outcome.warnings})
    if unusable := sum(outcome.unusable for outcome in outcomes):
        notes.append(f"{unusable} samples were NaN, infinite or huge, and were read as silence")
    devices = ", ".join(sorted({outcome.device for outcome in outcomes}))
    return joined.table, {"notes": notes, "device": devices}


def _write_ids(joined: Joined, lanes: tuple[int, int], writer: Writer, chunk: range) -> None:
    writer.write(chunk, {"contour": paint_ids(joined, lanes, chunk)})
