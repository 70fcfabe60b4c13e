"""Files as recorders write them, built byte by byte so that a test can get any field wrong."""

import struct

import numpy as np

RATE = 8000
SAMPLE_BYTES = 2  # of one channel; all the audio is 16-bit
WAV_HEADER_BYTES = 44  # before the audio, in a file with no other chunks


def noise(seconds, seed=0, channels=1):
    """16-bit samples (sample, channel) at RATE."""
    shape = (round(seconds * RATE), channels)
    return np.random.default_rng(seed).integers(-9000, 9000, shape, dtype=np.int16)


def chunk(name, content):
    """A RIFF chunk, padded to an even length."""
    padding = b"\0" * (len(content) % 2)
    return name + struct.pack("<I", len(content)) + content + padding


def wave(path, samples, rate=RATE, before=b"", after=b"", data_size=None, riff_size=None):
    """Write a 16-bit WAV file, with any missing folders, and return its path.

    `before` and `after` are bytes to put on each side of the data chunk. `data_size` and
    `riff_size` are written in place of the true sizes.
    """
    channels = samples.shape[1] if samples.ndim == 2 else 1
    data = samples.astype("<i2").tobytes()
    if data_size is None:
        data_size = len(data)
    data_chunk = b"data" + struct.pack("<I", data_size) + data
    body = b"WAVE" + _format_chunk(rate, channels) + before + data_chunk + after
    if riff_size is None:
        riff_size = len(body)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"RIFF" + struct.pack("<I", riff_size) + body)
    return path


def _format_chunk(rate, channels):
    pcm = 1
    row_bytes = SAMPLE_BYTES * channels
    bits = 8 * SAMPLE_BYTES
    content = struct.pack("<HHIIHH", pcm, channels, rate, rate * row_bytes, row_bytes, bits)
    return chunk(b"fmt ", content)


def comment(text):
    """The chunk in which an AudioMoth describes a file."""
    return chunk(b"LIST", b"INFO" + chunk(b"ICMT", text.encode().ljust(384, b"\0")))


def guano(timestamp, *fields):
    """A GUANO chunk. Each of `fields` is one more line."""
    lines = ["GUANO|Version:1.0", "Make:Any", f"Timestamp: {timestamp}", *fields, ""]
    return chunk(b"guan", "\n".join(lines).encode())


def bext(date_and_time, reference=0):
    """A Broadcast Wave chunk. `reference` counts samples since midnight."""
    description_and_originator = bytes(320)
    content = description_and_originator + date_and_time + struct.pack("<Q", reference)
    return chunk(b"bext", content.ljust(602, b"\0"))


def dtag_xml(body, root="D3", extra=""):
    """A DTAG's log. Its audio is the stream with ID 4, to whose description `extra` is added."""
    return f"""<?xml version="1.0" encoding="US-ASCII"?>
<{root}><DEVID> 1a,2b,3c,4d </DEVID>
<CFG ID="1"><PROC> AUDIO </PROC><FS> 480000 </FS></CFG>
<CFG ID="3" FTYPE="wav"><SUFFIX> swv </SUFFIX><FS> 200 </FS></CFG>
<CFG ID="4" FTYPE="wav"><SUFFIX> wav </SUFFIX><FS> {RATE} </FS>{extra}</CFG>
{body}
</{root}>"""


def soundtrap_xml(*attributes):
    """A SoundTrap's log, with an entry for each attribute and a click detector's wrong time."""
    events = "".join(
        f'<PROC_EVENT ID="4"><WavFileHandler {attribute}/></PROC_EVENT>' for attribute in attributes
    )
    return f"""<ST><CFG ID="12" FTYPE="wav"><SUFFIX> dwv </SUFFIX></CFG>
<CFG ID="4" FTYPE="wav"><SUFFIX> wav </SUFFIX></CFG>
<PROC_EVENT ID="12"><WavFileHandler SamplingStartTimeUTC="1999-01-01T00:00:00"/></PROC_EVENT>
{events}</ST>"""


def harp(raw_files, version=1, channels=1, rate=RATE):
    """A HARP's chunk. `raw_files` has each one's start, and its length in samples."""
    channel_fields = bytes(4 * channels if version == 2 else 0)
    firmware = b"V2"
    instrument = b"D001"
    content = struct.pack("<B10s4s21xH18x", version, firmware, instrument, len(raw_files))
    content += channel_fields
    first_byte = 1000
    for start, samples in raw_files:
        date = (start.year - 2000, start.month, start.day)
        time = (start.hour, start.minute, start.second, start.microsecond // 1000)
        size = SAMPLE_BYTES * channels * samples
        content += struct.pack("<6BHII4xI8x", *date, *time, first_byte, size, rate)
        content += channel_fields
        first_byte += size
    return chunk(b"harp", content)
