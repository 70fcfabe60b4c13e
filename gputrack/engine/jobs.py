"""The jobs that write a store: ingest and track."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gputrack.engine.plan import Plan
from gputrack.engine.runner import Progress, Runner
from gputrack.engine.tracking import run_plan
from gputrack.errors import GputrackError
from gputrack.store import container
from gputrack.store.archive import Archive
from gputrack.store.result_store import ResultWriter
from gputrack.store.timeline import Recording, Timeline


def ingest(
    recording: Recording,
    output: Path,
    runner: Runner,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> bool:
    """Returns False if the output was this archive already."""
    if recording.archive:
        raise GputrackError(f"{recording.archive} is an archive already; `gputrack track` reads it")
    wanted = {"recording": recording.timeline.to_json()}
    if _is_done(output, "archive", wanted, overwrite):
        return False
    archive = Archive.create(output, recording.timeline)
    with container.one_thread_per_task():
        runner.map(partial(_copy_shard, recording, archive), archive.shards, progress)
    container.finish(output)
    return True


def _copy_shard(recording: Recording, archive: Archive, shard: range) -> None:
    timeline = recording.timeline
    samples = np.empty((timeline.channels, len(shard)), timeline.dtype)
    recording.read(shard.start, range(timeline.channels), samples)
    archive.write(shard.start, samples)


def track(
    plan: Plan,
    output: Path,
    runner: Runner,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> dict[str, Any] | None:
    """Returns the result's notes, device and counts, or None if the output was it already."""
    description = plan.describe()
    if _is_done(output, "result", description, overwrite):
        return None
    writer = ResultWriter.create(output, description, plan.frames)
    with container.one_thread_per_task():
        table, found = run_plan(plan, writer, runner, progress)
    found |= {"calls": int(table["call"].max(initial=0)), "contours": len(table["call"])}
    writer.finish(table, **found)
    return found


def _is_done(output: Path, kind: str, wanted: dict[str, Any], overwrite: bool) -> bool:
    """Whether the output holds the finished work. One that holds other work is refused."""
    stored = container.claim(output, kind)
    if stored is None or overwrite:
        return False
    if difference := _difference(stored, wanted):
        raise GputrackError(
            f"{output} was made with {difference}; choose another output, or add --overwrite"
        )
    return bool(stored["complete"])


def _difference(stored: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    before, now = (Timeline.from_json(marks["recording"]) for marks in (stored, wanted))
    if not before.same_audio(now):
        return f"other audio ({len(before.sources)} file(s) from {before.sources[0].path})"
    pairs = [(key, stored.get(key), wanted.get(key)) for key in ("preset", "method", "channels")]
    pairs += [
        (key, stored["settings"].get(key), v) for key, v in wanted.get("settings", {}).items()
    ]
    return next((f"{key} {old}, not {new}" for key, old, new in pairs if old != new), None)
