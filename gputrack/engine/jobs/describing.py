"""What `gputrack info` says of a store, or of the timeline of audio files."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import open_recording
from gputrack.store.container.ledger import Ledger
from gputrack.store.container.location import Location, locate
from gputrack.store.container.marks import Marks, kind_of, open_marks, read_marks
from gputrack.store.container.replacing import replacement_marks, replacement_of
from gputrack.store.corrections.history import History
from gputrack.store.corrections.journal import JOURNAL
from gputrack.store.corrections.view import misfits_of, tally, with_history
from gputrack.store.results.calls import REJECTED, REVIEWED, UNREVIEWED
from gputrack.store.results.opening import open_result, require_description
from gputrack.store.results.reception import Hydrophones
from gputrack.store.results.result import stored_preset
from gputrack.store.timeline import Source, Timeline
from gputrack.wording import calls_with_contours, count, duration, setting_in_words


class Fact(NamedTuple):
    """One line of a description. Several may have the same name."""

    name: str
    text: str


def describe(inputs: Sequence[str], **reading: Any) -> list[Fact]:
    """Describe one store, finished or not, or else audio files.

    `reading` has fields of `RecordingOptions`, which say how files are placed in time.
    """
    location = locate(inputs[0])
    if len(inputs) == 1 and read_marks(location) is not None:
        return list(_of_store(location))
    timeline = open_recording(inputs, RecordingOptions(**reading)).timeline
    return [*_of_timeline(timeline), *_of_notes(timeline.notes)]


def _of_store(location: Location) -> Iterator[Fact]:
    marks = open_marks(location)
    kind = kind_of(marks)
    if kind == "matrix":
        yield Fact("matrix", "complete" if marks["complete"] else "UNFINISHED")
        yield Fact("method", marks["method"])
        return

    timeline = Timeline.from_json(marks["recording"])
    state = "complete" if marks["complete"] else _unfinished(location, marks["run"])
    yield Fact(kind, f"{state}; format version {marks['format_version']}")
    replacement = replacement_marks(location) if marks["complete"] else None
    if replacement:
        yield Fact("replacement", _unfinished(replacement_of(location), replacement["run"]))
    yield from _of_timeline(timeline)
    if kind == "result":
        require_description(location, marks)
        yield from _of_findings(location, marks)
        yield from _of_tracking(marks)
    yield from _of_notes(marks.get("notes", timeline.notes))


def _unfinished(location: Location, run: str) -> str:
    return f"UNFINISHED ({Ledger(location, run).tally()}): run the same command again"


def _of_timeline(timeline: Timeline) -> Iterator[Fact]:
    rate = timeline.sample_rate
    channels = count(timeline.channels, "channel")
    yield Fact("audio", f"{duration(timeline.seconds)}, {channels}, {rate} Hz")

    start_time = timeline.start_time or "unknown"
    if timeline.started and not timeline.started.tzinfo:
        start_time += " (zone unknown; see --utc-offset)"
    yield Fact("start time", start_time)

    previous_end = 0
    for source in timeline.sources:
        if source.start > previous_end:
            gap = _in_seconds(previous_end, source.start, rate)
            yield Fact("gap", f"{gap} ({(source.start - previous_end) / rate:.3f} s)")
        yield _of_source(source, timeline)
        previous_end = source.start + source.samples


def _of_source(source: Source, timeline: Timeline) -> Fact:
    rate = timeline.sample_rate
    columns = [_in_seconds(source.start, source.start + source.samples, rate)]
    if timeline.started:
        by_clock = timeline.started + timedelta(seconds=source.start / rate + source.lead)
        columns.append(by_clock.isoformat(timespec="milliseconds"))
    columns += [source.name, f"(from {source.clock})"]
    return Fact("file", "  ".join(columns))


def _in_seconds(start_sample: int, end_sample: int, rate: int) -> str:
    return f"{start_sample / rate:.3f} to {end_sample / rate:.3f} s"


def _of_findings(location: Location, marks: Marks) -> Iterator[Fact]:
    if not marks["complete"]:
        return
    yield Fact("found", calls_with_contours(marks["calls"], marks["contours"]))
    try:
        yield from _of_review(location)
    except GputrackError as error:  # the rest can still be described
        yield Fact("reviewed", str(error))
    yield Fact("device", marks["device"])


def _of_review(location: Location) -> Iterator[Fact]:
    if not location.exists(JOURNAL):
        yield Fact("reviewed", "none; see `gputrack review`")
        return
    tracked = open_result(location)
    history = History(location)
    result = with_history(tracked, history)
    counts = tally(result)
    done = counts.total() - counts[UNREVIEWED]
    percent = 100 * done // max(counts.total(), 1)
    each = ", ".join(f"{counts[status]:,} {status}" for status in (*REVIEWED, REJECTED))
    yield Fact("reviewed", f"{done:,} of {count(counts.total(), 'call')} ({percent}%): {each}")
    yield from _of_notes(history.notes)
    for misfit in misfits_of(result):
        yield Fact("no longer fits", str(misfit))


def _of_tracking(marks: Marks) -> Iterator[Fact]:
    if marks["selections"] is not None:
        strict = ", strict" if marks.get("strict_boxes") else ""
        yield Fact("selections", f"{len(marks['selections']):,}{strict}; nothing else was tracked")
    yield Fact("channels", ", ".join(map(str, marks["channels"])))
    distinct_components = dict.fromkeys(marks["components"])
    yield Fact("components", ", ".join(distinct_components))
    yield from _of_hydrophones(marks)
    yield Fact("preset", marks["preset"])
    yield Fact("method", marks["method"])
    if (scale := stored_preset(marks).scale) != 1:
        yield Fact("scale", f"{scale:g}")
    for name, value in marks["settings"].items():
        yield Fact(name, str(setting_in_words(value)))


def _of_hydrophones(marks: Marks) -> Iterator[Fact]:
    if "hydrophones" not in marks:
        yield Fact("levels", "none; track it again with --overwrite")
        return
    for name, text in Hydrophones(**marks["hydrophones"]).in_words().items():
        yield Fact(name, text)


def _of_notes(notes: Iterable[str]) -> list[Fact]:
    return [Fact("note", note) for note in notes]
