"""The scripts of a Slurm job array over a plan's chunks, and of the job that finishes it."""

import re
import shlex
import sys
from collections.abc import Sequence
from math import ceil
from pathlib import Path
from typing import NamedTuple

from gputrack.engine.clusters import directives
from gputrack.engine.clusters.directives import Directive
from gputrack.errors import GputrackError

_SITE_DEFAULT = "none"  # a user gives this for a size or a time to ask for none
# By default a job asks for this much memory, and for a task's worth more for each CPU.
_JOB_MEBIBYTES = 1000
_LEAST_TASK_MEBIBYTES = 500
_MEBIBYTE = 2**20
# These choose among the nodes of one partition, so they do not follow a job into another.
_NODE_CHOICES = ("constraint", "nodelist", "prefer")
_PLAIN_VALUE = re.compile(r"[\w.,:@+-]+")  # needs no quotes, and cannot end its line


class Resources(NamedTuple):
    """What each job of the array asks for."""

    cpus: int
    gpus: int | None  # None is 1 for the device cuda, and otherwise 0
    memory: str | None  # as sbatch takes it, or "none"; None suits the number of CPUs
    time: str  # as sbatch takes it, or "none"
    partition: str | None
    account: str | None
    directives: Sequence[str]  # further options of sbatch, which replace any of the above
    task_bytes: int = 0  # the memory that each CPU's task may need


class Finishing(NamedTuple):
    """How the finishing job differs. Otherwise it is like the array's jobs, but has no GPU."""

    partition: str | None = None
    gpus: int | None = None
    directives: Sequence[str] = ()  # further options of sbatch, which replace any others


class Scripts(NamedTuple):
    """The text of each script, as sbatch takes it."""

    array: str
    finish: str
    finish_on_gpu: str | None  # to try next, as some sites admit no job without a GPU


def write_scripts(
    arguments: Sequence[str], device: str, parts: int, resources: Resources, finishing: Finishing
) -> Scripts:
    """The scripts that run `gputrack track` in the current folder, as an array and a last job.

    Paths stand only in the commands, where they can be quoted, and never in a directive.

    Parameters
    ----------
    arguments
        Those of `gputrack track`, without --device and --workers.
    device
        "auto", "cpu" or "cuda".
    parts
        The number of jobs in the array.
    resources, finishing
        What the array's jobs and the finishing job ask for.

    Raises
    ------
    GputrackError
        If an option would spoil a script.
    """
    gpus = resources.gpus
    if gpus is None:
        gpus = 1 if device == "cuda" else 0
    for_array = directives.overridden(_gpu_request(gpus), directives.parse(resources.directives))
    for_finish = _finishing_directives(finishing)
    has_gpus = directives.gpu_count(for_array) > 0
    if device == "auto" and not has_gpus:
        device = "cpu"  # any GPUs on the node belong to other jobs
    array = _array_script(arguments, device, parts, resources, for_array)

    is_moved = directives.in_force("partition", for_finish) is not None
    inherited = _inherited_by_finish(for_array, is_moved)
    without_gpus = [directive for directive in inherited if not directive.concerns_gpus]
    finish = _finishing_script(arguments, resources, without_gpus, for_finish)

    names_gpus = finishing.gpus is not None or directives.in_force("gpus", for_finish) is not None
    is_placed_by_user = is_moved or names_gpus
    finish_on_gpu = None
    if has_gpus and not is_placed_by_user:
        finish_on_gpu = _finishing_script(arguments, resources, inherited, for_finish)
    return Scripts(array, finish, finish_on_gpu)


def _array_script(
    arguments: Sequence[str], device: str, parts: int, resources: Resources, chosen: list[Directive]
) -> str:
    identity = [*_name_and_log("gputrack", "gputrack-%A_%a.log"), _array_directive(parts, chosen)]
    options = f'--part "$SLURM_ARRAY_TASK_ID"/{parts} --device={shlex.quote(device)}'
    return _script(f"{options} {shlex.join(arguments)}", resources, identity, chosen)


