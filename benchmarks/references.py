"""How `evaluate` grows with its reference, beside mir_eval's frame measures of the same files."""

import sys
from pathlib import Path

import numpy as np
import soundfile
from common import GPUTRACK, parser, print_table, run, scratch

RATE = 8000
PERIOD = 0.25  # seconds from one tone to the next
TONE = 0.1  # seconds
PITCH = 700.0  # Hz
STEP = 0.002  # seconds between the reference's rows
PEER = """
import sys, gputrack, mir_eval, numpy
result = gputrack.open(sys.argv[1])
found = result.time[:], numpy.nan_to_num(result.f0[0, 0])
mir_eval.melody.evaluate(*mir_eval.io.load_time_series(sys.argv[2], ","), *found)
"""


def write_tones(audio: Path, reference: Path, count: int) -> None:
    """One by one, as a child's peak memory starts from this process's."""
    time = np.arange(round(PERIOD * RATE)) / RATE
    tone = 0.3 * np.sin(2 * np.pi * PITCH * time) * (time < TONE)
    rng = np.random.default_rng(0)
    with soundfile.SoundFile(audio, "w", RATE, 1) as sound, reference.open("w") as table:
        for number in range(count):
            sound.write(tone + rng.normal(0, 0.003, len(time)))
            for offset in np.arange(0, PERIOD, STEP):
                table.write(f"{number * PERIOD + offset:.6f},{PITCH * (offset < TONE):.3f}\n")


def measure(folder: Path, count: int) -> list[object]:
    audio = folder / f"{count}.wav"
    reference = audio.with_suffix(".csv")
    result = audio.with_suffix(".zarr")
    write_tones(audio, reference, count)
    run(*GPUTRACK, "track", audio, "-o", result, "--method", "yin", "--f0-range", 400, 1000)
    ours = run(*GPUTRACK, "evaluate", result, reference)
    peer = run(sys.executable, "-c", PEER, result, reference)
    return [
        f"{count:,}",
        round(reference.stat().st_size / 1e6),
        f"{ours.cpu:.1f}",
        f"{ours.cpu / peer.cpu:.1f}",
        round(ours.megabytes),
        f"{ours.megabytes / peer.megabytes:.1f}",
    ]


def main() -> None:
    parser(__doc__).parse_args()
    header = ["contours", "reference MB", "CPU s", "over mir_eval", "peak MB", "over mir_eval"]
    with scratch() as folder:
        print_table(header, (measure(folder, count) for count in (2000, 20_000)))


if __name__ == "__main__":
    main()
