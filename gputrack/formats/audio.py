"""Audio files, read in place."""

import hashlib
import os
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from gputrack.errors import GputrackError
from gputrack.formats.output import new_file
from gputrack.store.timeline import Source, Timeline

_NARROW = {"PCM_S8", "PCM_U8", "PCM_16", "ULAW", "ALAW", "IMA_ADPCM", "MS_ADPCM"}
_DTYPES = {"PCM_24": "int32", "PCM_32": "int32", "DOUBLE": "float64"}
_BLOCK = 2**16  # samples of a multichannel file that are held at once


class Header(NamedTuple):
    path: Path
    sample_rate: int
    channels: int
    samples: int
    dtype: str  # the narrowest that loses nothing
    fingerprint: str


def read_header(path: Path) -> Header:
    fingerprint = _fingerprint(path)
    with _open(path) as file:
        dtype = "int16" if file.subtype in _NARROW else _DTYPES.get(file.subtype, "float32")
        if not file.frames:
            raise GputrackError(f"{path} holds no audio samples; leave it out")
        return Header(path, file.samplerate, file.channels, file.frames, dtype, fingerprint)


def _open(path: Path | str) -> soundfile.SoundFile:
    try:
        return soundfile.SoundFile(path if os.name == "nt" else os.fsencode(path))
    except (soundfile.LibsndfileError, TypeError) as error:
        cause = getattr(error, "error_string", "it has no header").rstrip(".")
        cause = cause if Path(path).exists() else "it is gone"
        raise GputrackError(
            f"{path} cannot be read as audio ({cause}); give WAV or FLAC"
        ) from error


def _fingerprint(path: Path) -> str:
    """A hash of the size and of three places, so that days of audio need not be read for it."""
    size = path.stat().st_size
    if not size:
        raise GputrackError(f"{path} is empty (0 bytes); leave it out")
    digest = hashlib.blake2b(str(size).encode(), digest_size=12)
    with path.open("rb") as file:
        for place in (0, size // 2, max(0, size - 2**14)):
            file.seek(place)
            digest.update(file.read(2**14))
    return digest.hexdigest()


class AudioFiles:
    """A `Recording` whose samples stay in their files."""

    archive: str | None = None

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self._starts = [0, *accumulate(source.samples for source in timeline.sources)]

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        number, done = bisect_right(self._starts, start) - 1, 0
        while done < out.shape[1]:
            source, skip = self.timeline.sources[number], start + done - self._starts[number]
            count = min(source.samples - skip, out.shape[1] - done)
            _read_source(source, skip, channels, out[:, done : done + count])
            number, done = number + 1, done + count


def _read_source(source: Source, skip: int, channels: Sequence[int], out: np.ndarray) -> None:
    wanted, done = out.shape[1], 0
    with _open(source.path) as file:
        try:
            file.seek(source.offset + skip)
            if file.channels == 1:
                done = len(file.read(out=out[0]))
            else:
                block = np.empty((_BLOCK, file.channels), out.dtype)
                while count := len(file.read(out=block[: wanted - done])):
                    out[:, done : done + count] = block[:count, channels].T
                    done += count
            cause = "it ends early"
        except soundfile.LibsndfileError as error:
            cause = error.error_string.rstrip(".")
        if done < wanted:
            seconds = (source.offset + skip + done) / file.samplerate
            raise GputrackError(
                f"{source.path} is damaged after {seconds:.0f} s ({cause}); copy it again"
            )


def write_wav(path: Path, samples: np.ndarray, sample_rate: int) -> None:
    """Write 16-bit mono. Only a file that was written this way is replaced."""
    with (
        new_file(path, b"ISFT.{4}gputrack", overwrite=True) as partial,
        partial.open("wb") as stream,
        soundfile.SoundFile(stream, "w", sample_rate, 1, "PCM_16", format="WAV") as file,
    ):
        file.software = "gputrack"
        file.write(samples)
