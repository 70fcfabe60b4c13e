"""Laying audio files on one timeline."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from math import inf
from pathlib import Path

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.recordings import clocks
from gputrack.formats.recordings.audio.decoding import UnreadableError
from gputrack.formats.recordings.audio.header import Header, read_header
from gputrack.formats.recordings.audio.rates import at_real_speed, expansion_of
from gputrack.formats.recordings.clocks.agreement import TRUSTS, started_by
from gputrack.formats.recordings.clocks.base import Clock, Folders
from gputrack.formats.recordings.clocks.dtag import first_cue
from gputrack.formats.recordings.clocks.harp import harp_clock
from gputrack.formats.recordings.clocks.names import Stamp, looks_dated, name_stamps
from gputrack.formats.recordings.clocks.patterns import pattern_stamps
from gputrack.formats.recordings.clocks.recorders import recorders_of
from gputrack.formats.recordings.folders.listing import audio_files, counter
from gputrack.formats.recordings.folders.placing import File, place
from gputrack.store.timeline import Timeline
from gputrack.wording import some

_EXAMPLES = 3  # files that a note on their times names


@dataclass(frozen=True)
class RecordingOptions:
    """What a user says of how files are to be read."""

    start_time: str | datetime | None = None
    utc_offset: str | float | None = None
    time_pattern: str | None = None
    ignore_clocks: bool = False
    clips: bool | None = None  # None leaves it to the files' names
    skip_damaged: bool = False
    clock: str | None = None  # "name" or "recorder"
    time_expansion: float | None = None

    def __post_init__(self) -> None:
        if self.clock not in (None, *TRUSTS):
            raise GputrackError(f"the clock {self.clock!r} is unknown; use name or recorder")
        if self.time_expansion is not None and not 0 < self.time_expansion < inf:
            raise GputrackError(f"the time expansion must be above 0, not {self.time_expansion}")


def lay_out(inputs: Sequence[Path], reading: RecordingOptions) -> Timeline:
    notes: list[str] = []
    paths, folders = audio_files(inputs, notes), Folders()
    files = _timed(_readable(paths, reading.skip_damaged, notes), reading, folders, notes)
    files = _at_real_speed(files, reading.time_expansion, notes)
    clips = _are_clips(files, paths, reading.clips, any(path.is_dir() for path in inputs), notes)
    if clips and not all(file.clock for file in files):
        files = [file._replace(clock=None) for file in files]
    elif not clips and all(file.clock for file in files):
        files.sort(key=lambda file: file.clock.start if file.clock else datetime.min)
    headers = [file.header for file in files]
    rate, channels, dtype = _common_format(headers, notes)
    sources, started = place(files, rate, clips, notes)

    zone = None if reading.utc_offset is None else clocks.parse_offset(reading.utc_offset)
    if reading.start_time is not None:
        started = clocks.parse_time(reading.start_time, zone)
    elif zone and not started:
        raise GputrackError("the files hold no time for --utc-offset to apply to; add --start-time")
    first = files[0].clock
    naive = first and first._replace(start=first.start.replace(tzinfo=None))
    cue = 0.0 if reading.ignore_clocks else first_cue(headers[0].path, naive, folders)
    if files[0].skipped:
        notes.append(f"the first sample is that of {headers[0].path.name}; times count from there")
        cue = cue or (0.0 if reading.ignore_clocks else None)
    start_time = started.isoformat() if started else None
    return Timeline(rate, channels, dtype, sources, start_time, cue, tuple(notes))


def _readable(paths: list[Path], skip_damaged: bool, notes: list[str]) -> list[File]:
    files: list[File] = []
    skipped: list[Path] = []
    for path in paths:
        try:
            files.append(File(read_header(path, skip_damaged), None, tuple(skipped)))
            skipped = []
        except UnreadableError as error:
            if not skip_damaged:
                raise
            notes.append(f"{path.name} {error.problem}, and is left as a gap")
            skipped.append(path)
    if not files:
        raise GputrackError(f"no file can be read: {notes[-1].rpartition(', and')[0]}")
    return files


def _timed(
    files: list[File], reading: RecordingOptions, folders: Folders, notes: list[str]
) -> list[File]:
    headers = [file.header for file in files]
    notes += [f"{header.path.name} {header.note}" for header in headers if header.note]
    if reading.ignore_clocks:
        return files
    paths = [header.path for header in headers]
    stamps: Sequence[Stamp | None]
    if reading.time_pattern:
        stamps = pattern_stamps(paths, reading.time_pattern, notes)
        found = [_by_pattern(header, stamp) for header, stamp in zip(headers, stamps, strict=True)]
    else:
        stamps = name_stamps(paths)
        found = clocks.find_clocks(headers, stamps, folders, reading.clock)
    notes += _remarks(paths, map(_remark_on, paths, found))
    zone = None if reading.utc_offset is None else clocks.parse_offset(reading.utc_offset)
    if zone and any(found) and all(clock.start.tzinfo for clock in found if clock):
        notes.append("the files give their own time zone, so the UTC offset does not move them")
    if not zone and not reading.start_time and any(c and c.assumed_utc for c in found):
        notes.append(
            "the recorder's clock is taken to be in UTC; if it was not, give the UTC offset"
        )
    found = clocks.in_one_zone(headers, found, zone)
    recorders = [""] * len(files) if reading.clips is False else recorders_of(headers, stamps)
    return [
        File(_at_true_rate(file.header, clock), clock, file.skipped, recorder)
        for file, clock, recorder in zip(files, found, recorders, strict=True)
    ]


def _by_pattern(header: Header, stamp: Stamp | None) -> Clock | None:
    """A name gives a file's start, but not the pauses of a duty cycle within it."""
    harp = harp_clock(header)
    return stamp and (started_by(harp, stamp.clock) if harp else stamp.clock)


