"""Turning the files' clocks into places on the timeline.

A file is expected at the first file's start plus all the samples and gaps since. Its *lead* is the
seconds by which its clock is later than that. Measuring from the first file, and not from the one
before, keeps the clocks' jitter from adding up.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.recordings.clocks.base import WHOLE_SECOND, Clock, SampleTime, is_unset
from gputrack.store.timeline import Source
from gputrack.wording import some

_TOLERATED_OVERLAP = 0.25  # seconds by which two files may seem to overlap, however fine the clock
_LONGEST_IGNORED_GAP = 10  # samples, within a file
_LEAD_DECIMALS = 6  # a source keeps its lead to the microsecond
_YEAR = timedelta(days=365.25)
_LONGEST_PAUSE = _YEAR / 2  # between the files of one deployment; a longer one gets a note


class DeploymentFile(NamedTuple):
    """An audio file that can be read, with all that decides its place."""

    header: AudioHeader
    damaged_before: tuple[Path, ...]  # the skipped files that lie just before it
    clock: Clock | None = None
    recorder: str = ""  # tells its recorder from those of the other files


class PlacedFiles(NamedTuple):
    """The files as they lie on the timeline."""

    sources: tuple[Source, ...]
    started: datetime | None  # the time of the first sample, if any file has a clock


class _FileJoint(NamedTuple):
    """How a file follows the one before it."""

    gap: int  # samples at the timeline's rate
    is_cut: bool  # it does not continue that file, even if no gap lies between
    lead: float = 0.0  # seconds of its lead that the gap does not account for


class _UnbrokenSpan(NamedTuple):
    """Samples of one file that have no gap among them, counted at the timeline's rate."""

    offset: int  # within the file
    samples: int
    gaps_before: int  # all the file's earlier gaps together


def place_files(
    files: list[DeploymentFile], rate: int, clips: bool, notes: list[str]
) -> PlacedFiles:
    """Lay the files on a timeline, one after the other.

    Parameters
    ----------
    files
        The files, in the order in which they are to lie.
    rate
        The timeline's sample rate, in Hz.
    clips
        Whether the files are unrelated. They then lie end to end, whatever their clocks say.
    notes
        Gets a note on each guessed gap, on drift, and on signs of more than one deployment.

    Raises
    ------
    GputrackError
        If two files overlap, and are not clips.
    """
    sources: list[Source] = []
    started = None
    drifted: list[str] = []
    position = 0  # the end of the file before, in samples on the timeline
    for before, file in zip([None, *files], files, strict=False):
        lead = 0.0
        if file.clock:
            expected = position / rate
            started = started or file.clock.start - timedelta(seconds=expected)
            lead = (file.clock.start - started).total_seconds() - expected

        if before is None or clips:
            joint = _FileJoint(gap=0, is_cut=before is not None, lead=lead)
        elif file.clock:
            joint = _joint_by_clock(before, file, lead, rate)
            if joint.lead and not _recorders_differ(before, file):
                drifted.append(file.header.path.name)
        else:
            joint = _joint_without_clock(before, file, rate, notes)
        sources += _sources_of(file, position + joint.gap, joint, rate)
        position = sources[-1].start + sources[-1].samples

    if drifted:
        notes.append(
            f"the samples run ahead of the clock in {some(drifted)}; none are dropped, so seconds "
            "follow the samples and UTC follows the clock"
        )
    if not clips:
        notes += _doubts_about_recorders(files)
        notes += _doubts_about_dates(files)
    return PlacedFiles(tuple(sources), started)


def _joint_by_clock(
    before: DeploymentFile, file: DeploymentFile, lead: float, rate: int
) -> _FileJoint:
    """A late file follows a gap. An early one cannot be moved back, so it keeps its lead."""
    assert file.clock
    pause = _pause_between(before, file, lead)
    _refuse_overlap(before, file, overlap=-pause)
    if _recorders_differ(before, file):
        # Its audio cannot continue the other recorder's, so no lead is put down to jitter.
        if lead < 0:
            return _FileJoint(gap=0, is_cut=True, lead=lead)
        return _FileJoint(gap=round(lead * rate), is_cut=True)

    precision = max(file.clock.precision, before.clock.precision if before.clock else 0)
    is_late = lead > precision
    is_early = lead < -max(precision, _TOLERATED_OVERLAP)
    # Where the samples have run ahead of the clock, a pause leaves no gap, but is still a break.
    has_paused = pause > 2 * precision
    return _FileJoint(
        gap=round(lead * rate) if is_late else 0,
        is_cut=has_paused or _rates_differ(before, file),
        lead=lead if is_early else 0.0,
    )


def _pause_between(before: DeploymentFile, file: DeploymentFile, lead: float) -> float:
    """The seconds from the end of one file to the start of the next, by their own two clocks."""
    assert file.clock
    if not before.clock:
        return lead
    header = before.header
    within = [time for time in before.clock.sample_times if time.sample < header.samples]
    last_dated = within[-1] if within else SampleTime(0, 0.0)
    duration = last_dated.seconds + (header.samples - last_dated.sample) / header.sample_rate
    return (file.clock.start - before.clock.start).total_seconds() - duration


