"""Laying the audio files of a deployment on one timeline."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timezone
from math import inf
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.decoding import UnreadableError
from gputrack.formats.recordings.audio.expansion import at_real_speed, expansion_of
from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.recordings.audio.probing import read_header
from gputrack.formats.recordings.clocks import find_clocks
from gputrack.formats.recordings.clocks.agreement import TRUSTS, started_by_name
from gputrack.formats.recordings.clocks.audits import first_cue
from gputrack.formats.recordings.clocks.base import Clock, NameStamp
from gputrack.formats.recordings.clocks.names import looks_dated, name_stamps
from gputrack.formats.recordings.clocks.patterns import pattern_stamps
from gputrack.formats.recordings.clocks.readers import harp
from gputrack.formats.recordings.clocks.recorders import recorders_of
from gputrack.formats.recordings.clocks.sidecars import SidecarFinder
from gputrack.formats.recordings.clocks.zones import parse_offset, parse_time, with_zones
from gputrack.formats.recordings.folders.clips import are_clips
from gputrack.formats.recordings.folders.listing import audio_files
from gputrack.formats.recordings.folders.placing import DeploymentFile, place_files
from gputrack.store.timeline import Timeline
from gputrack.wording import some

_FILES_NAMED_IN_A_REMARK = 3


@dataclass(frozen=True)
class RecordingOptions:
    """What a user says of how files are to be read.

    Attributes
    ----------
    start_time
        The time of the first sample, in ISO 8601. It replaces the files' own, and keeps their gaps.
    utc_offset
        The zone of the times that have none, in hours or as "+05:30".
    time_pattern
        How the files' names give their times, in the codes of strptime.
    ignore_clocks
        Read no times from the files, their names or their sidecars.
    clips
        True if the files are unrelated, and False if each continues the one before. None leaves
        it to their clocks and names.
    skip_damaged
        Leave a gap for a file that cannot be read, and do not stop.
    clock
        "name" or "recorder": which counts where a file has both times. None judges each case.
    time_expansion
        The factor by which the files were slowed. None reads it from their GUANO.
    """

    start_time: str | datetime | None = None
    utc_offset: str | float | None = None
    time_pattern: str | None = None
    ignore_clocks: bool = False
    clips: bool | None = None
    skip_damaged: bool = False
    clock: str | None = None
    time_expansion: float | None = None

    def __post_init__(self) -> None:
        if self.clock not in (None, *TRUSTS):
            raise GputrackError(f"the clock {self.clock!r} is unknown; use name or recorder")
        if self.time_expansion is not None and not 0 < self.time_expansion < inf:
            raise GputrackError(f"the time expansion must be above 0, not {self.time_expansion}")


class _CommonFormat(NamedTuple):
    """The format in which all the files are read."""

    sample_rate: int
    channels: int
    dtype: str


def lay_out(inputs: Sequence[Path], options: RecordingOptions) -> Timeline:
    """The timeline of some audio files and folders of them.

    Its notes say what was skipped, repaired or assumed. Raises GputrackError if a file cannot be
    read, or if the files' times contradict each other.
    """
    notes: list[str] = []
    sidecars = SidecarFinder()
    paths = audio_files(inputs, notes)
    files = _read_headers(paths, options.skip_damaged, notes)
    if not options.ignore_clocks:
        files = _with_clocks(files, options, sidecars, notes)
    files = _at_real_speed(files, options.time_expansion, notes)

    from_folder = any(path.is_dir() for path in inputs)
    clips = are_clips(files, paths, options.clips, from_folder, notes)
    files = _arranged(files, clips)
    common = _common_format([file.header for file in files], notes)
    placed = place_files(files, common.sample_rate, clips, notes)

    started = _start_time(placed.started, options)
    first = files[0]
    if first.damaged_before:
        name = first.header.path.name
        notes.append(f"the first sample is that of {name}; times count from there")
    return Timeline(
        sample_rate=common.sample_rate,
        channels=common.channels,
        dtype=common.dtype,
        sources=placed.sources,
        start_time=started.isoformat() if started else None,
        first_cue=0.0 if options.ignore_clocks else _first_cue(first, sidecars),
        notes=tuple(notes),
    )


def _read_headers(paths: list[Path], skip_damaged: bool, notes: list[str]) -> list[DeploymentFile]:
    """The files that can be read, as yet without clocks."""
    files: list[DeploymentFile] = []
    damaged: list[Path] = []  # since the last file that could be read
    damage = ""
    for path in paths:
        try:
            header = read_header(path, salvage=skip_damaged)
        except UnreadableError as error:
            if not skip_damaged:
                raise
            damage = f"{path.name} {error.problem}"
            notes.append(f"{damage}, and is left as a gap")
            damaged.append(path)
        else:
            files.append(DeploymentFile(header, damaged_before=tuple(damaged)))
            damaged = []
    if not files:
        raise GputrackError(f"no file can be read: {damage}")
    notes += [f"{file.header.path.name} {file.header.note}" for file in files if file.header.note]
    return files


def _with_clocks(
    files: list[DeploymentFile],
    options: RecordingOptions,
    sidecars: SidecarFinder,
    notes: list[str],
) -> list[DeploymentFile]:
    """Give each file its clock and its recorder, and its true rate if the clock knows better."""
    headers = [file.header for file in files]
    paths = [header.path for header in headers]
    stamps: Sequence[NameStamp | None]
    clocks: Sequence[Clock | None]
    if options.time_pattern:
        stamps = pattern_stamps(paths, options.time_pattern, notes)
        clocks = [
            _clock_by_pattern(header, stamp, sidecars)
            for header, stamp in zip(headers, stamps, strict=True)
        ]
    else:
        stamps = name_stamps(paths)
        clocks = find_clocks(headers, stamps, sidecars, options.clock)
    remarks = [_remark_on_time(path, clock) for path, clock in zip(paths, clocks, strict=True)]
    notes += _grouped_remarks(paths, remarks)
    notes += _notes_on_zone([clock for clock in clocks if clock], options)
    clocks = with_zones(paths, clocks, _given_zone(options))

    # With --no-clips, the user has said that the files are from one recorder.
    recorders = [""] * len(files) if options.clips is False else recorders_of(headers, stamps)
    return [
        file._replace(header=_at_true_rate(file.header, clock), clock=clock, recorder=recorder)
        for file, clock, recorder in zip(files, clocks, recorders, strict=True)
    ]


def _clock_by_pattern(header: AudioHeader, stamp: NameStamp, sidecars: SidecarFinder) -> Clock:
    """A name gives a file's start, but only a HARP's header has the pauses within the file."""
    logged = harp.read_clock(header, sidecars)
    return started_by_name(logged, stamp.clock) if logged else stamp.clock


def _at_true_rate(header: AudioHeader, clock: Clock | None) -> AudioHeader:
    if clock and clock.sample_rate:
        return header._replace(sample_rate=clock.sample_rate)
    return header


def _remark_on_time(path: Path, clock: Clock | None) -> str | None:
    if clock:
        return clock.remark
    if looks_dated(path):
        return "the name looks dated, but is not understood (give --time-pattern)"
    return None


def _grouped_remarks(paths: list[Path], remarks: list[str | None]) -> list[str]:
    """One note for all the files of which the same is said."""
    names_by_remark = defaultdict(list)
    for path, remark in zip(paths, remarks, strict=True):
        if remark:
            names_by_remark[remark].append(path.name)
    return [
        f"{remark}: {some(names, _FILES_NAMED_IN_A_REMARK)}"
        for remark, names in names_by_remark.items()
    ]


def _given_zone(options: RecordingOptions) -> timezone | None:
    return None if options.utc_offset is None else parse_offset(options.utc_offset)


def _notes_on_zone(clocks: list[Clock], options: RecordingOptions) -> list[str]:
    """A note if the user's UTC offset does nothing, or if one may be needed."""
    if options.utc_offset is not None:
        if clocks and all(clock.start.tzinfo for clock in clocks):
            return ["the files give their own time zone, so the UTC offset does not move them"]
    elif not options.start_time and any(clock.assumed_utc for clock in clocks):
        return ["the recorder's clock is taken to be in UTC; if it was not, give the UTC offset"]
    return []


