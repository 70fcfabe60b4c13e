"""Processing one deployment of a pipeline: ingest it if asked, track it, and export it."""

import time
from pathlib import Path
from typing import Protocol

from gputrack.engine.jobs import exporting
from gputrack.engine.jobs.ingesting import ingest
from gputrack.engine.jobs.pipeline_files import PipelineDeployment
from gputrack.engine.jobs.track.tracking import TrackingSummary, TrackingWatcher, track_watched
from gputrack.engine.jobs.work_done import WorkDone
from gputrack.engine.request import READING_OPTIONS, make_plan
from gputrack.engine.runner import Runner, Threads
from gputrack.formats import exports
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import open_recording
from gputrack.store.container.location import locate
from gputrack.store.corrections.view import open_corrected
from gputrack.store.results.result import Result


class PipelineWatcher(TrackingWatcher, Protocol):
    """A watcher that also hears as each step ends.

    `started` is when the step began, by `time.monotonic`. None means that it had nothing to do.
    """

    def ingested(self, work: WorkDone | None, output: str, started: float) -> None: ...

    def tracked(self, summary: TrackingSummary | None, output: str, started: float) -> None: ...

    def exported(self, written: exports.Exported, output: Path) -> None: ...


def process(
    deployment: PipelineDeployment,
    remote: Runner | None,
    workers: int | None,
    overwrite: bool,
    watcher: PipelineWatcher,
) -> Result:
    """Make all of a deployment's outputs, resuming any that were begun, and return its result.

    The tasks run on `remote`, or without it on so many `workers` of this process.
    """
    inputs = deployment.inputs
    options = dict(deployment.options)

    if deployment.archive:
        # The archive keeps the timeline, so the options that made it are not needed for tracking.
        reading = {name: options.pop(name) for name in READING_OPTIONS if name in options}
        started = time.monotonic()
        recording = open_recording(inputs, RecordingOptions(**reading))
        runner = remote or Threads(workers)
        work = ingest(recording, locate(deployment.archive), runner, overwrite, watcher)
        watcher.ingested(work, deployment.archive, started)
        inputs = [deployment.archive]

    started = time.monotonic()
    plan = make_plan(inputs, **options)
    output = locate(deployment.output)
    summary = track_watched(plan, output, remote, workers, overwrite, watcher)
    watcher.tracked(summary, deployment.output, started)

    result = open_corrected(output)
    for export in deployment.exports:
        written = exporting.export(result, export.output, export.format, export.wanted, overwrite)
        watcher.exported(written, export.output)
    return result
