"""How long work tells a person what is going on, whether in a terminal or in a notebook."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import Protocol

from gputrack.engine.runner import Progress


class Watcher(Protocol):
    """`cli/printing.py` is one, and `api/feedback.py` has another."""

    def notes(self, texts: Iterable[str]) -> None:
        """Pass on what was skipped, changed or assumed."""

    def progress(self, label: str) -> AbstractContextManager[Progress]:
        """Show how far one stage, such as "Tracking", has come."""
