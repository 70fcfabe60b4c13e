"""Mangled files give a result or a clear error, and nothing else."""

import random
from collections import Counter

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from formats.recorders import RATE, bext, comment, dtag_xml, guano, noise, soundtrap_xml, wave
from formats.tables.test_selections import TABLES
from gputrack import GputrackError
from gputrack.engine.request import make_plan

PIECES = [
    b"",
    b"\0",
    b"\xff" * 4,
    b"-",
    b"9" * 30,
    b"1e999",
    b"nan",
    b'"',
    b"\t",
    b"\n",
    b",",
    b"<",
    b"\\",
    b":",
]
BLOCK = '<WAVBLK SUFFIX="wav" RTIME="1600000000" MTICKS="5" NSAMPS="400"/>'
SIDECARS = {
    "sw165a01.xml": dtag_xml(BLOCK + BLOCK.replace("000000", "000009"), extra="<EXP>0</EXP>"),
    "sw165a01.XML": dtag_xml('<CUE TIME="2011,7,26,9,5,3" ID="4" SAMPLE="80"> 0.25 </CUE>'),
    "sw165a01.wavt": "SUFFIX,RTIME,MTICKS,NSAMPS\nwav,1600000000,0,400\nwav,1600000009,0,400\n",
    "sw165a01.log.xml": soundtrap_xml(
        'SamplingStartTimeUTC="2023-11-20T08:00:01" SamplingStartTimeSubS="5 us"',
        'Info="Sampling Gap 3000000 us at sample 80"',
    ),
}


def mangled(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        place = rng.randrange(min(len(data), rng.choice([64, 2000])) + 1)
        piece = rng.choice([*PIECES, rng.randbytes(1), rng.randbytes(4)])
        data[
            place : place + rng.choice([0, len(piece), len(piece), 10**6 * (rng.random() < 0.2)])
        ] = piece
    return data


@pytest.mark.parametrize(
    "name", [*SIDECARS, *TABLES, "sw03_165acal.mat", "sw165a01.wav", "b.flac", "b.aiff"]
)
def test_fuzz(tmp_path, name):
    chunks = comment("Recorded at 10:25:00 04/03/2020 (UTC+1) by AudioMoth") + bext(
        b"2022-07-0801:02:03"
    )
    audio, path = tmp_path / (name if name.startswith("b.") else "sw165a01.wav"), tmp_path / name
    if name.startswith("b."):
        soundfile.write(audio, noise(0.1), RATE)
    elif name.endswith(".wav"):
        wave(audio, noise(0.1), before=chunks, after=guano("2023-01-02T03:04:05Z"))
    else:
        wave(audio, noise(12 if name in TABLES else 0.1))
    if name.endswith(".mat"):
        savemat(path, {"TAGON": [2003, 6, 14, 8, 0, 0.0], "CUETAB": np.ones((1, 11))})
    text = (SIDECARS | TABLES).get(name)
    clean, rng, endings = (
        text.encode() if text else path.read_bytes(),
        random.Random(name),
        Counter(),
    )
    for _ in range(300):
        path.unlink(missing_ok=True)  # emptying a file instead makes ext4 wait for the disk
        path.write_bytes(mangled(clean, rng))
        try:
            plan = make_plan([audio], selections=path if name in TABLES else None, method="dlft")
            plan.recording.read(
                0,
                [0],
                np.empty(
                    (1, min(800, plan.recording.timeline.samples)), plan.recording.timeline.dtype
                ),
            )
            endings["read"] += 1
        except GputrackError as error:
            assert "\n" not in str(error)
            endings["refused"] += 1
    assert endings["read"] and endings["refused"]
