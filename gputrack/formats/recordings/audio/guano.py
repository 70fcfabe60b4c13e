"""GUANO, the lines of `key: value` that bat detectors and AudioMoths put in a WAV file."""

from gputrack.formats.recordings.audio.header import AudioHeader
from gputrack.formats.text import decode, lines_of

GUANO_CHUNK = b"guan"


def guano_fields(header: AudioHeader) -> dict[str, str]:
    """A file's GUANO values by their keys, which are put in lower case."""
    text, _ = decode(header.chunk(GUANO_CHUNK))
    fields = {}
    for line in lines_of(text):
        key, _, value = line.partition(":")
        fields[key.strip().lower()] = value.strip("\0 \t")
    return fields
