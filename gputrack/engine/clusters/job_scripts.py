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

_LEFT_OUT = "none"  # in place of a size or a time: the site's default holds
_JOB_MEGABYTES = 1000
_WORKER_MEGABYTES = 500
_MEGABYTE = 2**20
_NODE_CHOICES = ("constraint", "nodelist", "prefer")  # they hold within one partition


class Resources(NamedTuple):
    """What each job of the array asks for."""

    cpus: int
    gpus: int | None  # None is 1 for the device cuda, and otherwise 0
    memory: str | None  # None suits the number of CPUs
    time: str
    partition: str | None
    account: str | None
    directives: Sequence[str]  # further options of sbatch, which replace any of the above
    task_bytes: int = 0  # that each CPU's task may need


class Finishing(NamedTuple):
    """How the finishing job differs. Otherwise it is like the array's jobs, but has no GPU."""

    partition: str | None = None
    gpus: int | None = None
    directives: Sequence[str] = ()


class Scripts(NamedTuple):
    array: str
    finish: str
    finish_on_gpu: str | None  # to try next, as some sites admit no job without a GPU


def write_scripts(
    arguments: Sequence[str], device: str, parts: int, resources: Resources, finishing: Finishing
) -> Scripts:
    """For `gputrack track` with these arguments. No path stands in a directive."""
    given = directives.parse(resources.directives)
    given_last = _finishing_directives(finishing)
    gpus = int(device == "cuda") if resources.gpus is None else resources.gpus
    wanted = directives.overridden(_gpu_request(gpus), given)
    if device == "auto" and not directives.gpu_count(wanted):
        device = "cpu"  # the node's GPUs belong to other jobs

    def script(own: list[Directive], chosen: list[Directive], words: str) -> str:
        header = directives.overridden([*own, *_defaults(resources, chosen)], chosen)
        track = shlex.join([sys.executable, "-m", "gputrack", "track"])
        commands = [
            f"cd {shlex.quote(str(Path.cwd()))} || exit",
            f"exec {track} --workers {_cpus(resources, chosen)} {words} {shlex.join(arguments)}",
        ]
        return "\n".join(["#!/bin/sh", *directives.lines(header), *commands, ""])

    def finishing_script(inherited: list[Directive]) -> str:
        chosen = directives.overridden(inherited, given_last)
        return script(_named("gputrack-finish", "%j-finish"), chosen, "--finish --device=cpu")

    array = script(
        [*_named("gputrack", "%A_%a"), _array(parts, given)],
        wanted,
        f'--part "$SLURM_ARRAY_TASK_ID"/{parts} --device={shlex.quote(device)}',
    )
    inherited = [one for one in wanted if one.name != "array"]
    is_moved = directives.on("partition", given_last) is not None
    if is_moved:
        inherited = [one for one in inherited if one.name not in _NODE_CHOICES]
    is_placed = is_moved or finishing.gpus is not None or directives.on("gpus", given_last)
    may_take_gpu = directives.gpu_count(wanted) and not is_placed
    return Scripts(
        array,
        finishing_script([one for one in inherited if not one.concerns_gpus]),
        finishing_script(inherited) if may_take_gpu else None,
    )


def _finishing_directives(finishing: Finishing) -> list[Directive]:
    given = directives.parse(finishing.directives)
    for name in ("array", "dependency"):
        if directives.on(name, given):
            raise GputrackError(
                f"the finishing job runs once, after the array; drop --{name} from --finish-sbatch"
            )
    named = [*_checked({"partition": finishing.partition}), *_gpu_request(finishing.gpus or 0)]
    return directives.overridden(named, given)


def _named(name: str, log: str) -> list[Directive]:
    return [Directive.of("job-name", name), Directive.of("output", f"gputrack-{log}.log")]


def _array(parts: int, given: Sequence[Directive]) -> Directive:
    """The user's own may limit how many jobs run at once, but must leave none out."""
    every = f"1-{parts}"
    theirs = directives.on("array", given)
    if theirs and theirs.value.partition("%")[0] != every:
        raise GputrackError(
            f"{theirs.text} does not match the array, which is {every}; set its size with --jobs, "
            f"and limit the jobs at once as in --sbatch=--array={every}%2"
        )
    return Directive.of("array", every)


def _gpu_request(gpus: int) -> list[Directive]:
    return [Directive.of("gres", f"gpu:{gpus}")] if gpus else []


def _cpus(resources: Resources, chosen: Sequence[Directive]) -> int:
    request = directives.on("cpus", chosen)
    if not request:
        return resources.cpus
    shares = directives.gpu_count(chosen) if request.name == "cpus-per-gpu" else 1
    return max(1, request.number * shares)


def _defaults(resources: Resources, chosen: Sequence[Directive]) -> list[Directive]:
    cpus = _cpus(resources, chosen)
    for_each = max(_WORKER_MEGABYTES, ceil(resources.task_bytes / _MEGABYTE))
    memory = resources.memory or f"{_JOB_MEGABYTES + for_each * cpus}M"
    return _checked(
        {
            "cpus-per-task": str(cpus),
            "mem": None if memory.lower() == _LEFT_OUT else memory,
            "time": None if resources.time.lower() == _LEFT_OUT else resources.time,
            "partition": resources.partition,
            "account": resources.account,
        }
    )


def _checked(values: dict[str, str | None]) -> list[Directive]:
    for name, value in values.items():
        if value is not None and not re.fullmatch(r"[\w.,:@+-]+", value):
            raise GputrackError(f"{value!r} is no value for Slurm's {name}")
    return [Directive.of(name, value) for name, value in values.items() if value is not None]
