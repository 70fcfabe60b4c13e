"""Connecting to a scheduler, or starting a cluster from a YAML file."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from dask.system import cpu_count
from distributed import Client, LocalCluster

from gputrack.engine.clusters import asking
from gputrack.engine.clusters.client import Workers
from gputrack.engine.clusters.cluster_file import read_config
from gputrack.engine.clusters.queues import PRIVATE_DASHBOARD, queue_cluster
from gputrack.engine.devices.gpu_shares import PROCESSES_VARIABLE
from gputrack.errors import GputrackError

_LOOPBACK = "127.0.0.1"
_CONNECT_SECONDS = 10  # to wait for a scheduler's answer
_CLOSE_SECONDS = 20  # to wait for a cluster to close
_IDLE_CHECKS = 10  # how many times in a row Dask must find a worker needless before it retires it
# dask-jobqueue never passes `memory` on to SGE, nor to PBS beside a resource-spec.
_QUEUES_THAT_MAY_LACK_MEMORY = ("pbs", "sge")


@contextmanager
def connect(scheduler: str) -> Iterator[Workers]:
    """The workers of a running scheduler, given its address or the JSON file that it wrote."""
    keyword = "scheduler_file" if Path(scheduler).is_file() else "address"
    try:
        client = Client(**{keyword: scheduler}, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GputrackError(
            f"no Dask scheduler answers at {scheduler}; check the address"
        ) from error
    with client:
        yield Workers(client)


@contextmanager
def start(path: Path) -> Iterator[Workers]:
    """The workers of the cluster that a YAML file describes. It is closed afterwards."""
    kind, options, limits = read_config(path)
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it reports normal ends too
    with ExitStack() as stack:
        with _explaining_failure(path):
            if kind == "local":
                cluster: Any = _local_cluster(options)
                stack.callback(cluster.close, timeout=_CLOSE_SECONDS)
                has_gpus = True
            else:
                cluster = queue_cluster(kind, options, limits.lifetime)
                stack.callback(cluster.close, timeout=_CLOSE_SECONDS)
                script = cluster.job_script()
                has_gpus = asking.asks_for_gpu(kind, script)
                _warn_if_no_memory(path, kind, script)
                _ask_for_jobs(cluster, limits.jobs)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        yield Workers(client, limits.patience, has_gpus)


@contextmanager
def _explaining_failure(path: Path) -> Iterator[None]:
    """Turn the errors with which Dask refuses a cluster's options into one for the user."""
    try:
        yield
    except GputrackError:
        raise
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise GputrackError(f"the cluster of {path} did not start: {cause}") from error


def _local_cluster(options: dict[str, Any]) -> LocalCluster:
    processes = int(options.get("processes", 1))
    cores_per_process = max(1, cpu_count() // max(processes, 1))
    dashboard = options.get("dashboard-address")
    return LocalCluster(
        n_workers=processes,
        threads_per_worker=int(options.get("threads", cores_per_process)),
        host=options.get("host", _LOOPBACK),
        dashboard_address=dashboard or PRIVATE_DASHBOARD,
        worker_dashboard_address=PRIVATE_DASHBOARD,
        scheduler_kwargs={"dashboard": bool(dashboard)},
        silence_logs=logging.CRITICAL,
        memory_limit=0,  # no limit
        env={PROCESSES_VARIABLE: str(processes)},
    )


def _warn_if_no_memory(path: Path, kind: str, script: str) -> None:
    if kind in _QUEUES_THAT_MAY_LACK_MEMORY and not asking.asks_for_memory(script):
        warnings.warn(
            f"the jobs of {path} ask the queue for no memory; add it to resource-spec, as "
            f"cluster_configs/{kind}.yaml shows",
            stacklevel=1,
        )


def _ask_for_jobs(cluster: Any, most_jobs: int) -> None:
    """Keep as many jobs in the queue as the work needs, and replace those that end."""
    # The first job is submitted here and now, so that the queue's refusal reaches the user.
    cluster.scale(jobs=1)
    cluster.sync(cluster._correct_state)
    cluster.adapt(minimum_jobs=1, maximum_jobs=most_jobs, wait_count=_IDLE_CHECKS)
