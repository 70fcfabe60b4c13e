"""Handing a job array and its finishing job to Slurm: both, or neither."""

import os
import re
import subprocess
from typing import NamedTuple

from gputrack.engine.clusters.job_scripts import Scripts
from gputrack.engine.devices import queue_job
from gputrack.errors import GputrackError

_ARRAY_REMEDY = (
    "change --partition, --gpus, --cpus, --memory, --time or --sbatch to suit your site "
    "(--memory none asks for no memory)"
)
_FINISH_REMEDY = "place it with --finish-partition, --finish-gpus or --finish-sbatch"
# The line in which sbatch gives a job's number. Warnings and a site's greetings may surround it.
_JOB_LINE = re.compile(
    r"^(?:Submitted batch job )?(?P<number>\d+)(?:;(?P<cluster>\S+))?\s*$", re.MULTILINE
)
# If `submit` runs within a job, its jobs would inherit these and take them for their own.
_VARIABLES_NOT_HANDED_ON = (queue_job.NODE_MEMORY_VARIABLE, queue_job.CPU_MEMORY_VARIABLE)


class Accepted(NamedTuple):
    """The two scripts that Slurm would take."""

    array: str
    finish: str
    notes: list[str]  # for the user


class JobNumbers(NamedTuple):
    """Slurm's numbers for what was submitted."""

    array: str
    finish: str


class _QueuedJob(NamedTuple):
    number: str
    cluster: str | None  # if sbatch names one


class _RefusedError(Exception):
    """A command of Slurm's failed. The message is what it said."""


def accepted(scripts: Scripts) -> Accepted:
    """Ask Slurm which of the scripts it would take, and queue nothing.

    Raises GputrackError if it refuses the array, or each form of the finishing job.
    """
    refusal = _refusal(scripts.array)
    if refusal:
        raise GputrackError(f"Slurm refused the array: {refusal}; {_ARRAY_REMEDY}")
    refusal = _refusal(scripts.finish)
    if not refusal:
        return Accepted(scripts.array, scripts.finish, notes=[])
    if scripts.finish_on_gpu and not _refusal(scripts.finish_on_gpu):
        note = (
            "the finishing job needs no GPU, but asks for as many as the array's jobs, since Slurm "
            "refuses it without; --finish-partition sends it elsewhere"
        )
        return Accepted(scripts.array, scripts.finish_on_gpu, [note])
    raise GputrackError(f"Slurm refused the finishing job: {refusal}; {_FINISH_REMEDY}")


def submit(array_script: str, finish_script: str) -> JobNumbers:
    """Queue both scripts. The finishing job runs however the array ends, to name what is missing.

    Raises GputrackError if Slurm refuses either, after cancelling an array that it had taken.
    """
    try:
        array = _queue(array_script)
    except _RefusedError as refusal:
        raise GputrackError(f"Slurm refused the array: {refusal}; submit again") from None
    try:
        finish = _queue(finish_script, f"--dependency=afterany:{array.number}")
    except _RefusedError as refusal:
        fate_of_array = _cancel(array)
        raise GputrackError(
            f"Slurm refused the finishing job: {refusal}; {fate_of_array}; submit again with "
            f"fewer --jobs if your jobs are limited, or {_FINISH_REMEDY}"
        ) from None
    return JobNumbers(array.number, finish.number)


def _refusal(script: str) -> str | None:
    """Why Slurm would refuse the script, or None if it would not."""
    try:
        _run(["sbatch", "--test-only"], script)
    except _RefusedError as refusal:
        return str(refusal)
    return None


def _queue(script: str, *options: str) -> _QueuedJob:
    output = _run(["sbatch", "--parsable", *options], script)
    matches = list(_JOB_LINE.finditer(output))
    if not matches:
        raise _RefusedError(f"sbatch gave no job number, but {output.strip()!r} (see squeue)")
    last = matches[-1]
    return _QueuedJob(last["number"], last["cluster"])


def _cancel(array: _QueuedJob) -> str:
    """Try to cancel the array, and say in words what became of it."""
    cluster_options = [f"--clusters={array.cluster}"] if array.cluster else []
    command = ["scancel", *cluster_options, array.number]
    try:
        _run(command)
    except (_RefusedError, GputrackError):
        return f"array {array.number} is still queued, so end it with `{' '.join(command)}`"
    return f"array {array.number} is cancelled"


def _run(command: list[str], script: str = "") -> str:
    """Run one of Slurm's commands with the script as its input, and return what it prints."""
    program = command[0]
    environment = {
        name: value for name, value in os.environ.items() if name not in _VARIABLES_NOT_HANDED_ON
    }
    try:
        process = subprocess.run(
            command, input=script, env=environment, capture_output=True, errors="surrogateescape"
        )
    except FileNotFoundError:
        raise GputrackError(f"there is no {program} here; run this on a Slurm login node") from None
    if process.returncode:
        complaint = " ".join((process.stderr or process.stdout).split())
        raise _RefusedError(complaint or f"{program} ended with status {process.returncode}")
    return process.stdout
