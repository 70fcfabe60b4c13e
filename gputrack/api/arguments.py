"""Arguments as Python users give them: one value or several, and paths of any kind."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gputrack.engine.runner import Runner
from gputrack.errors import GputrackError

if TYPE_CHECKING:
    from distributed import Client

Place = str | os.PathLike[str]  # a path, or a URL where stores are meant
Places = Place | Iterable[Place]


def is_place(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def listed(values: Any) -> list[Any]:
    """None is no value, and a string or a path is one."""
    if values is None:
        return []
    if is_place(values) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        return [values]
    return list(values)


def places(given: Any) -> list[str]:
    """None, one `Place` or several, with any ~ expanded as a shell would have."""
    names = listed(given)
    for name in names:
        if not is_place(name):
            raise GputrackError(
                f"expected the path of a file or a folder, not {type(name).__name__}"
            )
    return [os.path.expanduser(name) for name in names]  # noqa: PTH111 (Path would mangle a URL)


def local_path(given: Place) -> Path:
    return Path(given).expanduser()


def runner_on(client: "Client | None") -> Runner | None:
    """None without a client. Dask's distributed half is then not even imported."""
    if client is None:
        return None
    from gputrack.engine.clusters.client import Workers

    return Workers(client)
