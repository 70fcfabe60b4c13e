"""Audio files, read in place."""

import os
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from math import gcd
from pathlib import Path

import numpy as np
import soundfile

from gputrack.errors import GputrackError
from gputrack.formats.output import new_file
from gputrack.formats.recordings.audio.decoding import (
    UnreadableError,
    decoded,
    in_order,
    open_sound,
)
from gputrack.formats.recordings.audio.header import fingerprint
from gputrack.formats.recordings.audio.riff import Wave, read_wave
from gputrack.formats.recordings.folders.own_output import WAV_SIGNATURE
from gputrack.kernels.resampling import full_scale
from gputrack.store.timeline import Source, Timeline

_BLOCK = 2**16  # samples of a multichannel file that are held at once
_FILTER_REACH = 32  # samples of a file that is brought to a higher rate


class AudioFiles:
    """A `Recording` whose samples stay in their files."""

    archive: str | None = None

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self._starts = [0, *accumulate(source.samples for source in timeline.sources)]

    def read(self, start: int, channels: Sequence[int], out: np.ndarray) -> None:
        number, done, rate = bisect_right(self._starts, start) - 1, 0, self.timeline.sample_rate
        while done < out.shape[1]:
            source, skip = self.timeline.sources[number], start + done - self._starts[number]
            room = out[:, done : done + source.samples - skip]
            if source.sample_rate == rate:
                _read(source, source.offset + skip, channels, room)
            else:
                _read_resampled(source, source.offset + skip, channels, room, rate)
            number, done = number + 1, done + room.shape[1]


def _checked_layout(source: Source) -> Wave | None:
    try:
        with Path(source.path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if fingerprint(file, size) == source.fingerprint:
                return read_wave(file, size)
    except FileNotFoundError:
        raise GputrackError(
            f"{source.path} cannot be seen; keep the audio where every worker sees it"
        ) from None
    raise GputrackError(f"{source.path} is not the file that the run began with; restore it")


def _read(source: Source, first: int, channels: Sequence[int], out: np.ndarray) -> None:
    path, wanted, done = Path(source.path), out.shape[1], 0
    with open_sound(path, _checked_layout(source)) as sound:
        if in_order(sound):
            whole = decoded(path, source.fingerprint, source.modified)
            out[:] = whole[first : first + wanted, channels].T * full_scale(out.dtype)
            return
        sound.seek(first)
        if sound.channels == 1:
            done = len(sound.read(out=out[0]))
        else:
            block = np.empty((_BLOCK, sound.channels), out.dtype)
            while count := len(sound.read(out=block[: wanted - done])):
                out[:, done : done + count] = block[:count, channels].T
                done += count
    if done < wanted:
        raise UnreadableError(path, f"is damaged after {(first + done) / source.sample_rate:.0f} s")


def _read_resampled(
    source: Source, first: int, channels: Sequence[int], out: np.ndarray, rate: int
) -> None:
    """Reading starts where the two rates are in step, so any span gives the same samples."""
    from scipy.signal import resample_poly

    common = gcd(rate, source.sample_rate)
    up, down = rate // common, source.sample_rate // common
    begin = max(0, first * down // up - _FILTER_REACH - 1) // down * down
    stop = (first + out.shape[1]) * down // up + _FILTER_REACH + 2
    last = -(-(source.offset + source.samples) * down // up)
    own = np.zeros((len(channels), stop - begin))
    _read(source, begin, channels, own[:, : last - begin])
    raised = resample_poly(own, up, down, axis=1, window=_interpolator(up))
    out[:] = raised[:, first - begin * up // down :][:, : out.shape[1]]


@lru_cache(maxsize=4)
def _interpolator(up: int) -> np.ndarray:
    """Images lie 120 dB down. In an otherwise empty band, louder ones would be tracked."""
    from scipy.signal import firwin

    return firwin(2 * _FILTER_REACH * up + 1, 0.88 / up, window=("kaiser", 12.3))


def write_wav(path: Path, samples: np.ndarray, sample_rate: int) -> None:
    """Write 16-bit mono. Only a file that was written this way is replaced."""
    with (
        new_file(path, WAV_SIGNATURE, overwrite=True) as partial,
        partial.open("wb") as stream,
        soundfile.SoundFile(stream, "w", sample_rate, 1, "PCM_16", format="WAV") as file,
    ):
        file.software = "gputrack"
        file.write(samples)