def _refuse_overlap(before: DeploymentFile, file: DeploymentFile, overlap: float) -> None:
    """Raise GputrackError if the clocks' precision cannot explain that many seconds of overlap."""
    assert file.clock
    tolerated = max(file.clock.precision, _TOLERATED_OVERLAP)
    if before.clock:
        tolerated = max(tolerated, before.clock.precision)
        if not file.clock.start.microsecond and not before.clock.start.microsecond:
            tolerated = max(tolerated, WHOLE_SECOND)  # both times seem to have been rounded
    if overlap <= tolerated:
        return
    problem = f"{file.header.path} overlaps {before.header.path} by {overlap:.3f} s"
    if before.recorder != file.recorder:
        raise GputrackError(
            f"{problem}, and seems to be from another recorder; track each recorder's files on "
            "their own, or add --clips"
        )
    raise GputrackError(
        f"{problem}, going by {file.clock.origin}; leave one out, or add --clips or --ignore-clocks"
    )


def _joint_without_clock(
    before: DeploymentFile, file: DeploymentFile, rate: int, notes: list[str]
) -> _FileJoint:
    """The file follows at once, unless audio is known to be missing before it."""
    if not file.damaged_before and not before.header.lost:
        return _FileJoint(gap=0, is_cut=_rates_differ(before, file))
    missing = before.header.lost
    missing += sum(_guess_samples(path, like=before.header) for path in file.damaged_before)
    seconds = missing / before.header.sample_rate
    notes.append(
        f"no clock gives the gap before {file.header.path.name}; it is taken as {seconds:.3f} s"
    )
    return _FileJoint(gap=round(seconds * rate), is_cut=True)


def _guess_samples(damaged: Path, like: AudioHeader) -> int:
    """A damaged file's length by its size, if it is laid out like a sound WAV file. Otherwise 0."""
    if not like.wav or damaged.suffix.lower() != like.path.suffix.lower():
        return 0
    extra_bytes = damaged.stat().st_size - like.size
    return max(0, like.samples + extra_bytes // like.wav.format.row_bytes)


def _recorders_differ(before: DeploymentFile, file: DeploymentFile) -> bool:
    return bool(before.clock and file.clock) and before.recorder != file.recorder


def _rates_differ(before: DeploymentFile, file: DeploymentFile) -> bool:
    return before.header.sample_rate != file.header.sample_rate


def _sources_of(file: DeploymentFile, start: int, joint: _FileJoint, rate: int) -> list[Source]:
    """A source for each unbroken span of a file whose first sample lies at `start`."""
    header = file.header
    path = header.path.parent.resolve() / header.path.name
    return [
        Source(
            path=str(path),
            fingerprint=header.fingerprint,
            offset=span.offset,
            samples=span.samples,
            start=start + span.offset + span.gaps_before,
            sample_rate=header.sample_rate,
            cut=joint.is_cut and span.offset == 0,
            clock=file.clock.origin if file.clock else "file order",
            lead=round(joint.lead, _LEAD_DECIMALS),
            modified=header.modified,
        )
        for span in _unbroken_spans(file, rate)
    ]


def _unbroken_spans(file: DeploymentFile, rate: int) -> Iterator[_UnbrokenSpan]:
    """Cut a file wherever its clock dates a sample later than the samples before it explain."""
    header = file.header
    total = header.samples * rate // header.sample_rate
    offset = 0
    gaps_before = 0
    if file.clock:
        longest_ignored = max(file.clock.sample_time_precision * rate, _LONGEST_IGNORED_GAP)
        for time in file.clock.sample_times:
            sample = time.sample * rate // header.sample_rate
            gap = round(time.seconds * rate) - sample - gaps_before
            if offset < sample < total and gap > longest_ignored:
                yield _UnbrokenSpan(offset, sample - offset, gaps_before)
                offset = sample
                gaps_before += gap
    yield _UnbrokenSpan(offset, total - offset, gaps_before)


def _doubts_about_recorders(files: list[DeploymentFile]) -> list[str]:
    recorders = list(dict.fromkeys(file.recorder for file in files if file.clock))
    if len(recorders) <= 1:
        return []
    return [
        f"the files seem to be from {len(recorders)} recorders ({some(recorders)}), so no "
        "contour runs from one into another; if it is one, add --no-clips"
    ]


def _doubts_about_dates(files: list[DeploymentFile]) -> list[str]:
    """A note on the first sign that a clock was not set, if there is one."""
    dates = [(file.header.path.name, file.clock.start) for file in files if file.clock]
    if not dates:
        return []
    for (name, start), (next_name, next_start) in pairwise(dates):
        pause = next_start - start
        if pause > _LONGEST_PAUSE:
            return [
                f"{name} is dated {start:%Y-%m-%d}, {pause / _YEAR:.1f} years before "
                f"{next_name}; if a clock was not set, leave its files out"
            ]
    first_name, first_start = dates[0]
    if is_unset(first_start):
        return [f"{first_name} is dated {first_start:%Y-%m-%d}; if that is wrong, add --start-time"]
    return []
