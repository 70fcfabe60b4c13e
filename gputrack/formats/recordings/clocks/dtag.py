"""DTAG clocks: the XML and .wavt of DTAG-3 and 4, and the calibration file of DTAG-2."""

import re
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from gputrack.formats.recordings.audio.header import HIGHEST_RATE, LOWEST_RATE, modified
from gputrack.formats.recordings.clocks.base import (
    JITTER,
    Clock,
    Folders,
    from_unix,
    read_xml,
    reading,
    text_of,
    wav_stream,
)
from gputrack.formats.recordings.clocks.matlab import read_variables
from gputrack.formats.text import decode, lines_of, split

_BLOCK_PRECISION = 0.005  # seconds, as in the tag's own tools
_DTAG2_NAME = re.compile(r"([a-z]{2})(?:\d\d_)?(\d{3}[a-z])(\d{2,3})")


def dtag_clock(audio: Path, folders: Folders) -> Clock | None:
    suffix = "lwv" if audio.suffix.lower() == ".lwv" else "wav"
    elements: list[Element] = []
    clock, rate = None, None
    if log := folders.beside(audio, ".xml"):
        with log.open("rb") as file:
            head = decode(file.read(4096))[0]
        with reading(log):
            if re.search(r"<(D3|DTAG|DEVID|WAVBLK|CUE)\b|<!DOCTYPE|^\W*$", head):
                elements = read_xml(log)
            rate = _true_rate(wav_stream(elements, suffix))
            clock = _of_blocks([e.attrib for e in elements if e.tag == "WAVBLK"], suffix, log)
    table = folders.beside(audio, f".{suffix}t") or folders.beside(audio, ".wavt")
    if table and not clock:
        with reading(table):
            clock = _of_blocks(_rows(table), suffix, table)
    if log and not clock:
        with reading(log):
            clock = _of_cue(elements, suffix, log)
    return clock._replace(sample_rate=rate) if clock else _dtag2_clock(audio, folders)


def first_cue(audio: Path, clock: Clock | None, folders: Folders) -> float | None:
    """An audit counts from tag-on or from the tag's first file. None if that cannot be found."""
    if (
        clock
        and clock.origin.lower().endswith("cal.mat")
        and (found := _calibration(audio, folders))
    ):
        return (clock.start - found[1]).total_seconds()
    parts = _DTAG2_NAME.fullmatch(audio.stem.lower())
    numbered = audio.stem[-3:].isdigit() and clock and clock.origin.startswith("DTAG")
    if int(parts[3] if parts else audio.stem[-3:] if numbered else 0) <= 1:
        return 0.0
    first = dtag_clock(audio.with_stem(audio.stem[:-3] + "001"), folders) if numbered else None
    return (clock.start - first.start).total_seconds() if clock and first else None


def _true_rate(stream: Element | None) -> int | None:
    if stream is None or not (exponent := int(text_of(stream, "EXP") or 0)):
        return None
    rate = round(float(text_of(stream, "FS")) * 10.0**exponent)
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        raise ValueError(f"FS and EXP give a sample rate of {rate} Hz")
    return rate


def _rows(table: Path) -> list[dict[str, str]]:
    lines = [line for line in lines_of(decode(table.read_bytes())[0]) if line.strip(" \t;,")]
    for number, line in enumerate(lines):
        for separator in ",;\t":
            names = [name.strip("'% ").upper() for name in split(line, separator)]
            if {"RTIME", "MTICKS", "NSAMPS"} <= set(names):
                rows = (split(row, separator) for row in lines[number + 1 :])
                return [dict(zip(names, row, strict=False)) for row in rows]
    if lines:
        raise ValueError("it has no header with RTIME, MTICKS and NSAMPS")
    return []


