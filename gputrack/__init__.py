"""Pitch contours from days of animal-tag audio.

Examples
--------
>>> import gputrack
>>> result = gputrack.track("demo.wav")
>>> calls = result.to_dataframe("calls")
>>> table = result.export("demo.selections.txt")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from gputrack.errors import GputrackError
from gputrack.version import __version__

if TYPE_CHECKING:
    from gputrack.api.comparing import Comparison, compare
    from gputrack.api.result import Result, open
    from gputrack.api.scoring import evaluate
    from gputrack.api.tracking import ingest, stream, track, track_files

__all__ = [
    "Comparison",
    "GputrackError",
    "Result",
    "__version__",
    "compare",
    "evaluate",
    "ingest",
    "open",
    "stream",
    "track",
    "track_files",
]

# Each is imported when it is first used, so that `gputrack --help` is quick.
_API_MODULES = {
    "Comparison": "comparing",
    "Result": "result",
    "compare": "comparing",
    "evaluate": "scoring",
    "ingest": "tracking",
    "open": "result",
    "stream": "tracking",
    "track": "tracking",
    "track_files": "tracking",
}


def __getattr__(name: str) -> Any:
    if name not in _API_MODULES:
        raise AttributeError(f"module 'gputrack' has no attribute {name!r}")
    return getattr(import_module(f"gputrack.api.{_API_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
