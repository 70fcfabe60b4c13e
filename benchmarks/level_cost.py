"""What measuring levels and bearings adds to the CPU time of the whole `track` command.

The measuring is timed inside the command, and set against the rest of that same run.
A slow spell of the machine then falls on both, whereas two runs can differ by more than it takes.
"""

import os
import shutil
import sys
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import NamedTuple

import numpy as np
import soundfile
from common import GPUTRACK, make_scene, parser, print_table, run, scratch

from gputrack.simulation import tag

SCENES = {"sparse": "sparse", "dense": "orca"}
SPACING = 0.045  # metres
BEARING = 30  # degrees
WARM_UP_SECONDS = 20
REPOSITORY = Path(__file__).parent.parent

# The command, which also writes the CPU seconds of its measuring to the file that is named first.
TIMED_GPUTRACK = """
import sys, time
from pathlib import Path
from gputrack import cli

cli._tune_for_short_runs()  # as the command does before it imports the library
from gputrack.engine.jobs.track import assembly
from gputrack.engine.tasks import searching

record = Path(sys.argv.pop(1))
seconds = []

def timed(function):
    def call(*arguments):
        began = time.process_time()
        value = function(*arguments)
        seconds.append(time.process_time() - began)
        record.write_text(str(sum(seconds)))
        return value
    return call

searching.measure_batch = timed(searching.measure_batch)
assembly.reception_columns = timed(assembly.reception_columns)
cli.main()
"""


class Job(NamedTuple):
    scene: str
    format: str
    channels: int

    def audio(self, folder: Path) -> Path:
        return folder / f"{self.scene}-{self.channels}.{self.format.lower()}"


class Timing(NamedTuple):
    whole: float  # CPU seconds
    levels: float
    over_checkout: float | None  # the ratio of the whole commands' CPU times


def write_audio(job: Job, scene: Path, seconds: int, folder: Path) -> None:
    """The scene, repeated to length. With two channels, all of it comes from one side."""
    samples, rate = soundfile.read(scene, seconds * soundfile.info(scene).samplerate)
    if job.channels == 2:
        samples = np.clip(tag.from_one_side(samples, BEARING, SPACING, rate), -1, 1)
    with soundfile.SoundFile(job.audio(folder), "w", rate, job.channels, "PCM_16") as file:
        while file.frames < seconds * rate:
            file.write(samples[: seconds * rate - file.frames])


def track_words(job: Job, folder: Path, result: Path) -> list[object]:
    words = ["track", job.audio(folder), "-o", result, "--device", "cpu", "--workers", 1]
    if job.channels == 2:
        words += ["--channel", 1, "--spacing", SPACING]
    return words


def timed(job: Job, folder: Path, checkout: Path | None) -> Timing:
    result = folder / "result.zarr"
    record = folder / "seconds.txt"
    whole = run(sys.executable, "-c", TIMED_GPUTRACK, record, *track_words(job, folder, result)).cpu
    shutil.rmtree(result)
    ratio = over_checkout(job, folder, checkout) if checkout and job.channels == 1 else None
    return Timing(whole, float(record.read_text()), ratio)


def over_checkout(job: Job, folder: Path, checkout: Path) -> float:
    """The two run at once on one core, so that they share every slow spell."""
    on_one_core = ["taskset", "--cpu-list", min(os.sched_getaffinity(0))]

    def seconds(name: str, source: Path) -> float:
        result = folder / f"{name}.zarr"
        command = [*on_one_core, *GPUTRACK, *track_words(job, folder, result)]
        # PYTHONSAFEPATH keeps a gputrack in the working folder from hiding the source's.
        cost = run(*command, PYTHONPATH=str(source.resolve()), PYTHONSAFEPATH="1")
        shutil.rmtree(result)
        return cost.cpu

    with ThreadPoolExecutor(2) as threads:
        ours, theirs = threads.map(seconds, ["ours", "theirs"], [REPOSITORY, checkout])
    return ours / theirs


def median_and_range(values: list[float], decimals: int) -> str:
    middle, least, most = (f"{pick(values):.{decimals}f}" for pick in (median, min, max))
    return f"{middle} ({least} to {most})"


def row(job: Job, timings: list[Timing]) -> list[object]:
    quickest = min(timings, key=lambda timing: timing.whole)
    added = [100 * timing.levels / (timing.whole - timing.levels) for timing in timings]
    ratios = [timing.over_checkout for timing in timings if timing.over_checkout]
    return [
        f"{job.scene}, {job.format}",
        job.channels,
        f"{quickest.whole:.1f}",
        f"{quickest.levels:.2f}",
        median_and_range(added, decimals=1),
        median_and_range(ratios, decimals=3) if ratios else "",
    ]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seconds", type=int, default=3600, help="of audio in each job")
    options.add_argument("--repeats", type=int, default=3)
    options.add_argument("--minutes", type=float, default=7.5, help="repeat less, to end by then")
    options.add_argument(
        "--checkout", type=Path, help="of a gputrack without levels, to time on one channel too"
    )
    arguments = options.parse_args()
    if arguments.checkout and not (arguments.checkout / "gputrack").is_dir():
        options.error(f"{arguments.checkout} holds no gputrack")
    deadline = time.monotonic() + 60 * arguments.minutes
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    jobs = [
        Job(scene, format, channels)
        for channels in (1, 2)
        for format in ("WAV", "FLAC")
        for scene in SCENES
    ]

    timings: dict[Job, list[Timing]] = defaultdict(list)
    with scratch() as folder:
        scenes = {name: make_scene(arguments.shared, kind, folder) for name, kind in SCENES.items()}
        for job in (Job("dense", "WAV", 1), Job("dense", "WAV", 2)):
            write_audio(job, scenes[job.scene], WARM_UP_SECONDS, folder)
            timed(job, folder, arguments.checkout)  # compiles, if need be
        for job in jobs:
            write_audio(job, scenes[job.scene], arguments.seconds, folder)

        for _ in range(arguments.repeats):
            began = time.monotonic()
            for job in jobs:
                timings[job].append(timed(job, folder, arguments.checkout))
            round_seconds = time.monotonic() - began
            if time.monotonic() + round_seconds > deadline:
                break

    print(f"Runs of each job: {len(timings[jobs[0]])}.\n")
    header = ["audio", "channels", "CPU s", "of which levels", "added by levels, %"]
    print_table([*header, "over the checkout"], (row(job, timings[job]) for job in jobs))


if __name__ == "__main__":
    main()
