"""Opening audio so that any span of it can be read exactly."""

import io
import os
import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.flac import read_flac
from gputrack.formats.recordings.audio.riff import Wave

_MP3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].", re.DOTALL)
_MP3_FRAMES = [  # samples in a frame, and bit rates: of MPEG-2, then of MPEG-1
    (576, (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)),
    (1152, (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)),
]
_decoding = threading.Lock()


class UnreadableError(GputrackError):
    """A file that --skip-damaged would pass over."""

    def __init__(self, path: Path | str, problem: str) -> None:
        super().__init__(str(path), problem)
        self.problem = problem

    def __str__(self) -> str:
        return "{} {}; copy it again, or add --skip-damaged to leave a gap".format(*self.args)


@contextmanager
def open_sound(path: Path, wave: Wave | None = None) -> Iterator[soundfile.SoundFile]:
    """Only our reading of a WAV or FLAC file's length counts: a plain WAV is opened as samples."""
    try:
        if wave and wave.subtype:
            layout = wave.sample_rate, wave.channels, wave.subtype, "LITTLE", "RAW"
            with _Window(path, wave) as window, soundfile.SoundFile(window, "r", *layout) as sound:
                yield sound
        elif head := _corrected_head(path):
            with _Corrected(path, head) as file, soundfile.SoundFile(file) as sound:
                yield sound
        else:
            with soundfile.SoundFile(path if os.name == "nt" else os.fsencode(path)) as sound:
                yield sound
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        raise UnreadableError(path, f"is damaged or is not audio ({cause})") from error
    except TypeError as error:  # what soundfile raises for a name that ends in .raw
        raise UnreadableError(path, "has no header") from error


def _corrected_head(path: Path) -> bytes | None:
    with path.open("rb") as file:
        flac = read_flac(file)
    return flac.head if flac and flac.samples != flac.declared else None


class _Stream(io.FileIO):
    """A file that libsndfile reads through Python."""

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer) or 0
        except OSError:  # it cannot pass through libsndfile; the caller names the short read
            return 0


class _Corrected(_Stream):
    """A file as if it began with other bytes."""

    def __init__(self, path: Path, head: bytes) -> None:
        super().__init__(path)
        self._head = head

    def readinto(self, buffer: Any) -> int:
        place = self.tell()
        count = super().readinto(buffer)
        replaced = self._head[place : place + count]
        buffer[: len(replaced)] = replaced
        return count


class _Window(_Stream):
    """The audio of a WAV file as if it were a file of its own."""

    def __init__(self, path: Path, wave: Wave) -> None:
        super().__init__(path)
        self._start, self._size = wave.start, wave.size
        self.seek(0)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = (0, self.tell(), self._size)[whence]
        return super().seek(self._start + origin + offset) - self._start

    def tell(self) -> int:
        return super().tell() - self._start


def in_order(sound: soundfile.SoundFile) -> bool:
    """Whether seeking in it is impossible, or gives other samples than reading on does."""
    return sound.format in ("MP3", "OGG") or not sound.seekable()


def decoded(path: Path, fingerprint: str, modified: int = 0) -> np.ndarray:
    """The whole file as float32 (sample, channel), held in a temporary file."""
    with _decoding:
        return _decode(path, fingerprint, modified)


@lru_cache(maxsize=4)
def _decode(path: Path, fingerprint: str, modified: int) -> np.ndarray:
    with open_sound(path) as sound, tempfile.TemporaryFile() as scratch:
        room = np.memmap(scratch, np.float32, "w+", shape=(max(sound.frames, 1), sound.channels))
        samples = sound.read(out=room)  # in one call, as soundfile seeks after each
        if _goes_on(path.read_bytes(), sound.format, len(samples)):
            raise GputrackError(f"{path} holds more audio than its header gives; convert it to WAV")
        return samples


def _goes_on(data: bytes, format: str, decoded: int) -> bool:
    """libsndfile stops at the first stream's end, or at a length that it has only guessed."""
    if format != "MP3":
        return data.count(b"OggS\0\2\0\0\0\0\0\0\0\0") > 1
    place = samples = 0
    while found := _MP3_FRAME.search(data, place):
        start, (second, third) = found.start(), found[0][1:]
        version, rate_code = second >> 3 & 3, third >> 2 & 3
        place = start + 1
        if 0 < third >> 4 < 15 and rate_code < 3:
            length, kilobits = _MP3_FRAMES[version == 3]
            rate = (44_100, 48_000, 32_000)[rate_code] >> (2, 2, 1, 0)[version]
            end = start + length * 125 * kilobits[(third >> 4) - 1] // rate + (third >> 1 & 1)
            if _MP3_FRAME.match(data, end):
                place, samples = end, samples + length
    return samples > decoded + 6 * 1152  # an encoder pads both ends
