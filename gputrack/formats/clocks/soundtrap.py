"""The SoundTrap log. Its times are UTC, while the file's name is in the offloading PC's zone."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from gputrack.formats.audio.header import Header
from gputrack.formats.clocks.base import (
    JITTER,
    SECOND,
    Clock,
    Folders,
    read_xml,
    reading,
    wav_stream,
)

_GAP = re.compile(r"Sampling Gap (-?\d+) us at sample (\d+)")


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
        start = _time(values["SamplingStartTimeUTC"]) + timedelta(seconds=_seconds(fraction))
        gaps = _GAP.findall(" ".join(handler.get("Info", "") for handler in handlers))
        marks = _marks(header, gaps, _seconds(values.get("SamplingTimePeriod")))
    return Clock(f"SoundTrap log {log.name}", start, JITTER if fraction else SECOND, marks)


def _seconds(microseconds: str | None) -> float:
    return int((microseconds or "0").strip().removesuffix("us")) / 1e6


def _time(text: str) -> datetime:
    text = " ".join(text.split())
    for form in ("%m/%d/%Y %I:%M:%S %p", "%Y-%m-%d %H:%M:%S UTC", "%Y-%m-%d %H:%M:%S GMT"):
        with suppress(ValueError):
            return datetime.strptime(text, form).replace(tzinfo=UTC)
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"SamplingStartTimeUTC {text!r} is not plainly a time in UTC") from None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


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
