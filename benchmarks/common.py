"""What the benchmarks share: scenes, timed commands and tables."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import soundfile

GPUTRACK = [sys.executable, "-m", "gputrack"]
POD_SCENES = ("solo", "chorus", "real-chorus", "sparse")


class Cost(NamedTuple):
    wall: float  # seconds
    cpu: float
    megabytes: float  # peak resident memory


def parser(description: str | None) -> argparse.ArgumentParser:
    options = argparse.ArgumentParser(description=description)
    options.add_argument("shared", type=Path, help="the folder that holds corpus/ and tools/")
    return options


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="gputrack-benchmark-") as folder:
        yield Path(folder)


def run(*command: Any, **variables: str) -> Cost:
    """Run a command to its end, with these environment variables, and measure all its threads."""
    started = time.perf_counter()
    words = list(map(str, command))
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=os.environ | variables)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"failed: {command}")
    wall = time.perf_counter() - started
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def make_scene(shared: Path, kind: str, folder: Path, seed: int = 0) -> Path:
    path = folder / f"{kind}{seed}.wav"
    tool = "pod.py" if kind in POD_SCENES else "scene.py"
    run(sys.executable, shared / "tools" / tool, kind, path, "--seed", seed)
    return path


def score(shared: Path, scene: Path, contours: Path) -> dict[str, Any]:
    command = [sys.executable, shared / "tools/score.py", scene.with_suffix(".truth.csv"), contours]
    return json.loads(subprocess.check_output(list(map(str, command))))


def repeat_to_an_hour(scene: Path, path: Path) -> Path:
    """In blocks: a child's peak memory, as Linux counts it, starts from this process's."""
    rate = soundfile.info(scene).samplerate
    with soundfile.SoundFile(path, "w", rate, 1, "PCM_16") as file:
        while file.frames < 3600 * rate:
            for block in soundfile.blocks(scene, 2**20, dtype="int16"):
                file.write(block[: 3600 * rate - file.frames])
    return path


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