def _of_blocks(rows: Sequence[Mapping[str, str]], suffix: str, sidecar: Path) -> Clock | None:
    own = [row for row in rows if row.get("SUFFIX", suffix).strip(" '").lower() == suffix]
    if not own:
        return None
    times = [from_unix(_count(row["RTIME"]), _count(row["MTICKS"])) for row in own]
    counts = [int(_count(row["NSAMPS"])) for row in own]
    if min(counts) < 0:
        raise ValueError("a block has a negative NSAMPS")
    marks, sample = [], 0
    for count, time in zip(counts, times[1:], strict=False):
        sample += count
        marks.append((sample, (time - times[0]).total_seconds()))
    origin = f"DTAG blocks in {sidecar.name}"
    return Clock(origin, times[0], _BLOCK_PRECISION, tuple(marks), _BLOCK_PRECISION, True)


def _count(text: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text.strip()):
        raise ValueError(f"the point in {text} may mark decimals or thousands")
    return float(text)


def _of_cue(elements: list[Element], suffix: str, log: Path) -> Clock | None:
    stream = wav_stream(elements, suffix)
    for cue in (element for element in elements if element.tag == "CUE"):
        by_id = stream is None or cue.get("ID") == stream.get("ID")
        if cue.get("SUFFIX", suffix if by_id else "").strip().lower() == suffix:
            seconds = float((cue.text or "").strip() or 0)
            if sample := int(cue.get("SAMPLE", 0)):
                if stream is None:
                    raise ValueError("its CUE is not for sample 0, and it gives no sample rate")
                seconds -= sample / (_true_rate(stream) or float(text_of(stream, "FS")))
            time = _time([float(part) for part in cue.attrib["TIME"].split(",")])
            start = time + timedelta(seconds=seconds)
            return Clock(f"DTAG cue in {log.name}", start, JITTER, assumed_utc=True)
    return None


def _time(parts: Sequence[float]) -> datetime:
    year, month, day, hour, minute, second = parts
    into_day = timedelta(hours=hour, minutes=minute, seconds=second)
    return datetime(int(year), int(month), int(day)) + into_day


def _dtag2_clock(audio: Path, folders: Folders) -> Clock | None:
    found = _calibration(audio, folders)
    if not found or found[2] is None:
        return None
    path, tag_on, cue = found[0], found[1], found[2]
    with reading(path):
        start = tag_on + timedelta(seconds=cue)
    return Clock(f"DTAG cue table in {path.name}", start, JITTER, assumed_utc=True)


def _calibration(audio: Path, folders: Folders) -> tuple[Path, datetime, float | None] | None:
    """The deployment's cal.mat, its tag-on time and this file's cue."""
    if not (parts := _DTAG2_NAME.fullmatch(audio.stem.lower())):
        return None
    wanted = re.compile(rf"{parts[1]}\d\d_{parts[2]}cal\.mat")
    for folder in (audio.parent, *(above / "cal" for above in audio.absolute().parents[:4])):
        paths = [path for name, path in folders.files(folder).items() if wanted.fullmatch(name)]
        # The year is not in the audio's name, but mostly in its folder's.
        if re.fullmatch(r"[a-z]{2}\d\d_\d{3}[a-z]", own := audio.absolute().parent.name.lower()):
            paths = [path for path in paths if path.name.lower().startswith(own)]
        if len(paths) == 1 and (table := _read_calibration(paths[0], modified(paths[0].stat()))):
            return paths[0], table[0], table[1].get(int(parts[3]))
    return None


@lru_cache(maxsize=1)
def _read_calibration(path: Path, version: int) -> tuple[datetime, dict[int, float]] | None:
    with reading(path):
        stored = read_variables(path.read_bytes(), ["TAGON", "CUETAB"])
        if "TAGON" not in stored:
            return None
        table = stored.get("CUETAB", [[1, 0]])
        rows = np.atleast_2d(np.asarray(table["N"] if isinstance(table, dict) else table, float))
        tag_on = _time(np.ravel(stored["TAGON"]).astype(float).tolist())
        return tag_on, {int(row[0]): float(row[1]) for row in rows}
