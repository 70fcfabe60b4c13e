"""A Slurm job array over a plan's chunks, and the job that finishes it."""

import re
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gputrack.errors import GputrackError


class Resources(NamedTuple):
    cpus: int
    gpus: int
    memory: str
    time: str
    partition: str | None
    account: str | None
    directives: Sequence[str]  # further #SBATCH lines


def scripts(arguments: Sequence[str], parts: int, resources: Resources) -> tuple[str, str]:
    """For `gputrack track` with these arguments. No path stands in a directive."""
    track = (
        f"exec {shlex.join([sys.executable, '-m', 'gputrack', 'track'])} --workers {resources.cpus}"
    )
    words = shlex.join(arguments)
    gpus = [f"--gres=gpu:{resources.gpus}"] if resources.gpus else []
    array = _header("gputrack", "%A_%a", [f"--array=1-{parts}", *gpus], resources)
    last = _header("gputrack-finish", "%j-finish", [], resources)
    return (
        f'{array}{track} --part "$SLURM_ARRAY_TASK_ID"/{parts} {words}\n',
        f"{last}{track} --finish {words}\n",
    )


def _header(name: str, log: str, own: list[str], resources: Resources) -> str:
    named = {
        "cpus-per-task": resources.cpus,
        "mem": resources.memory,
        "time": resources.time,
        "partition": resources.partition,
        "account": resources.account,
    }
    directives = [f"--job-name={name}", f"--output=gputrack-{log}.log", *own]
    for key, value in named.items():
        if value is not None and not re.fullmatch(r"[\w.,:@+-]+", str(value)):
            raise GputrackError(f"{value!r} is no value for Slurm's {key}")
        directives += [] if value is None else [f"--{key}={value}"]
    for extra in resources.directives:
        if not re.fullmatch(r"-[^\r\n]+", extra):
            raise GputrackError(f"{extra!r} is not one sbatch option; try --sbatch=--qos=long")
    lines = [f"#SBATCH {directive}" for directive in (*directives, *resources.directives)]
    return "\n".join(["#!/bin/sh", *lines, f"cd {shlex.quote(str(Path.cwd()))} || exit", ""])


def require_accepted(script: str) -> None:
    _sbatch(script, "--test-only")


def submit(array: str, last: str) -> tuple[str, str]:
    """The two jobs' numbers. The last runs however the array ends, to name what is missing."""
    first = _sbatch(array, "--parsable")
    return first, _sbatch(last, "--parsable", f"--dependency=afterany:{first}")


def _sbatch(script: str, *options: str) -> str:
    try:
        done = subprocess.run(
            ["sbatch", *options], input=script, capture_output=True, errors="surrogateescape"
        )
    except FileNotFoundError:
        raise GputrackError("there is no sbatch here; run this on a Slurm login node") from None
    if done.returncode:
        raise GputrackError(f"Slurm refused the job: {' '.join(done.stderr.split())}")
    return done.stdout.strip().rpartition("\n")[2].partition(";")[0]
