"""Connecting to a scheduler, or starting a cluster from a YAML file."""

import inspect
import logging
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import yaml
from dask.system import cpu_count
from distributed import Client, LocalCluster

from gputrack.engine.clusters import asking
from gputrack.engine.clusters.client import Workers
from gputrack.engine.devices.gpu_shares import PROCESSES
from gputrack.errors import GputrackError, unknown
from gputrack.formats.text import decode

_QUEUES = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "lsf": "LSFCluster", "sge": "SGECluster"}
_OWN: dict[str, Any] = {"jobs": 1, "patience": 86_400, "lifetime": None}
_LISTS_OF_LINES = ["job-extra-directives", "job-directives-skip", "job-script-prologue"]
_LOCAL = ["processes", "threads", "host", "dashboard-address"]
_LOOPBACK = "127.0.0.1"
# dask-jobqueue never passes `memory` on to SGE, nor to PBS beside a resource-spec.
_OWN_MEMORY_REQUEST = ("pbs", "sge")


@contextmanager
def connect(scheduler: str) -> Iterator[Workers]:
    """`scheduler` is an address, or the JSON file that a scheduler wrote."""
    where = {"scheduler_file" if Path(scheduler).is_file() else "address": scheduler}
    try:
        client = Client(**where, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GputrackError(
            f"no Dask scheduler answers at {scheduler}; check the address"
        ) from error
    with client:
        yield Workers(client)


@contextmanager
def start(path: Path) -> Iterator[Workers]:
    kind, options, own = read_config(path)
    with ExitStack() as stack:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it reports normal ends too
        try:
            cluster: Any = _local(options) if kind == "local" else queue_cluster(kind, options, own)
            stack.callback(cluster.close, timeout=20)
            has_gpus = kind == "local" or asking.asks_for_gpu(kind, cluster.job_script())
            if kind in _OWN_MEMORY_REQUEST and not asking.asks_for_memory(cluster.job_script()):
                warnings.warn(
                    f"the jobs of {path} ask the queue for no memory; add it to resource-spec, as "
                    f"cluster_configs/{kind}.yaml shows",
                    stacklevel=1,
                )
            if kind != "local":
                # The first job is asked for at once, so that a queue's refusal is heard.
                cluster.scale(jobs=1)
                cluster.sync(cluster._correct_state)
                cluster.adapt(minimum_jobs=1, maximum_jobs=own["jobs"], wait_count=10)
        except GputrackError:
            raise
        except (OSError, RuntimeError, TypeError, ValueError) as error:
            cause = " ".join(str(error).split())
            raise GputrackError(f"the cluster of {path} did not start: {cause}") from error
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Workers(client, own["patience"], has_gpus)


def read_config(path: Path) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """The kind of cluster, its options, and gputrack's own."""
    try:
        config = _mapping(
            yaml.safe_load(decode(path.read_bytes())[0]), ["jobqueue", "local", "gputrack"]
        )
        kinds = _mapping(config.get("jobqueue"), list(_QUEUES))
        kinds |= {"local": _mapping(config["local"], _LOCAL)} if "local" in config else {}
        if len(kinds) != 1:
            raise GputrackError("it must describe one cluster, under `local` or `jobqueue`")
        own = _OWN | _mapping(config.get("gputrack"), list(_OWN))
        for name in ("jobs", "patience"):
            if not isinstance(own[name], int) or own[name] < 1:
                raise GputrackError(f"{name} must be a whole number above 0, not {own[name]!r}")
        kind, options = kinds.popitem()
        options = _mapping(options, _LOCAL if kind == "local" else _queue_options(kind))
        return kind, _with_lists(options), own
    except (yaml.YAMLError, GputrackError) as error:
        raise GputrackError(f"{path}: {' '.join(str(error).split())}") from error


def _mapping(section: Any, known: list[str]) -> dict[str, Any]:
    if not isinstance(section, dict | None):
        raise GputrackError(f"{section!r} is not a section of keys and values")
    given = {str(key).replace("_", "-"): value for key, value in (section or {}).items()}
    for key in given:
        if key not in known:
            raise unknown("key", key, known)
    return {key: value for key, value in given.items() if value is not None or key == "local"}


def _with_lists(options: dict[str, Any]) -> dict[str, Any]:
    """dask-jobqueue would take a lone line for a list of its letters."""
    lone = [key for key in _LISTS_OF_LINES if isinstance(options.get(key), str)]
    return options | {key: [options[key]] for key in lone}


def _local(options: dict[str, Any]) -> LocalCluster:
    processes = int(options.get("processes", 1))
    dashboard = options.get("dashboard-address")
    return LocalCluster(
        n_workers=processes,
        threads_per_worker=int(options.get("threads", max(1, cpu_count() // max(processes, 1)))),
        host=options.get("host", _LOOPBACK),
        # Dask serves its health page even with no dashboard, and by default on every interface.
        dashboard_address=dashboard or f"{_LOOPBACK}:0",
        worker_dashboard_address=f"{_LOOPBACK}:0",
        scheduler_kwargs={"dashboard": bool(dashboard)},
        silence_logs=logging.CRITICAL,
        memory_limit=0,
        env={PROCESSES: str(processes)},
    )


def _queue_class(kind: str) -> Any:
    interrupt = signal.getsignal(signal.SIGINT)
    try:
        import dask_jobqueue
    except ImportError as error:
        raise GputrackError("queues need dask-jobqueue; install gputrack's extra hpc") from error
    if signal.getsignal(signal.SIGINT) is not interrupt:
        signal.signal(signal.SIGINT, interrupt)  # the import makes Ctrl-C exit with status 0
    return getattr(dask_jobqueue, _QUEUES[kind])


def _queue_options(kind: str) -> list[str]:
    job = _queue_class(kind).job_cls
    names = {
        name for owner in job.__mro__[:-1] for name in inspect.signature(owner.__init__).parameters
    }
    names -= {"self", "scheduler", "base_class_kwargs", "args", "kwargs", "config_name"}
    return sorted(
        n.replace("_", "-") for n in {*names, "scheduler_options", "shared_temp_directory"}
    )


def queue_cluster(kind: str, options: dict[str, Any], own: dict[str, Any]) -> Any:
    """Workers retire a little before their wall time, and adaptive scaling replaces them."""
    keywords: dict[str, Any] = {"processes": 1, "python": sys.executable}
    keywords |= {key.replace("-", "_"): value for key, value in options.items()}
    if "name" in keywords:
        keywords["job_name"] = keywords.pop("name")
    walltime = keywords.get("walltime")
    if not isinstance(walltime, str | None):
        raise GputrackError('the walltime must be in quotes, such as "01:00:00"')
    arguments = list(map(str, keywords.get("worker_extra_args", [])))
    if "--dashboard-address" not in arguments:
        arguments += ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    lifetime = own["lifetime"] or (walltime and 0.9 * _seconds(walltime, kind))
    if lifetime and "--lifetime" not in arguments:
        arguments += ["--lifetime", f"{lifetime:g}s", "--lifetime-stagger", f"{0.04 * lifetime:g}s"]
    scheduler = options.get("scheduler-options", {})
    scheduler = {key.replace("-", "_"): value for key, value in scheduler.items()}
    quiet = {"dashboard_address": f"{_LOOPBACK}:0", "dashboard": "dashboard_address" in scheduler}
    keywords |= {"worker_extra_args": arguments, "scheduler_options": quiet | scheduler}
    if kind == "slurm" and (clashes := asking.clashing_lines(_given_directives(options))):
        keywords["job_directives_skip"] = [*options.get("job-directives-skip", []), *clashes]
    return _queue_class(kind)(**keywords, silence_logs="critical")


def _given_directives(options: dict[str, Any]) -> list[str]:
    return list(map(str, options.get("job-extra-directives") or options.get("job-extra") or []))


def _seconds(walltime: str, kind: str) -> int:
    days, _, clock = walltime.rpartition("-")
    parts = [int(part) for part in clock.split(":")]
    if len(parts) == 3 or days or (kind == "lsf" and len(parts) == 2):
        units = [3600, 60, 1]
    else:
        units = [60, 1] if len(parts) == 2 or kind in ("slurm", "lsf") else [1]
    return 86_400 * int(days or 0) + sum(p * unit for p, unit in zip(parts, units, strict=False))
