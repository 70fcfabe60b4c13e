"""The clock of a DTAG-3 or DTAG-4, from the XML log and the .wavt table beside each file.

The tag dates each block of samples, in the log or in the table. Failing those, the log's CUE
element dates one sample.
"""

import re
from collections.abc import Mapping, Sequence
from datetime import timedelta
from itertools import accumulate
from pathlib import Path
from xml.etree.ElementTree import Element

from gputrack.formats.recordings.audio.header import AudioHeader, is_possible_rate
from gputrack.formats.recordings.clocks.base import (
    JITTER,
    Clock,
    SampleTime,
    from_date_vector,
    from_unix,
)
from gputrack.formats.recordings.clocks.sidecars import (
    SidecarFinder,
    audio_stream,
    child_text,
    read_xml,
    reading_sidecar,
    with_tag,
)
from gputrack.formats.text import decode, lines_of, split

# A block's fields, which are attributes in the log and columns in the table.
_UNIX_SECONDS = "RTIME"
_MICROSECONDS = "MTICKS"
_SAMPLES = "NSAMPS"
_BLOCK_PRECISION = 0.005  # seconds, as in the tag's own tools

# Other programs leave XML files beside audio too. One is read only if it starts as a tag's log
# does, or is blank or has a DOCTYPE, which `read_xml` may have to refuse.
_LOG_START = re.compile(r"<(D3|DTAG|DEVID|WAVBLK|CUE)\b|<!DOCTYPE|^\W*$")
_LOG_START_BYTES = 4096
_TABLE_SEPARATORS = ",;\t"
_DOUBTFUL_POINT = re.compile(r"[1-9]\d{0,2}\.\d{3}")  # a spreadsheet may write 1000 as 1.000


def read_clock(header: AudioHeader, sidecars: SidecarFinder) -> Clock | None:
    """None if no log or table beside the file dates it."""
    return clock_of(header.path, sidecars)


def clock_of(audio: Path, sidecars: SidecarFinder) -> Clock | None:
    """As `read_clock`, from a file's path alone."""
    # The sidecars cover all of a tag's streams, and tell them apart by their files' suffixes.
    suffix = "lwv" if audio.suffix.lower() == ".lwv" else "wav"
    log = sidecars.beside(audio, ".xml")
    table = sidecars.beside(audio, f".{suffix}t") or sidecars.beside(audio, ".wavt")
    elements: list[Element] = []
    sample_rate = None
    clock = None
    if log:
        with reading_sidecar(log):
            elements = read_xml(log) if _is_tag_log(log) else []
            sample_rate = _true_rate(audio_stream(elements, suffix))
            blocks = [block.attrib for block in with_tag(elements, "WAVBLK")]
            clock = _clock_of_blocks(blocks, suffix, log)
    if table and not clock:
        with reading_sidecar(table):
            clock = _clock_of_blocks(_read_table(table), suffix, table)
    if log and not clock:
        with reading_sidecar(log):
            clock = _clock_of_cue(elements, suffix, log)
    return clock._replace(sample_rate=sample_rate) if clock else None


def _is_tag_log(log: Path) -> bool:
    with log.open("rb") as file:
        start, _ = decode(file.read(_LOG_START_BYTES))
    return bool(_LOG_START.search(start))


def _true_rate(stream: Element | None) -> int | None:
    """FS times ten to the power of EXP. None without an exponent: the file's header is right."""
    if stream is None:
        return None
    exponent = int(child_text(stream, "EXP") or 0)
    if not exponent:
        return None
    rate = round(float(child_text(stream, "FS")) * 10.0**exponent)
    if not is_possible_rate(rate):
        raise ValueError(f"FS and EXP give a sample rate of {rate} Hz")
    return rate


def _read_table(table: Path) -> list[dict[str, str]]:
    """The rows below the table's header, each by the names of the columns."""
    text, _ = decode(table.read_bytes())
    lines = [line for line in lines_of(text) if line.strip(" " + _TABLE_SEPARATORS)]
    if not lines:
        return []
    for number, line in enumerate(lines):
        for separator in _TABLE_SEPARATORS:
            names = [name.strip("'% ").upper() for name in split(line, separator)]
            if {_UNIX_SECONDS, _MICROSECONDS, _SAMPLES} <= set(names):
                rows = (split(row, separator) for row in lines[number + 1 :])
                return [dict(zip(names, row, strict=False)) for row in rows]
    raise ValueError("it has no header with RTIME, MTICKS and NSAMPS")


def _clock_of_blocks(
    all_blocks: Sequence[Mapping[str, str]], suffix: str, sidecar: Path
) -> Clock | None:
    # Old tables have no SUFFIX, and list only the audio.
    blocks = [
        block for block in all_blocks if block.get("SUFFIX", suffix).strip(" '").lower() == suffix
    ]
    if not blocks:
        return None
    start, *later_starts = [
        from_unix(_parse_number(block[_UNIX_SECONDS]), _parse_number(block[_MICROSECONDS]))
        for block in blocks
    ]
    lengths = [int(_parse_number(block[_SAMPLES])) for block in blocks]
    if min(lengths) < 0:
        raise ValueError("a block has a negative NSAMPS")
    sample_times = tuple(
        SampleTime(sample, (time - start).total_seconds())
        for sample, time in zip(accumulate(lengths[:-1]), later_starts, strict=True)
    )
    return Clock(
        origin=f"DTAG blocks in {sidecar.name}",
        start=start,
        precision=_BLOCK_PRECISION,
        sample_times=sample_times,
        sample_time_precision=_BLOCK_PRECISION,
        assumed_utc=True,
    )


def _parse_number(text: str) -> float:
    if _DOUBTFUL_POINT.fullmatch(text.strip()):
        raise ValueError(f"the point in {text} may mark decimals or thousands")
    return float(text)


def _clock_of_cue(elements: list[Element], suffix: str, log: Path) -> Clock | None:
    """A CUE says that its SAMPLE was recorded at its TIME plus the seconds in its text."""
    stream = audio_stream(elements, suffix)
    cues = [cue for cue in with_tag(elements, "CUE") if _is_cue_of(cue, stream, suffix)]
    if not cues:
        return None
    cue = cues[0]
    seconds = float((cue.text or "").strip() or 0)
    sample = int(cue.get("SAMPLE", 0))
    if sample:
        if stream is None:
            raise ValueError("its CUE is not for sample 0, and it gives no sample rate")
        rate = _true_rate(stream) or float(child_text(stream, "FS"))
        seconds -= sample / rate
    time = from_date_vector([float(number) for number in cue.attrib["TIME"].split(",")])
    start = time + timedelta(seconds=seconds)
    return Clock(f"DTAG cue in {log.name}", start, JITTER, assumed_utc=True)


def _is_cue_of(cue: Element, stream: Element | None, suffix: str) -> bool:
    if "SUFFIX" in cue.attrib:
        return cue.attrib["SUFFIX"].strip().lower() == suffix
    return stream is None or cue.get("ID") == stream.get("ID")
