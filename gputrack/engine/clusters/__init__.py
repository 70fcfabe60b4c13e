"""Running the same tasks on Dask clusters and batch queues."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gputrack.engine.runner import Runner
from gputrack.errors import GputrackError


@contextmanager
def remote_runner(scheduler: str | None, cluster: Path | None) -> Iterator[Runner | None]:
    """None if neither is given. Dask's distributed half is then not even imported."""
    if scheduler and cluster:
        raise GputrackError("give a scheduler or a cluster file, not both")
    if not scheduler and not cluster:
        yield None
        return
    from gputrack.engine.clusters import starting

    with starting.start(cluster) if cluster else starting.connect(str(scheduler)) as runner:
        yield runner