def _remark_on(path: Path, clock: Clock | None) -> str | None:
    if clock:
        return clock.remark
    if looks_dated(path):
        return "the name looks dated, but is not understood (give --time-pattern)"
    return None


def _remarks(paths: list[Path], remarks: Iterable[str | None]) -> list[str]:
    """One note for all the files of which the same is said."""
    names = defaultdict(list)
    for path, remark in zip(paths, remarks, strict=True):
        names[remark].append(path.name)
    return [f"{remark}: {some(own, _EXAMPLES)}" for remark, own in names.items() if remark]


def _at_real_speed(files: list[File], factor: float | None, notes: list[str]) -> list[File]:
    expansions = [expansion_of(file.header, factor) for file in files]
    notes += _remarks([file.header.path for file in files], (e.remark for e in expansions))
    return [
        file._replace(header=at_real_speed(file.header, expansion.factor))
        for file, expansion in zip(files, expansions, strict=True)
    ]


def _at_true_rate(header: Header, clock: Clock | None) -> Header:
    return header._replace(sample_rate=(clock and clock.sample_rate) or header.sample_rate)


def _are_clips(
    files: list[File], paths: list[Path], asked: bool | None, listed: bool, notes: list[str]
) -> bool:
    """Whether the files are unrelated, and not parts of one recording."""
    untimed = [file.header.path for file in files if not file.clock]
    if asked or len(files) == 1 or not untimed:
        return bool(asked)
    numbers = counter(paths)
    if len(untimed) < len(files):
        if numbers is None and asked is None:
            timed = next(file.header.path for file in files if file.clock)
            raise GputrackError(
                f"{untimed[0]} holds no time, but {timed} does; leave one out, or add --clips "
                "(unrelated files) or --no-clips (each continues the one before)"
            )
        notes.append(f"no time, so joined to its neighbour: {some([p.name for p in untimed])}")
        return False
    alike = len({(file.header.sample_rate, file.header.channels) for file in files}) == 1
    if asked is None and listed and (numbers is None or not alike):
        notes.append("the files hold no times and are read as clips; --no-clips joins them")
        return True
    if asked is None and listed:
        notes.append("the files hold no times and are joined in name order; --clips parts them")
    steps = zip(paths[1:], pairwise(numbers or []), strict=False)
    if after := [path.name for path, (before, own) in steps if own > before + 1]:
        notes.append(
            f"numbers are missing before {some(after)}; if files are, later times are early"
        )
    return False


def _common_format(headers: list[Header], notes: list[str]) -> tuple[int, int, str]:
    rate, channels = max(h.sample_rate for h in headers), min(h.channels for h in headers)
    dtypes = {header.dtype for header in headers}
    if slower := [f"{h.path.name} ({h.sample_rate} Hz)" for h in headers if h.sample_rate < rate]:
        notes.append(f"resampled to {rate} Hz: {some(slower)}")
        dtypes.add("float32")
    if wider := [f"{h.path.name} ({h.channels})" for h in headers if h.channels > channels]:
        notes.append(f"only the first {channels} channel(s) are read of {some(wider)}")
    return rate, channels, np.result_type(*dtypes).name