def _finishing_script(
    arguments: Sequence[str], resources: Resources, inherited: list[Directive], own: list[Directive]
) -> str:
    identity = _name_and_log("gputrack-finish", "gputrack-%j-finish.log")
    chosen = directives.overridden(inherited, own)
    return _script(f"--finish --device=cpu {shlex.join(arguments)}", resources, identity, chosen)


def _script(
    quoted_arguments: str, resources: Resources, identity: list[Directive], chosen: list[Directive]
) -> str:
    """The `chosen` directives replace those of the job's `identity` and its `resources`."""
    cpus = _cpus(resources, chosen)
    header = directives.overridden([*identity, *_resource_directives(resources, cpus)], chosen)
    track = shlex.join([sys.executable, "-m", "gputrack", "track"])
    lines = [
        "#!/bin/sh",
        *directives.script_lines(header),
        f"cd {shlex.quote(str(Path.cwd()))} || exit",
        f"exec {track} --workers {cpus} {quoted_arguments}",
    ]
    return "\n".join(lines) + "\n"


def _finishing_directives(finishing: Finishing) -> list[Directive]:
    """What the user chose for the finishing job alone."""
    given = directives.parse(finishing.directives)
    for name in ("array", "dependency"):
        if directives.in_force(name, given):
            raise GputrackError(
                f"the finishing job runs once, after the array; drop --{name} from --finish-sbatch"
            )
    partition = _checked_directives({"partition": finishing.partition})
    gpus = _gpu_request(finishing.gpus or 0)
    return directives.overridden([*partition, *gpus], given)


def _inherited_by_finish(for_array: list[Directive], is_moved: bool) -> list[Directive]:
    left_behind = ["array", *_NODE_CHOICES] if is_moved else ["array"]
    return [directive for directive in for_array if directive.name not in left_behind]


def _name_and_log(name: str, log: str) -> list[Directive]:
    return [Directive.of("job-name", name), Directive.of("output", log)]


def _array_directive(parts: int, chosen: Sequence[Directive]) -> Directive:
    """A user's own --array may limit how many jobs run at once, but must leave none out."""
    all_jobs = f"1-{parts}"
    given = directives.in_force("array", chosen)
    if given:
        given_jobs, _, _ = given.value.partition("%")
        if given_jobs != all_jobs:
            raise GputrackError(
                f"{given.text} does not match the array, which is {all_jobs}; set its size with "
                f"--jobs, and limit the jobs at once as in --sbatch=--array={all_jobs}%2"
            )
    return Directive.of("array", all_jobs)


def _gpu_request(gpus: int) -> list[Directive]:
    return [Directive.of("gres", f"gpu:{gpus}")] if gpus else []


def _cpus(resources: Resources, chosen: Sequence[Directive]) -> int:
    """How many a job will have, and so how many workers it runs."""
    request = directives.in_force("cpus", chosen)
    if not request:
        return resources.cpus
    cpus = request.number
    if request.name == "cpus-per-gpu":
        cpus *= directives.gpu_count(chosen)
    return max(1, cpus)


def _resource_directives(resources: Resources, cpus: int) -> list[Directive]:
    task_mebibytes = max(_LEAST_TASK_MEBIBYTES, ceil(resources.task_bytes / _MEBIBYTE))
    memory = resources.memory or f"{_JOB_MEBIBYTES + task_mebibytes * cpus}M"
    return _checked_directives(
        {
            "cpus-per-task": str(cpus),
            "mem": _unless_site_default(memory),
            "time": _unless_site_default(resources.time),
            "partition": resources.partition,
            "account": resources.account,
        }
    )


def _unless_site_default(value: str) -> str | None:
    return None if value.lower() == _SITE_DEFAULT else value


def _checked_directives(values: dict[str, str | None]) -> list[Directive]:
    """A directive for each option that has a value."""
    checked = []
    for name, value in values.items():
        if value is None:
            continue
        if not _PLAIN_VALUE.fullmatch(value):
            raise GputrackError(f"{value!r} is no value for Slurm's {name}")
        checked.append(Directive.of(name, value))
    return checked
