"""Arguments as Python users give them: one value or several, and paths of any kind."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gputrack.engine.runner import Runner
from gputrack.errors import GputrackError

if TYPE_CHECKING:
    from distributed import Client

Place = str | os.PathLike[str]  # a path, or a URL where stores are meant
Places = Place | Iterable[Place]


def is_place(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def listed(values: Any) -> list[Any]:
    """One flat list. None is no value, and a string or a path is one."""
    if values is None:
        return []
    if isinstance(values, np.ndarray):
        return values.ravel().tolist()
    if is_place(values) or isinstance(values, bytes) or not isinstance(values, Iterable):
        return [values]
    return [value for item in values for value in listed(item)]


def texts(values: Any) -> list[str]:
    """The same, for labels and column names, which may be given as numbers."""
    return [str(value) for value in listed(values)]


def place(given: Any) -> str:
    """A `Place`, with any ~ expanded as a shell would have."""
    if not is_place(given):
        raise GputrackError(f"expected the path of a file or a folder, not {type(given).__name__}")
    return os.path.expanduser(given)  # noqa: PTH111 (Path would mangle a URL)


def places(given: Any) -> list[str]:
    """None, one `Place` or several."""
    return [place(one) for one in listed(given)]


def local_path(given: Any) -> Path:
    return Path(place(given))


def existing_file(given: Any) -> Path:
    path = local_path(given)
    if not path.is_file():
        raise GputrackError(f"{path} is not a file; check the name")
    return path


def runner_on(client: "Client | None") -> Runner | None:
    """None without a client. Dask's distributed half is then not even imported."""
    if client is None:
        return None
    from distributed import Client

    from gputrack.engine.clusters.client import Workers

    if not isinstance(client, Client):
        raise GputrackError(
            f"client must be a distributed.Client, not {type(client).__name__}; "
            "give Client(cluster) or Client(address)"
        )
    return Workers(client)
