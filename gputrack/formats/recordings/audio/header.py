"""What an audio file holds, found without reading all of it."""

import hashlib
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import soundfile

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.decoding import (
    UnreadableError,
    decoded,
    in_order,
    open_sound,
)
from gputrack.formats.recordings.audio.flac import Flac, read_flac
from gputrack.formats.recordings.audio.riff import Wave, read_wave

LOWEST_RATE = 100  # Hz
HIGHEST_RATE = 10**7
_NARROW = {"PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM"}
_DTYPES = {"PCM_24": "int32", "PCM_32": "int32", "DOUBLE": "float64"}
_WIDTHS = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_WIDTHS |= dict.fromkeys(["PCM_S8", "PCM_U8", "ULAW", "ALAW"], 1)
_MOST_METADATA = 2**20  # bytes
_SAMPLED = 2**14  # bytes


class Header(NamedTuple):
    path: Path
    fingerprint: str
    modified: int
    size: int  # bytes
    sample_rate: int
    channels: int
    samples: int
    dtype: str  # the narrowest that loses nothing
    lost: int = 0  # samples that should follow the last, and do not
    note: str | None = None
    comment: str = ""
    wave: Wave | None = None
    metadata: Sequence[tuple[bytes, bytes]] = ()  # the name and content of WAV chunks

    def chunk(self, name: bytes) -> bytes:
        """Empty if the file has none."""
        return dict(self.metadata).get(name, b"")


def read_header(path: Path, salvage: bool = False) -> Header:
    """With `salvage`, a FLAC file is decoded, and counts up to its first damage."""
    status = path.stat()
    if not status.st_size:
        raise UnreadableError(path, "is empty (0 bytes)")
    with path.open("rb") as file:
        identity = path, fingerprint(file, status.st_size), modified(status), status.st_size
        wave = read_wave(file, status.st_size)
        flac = read_flac(file)
    if flac and flac.is_excerpt:
        raise UnreadableError(path, "is a piece of a longer FLAC file, and was not encoded anew")
    if wave and wave.subtype:
        header = _of_wave(Header(*identity, wave.sample_rate, wave.channels, 0, ""), wave)
    elif wave and wave.declared is not None and wave.size > wave.declared:
        raise UnreadableError(path, "is compressed, and its header gives too small a size")
    else:
        with open_sound(path) as sound:
            header = _of_other(
                Header(*identity, sound.samplerate, sound.channels, 0, ""), sound, salvage
            )
    if flac:
        header = _of_flac(header, flac)
    if container := wave or flac:
        header = header._replace(metadata=container.metadata)
    if not header.samples:
        raise UnreadableError(path, "holds no audio samples")
    if not LOWEST_RATE <= header.sample_rate <= HIGHEST_RATE or header.channels > 1024:
        found = f"{header.channels} channel(s) at {header.sample_rate} Hz"
        raise UnreadableError(path, f"has a damaged header ({found})")
    _refuse_triggered(header)
    return header


def modified(status: os.stat_result) -> int:
    """When a file last changed, in nanoseconds. Editors can put mtime back, but not ctime."""
    return max(status.st_mtime_ns, status.st_ctime_ns)