def _at_real_speed(
    files: list[DeploymentFile], given_factor: float | None, notes: list[str]
) -> list[DeploymentFile]:
    expansions = [expansion_of(file.header, given_factor) for file in files]
    paths = [file.header.path for file in files]
    notes += _grouped_remarks(paths, [expansion.remark for expansion in expansions])
    return [
        file._replace(header=at_real_speed(file.header, expansion.factor))
        for file, expansion in zip(files, expansions, strict=True)
    ]


def _arranged(files: list[DeploymentFile], clips: bool) -> list[DeploymentFile]:
    """Sort a recording's files by time if all have one. Clips keep their times only if all do."""
    all_are_timed = all(file.clock for file in files)
    if clips and not all_are_timed:
        return [file._replace(clock=None) for file in files]
    if not clips and all_are_timed:
        return sorted(files, key=lambda file: file.clock.start if file.clock else datetime.min)
    return files


def _common_format(headers: list[AudioHeader], notes: list[str]) -> _CommonFormat:
    """The highest sample rate, the channels that every file has, and a type that loses nothing."""
    rate = max(header.sample_rate for header in headers)
    channels = min(header.channels for header in headers)
    dtypes = {header.dtype for header in headers}
    slower = [
        f"{header.path.name} ({header.sample_rate} Hz)"
        for header in headers
        if header.sample_rate < rate
    ]
    if slower:
        notes.append(f"resampled to {rate} Hz: {some(slower)}")
        dtypes.add("float32")
    wider = [
        f"{header.path.name} ({header.channels})"
        for header in headers
        if header.channels > channels
    ]
    if wider:
        notes.append(f"only the first {channels} channel(s) are read of {some(wider)}")
    return _CommonFormat(rate, channels, np.result_type(*dtypes).name)


def _start_time(by_clocks: datetime | None, options: RecordingOptions) -> datetime | None:
    """The time of the first sample: the user's, or else the files'."""
    zone = _given_zone(options)
    if options.start_time is not None:
        return parse_time(options.start_time, zone)
    if zone and not by_clocks:
        raise GputrackError("the files hold no time for --utc-offset to apply to; add --start-time")
    return by_clocks


def _first_cue(first: DeploymentFile, sidecars: SidecarFinder) -> float | None:
    """The first sample's time in a DTAG audit, or None if it is unknown."""
    cue = first_cue(first.header.path, first.clock, sidecars)
    if first.damaged_before and not cue:
        return None  # 0 cannot be right, since the audit counts from a file that was skipped
    return cue
