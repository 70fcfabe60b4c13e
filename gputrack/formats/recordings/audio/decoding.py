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
from gputrack.formats.recordings.audio.flac import read_flac_layout
from gputrack.formats.recordings.audio.riff import WavFormat, WavLayout
from gputrack.formats.recordings.audio.streams import holds_more_audio

_DECODED_FILES_KEPT = 4  # each takes a temporary file of four bytes a sample and channel
_decoding_lock = threading.Lock()  # tasks that want the same file must not each decode it


class UnreadableError(GputrackError):
    """A file that --skip-damaged would pass over.

    `problem` completes a sentence that starts with the file's name, such as "is empty".
    """

    def __init__(self, path: Path | str, problem: str) -> None:
        super().__init__(str(path), problem)
        self.path = str(path)
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.path} {self.problem}; copy it again, or add --skip-damaged to leave a gap"


@contextmanager
def open_sound(path: Path, wav: WavLayout | None = None) -> Iterator[soundfile.SoundFile]:
    """Open a file with libsndfile, at its true length even if its header gives another.

    Parameters
    ----------
    path
        An audio file.
    wav
        Its layout, if it is a WAV file. Plain audio is then opened as raw samples, so that
        libsndfile never sees the sizes in the header.

    Raises
    ------
    UnreadableError
        If libsndfile fails, whether on opening the file or within the block.
    """
    try:
        if wav and wav.format.subtype:
            with _WavAudio(path, wav) as audio, _open_raw(audio, wav.format) as sound:
                yield sound
        elif head := _corrected_flac_head(path):
            with _FileWithHead(path, head) as file, soundfile.SoundFile(file) as sound:
                yield sound
        else:
            # As bytes, a name that is not valid text reaches libsndfile unharmed.
            name = path if os.name == "nt" else os.fsencode(path)
            with soundfile.SoundFile(name) as sound:
                yield sound
    except soundfile.LibsndfileError as error:
        cause = error.error_string.rstrip(".")
        raise UnreadableError(path, f"is damaged or is not audio ({cause})") from error
    except TypeError as error:  # soundfile raises this for a name that ends in .raw
        raise UnreadableError(path, "has no header") from error


def must_decode_whole(sound: soundfile.SoundFile) -> bool:
    """Whether seeking in the file is impossible, or gives other samples than reading on does."""
    return sound.format in ("MP3", "OGG") or not sound.seekable()


def decode_whole(path: Path, fingerprint: str, modified: int) -> np.ndarray:
    """All of a file's audio as float32 (sample, channel), held in a temporary file.

    The last few files are cached. `fingerprint` and `modified` are part of the cache's key, so
    that a file that has changed is decoded anew.
    """
    with _decoding_lock:
        return _decode_whole(path, fingerprint, modified)


@lru_cache(maxsize=_DECODED_FILES_KEPT)
def _decode_whole(path: Path, fingerprint: str, modified: int) -> np.ndarray:
    with open_sound(path) as sound, tempfile.TemporaryFile() as scratch:
        room = np.memmap(scratch, np.float32, "w+", shape=(max(sound.frames, 1), sound.channels))
        # It must be one read, because soundfile seeks after each.
        samples = sound.read(out=room)
        if holds_more_audio(path.read_bytes(), sound.format, len(samples)):
            raise GputrackError(f"{path} holds more audio than its header gives; convert it to WAV")
        return samples


def _open_raw(audio: io.FileIO, wav_format: WavFormat) -> soundfile.SoundFile:
    return soundfile.SoundFile(
        audio,
        mode="r",
        samplerate=wav_format.sample_rate,
        channels=wav_format.channels,
        subtype=wav_format.subtype,
        endian="LITTLE",
        format="RAW",
    )


def _corrected_flac_head(path: Path) -> bytes | None:
    """None unless it is a FLAC file whose header gives a wrong length."""
    with path.open("rb") as file:
        flac = read_flac_layout(file)
    if flac and flac.samples != flac.declared_samples:
        return flac.corrected_head
    return None


class _CallbackFile(io.FileIO):
    """A file that libsndfile reads by calling back into Python."""

    def readinto(self, buffer: Any) -> int:
        try:
            return super().readinto(buffer) or 0
        except OSError:
            # An exception cannot pass through libsndfile. The reader reports the short read.
            return 0


class _FileWithHead(_CallbackFile):
    """A file as if it began with the bytes `head`."""

    def __init__(self, path: Path, head: bytes) -> None:
        super().__init__(path)
        self._head = head

    def readinto(self, buffer: Any) -> int:
        place = self.tell()
        count = super().readinto(buffer)
        replacement = self._head[place : place + count]
        buffer[: len(replacement)] = replacement
        return count


class _WavAudio(_CallbackFile):
    """The audio of a WAV file, as if it were a file of its own."""

    def __init__(self, path: Path, wav: WavLayout) -> None:
        super().__init__(path)
        self._start = wav.start
        self._size = wav.size
        self.seek(0)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset += self.tell()
        elif whence == os.SEEK_END:
            offset += self._size
        return super().seek(self._start + offset) - self._start

    def tell(self) -> int:
        return super().tell() - self._start
