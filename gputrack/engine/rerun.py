"""What becomes of an output that is there already: it is kept, resumed, repaired or refused."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, NamedTuple

from gputrack.engine.checking import find_damage
from gputrack.engine.runner import Runner
from gputrack.errors import GputrackError
from gputrack.store import container
from gputrack.store.container import DamageError
from gputrack.store.location import Location
from gputrack.store.timeline import Timeline
from gputrack.trackers.presets import default_settings
from gputrack.version import __version__

Marks = dict[str, Any]


class Earlier(NamedTuple):
    marks: Marks | None  # of the run to go on with
    done: bool = False

    @property
    def run(self) -> str | None:
        return self.marks["run"] if self.marks else None


@contextmanager
def owning(output: Location, kind: str, shared: bool = False) -> Iterator[None]:
    container.claim(output, kind)  # first, as the lock is a file
    with output.locked(shared):
        try:
            yield
        except OSError as error:
            error.filename = error.filename or str(output)
            raise


def earlier_work(
    output: Location,
    kind: str,
    wanted: Marks,
    overwrite: bool,
    runner: Runner,
    same_samples: Callable[[], bool],
) -> Earlier:
    if container.claim(output, kind) is None or overwrite:
        return Earlier(None)
    stored = container.open_marks(output, kind)
    require_same(output, stored, wanted)
    # A fingerprint covers little of a file, so one that has been touched is read again.
    before, now = ([s["modified"] for s in m["recording"]["sources"]] for m in (stored, wanted))
    try:
        if before != now and not same_samples():
            raise _refusal(output, "other audio (its files have been edited since)")
    except DamageError:
        return Earlier(None)
    if stored["complete"] and not find_damage(output, runner):
        return Earlier(stored, done=True)
    require_same_version(output, stored)
    return Earlier(stored)


def require_same(output: Location, stored: Marks, wanted: Marks) -> None:
    before, now = (Timeline.from_json(marks["recording"]) for marks in (stored, wanted))
    if difference := before.difference(now):
        raise _refusal(output, difference)
    pairs = [(key, stored.get(key), wanted.get(key)) for key in ("preset", "method")]
    if "settings" in wanted:
        # A setting that an earlier release lacked was not changed from its default.
        used = asdict(default_settings(wanted["preset"], wanted["method"])) | stored["settings"]
        pairs += [(key, used[key], value) for key, value in wanted["settings"].items()]
    for key, old, new in (*pairs, ("channels", stored.get("channels"), wanted.get("channels"))):
        if old != new:
            raise _refusal(output, f"{key} {old}, not {new}")
    if stored.get("selections") != wanted.get("selections"):
        raise _refusal(output, "other selections" if stored["selections"] else "no selections")


def require_same_version(output: Location, stored: Marks) -> None:
    if stored["gputrack_version"] != __version__ and container.kind_of(stored) == "result":
        raise _refusal(output, f"gputrack {stored['gputrack_version']}, not {__version__}")


def _refusal(output: Location, difference: str) -> GputrackError:
    return GputrackError(
        f"{output} was made with {difference}; choose another output, or add --overwrite"
    )
