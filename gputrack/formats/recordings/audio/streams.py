"""Noticing that an MP3 or Ogg file holds more audio than libsndfile decodes.

libsndfile stops at the end of the first stream, or at a length that it has only guessed. Files
that were joined end to end would lose the rest without a word.
"""

import re
from typing import NamedTuple

# The page that opens an Ogg stream: the marker, version 0, the flag "first page", and position 0.
_OGG_FIRST_PAGE = b"OggS\0\2\0\0\0\0\0\0\0\0"

# The first three bytes of a Layer III frame. The bits of the last two are, from the highest:
# sync (3), version (2), layer (2), checksum (1); bit rate (4), sample rate (2), padding (1), spare.
_MP3_HEADER = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb].", re.DOTALL)
_MOST_ENCODER_PADDING = 6 * 1152  # samples that an encoder adds at the ends, and a decoder drops


class _MpegVersion(NamedTuple):
    frame_samples: int
    sample_rates: tuple[int, ...]  # Hz, by code
    bit_rates: tuple[int, ...]  # kbit/s, by code from 1 on


class _Mp3Frame(NamedTuple):
    samples: int
    size: int  # bytes


_MPEG1_BIT_RATES = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG2_BIT_RATES = (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_MPEG_VERSIONS = {
    0b11: _MpegVersion(1152, (44_100, 48_000, 32_000), _MPEG1_BIT_RATES),  # MPEG-1
    0b10: _MpegVersion(576, (22_050, 24_000, 16_000), _MPEG2_BIT_RATES),  # MPEG-2
    0b00: _MpegVersion(576, (11_025, 12_000, 8_000), _MPEG2_BIT_RATES),  # MPEG-2.5
}


def holds_more_audio(data: bytes, file_format: str, decoded_samples: int) -> bool:
    """Whether the bytes of a file go on beyond the samples that were decoded from them.

    `file_format` is libsndfile's name for the format, such as "MP3" or "OGG".
    """
    if file_format == "MP3":
        return _count_mp3_samples(data) > decoded_samples + _MOST_ENCODER_PADDING
    return data.count(_OGG_FIRST_PAGE) > 1


def _count_mp3_samples(data: bytes) -> int:
    """Other bytes can look like a header by chance, so a frame counts only if one follows it."""
    samples = 0
    place = 0
    while header := _MP3_HEADER.search(data, place):
        frame = _mp3_frame(header.group())
        if frame and _MP3_HEADER.match(data, header.start() + frame.size):
            samples += frame.samples
            place = header.start() + frame.size
        else:
            place = header.start() + 1
    return samples


def _mp3_frame(header: bytes) -> _Mp3Frame | None:
    """None if the header has a reserved code, or gives no bit rate."""
    _, version_byte, rates_byte = header
    version = _MPEG_VERSIONS[(version_byte >> 3) & 0b11]
    bit_rate_code = rates_byte >> 4
    sample_rate_code = (rates_byte >> 2) & 0b11
    padding_bytes = (rates_byte >> 1) & 1
    if not 1 <= bit_rate_code <= len(version.bit_rates):
        return None
    if sample_rate_code >= len(version.sample_rates):
        return None
    bytes_per_second = version.bit_rates[bit_rate_code - 1] * 1000 // 8
    size = version.frame_samples * bytes_per_second // version.sample_rates[sample_rate_code]
    return _Mp3Frame(version.frame_samples, size + padding_bytes)
