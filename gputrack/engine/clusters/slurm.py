"""Handing a job array and its finishing job to Slurm: both, or neither."""

import os
import re
import subprocess
from collections.abc import Sequence
from typing import NamedTuple

from gputrack.engine.clusters.job_scripts import Finishing, Resources, Scripts, write_scripts
from gputrack.engine.devices import queue_job
from gputrack.errors import GputrackError

_ARRAY_REMEDY = (
    "change --partition, --gpus, --cpus, --memory, --time or --sbatch to suit your site "
    "(--memory none asks for no memory)"
)
_FINISH_REMEDY = "place it with --finish-partition, --finish-gpus or --finish-sbatch"
# Warnings and a site's greetings may stand around it.
_JOB_LINE = re.compile(
    r"^(?:Submitted batch job )?(?P<number>\d+)(?:;(?P<cluster>\S+))?\s*$", re.MULTILINE
)
# If `submit` runs within a job, its jobs would inherit these and take them for their own.
_NOT_HANDED_ON = (queue_job.NODE_MEMORY, queue_job.CPU_MEMORY)


class Accepted(NamedTuple):
    array: str
    finish: str
    notes: list[str]


class _Job(NamedTuple):
    number: str
    cluster: str | None  # if sbatch names one


class _RefusedError(Exception):
    """Holds what Slurm said."""


def scripts(arguments: Sequence[str], parts: int, resources: Resources) -> tuple[str, str]:
    """The array's and the finishing job's, with that job left where the array is."""
    written = write_scripts(arguments, "auto", parts, resources, Finishing())
    return written.array, written.finish


def accepted(written: Scripts) -> Accepted:
    """The two scripts that Slurm would take. Nothing is queued."""
    require_accepted(written.array)
    refusal = _refusal(written.finish)
    if not refusal:
        return Accepted(written.array, written.finish, [])
    if written.finish_on_gpu and not _refusal(written.finish_on_gpu):
        note = (
            "the finishing job needs no GPU, but asks for as many as the array's jobs, since Slurm "
            "refuses it without; --finish-partition sends it elsewhere"
        )
        return Accepted(written.array, written.finish_on_gpu, [note])
    raise GputrackError(f"Slurm refused the finishing job: {refusal}; {_FINISH_REMEDY}")


def require_accepted(script: str) -> None:
    if refusal := _refusal(script):
        raise GputrackError(f"Slurm refused the array: {refusal}; {_ARRAY_REMEDY}")


def submit(array: str, last: str) -> tuple[str, str]:
    """The two jobs' numbers. The last runs however the array ends, to name what is missing."""
    try:
        first = _queue(array)
    except _RefusedError as refusal:
        raise GputrackError(f"Slurm refused the array: {refusal}; submit again") from None
    try:
        return first.number, _queue(last, f"--dependency=afterany:{first.number}").number
    except _RefusedError as refusal:
        raise GputrackError(
            f"Slurm refused the finishing job: {refusal}; {_cancel(first)}; submit again with "
            f"fewer --jobs if your jobs are limited, or {_FINISH_REMEDY}"
        ) from None


def _refusal(script: str) -> str | None:
    try:
        _run(["sbatch", "--test-only"], script)
    except _RefusedError as refusal:
        return str(refusal)
    return None


def _queue(script: str, *options: str) -> _Job:
    said = _run(["sbatch", "--parsable", *options], script)
    lines = list(_JOB_LINE.finditer(said))
    if not lines:
        raise _RefusedError(f"sbatch gave no job number, but {said.strip()!r} (see squeue)")
    return _Job(**lines[-1].groupdict())


def _cancel(array: _Job) -> str:
    """What became of it, in words."""
    where = [f"--clusters={array.cluster}"] if array.cluster else []
    command = ["scancel", *where, array.number]
    try:
        _run(command)
    except (_RefusedError, GputrackError):
        return f"array {array.number} is still queued, so end it with `{' '.join(command)}`"
    return f"array {array.number} is cancelled"


def _run(command: list[str], script: str = "") -> str:
    environment = {name: text for name, text in os.environ.items() if name not in _NOT_HANDED_ON}
    try:
        done = subprocess.run(
            command, input=script, env=environment, capture_output=True, errors="surrogateescape"
        )
    except FileNotFoundError:
        raise GputrackError(
            f"there is no {command[0]} here; run this on a Slurm login node"
        ) from None
    if done.returncode:
        said = " ".join((done.stderr or done.stdout).split())
        raise _RefusedError(said or f"{command[0]} ended with status {done.returncode}")
    return done.stdout
