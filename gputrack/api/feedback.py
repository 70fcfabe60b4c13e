"""Notes as warnings, and progress as a bar in a notebook."""

import sys
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gputrack.engine.runner import Progress

_QUIET_SECONDS = 1.0  # quicker work shows no bar, or a loop over clips would fill the page
_REDRAW_SECONDS = 0.2
_CALLER = 3  # frames up the stack: `__exit__`, the function of gputrack's, and its caller


class Feedback:
    """A `Watcher` for one call of a public function. Its notes become warnings as it is left."""

    def __init__(self) -> None:
        self.collected: list[str] = []

    def __enter__(self) -> "Feedback":
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        if error_type is None:
            for note in self.collected:
                warnings.warn(note, stacklevel=_CALLER)

    def notes(self, texts: Iterable[str]) -> None:
        self.collected.extend(texts)

    @contextmanager
    def progress(self, label: str) -> Iterator[Progress]:
        """Shows nothing outside a notebook."""
        yield _Bar(label).update if _is_in_notebook() else _ignore


class _Bar:
    """Plain HTML, which needs no widgets."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._next_drawing = time.monotonic() + _QUIET_SECONDS
        self._shown: Any = None

    def update(self, done: int, total: int) -> None:
        from IPython.display import display

        is_last = self._shown and done == total
        if time.monotonic() < self._next_drawing and not is_last:
            return
        self._next_drawing = time.monotonic() + _REDRAW_SECONDS
        percent = 100 * done // max(total, 1)
        bar = f'<progress value="{percent}" max="100"></progress>'
        forms = {
            "text/plain": f"{self._label} {percent}%",
            "text/html": f"{self._label} {bar} {percent}%",
        }
        if self._shown:
            self._shown.update(forms, raw=True)
        else:
            self._shown = display(forms, raw=True, display_id=True)


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _ignore(done: int, total: int) -> None:
    """Scripts show no progress."""
