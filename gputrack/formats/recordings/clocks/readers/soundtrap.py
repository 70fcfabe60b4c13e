"""The clock of a SoundTrap, from the .log.xml beside each file.

The log's times are in UTC, while the file's name is in the zone of the PC that offloaded it.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import product
from typing import NamedTuple
from xml.etree.ElementTree import Element

from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.recordings.clocks.base import JITTER, WHOLE_SECOND, Clock, SampleTime
from gputrack.formats.recordings.clocks.sidecars import (
    SidecarFinder,
    audio_stream,
    read_xml,
    reading_sidecar,
    with_tag,
)

_ENTRY_TAG = "WavFileHandler"  # each such element says one thing of a file, in an attribute
_DROPOUT = re.compile(r"Sampling Gap (?P<microseconds>-?\d+) us at sample (?P<sample>\d+)")

# Old logs write a time as the offloading PC does. Of two readings, the month-first one leads.
_DATE_FORMATS = ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y-%m-%d")
_TIME_FORMATS = ("%I:%M:%S %p", "%H:%M:%S", "%H.%M.%S")
_AM_OR_PM = re.compile(r"([ap])\.? ?m\.?$", re.IGNORECASE)  # also as "a.m." or "p. m."
_UTC_LABEL = re.compile(r" (UTC|GMT)$")


class _Dropout(NamedTuple):
    sample: int  # the first after it
    microseconds: int


def read_clock(header: AudioHeader, sidecars: SidecarFinder) -> Clock | None:
    """None if the file has no log, or the log gives no start."""
    log = sidecars.beside(header.path, ".log.xml")
    if not log:
        return None
    with reading_sidecar(log):
        entries = _audio_entries(read_xml(log))
        start_text = _first_value(entries, "SamplingStartTimeUTC")
        if start_text is None:
            return None
        fraction_text = _first_value(entries, "SamplingStartTimeSubS")
        fraction = timedelta(seconds=_parse_duration(fraction_text))
        start, *other_starts = [time + fraction for time in _readings_of(start_text)]
        period = _parse_duration(_first_value(entries, "SamplingTimePeriod"))
        return Clock(
            origin=f"SoundTrap log {log.name}",
            start=start,
            precision=JITTER if fraction_text else WHOLE_SECOND,
            sample_times=_times_after_dropouts(header, _dropouts(entries), period),
            day_first_start=other_starts[0] if other_starts else None,
        )


def _audio_entries(elements: list[Element]) -> list[Element]:
    """The log's entries on the audio. A click detector logs the same kinds, with other values."""
    stream = audio_stream(elements)
    entries: list[Element] = []
    if stream is not None:
        for event in elements:
            if event.get("ID") == stream.get("ID"):
                entries += event.iter(_ENTRY_TAG)
    return entries or with_tag(elements, _ENTRY_TAG)


def _first_value(entries: list[Element], attribute: str) -> str | None:
    return next((entry.get(attribute) for entry in entries if attribute in entry.attrib), None)


def _parse_duration(text: str | None) -> float:
    """Seconds, from such as "500000 us". It is 0 if there is no text."""
    microseconds = int((text or "0").strip().removesuffix("us"))
    return microseconds / 1e6


def _readings_of(text: str) -> list[datetime]:
    """Each time that the text can mean: two if it does not tell the day from the month."""
    plain = " ".join(text.split())
    plain = _AM_OR_PM.sub(r"\1m", plain)
    plain = _UTC_LABEL.sub("", plain)
    times: list[datetime] = []
    for date_format, time_format in product(_DATE_FORMATS, _TIME_FORMATS):
        with suppress(ValueError):
            times.append(datetime.strptime(plain, f"{date_format} {time_format}"))
    if not times:
        with suppress(ValueError):
            times.append(datetime.fromisoformat(plain))
    if not times:
        raise ValueError(f"SamplingStartTimeUTC {text!r} is not plainly a time in UTC")
    return [time if time.tzinfo else time.replace(tzinfo=UTC) for time in dict.fromkeys(times)]


def _dropouts(entries: list[Element]) -> list[_Dropout]:
    """The gaps in sampling that the log reports, in the order of their samples."""
    reports = " ".join(entry.get("Info", "") for entry in entries)
    return sorted(
        _Dropout(int(found["sample"]), int(found["microseconds"]))
        for found in _DROPOUT.finditer(reports)
    )


def _times_after_dropouts(
    header: AudioHeader, dropouts: list[_Dropout], period: float
) -> tuple[SampleTime, ...]:
    """`period` is the seconds from the file's start to its end by the log, or 0 if unknown."""
    sample_times = []
    lost_seconds = 0.0
    for dropout in dropouts:
        lost_seconds += dropout.microseconds / 1e6
        seconds = dropout.sample / header.sample_rate + lost_seconds
        sample_times.append(SampleTime(dropout.sample, seconds))
    # If the dropouts were filled with zeros at offload, the file is as long as the period.
    short_by = period - header.samples / header.sample_rate
    were_filled = period and abs(short_by) < abs(short_by - lost_seconds)
    return () if were_filled else tuple(sample_times)
