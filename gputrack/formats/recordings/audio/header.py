"""What is known of an audio file before its samples are read."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gputrack.formats.recordings.audio.riff import RiffChunk, WavLayout

# A sample rate outside these, in Hz, is taken for damage.
LOWEST_RATE = 100
HIGHEST_RATE = 10**7


class AudioHeader(NamedTuple):
    """What a file really holds, which need not be what its own header says."""

    path: Path
    fingerprint: str  # see `identity.fingerprint`
    modified: int  # see `identity.last_change`
    size: int  # of the whole file, in bytes
    sample_rate: int = 0
    channels: int = 0
    samples: int = 0
    dtype: str = ""  # the narrowest NumPy type that holds every sample exactly
    lost: int = 0  # samples that should follow the last one, and do not
    note: str | None = None  # on damage or repair; it follows the file's name in a sentence
    comment: str = ""  # the file's own, in which some recorders describe themselves
    wav: WavLayout | None = None  # only of an uncompressed WAV file
    metadata: Sequence[RiffChunk] = ()  # of a WAV file, or of the one a FLAC file was made from

    def chunk(self, name: bytes) -> bytes:
        """The content of the last WAV chunk of that name. It is empty if the file has none."""
        return dict(self.metadata).get(name, b"")


def is_possible_rate(sample_rate: float) -> bool:
    """Whether a recorder could have that sample rate, in Hz."""
    return LOWEST_RATE <= sample_rate <= HIGHEST_RATE
