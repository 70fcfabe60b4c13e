"""Opening audio so that any span of it can be read exactly."""

import io
import os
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
from gputrack.formats.audio.riff import Wave

_UNKNOWN_LENGTH = 2**60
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
    """A plain WAV is opened as bare samples, so that only our reading of its header counts."""
    try:
        if wave and wave.subtype:
            layout = wave.sample_rate, wave.channels, wave.subtype, "LITTLE", "RAW"
            with _Window(path, wave) as window, soundfile.SoundFile(window, "r", *layout) as sound:
                yield sound
        else:
            with soundfile.SoundFile(path if os.name == "nt" else os.fsencode(path)) as sound:
                yield sound
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        raise UnreadableError(path, f"is damaged or is not audio ({cause})") from error
    except TypeError as error:  # what soundfile raises for a name that ends in .raw
        raise UnreadableError(path, "has no header") from error


class _Window(io.FileIO):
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

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer) or 0
        except OSError:  # it cannot pass through libsndfile; the caller names the short read
            return 0


def in_order(sound: soundfile.SoundFile) -> bool:
    """Whether seeking in it is impossible, or gives other samples than reading on does."""
    return sound.format in ("MP3", "OGG") or not sound.seekable()


def decoded(path: Path, fingerprint: str) -> np.ndarray:
    """The whole file as float32 (sample, channel), held in a temporary file."""
    with _decoding:
        return _decode(path, fingerprint)


@lru_cache(maxsize=4)
def _decode(path: Path, fingerprint: str) -> np.ndarray:
    with open_sound(path) as sound, tempfile.TemporaryFile() as scratch:
        if sound.frames >= _UNKNOWN_LENGTH:
            raise UnreadableError(path, "is damaged: its length is unknown")
        room = np.memmap(scratch, np.float32, "w+", shape=(max(sound.frames, 1), sound.channels))
        return sound.read(out=room)  # in one call, as soundfile seeks after each
