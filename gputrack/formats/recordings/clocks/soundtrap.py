"""The SoundTrap log. Its times are UTC, while the file's name is in the offloading PC's zone."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import product

from gputrack.formats.recordings.audio.header import Header
from gputrack.formats.recordings.clocks.base import (
    JITTER,
    SECOND,
    Clock,
    Folders,
    read_xml,
    reading,
    wav_stream,
)

_GAP = re.compile(r"Sampling Gap (-?\d+) us at sample (\d+)")
_DATES = ("%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y-%m-%d")
_TIMES_OF_DAY = ("%I:%M:%S %p", "%H:%M:%S", "%H.%M.%S")


def soundtrap_clock(header: Header, folders: Folders) -> Clock | None:
    if not (log := folders.beside(header.path, ".log.xml")):
        return None
    with reading(log):
        elements = read_xml(log)
        # With the click detector on, its stream has the same attributes, with other values.
        stream = wav_stream(elements)
        events = [e for e in elements if stream is not None and e.get("ID") == stream.get("ID")]
        handlers = [handler for event in events for handler in event.iter("WavFileHandler")]
        handlers = handlers or [e for e in elements if e.tag == "WavFileHandler"]
        values = {name: value for h in reversed(handlers) for name, value in h.attrib.items()}
        if "SamplingStartTimeUTC" not in values:
            return None
        fraction = values.get("SamplingStartTimeSubS")
        into_second = timedelta(seconds=_seconds(fraction))
        start, *others = [time + into_second for time in _times(values["SamplingStartTimeUTC"])]
        gaps = _GAP.findall(" ".join(handler.get("Info", "") for handler in handlers))
        marks = _marks(header, gaps, _seconds(values.get("SamplingTimePeriod")))
    clock = Clock(f"SoundTrap log {log.name}", start, JITTER if fraction else SECOND, marks)
    return clock._replace(day_first=others[0]) if others else clock


def _seconds(microseconds: str | None) -> float:
    return int((microseconds or "0").strip().removesuffix("us")) / 1e6


def _times(text: str) -> list[datetime]:
    """Each reading. Old logs have the date as the offloading PC writes dates."""
    plain = re.sub(r"(?i)([ap])\.? ?m\.?$", r"\1m", " ".join(text.split()))
    plain = re.sub(r" (UTC|GMT)$", "", plain)
    times: list[datetime] = []
    for date, time in product(_DATES, _TIMES_OF_DAY):
        with suppress(ValueError):
            times.append(datetime.strptime(plain, f"{date} {time}"))
    try:
        times = times or [datetime.fromisoformat(plain)]
    except ValueError:
        raise ValueError(f"SamplingStartTimeUTC {text!r} is not plainly a time in UTC") from None
    return [time if time.tzinfo else time.replace(tzinfo=UTC) for time in dict.fromkeys(times)]


def _marks(
    header: Header, gaps: list[tuple[str, str]], period: float
) -> tuple[tuple[int, float], ...]:
    marks, lost = [], 0.0
    for sample, microseconds in sorted((int(at), int(length)) for length, at in gaps):
        lost += microseconds / 1e6
        marks.append((sample, sample / header.sample_rate + lost))
    # If the drop-outs were filled with zeros at offload, the file is as long as the period.
    short_by = period - header.samples / header.sample_rate
    return () if period and abs(short_by) < abs(short_by - lost) else tuple(marks)
