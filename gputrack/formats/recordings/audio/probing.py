"""Finding out what an audio file really holds, mostly without reading all of it."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.decoding import (
    UnreadableError,
    decode_whole,
    must_decode_whole,
    open_sound,
)
from gputrack.formats.recordings.audio.flac import FlacLayout, read_flac_layout
from gputrack.formats.recordings.audio.header import AudioHeader, is_possible_rate
from gputrack.formats.recordings.audio.identity import fingerprint, last_change
from gputrack.formats.recordings.audio.riff import WavLayout, read_wav_layout
from gputrack.formats.recordings.audio.triggered import refuse_triggered

# The keys of both tables are libsndfile's subtypes.
_DTYPES = {  # any other is read as float32
    "PCM_S8": "int16",
    "PCM_U8": "int16",
    "PCM_16": "int16",
    "ULAW": "int16",
    "ALAW": "int16",
    "IMA_ADPCM": "int16",
    "MS_ADPCM": "int16",
    "PCM_24": "int32",
    "PCM_32": "int32",
    "DOUBLE": "float64",
}
_BYTES_A_CHANNEL = {  # of one sample; any other subtype is compressed
    "PCM_S8": 1,
    "PCM_U8": 1,
    "ULAW": 1,
    "ALAW": 1,
    "PCM_16": 2,
    "PCM_24": 3,
    "PCM_32": 4,
    "FLOAT": 4,
    "DOUBLE": 8,
}

_MOST_CHANNELS = 1024  # more are taken for a damaged header
_UNKNOWN_LENGTH = 2**60  # samples; libsndfile gives at least this for a file with no length
_SALVAGE_SAMPLES = 4096  # decoded at a time in the search for damage

_WAV_COMMENT = re.compile(rb"ICMT.{4}(?P<text>[^\0]*)", re.DOTALL)  # within a LIST chunk
# How libsndfile's log reports a chunk whose size does not fit the file.
_WRONG_SIZE = re.compile(r"(?:FORM|riff|SSND|data) : (\d+) \(should be (\d+)")
_USUAL_METADATA = 2**14  # bytes beside the audio that raise no suspicion
_MOST_METADATA = 2**20  # bytes beside the audio that can still be metadata
_SIZE_SLACK = 8  # bytes by which a size may be too large without any loss of audio
_PLACEHOLDER_EXCESS = 2**30  # bytes; a size that is too large by this much was never meant


class _AudioLength(NamedTuple):
    """The fields of `AudioHeader` that depend on how sound the file is."""

    samples: int
    lost: int = 0
    note: str | None = None


def read_header(path: Path, salvage: bool = False) -> AudioHeader:
    """Describe an audio file, with its true length.

    Parameters
    ----------
    path
        An audio file in any format that libsndfile reads.
    salvage
        Decode all of a FLAC file, and count its samples up to the first damage. Otherwise only
        its end is tried.

    Raises
    ------
    UnreadableError
        If the file is empty, damaged or not audio.
    GputrackError
        If it holds audio that another program must convert first.
    """
    status = path.stat()
    size = status.st_size
    if not size:
        raise UnreadableError(path, "is empty (0 bytes)")
    with path.open("rb") as file:
        header = AudioHeader(path, fingerprint(file, size), last_change(status), size)
        wav = read_wav_layout(file, size)
        flac = read_flac_layout(file)

    if wav:
        header = _describe_wav(header, wav, salvage)
    elif flac:
        header = _describe_flac(header, flac, salvage)
    else:
        header = _describe_by_libsndfile(header, salvage)
    _require_usable(header)
    return header


def _require_usable(header: AudioHeader) -> None:
    if not header.samples:
        raise UnreadableError(header.path, "holds no audio samples")
    if not is_possible_rate(header.sample_rate) or header.channels > _MOST_CHANNELS:
        found = f"{header.channels} channel(s) at {header.sample_rate} Hz"
        raise UnreadableError(header.path, f"has a damaged header ({found})")
    refuse_triggered(header)


def _describe_wav(header: AudioHeader, wav: WavLayout, salvage: bool) -> AudioHeader:
    header = header._replace(metadata=wav.metadata)
    if not wav.format.subtype:
        if wav.declared_size is not None and wav.size > wav.declared_size:
            problem = "is compressed, and its header gives too small a size"
            raise UnreadableError(header.path, problem)
        return _describe_by_libsndfile(header, salvage)
    length = _wav_length(wav)
    return header._replace(
        sample_rate=wav.format.sample_rate,
        channels=wav.format.channels,
        samples=length.samples,
        dtype=_dtype(wav.format.subtype),
        lost=length.lost,
        note=length.note,
        comment=_wav_comment(wav),
        wav=wav,
    )


def _wav_length(wav: WavLayout) -> _AudioLength:
    rate = wav.format.sample_rate
    samples = wav.size // wav.format.row_bytes
    if wav.declared_size is None:
        return _AudioLength(samples, note=_recovery_note(samples, None, rate))
    declared = wav.declared_size // wav.format.row_bytes
    if declared < samples:
        return _AudioLength(samples, note=_recovery_note(samples, declared, rate))
    if declared > samples:
        note = f"is cut short: it holds {samples / rate:.3f} s of {declared / rate:.3f} s"
        return _AudioLength(samples, declared - samples, note)
    return _AudioLength(samples)


def _wav_comment(wav: WavLayout) -> str:
    lists = b"".join(chunk.content for chunk in wav.metadata if chunk.name == b"LIST")
    comment = _WAV_COMMENT.search(lists)
    return comment["text"].decode(errors="replace") if comment else ""


def _describe_flac(header: AudioHeader, flac: FlacLayout, salvage: bool) -> AudioHeader:
    if flac.is_fragment:
        problem = "is a piece of a longer FLAC file, and was not encoded anew"
        raise UnreadableError(header.path, problem)
    header = _describe_by_libsndfile(header, salvage)._replace(metadata=flac.metadata)
    missing = max(0, flac.declared_samples - header.samples)
    if header.lost:
        return header._replace(lost=max(header.lost, missing))
    if flac.samples == flac.declared_samples:
        return header
    # A file that was closed properly lacks nothing, whatever its header promised.
    return header._replace(
        lost=0 if flac.is_closed else missing,
        note=_recovery_note(header.samples, flac.declared_samples or None, header.sample_rate),
    )


def _describe_by_libsndfile(header: AudioHeader, salvage: bool) -> AudioHeader:
    with open_sound(header.path) as sound:
        length = _decoded_length(header, sound, salvage)
        return header._replace(
            sample_rate=sound.samplerate,
            channels=sound.channels,
            samples=length.samples,
            dtype=_dtype(sound.subtype),
            lost=length.lost,
            note=length.note,
            comment=sound.comment,
        )


def _decoded_length(header: AudioHeader, sound: soundfile.SoundFile, salvage: bool) -> _AudioLength:
    """The length that libsndfile gives, checked as well as the format allows."""
    if sound.frames >= _UNKNOWN_LENGTH:
        raise GputrackError(f"{header.path} was never closed, and gives no length; encode it again")
    if must_decode_whole(sound):
        return _AudioLength(len(decode_whole(header.path, header.fingerprint, header.modified)))
    if sound.format == "FLAC":
        if salvage:
            return _salvaged_length(sound)
        if not _can_decode_end(sound):
            raise UnreadableError(header.path, "is damaged: its end cannot be decoded")
    elif sound.subtype in _BYTES_A_CHANNEL:
        return _uncompressed_length(header, sound)
    return _AudioLength(sound.frames)


def _uncompressed_length(header: AudioHeader, sound: soundfile.SoundFile) -> _AudioLength:
    """For AIFF, W64 and their like: compare the sizes in the header with that of the file."""
    row_bytes = sound.channels * _BYTES_A_CHANNEL[sound.subtype]
    excesses = [int(given) - int(true) for given, true in _WRONG_SIZE.findall(sound.extra_info)]

    spare_bytes = header.size - sound.frames * row_bytes
    is_understated = any(excess < 0 for excess in excesses)
    is_too_much_for_metadata = spare_bytes > min(_MOST_METADATA, header.size // 2)
    if spare_bytes > _USUAL_METADATA and (is_understated or is_too_much_for_metadata):
        raise UnreadableError(header.path, "holds more audio than its header gives")

    missing_bytes = max(excesses, default=0)
    if missing_bytes <= _SIZE_SLACK:
        return _AudioLength(sound.frames)
    lost = missing_bytes // row_bytes if missing_bytes < _PLACEHOLDER_EXCESS else 0
    note = f"is cut short: it holds {sound.frames / sound.samplerate:.3f} s"
    return _AudioLength(sound.frames, lost, note)


def _can_decode_end(sound: soundfile.SoundFile) -> bool:
    with suppress(soundfile.LibsndfileError):
        sound.seek(max(0, sound.frames - 2))
        return len(sound.read(1)) == min(1, sound.frames)
    return False


def _salvaged_length(sound: soundfile.SoundFile) -> _AudioLength:
    samples = _count_decodable(sound)
    if samples == sound.frames:
        return _AudioLength(samples)
    note = f"is damaged after {samples / sound.samplerate:.3f} s; the rest is a gap"
    return _AudioLength(samples, sound.frames - samples, note)


def _count_decodable(sound: soundfile.SoundFile) -> int:
    block = np.empty((_SALVAGE_SAMPLES, sound.channels), np.int32)
    samples = 0
    try:
        while count := len(sound.read(out=block)):
            samples += count
    except soundfile.LibsndfileError:
        # Seeking fails near the damage too, so the last good block is given up.
        return max(0, samples - _SALVAGE_SAMPLES)
    return samples


def _recovery_note(samples: int, declared: int | None, rate: int) -> str:
    claim = "no length" if declared is None else f"{declared / rate:.3f} s"
    return f"has a header that gives {claim}; all {samples / rate:.3f} s were recovered"


def _dtype(subtype: str) -> str:
    return _DTYPES.get(subtype, "float32")
