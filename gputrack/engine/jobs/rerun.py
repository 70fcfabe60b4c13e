"""What becomes of an output that is there already: it is kept, resumed, repaired or refused."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any, NamedTuple

from gputrack.engine.jobs.verifying import find_damage
from gputrack.engine.runner import Runner
from gputrack.errors import GputrackError
from gputrack.formats.recordings.hashes import WEAK_CHECK, Suspects
from gputrack.presets import Preset
from gputrack.store import archive, layout
from gputrack.store.claiming import claim
from gputrack.store.damage import DamageError
from gputrack.store.location import Location
from gputrack.store.marks import kind_of, open_marks
from gputrack.store.replacing import place_for_new, put_in_place
from gputrack.store.result import stored_preset
from gputrack.store.timeline import Timeline
from gputrack.trackers.choice import default_settings
from gputrack.version import __version__

Marks = dict[str, Any]
# Where, if anywhere, the audio of those files differs from what a store was made from.
EditFinder = Callable[[Location, Suspects], str | None]

_MEMBERS = {"archive": archive.MEMBERS, "result": layout.ANY_MEMBERS}


class Earlier(NamedTuple):
    place: Location  # to work in: the output, or its replacement
    marks: Marks | None = None  # of the run to go on with
    done: bool = False

    @property
    def run(self) -> str | None:
        return self.marks["run"] if self.marks else None


@contextmanager
def owning(output: Location, kind: str, shared: bool = False) -> Iterator[None]:
    """Hold the output's lock. A finished replacement is moved into place, before and after."""
    claim(output, kind)  # first, as the lock is a file
    with output.locked(shared):
        try:
            if not shared:
                put_in_place(output, _MEMBERS[kind])
            yield
            if not shared:
                put_in_place(output, _MEMBERS[kind])
        except OSError as error:
            error.filename = error.filename or str(output)
            raise


def earlier_work(
    output: Location,
    kind: str,
    wanted: Marks,
    overwrite: bool,
    runner: Runner,
    find_edit: EditFinder,
    notes: list[str],
) -> Earlier:
    if claim(output, kind) is None:
        return Earlier(output)
    if overwrite:
        return _afresh(output, kind, wanted, find_edit)
    stored = open_marks(output, kind)
    require_same(output, stored, wanted)
    try:
        require_same_audio(output, stored, wanted, find_edit)
    except DamageError:
        return _afresh(output, kind, wanted, find_edit)
    maker = f"gputrack {stored['gputrack_version']}"
    if stored["complete"] and not find_damage(output, runner):
        if not can_go_on(stored):
            notes.append(f"{output} was made by {maker}; --overwrite tracks it with this version")
            is_weak = not layout.Layout.of(stored).has_hashes and _suspects(stored, wanted)
            notes += [WEAK_CHECK] if is_weak else []
        return Earlier(output, stored, done=True)
    if can_go_on(stored):
        return Earlier(output, stored)
    notes.append(f"{maker} began {output}, and traces otherwise; all of it is tracked again")
    return _afresh(output, kind, wanted, find_edit)


def _afresh(output: Location, kind: str, wanted: Marks, find_edit: EditFinder) -> Earlier:
    """Begin a new run, or go on with one that was begun so and then stopped."""
    place = place_for_new(output)
    with suppress(GputrackError):
        begun = open_marks(place, kind)
        require_same(place, begun, wanted)
        require_same_audio(place, begun, wanted, find_edit)
        if can_go_on(begun):
            return Earlier(place, begun)
    return Earlier(place)


def require_same(output: Location, stored: Marks, wanted: Marks) -> None:
    before, now = (Timeline.from_json(marks["recording"]) for marks in (stored, wanted))
    if difference := before.difference(now):
        raise refusal(output, difference)
    pairs = [(key, stored.get(key), wanted.get(key)) for key in ("preset", "method")]
    if "settings" in wanted:
        # A setting that an earlier release lacked was not changed from its default.
        used = (
            asdict(default_settings(stored_preset(wanted), wanted["method"])) | stored["settings"]
        )
        pairs += [(key, used.get(key), value) for key, value in wanted["settings"].items()]
    for key, old, new in (*pairs, ("channels", stored.get("channels"), wanted.get("channels"))):
        if old != new:
            raise refusal(output, f"{key} {old}, not {new}")
    if "preset" in wanted and _has_been_edited(stored_preset(stored), stored_preset(wanted)):
        raise refusal(output, f"{stored['preset']} as it was before a change")
    if stored.get("selections") != wanted.get("selections"):
        raise refusal(output, "other selections" if stored["selections"] else "no selections")
    if "strict_boxes" in stored and stored["strict_boxes"] != wanted["strict_boxes"]:
        raise refusal(output, "strict boxes" if stored["strict_boxes"] else "boxes that pick")


def _has_been_edited(before: Preset, now: Preset) -> bool:
    """Whether a user's preset differs in what a result uses of it, besides its settings."""
    is_same = (
        before.components == now.components
        and before.report == now.report
        and before.compare == now.compare
    )
    return not is_same and not now.is_built_in


def require_same_audio(
    output: Location, stored: Marks, wanted: Marks, find_edit: EditFinder
) -> None:
    """A fingerprint covers little of a file, so one that has been touched is read again."""
    suspects = _suspects(stored, wanted)
    if suspects and (edit := find_edit(output, suspects)):
        raise refusal(output, f"other audio (edited since, in {edit})")


def _suspects(stored: Marks, wanted: Marks) -> Suspects:
    return Suspects(
        Timeline.from_json(stored["recording"]), Timeline.from_json(wanted["recording"])
    )


def can_go_on(stored: Marks) -> bool:
    """Chunks that two versions have traced must not be mixed."""
    return stored["gputrack_version"] == __version__ or kind_of(stored) != "result"


def refusal(output: Location, difference: str) -> GputrackError:
    return GputrackError(
        f"{output} was made with {difference}; choose another output, or add --overwrite"
    )
