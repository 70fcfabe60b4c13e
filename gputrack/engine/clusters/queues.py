"""Dask clusters whose workers are the jobs of a batch queue, by way of dask-jobqueue."""

import inspect
import signal
import sys
from typing import Any

from gputrack.engine.clusters import asking
from gputrack.errors import GputrackError
from gputrack.formats.toml import with_underscores

_CLASS_NAMES = {
    "slurm": "SLURMCluster",
    "pbs": "PBSCluster",
    "lsf": "LSFCluster",
    "sge": "SGECluster",
}
KINDS = list(_CLASS_NAMES)

# Dask serves a health page even with no dashboard, and by default on every interface.
PRIVATE_DASHBOARD = "127.0.0.1:0"  # any free port on loopback

# A cluster file may set the parameters of dask-jobqueue's job classes, except for these.
_INTERNAL_PARAMETERS = {"self", "scheduler", "base_class_kwargs", "args", "kwargs", "config_name"}
# It may also set these, which belong to the cluster and not to a job.
_CLUSTER_PARAMETERS = {"scheduler_options", "shared_temp_directory"}

_LIFETIME_SHARE = 0.9  # of its wall time, after which a worker retires by default
_STAGGER_SHARE = 0.04  # of a lifetime: how much it varies, so that workers do not retire together

_MINUTE = 60
_HOUR = 3600
_DAY = 86_400


def option_names(kind: str) -> list[str]:
    """The options that a cluster file may give for this kind of queue, with hyphens."""
    names = set(_CLUSTER_PARAMETERS)
    for job_class in _cluster_class(kind).job_cls.__mro__:
        if job_class is not object:
            names.update(inspect.signature(job_class.__init__).parameters)
    return sorted(name.replace("_", "-") for name in names - _INTERNAL_PARAMETERS)


def queue_cluster(kind: str, options: dict[str, Any], lifetime: float | None) -> Any:
    """A dask-jobqueue cluster with a running scheduler, and no jobs yet.

    Parameters
    ----------
    kind
        One of `KINDS`.
    options
        Some of `option_names`, with their values.
    lifetime
        The seconds after which a worker retires, so that a new job can replace it. By default that
        is a little before its wall time ends.
    """
    keywords = {"processes": 1, "python": sys.executable} | with_underscores(options)
    if "name" in keywords:
        keywords["job_name"] = keywords.pop("name")  # as in dask-jobqueue's own YAML files
    keywords["worker_extra_args"] = _worker_arguments(kind, options, lifetime)
    keywords["scheduler_options"] = _scheduler_options(options)
    if kind == "slurm":
        clashing = asking.clashing_lines(_extra_directives(options))
        if clashing:
            keywords["job_directives_skip"] = [*options.get("job-directives-skip", []), *clashing]
    return _cluster_class(kind)(**keywords, silence_logs="critical")


def _cluster_class(kind: str) -> Any:
    on_interrupt = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError as error:
        raise GputrackError("queues need dask-jobqueue; install gputrack's extra hpc") from error
    # The import installs a handler that makes Ctrl-C exit with status 0, as if all were well.
    if signal.getsignal(signal.SIGINT) is not on_interrupt:
        signal.signal(signal.SIGINT, on_interrupt)
    return getattr(dask_jobqueue, _CLASS_NAMES[kind])


def _worker_arguments(kind: str, options: dict[str, Any], lifetime: float | None) -> list[str]:
    """The user's own, and a private dashboard and a lifetime unless those are among them."""
    walltime = options.get("walltime")
    if not isinstance(walltime, str | None):  # YAML reads a bare 1:00:00 as a number
        raise GputrackError('the walltime must be in quotes, such as "01:00:00"')
    if walltime and not lifetime:
        lifetime = _LIFETIME_SHARE * _walltime_seconds(walltime, kind)

    arguments = [str(argument) for argument in options.get("worker-extra-args", [])]
    if "--dashboard-address" not in arguments:
        arguments += ["--no-dashboard", "--dashboard-address", PRIVATE_DASHBOARD]
    if lifetime and "--lifetime" not in arguments:
        arguments += ["--lifetime", f"{lifetime:g}s"]
        arguments += ["--lifetime-stagger", f"{_STAGGER_SHARE * lifetime:g}s"]
    return arguments


def _scheduler_options(options: dict[str, Any]) -> dict[str, Any]:
    """The user's own. There is a dashboard only if they give its address."""
    given = with_underscores(options.get("scheduler-options", {}))
    defaults = {"dashboard_address": PRIVATE_DASHBOARD, "dashboard": "dashboard_address" in given}
    return defaults | given


def _extra_directives(options: dict[str, Any]) -> list[str]:
    older = options.get("job-extra")  # dask-jobqueue's former name for the same option
    lines = options.get("job-extra-directives") or older or []
    return [str(line) for line in lines]


def _walltime_seconds(walltime: str, kind: str) -> int:
    """Read [days-]hours:minutes:seconds, or a shorter form as this kind of queue reads it."""
    days, _, clock = walltime.rpartition("-")
    fields = [int(field) for field in clock.split(":")]
    if days or len(fields) == 3:
        units = [_HOUR, _MINUTE, 1]
    elif len(fields) == 2:
        units = [_HOUR, _MINUTE] if kind == "lsf" else [_MINUTE, 1]
    else:
        units = [_MINUTE, 1] if kind in ("slurm", "lsf") else [1]
    clock_seconds = sum(field * unit for field, unit in zip(fields, units, strict=False))
    return _DAY * int(days or 0) + clock_seconds
