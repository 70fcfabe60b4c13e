"""Submitting a plan to Slurm: an array of jobs that track, and one more job that finishes."""

from collections.abc import Sequence
from typing import NamedTuple

from gputrack.engine.clusters import slurm
from gputrack.engine.clusters.job_scripts import Finishing, Resources, Scripts, write_scripts
from gputrack.engine.jobs.track import job_array
from gputrack.engine.plan import Plan
from gputrack.engine.runner import Threads
from gputrack.engine.tasks.footprint import task_bytes
from gputrack.engine.watching import Watcher
from gputrack.store.container.location import Location

_SECONDS_PER_JOB = 36_000  # of audio, unless the user says how many jobs
_MOST_DEFAULT_JOBS = 1000  # Slurm allows no larger array, unless a site says so
_LOGIN_THREADS = 2  # for checking an earlier result on the login node, which others share


class Submission(NamedTuple):
    """A plan and its scripts, ready for `submit`."""

    plan: Plan
    jobs: int  # in the array
    scripts: Scripts


def prepare(
    plan: Plan,
    arguments: Sequence[str],
    jobs: int | None,
    resources: Resources,
    finishing: Finishing,
) -> Submission:
    """Write the scripts. This changes nothing, and needs no Slurm.

    Parameters
    ----------
    plan : Plan
    arguments : sequence of str
        Those with which `gputrack track` makes the same plan, but for the device.
    jobs : int or None
        How many to put in the array. None is one for each 10 hours of audio. There are never more
        jobs than chunks.
    resources : Resources
        What each of them asks for. Its `task_bytes` is taken from the plan.
    finishing : Finishing
        How the finishing job differs.
    """
    default_jobs = min(round(plan.seconds / _SECONDS_PER_JOB), _MOST_DEFAULT_JOBS)
    jobs = max(1, min(jobs or default_jobs, len(plan.chunks)))
    resources = resources._replace(task_bytes=task_bytes(plan))
    scripts = write_scripts(arguments, plan.device, jobs, resources, finishing)
    return Submission(plan, jobs, scripts)


def submit(
    submission: Submission, output: Location, overwrite: bool, watcher: Watcher
) -> slurm.JobNumbers | None:
    """Lay out the result, and queue the jobs. None if the output is this result already.

    Slurm is first asked whether it would take the scripts, so that a refusal, which is a
    GputrackError, leaves the output as it was.
    """
    accepted = slurm.accepted(submission.scripts)
    runner = Threads(_LOGIN_THREADS)
    if not job_array.begin(submission.plan, output, runner, overwrite, watcher.notes):
        return None
    watcher.notes(accepted.notes)
    return slurm.submit(accepted.array, accepted.finish)
