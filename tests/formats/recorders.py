"""Files as recorders write them."""

import struct

import numpy as np

RATE = 8000


def noise(seconds, seed=0, channels=1):
    shape = (round(seconds * RATE), channels)
    return np.random.default_rng(seed).integers(-9000, 9000, shape, dtype=np.int16)


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + b"\0" * (len(content) % 2)


def wave(path, samples, rate=RATE, before=b"", after=b"", data_size=None, riff_size=None):
    samples = samples.reshape(len(samples), -1) if len(samples) else np.empty((0, 1), np.int16)
    row, data = 2 * samples.shape[1], samples.astype("<i2").tobytes()
    format = chunk(b"fmt ", struct.pack("<HHIIHH", 1, samples.shape[1], rate, rate * row, row, 16))
    size = struct.pack("<I", len(data) if data_size is None else data_size)
    body = b"WAVE" + format + before + b"data" + size + data + after
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        b"RIFF" + struct.pack("<I", len(body) if riff_size is None else riff_size) + body
    )
    return path


def comment(text):
    return chunk(b"LIST", b"INFO" + chunk(b"ICMT", text.encode().ljust(384, b"\0")))


def guano(timestamp, *fields):
    lines = ["GUANO|Version:1.0", "Make:Any", f"Timestamp: {timestamp}", *fields, ""]
    return chunk(b"guan", "\n".join(lines).encode())


def bext(date_and_time, reference=0):
    return chunk(
        b"bext", (bytes(320) + date_and_time + struct.pack("<Q", reference)).ljust(602, b"\0")
    )


def dtag_xml(body, root="D3", extra=""):
    return f"""<?xml version="1.0" encoding="US-ASCII"?>
<{root}><DEVID> 1a,2b,3c,4d </DEVID>
<CFG ID="1"><PROC> AUDIO </PROC><FS> 480000 </FS></CFG>
<CFG ID="3" FTYPE="wav"><SUFFIX> swv </SUFFIX><FS> 200 </FS></CFG>
<CFG ID="4" FTYPE="wav"><SUFFIX> wav </SUFFIX><FS> {RATE} </FS>{extra}</CFG>
{body}
</{root}>"""


def soundtrap_xml(*attributes):
    events = "".join(f'<PROC_EVENT ID="4"><WavFileHandler {a}/></PROC_EVENT>' for a in attributes)
    return f"""<ST><CFG ID="12" FTYPE="wav"><SUFFIX> dwv </SUFFIX></CFG>
<CFG ID="4" FTYPE="wav"><SUFFIX> wav </SUFFIX></CFG>
<PROC_EVENT ID="12"><WavFileHandler SamplingStartTimeUTC="1999-01-01T00:00:00"/></PROC_EVENT>
{events}</ST>"""


def harp(raw_files, version=1, channels=1, rate=RATE):
    """`raw_files` has each one's start and length in samples."""
    extra = bytes(4 * channels if version == 2 else 0)
    head = struct.pack("<B10s4s12sB8sH10x", version, b"V2", b"D001", b"", 1, b"", len(raw_files))
    content, place = head + extra + bytes(8), 1000
    for start, samples in raw_files:
        time = (start.year - 2000, *start.timetuple()[1:6], start.microsecond // 1000)
        size = 2 * channels * samples
        content += struct.pack("<6BH4IB7x", *time, place, size, 0, rate, 1) + extra
        place += size
    return chunk(b"harp", content)