def fingerprint(file: BinaryIO, size: int) -> str:
    """A hash of the size and of three places, so that days of audio need not be read for it."""
    digest = hashlib.blake2b(str(size).encode(), digest_size=12)
    for place in (0, size // 2, max(0, size - _SAMPLED)):
        file.seek(place)
        digest.update(file.read(_SAMPLED))
    return digest.hexdigest()


def _dtype(subtype: str) -> str:
    return "int16" if subtype in _NARROW else _DTYPES.get(subtype, "float32")


def _of_wave(header: Header, wave: Wave) -> Header:
    samples, rate = wave.size // wave.row_bytes, wave.sample_rate
    promised = None if wave.declared is None else wave.declared // wave.row_bytes
    lost, note = max(0, (promised or 0) - samples), None
    if lost:
        note = f"is cut short: it holds {samples / rate:.3f} s of {(samples + lost) / rate:.3f} s"
    elif promised != samples:
        note = _recovered(samples, promised, rate)
    lists = b"".join(content for name, content in wave.metadata if name == b"LIST")
    comment = re.search(rb"ICMT.{4}([^\0]*)", lists, re.DOTALL)
    return header._replace(
        samples=samples,
        dtype=_dtype(wave.subtype or ""),
        lost=lost,
        note=note,
        comment=comment[1].decode(errors="replace") if comment else "",
        wave=wave,
    )


def _of_flac(header: Header, flac: Flac) -> Header:
    missing = max(0, flac.declared - header.samples)
    if header.lost:
        return header._replace(lost=max(header.lost, missing))
    if flac.samples == flac.declared:
        return header
    note = _recovered(header.samples, flac.declared or None, header.sample_rate)
    return header._replace(lost=0 if flac.is_closed else missing, note=note)


def _recovered(samples: int, promised: int | None, rate: int) -> str:
    claim = "no length" if promised is None else f"{promised / rate:.3f} s"
    return f"has a header that gives {claim}; all {samples / rate:.3f} s were recovered"


def _of_other(header: Header, sound: soundfile.SoundFile, salvage: bool) -> Header:
    samples, lost, note = sound.frames, 0, None
    if samples >= 2**60:
        raise GputrackError(f"{header.path} was never closed, and gives no length; encode it again")
    if in_order(sound):
        samples = len(decoded(header.path, header.fingerprint, header.modified))
    elif sound.format == "FLAC" and salvage:
        samples = _decodable(sound)
        if lost := sound.frames - samples:
            note = f"is damaged after {samples / sound.samplerate:.3f} s; the rest is a gap"
    elif sound.format == "FLAC" and not _ends_well(sound):
        raise UnreadableError(header.path, "is damaged: its end cannot be decoded")
    elif sound.format != "FLAC" and sound.subtype in _WIDTHS:
        spare = header.size - samples * sound.channels * _WIDTHS[sound.subtype]
        sizes = re.findall(r"(?:FORM|riff|SSND|data) : (\d+) \(should be (\d+)", sound.extra_info)
        too_small = any(int(given) < int(true) for given, true in sizes)
        if spare > _SAMPLED and (too_small or spare > min(_MOST_METADATA, header.size // 2)):
            raise UnreadableError(header.path, "holds more audio than its header gives")
        if (missing := max((int(given) - int(true) for given, true in sizes), default=0)) > 8:
            lost = missing // (sound.channels * _WIDTHS[sound.subtype]) if missing < 2**30 else 0
            note = f"is cut short: it holds {samples / sound.samplerate:.3f} s"
    return header._replace(
        samples=samples, dtype=_dtype(sound.subtype), lost=lost, note=note, comment=sound.comment
    )


def _ends_well(sound: soundfile.SoundFile) -> bool:
    with suppress(soundfile.LibsndfileError):
        sound.seek(max(0, sound.frames - 2))
        return len(sound.read(1)) == min(1, sound.frames)
    return False


def _decodable(sound: soundfile.SoundFile) -> int:
    block, done = np.empty((4096, sound.channels), np.int32), 0
    with suppress(soundfile.LibsndfileError):
        while count := len(sound.read(out=block)):
            done += count
        return done
    return max(0, done - len(block))  # seeking near the damage fails too


def _refuse_triggered(header: Header) -> None:
    """Its silences are squeezed out, so every time after the first would be wrong."""
    named = re.search(r"(\d{8}_\d{6}|^[0-9A-F]{8})T$", header.path.stem)
    if named or (header.wave and "AudioMoth" in header.comment and _has_marker(header)):
        raise GputrackError(
            f"{header.path} is a triggered AudioMoth recording, with its silences squeezed out; "
            "expand it with the AudioMoth Configuration App first"
        )


def _has_marker(header: Header) -> bool:
    """A marker is a 512-byte block of 32 samples of +1 or -1, and then zeros."""
    if not re.search("threshold|trigger", header.comment, re.IGNORECASE) or header.size < 512:
        return False
    blocks = np.memmap(header.path, "<i2", "r", shape=(header.size // 512, 256))
    for first in range(0, len(blocks), 2**14):
        some = blocks[first : first + 2**14]
        if not some[(np.abs(some[:, :32]) == 1).all(axis=1), 32:].any(axis=1).all():
            return True
    return False
