"""Running the same tasks on Dask clusters and batch queues."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gputrack.engine.runner import Runner
from gputrack.errors import GputrackError


@contextmanager
def remote_runner(scheduler: str | None, cluster: Path | None) -> Iterator[Runner | None]:
    """A runner on a Dask cluster, or None if neither argument is given.

    Parameters
    ----------
    scheduler
        The address of a running scheduler, or the JSON file that it wrote.
    cluster
        A YAML file that describes a cluster to start, and to close afterwards.
    """
    if scheduler and cluster:
        raise GputrackError("give a scheduler or a cluster file, not both")
    if not scheduler and not cluster:
        yield None
        return
    from gputrack.engine.clusters import starting  # only now, as it imports all of `distributed`

    opened = starting.start(cluster) if cluster else starting.connect(str(scheduler))
    with opened as runner:
        yield runner
