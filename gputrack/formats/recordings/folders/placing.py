"""Turning the files' time stamps into places on the timeline.

Each stamp is compared with the first plus all the samples since, so jitter cannot add up.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.header import Header
from gputrack.formats.recordings.clocks.base import SECOND, Clock, is_unset
from gputrack.store.timeline import Source
from gputrack.wording import some

_OVERLAP = 0.25  # seconds that two stamps may be out together
_YEAR = timedelta(days=365.25)
_LONGEST_PAUSE = _YEAR / 2  # between the files of one deployment


class File(NamedTuple):
    header: Header
    clock: Clock | None
    skipped: tuple[Path, ...]  # damaged files just before it
    recorder: str = ""  # tells its recorder from those of the other files


def place(
    files: list[File], rate: int, clips: bool, notes: list[str]
) -> tuple[tuple[Source, ...], datetime | None]:
    """The sources, and the time of the first sample."""
    sources: list[Source] = []
    position, started, drifted = 0, None, []
    for before, file in zip([None, *files], files, strict=False):
        header, clock, lead = file.header, file.clock, 0.0
        is_other = bool(before and before.clock and clock and before.recorder != file.recorder)
        is_other_rate = bool(before and before.header.sample_rate != header.sample_rate)
        cut = before is not None and (clips or is_other or is_other_rate)
        if clock:
            started = started or clock.start - timedelta(seconds=position / rate)
            lead = (clock.start - started).total_seconds() - position / rate
            # Against the first stamp, the less precise of the two counts.
            precision = max(
                clock.precision, before.clock.precision if before and before.clock else 0
            )
            if before and not clips:
                # Where the samples have run ahead of the clock, a gap can only be a break.
                cut |= _pause(before, file, lead) > 2 * precision
                if lead > (0 if is_other else precision):
                    position += round(lead * rate)
                lead = lead if lead < (0 if is_other else -max(precision, _OVERLAP)) else 0.0
                drifted += [header.path.name] if lead and not is_other else []
        elif before and not clips and (file.skipped or before.header.lost):
            position, cut = position + _lost(before.header, file, rate, notes), True
        for offset, samples, gap in _runs(file, rate):
            position += gap
            sources.append(
                Source(
                    path=str(header.path.parent.resolve() / header.path.name),
                    fingerprint=header.fingerprint,
                    offset=offset,
                    samples=samples,
                    start=position,
                    sample_rate=header.sample_rate,
                    cut=cut and not offset,
                    clock=clock.origin if clock else "file order",
                    lead=round(lead, 6),
                    modified=header.modified,
                )
            )
            position += samples
    if drifted:
        notes.append(
            f"the samples run ahead of the clock in {some(drifted)}; none are dropped, so seconds "
            "follow the samples and UTC follows the clock"
        )
    if not clips:
        notes += _doubts([file for file in files if file.clock])
    return tuple(sources), started


def _doubts(files: list[File]) -> Iterator[str]:
    """What suggests that the files are not one deployment."""
    recorders = list(dict.fromkeys(file.recorder for file in files))
    if len(recorders) > 1:
        yield (
            f"the files seem to be from {len(recorders)} recorders ({some(recorders)}), so no "
            "contour runs from one into another; if it is one, add --no-clips"
        )
    dates = [(file.header.path.name, file.clock.start) for file in files if file.clock]
    for (name, start), (next_name, next_start) in pairwise(dates):
        if next_start - start > _LONGEST_PAUSE:
            yield (
                f"{name} is dated {start:%Y-%m-%d}, {(next_start - start) / _YEAR:.1f} years "
                f"before {next_name}; if a clock was not set, leave its files out"
            )
            return
    if dates and is_unset(dates[0][1]):
        yield f"{dates[0][0]} is dated {dates[0][1]:%Y-%m-%d}; if that is wrong, add --start-time"


def _pause(before: File, file: File, lead: float) -> float:
    """The seconds between two files by their own stamps. An overlap is refused."""
    assert file.clock
    overlap, allowed = -lead, max(file.clock.precision, _OVERLAP)
    if before.clock:
        marks = [mark for mark in before.clock.marks if mark[0] < before.header.samples]
        sample, seconds = marks[-1] if marks else (0, 0.0)
        length = seconds + (before.header.samples - sample) / before.header.sample_rate
        overlap = length - (file.clock.start - before.clock.start).total_seconds()
        whole = not (file.clock.start.microsecond or before.clock.start.microsecond)
        allowed = max(allowed, before.clock.precision, SECOND if whole else 0)
    if overlap > allowed and before.recorder != file.recorder:
        raise GputrackError(
            f"{file.header.path} overlaps {before.header.path} by {overlap:.3f} s, and seems to be "
            "from another recorder; track each recorder's files on their own, or add --clips"
        )
    if overlap > allowed:
        raise GputrackError(
            f"{file.header.path} overlaps {before.header.path} by {overlap:.3f} s, going by "
            f"{file.clock.origin}; leave one out, or add --clips or --ignore-clocks"
        )
    return -overlap


def _lost(before: Header, file: File, rate: int, notes: list[str]) -> int:
    """How long a gap is where no clock tells: by the header, or by a damaged file's size."""
    samples = before.lost
    for path in file.skipped:
        if before.wave and path.suffix.lower() == before.path.suffix.lower():
            extra = (path.stat().st_size - before.size) // before.wave.row_bytes
            samples += max(0, before.samples + extra)
    seconds = samples / before.sample_rate
    notes.append(
        f"no clock gives the gap before {file.header.path.name}; it is taken as {seconds:.3f} s"
    )
    return round(seconds * rate)


def _runs(file: File, rate: int) -> Iterator[tuple[int, int, int]]:
    """The offset and length of each unbroken run within a file, and the gap before it."""
    header, clock = file.header, file.clock
    total, offset, gap, gaps = header.samples * rate // header.sample_rate, 0, 0, 0
    for sample, seconds in clock.marks if clock else ():
        at = sample * rate // header.sample_rate
        late = round(seconds * rate) - at - gaps
        if clock and offset < at < total and late > max(clock.mark_precision * rate, 10):
            yield offset, at - offset, gap
            offset, gap, gaps = at, late, gaps + late
    yield offset, total - offset, gap
