"""Refusing triggered AudioMoth recordings.

Such a file has a short marker in place of each silence, so every time after the first silence
would be wrong.
"""

import re

import numpy as np

from gputrack.errors import GputrackError
from gputrack.formats.recordings.audio.header import AudioHeader

# An AudioMoth adds T to the time in the name, which is written out or in hexadecimal.
_TRIGGERED_NAME = re.compile(r"(\d{8}_\d{6}|^[0-9A-F]{8})T$")
_TRIGGER_IN_COMMENT = re.compile("threshold|trigger", re.IGNORECASE)

# A marker fills one block of the file: a code of samples that are +1 or -1, and then zeros.
_BLOCK_BYTES = 512
_BLOCK_SAMPLES = _BLOCK_BYTES // 2
_CODE_SAMPLES = 32
_BLOCKS_AT_ONCE = 2**14  # bounds the memory of the search


def refuse_triggered(header: AudioHeader) -> None:
    """Raise GputrackError if the file's name or its samples show that it was triggered."""
    is_named_so = _TRIGGERED_NAME.search(header.path.stem)
    if is_named_so or (_had_trigger_on(header) and _has_marker(header)):
        raise GputrackError(
            f"{header.path} is a triggered AudioMoth recording, with its silences squeezed out; "
            "expand it with the AudioMoth Configuration App first"
        )


def _had_trigger_on(header: AudioHeader) -> bool:
    if not header.wav or "AudioMoth" not in header.comment:
        return False
    return bool(_TRIGGER_IN_COMMENT.search(header.comment))


def _has_marker(header: AudioHeader) -> bool:
    block_count = header.size // _BLOCK_BYTES
    if not block_count:
        return False
    all_blocks = np.memmap(header.path, "<i2", "r", shape=(block_count, _BLOCK_SAMPLES))
    for first in range(0, block_count, _BLOCKS_AT_ONCE):
        blocks = all_blocks[first : first + _BLOCKS_AT_ONCE]
        starts_with_code = (np.abs(blocks[:, :_CODE_SAMPLES]) == 1).all(axis=1)
        ends_in_zeros = ~blocks[starts_with_code, _CODE_SAMPLES:].any(axis=1)
        if ends_in_zeros.any():
            return True
    return False
