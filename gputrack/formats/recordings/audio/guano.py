"""GUANO, the lines of `key: value` that bat detectors and AudioMoths put in a WAV file."""

from gputrack.formats.recordings.audio.header import Header
from gputrack.formats.text import decode, lines_of


def guano_fields(header: Header) -> dict[str, str]:
    """With the keys in lower case."""
    text, _ = decode(header.chunk(b"guan"))
    pairs = (line.partition(":") for line in lines_of(text))
    return {key.strip().lower(): value.strip("\0 \t") for key, _, value in pairs}
