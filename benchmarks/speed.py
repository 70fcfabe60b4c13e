"""Time and memory of the whole `track` command, against Praat on the same audio."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from common import GPUTRACK, Cost, make_scene, parser, print_table, repeat_to_an_hour, run, scratch
from llvmlite.binding import get_host_cpu_features

HOURS = 10
OTHER_PRESETS = ("whistle", "bird", "voice")
AVX2_ONLY = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}

SPARSE = f"sparse, {HOURS} h"
FROM_ARCHIVE = f"{SPARSE}, from an archive"
TWO_WORKERS = f"{SPARSE}, 2 workers"


class Job(NamedTuple):
    audio: Path
    hours: int
    scene: str  # on which Praat is timed for it
    options: tuple[object, ...] = ()
    workers: int = 1
    variables: tuple[tuple[str, str], ...] = ()  # of its environment

    def with_variables(self, variables: dict[str, str]) -> "Job":
        return self._replace(variables=tuple(variables.items()))


def read_into_cache(audio: Path) -> None:
    """The files are links to one hour, which stays cached. An archive must start as well off."""
    for path in audio.rglob("*") if audio.is_dir() else [audio]:
        if path.is_file():
            with path.open("rb") as file, Path(os.devnull).open("wb") as nowhere:
                shutil.copyfileobj(file, nowhere)


def track(job: Job, result: Path) -> Cost:
    read_into_cache(job.audio)
    options = ["-o", result, "--device", "cpu", "--workers", job.workers, *job.options]
    # PYTHONSAFEPATH keeps a checkout in the working folder from hiding the one on PYTHONPATH.
    cost = run(*GPUTRACK, "track", job.audio, *options, **dict(job.variables), PYTHONSAFEPATH="1")
    shutil.rmtree(result)
    return cost


def make_jobs(hours: dict[str, Path], folder: Path) -> dict[str, Job]:
    files = folder / "files"
    files.mkdir()
    for number in range(HOURS):
        (files / f"{number}.wav").hardlink_to(hours["sparse"])
    archive = folder / "archive.zarr"
    run(*GPUTRACK, "ingest", files, "-o", archive)

    sparse = Job(files, HOURS, "sparse")
    sparse_hour = Job(hours["sparse"], 1, "sparse")
    dense = Job(hours["orca"], 1, "orca")
    jobs = {
        SPARSE: sparse,
        FROM_ARCHIVE: sparse._replace(audio=archive),
        TWO_WORKERS: sparse._replace(workers=2),
        "sparse, 1 h": sparse_hour,
        "sparse, 1 h, without skipping": sparse_hour._replace(
            options=("--set", "skip_empty=false")
        ),
        "dense, 1 h": dense,
        "dense, 1 h, 2 workers": dense._replace(workers=2),
    }
    for preset in OTHER_PRESETS:
        jobs[f"sparse, 1 h, `{preset}`"] = sparse_hour._replace(options=("--preset", preset))
    if get_host_cpu_features().get("avx512f"):
        jobs[f"{SPARSE}, AVX2 only"] = sparse.with_variables(AVX2_ONLY)
        jobs["dense, 1 h, AVX2 only"] = dense.with_variables(AVX2_ONLY)
    return jobs


def jobs_of_commit(commit: str, jobs: dict[str, Job], folder: Path) -> dict[str, Job]:
    """The one-hour jobs of each preset, as another commit of this repository does them."""
    repository = Path(__file__).parent.parent
    packed = subprocess.check_output(["git", "archive", commit, "gputrack"], cwd=repository)
    subprocess.run(["tar", "x"], input=packed, cwd=folder, check=True)
    names = ["sparse, 1 h", "dense, 1 h", *(f"sparse, 1 h, `{one}`" for one in OTHER_PRESETS)]
    variables = {"PYTHONPATH": str(folder)}
    return {f"{name}, at {commit}": jobs[name].with_variables(variables) for name in names}


def quickest(costs: list[Cost]) -> Cost:
    """A shared machine can only add time, so the quickest run is the least disturbed."""
    return min(costs, key=lambda cost: cost.wall)


def row(name: str, hours: int, costs: list[Cost], praat_costs: list[Cost]) -> list[str]:
    cost = quickest(costs)
    praat = quickest(praat_costs)
    return [
        name,
        f"{cost.wall:.1f}",
        f"{cost.cpu:.1f} ({max(one.cpu for one in costs):.1f})",
        f"{3600 * hours / cost.wall:,.0f}",
        f"{praat.cpu * hours / cost.cpu:.1f}",
        f"{cost.megabytes:.0f}",
    ]


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--repeats", type=int, default=3)
    options.add_argument("--against", metavar="COMMIT", help="also time this version of gputrack")
    arguments = options.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would count against Praat
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    praat_command = [sys.executable, Path(__file__).with_name("praat.py")]

    with scratch() as folder:
        scenes = {kind: make_scene(arguments.shared, kind, folder) for kind in ("sparse", "orca")}
        hours = {kind: repeat_to_an_hour(scenes[kind], folder / f"{kind}.wav") for kind in scenes}
        jobs = make_jobs(hours, folder)
        if arguments.against:
            jobs |= jobs_of_commit(arguments.against, jobs, folder)
        result = folder / "result.zarr"
        for job in {job._replace(audio=scenes["sparse"]) for job in jobs.values()}:
            track(job, result)  # compiles, if need be

        # Jobs take turns, so that a slow spell of the machine falls on all of them.
        costs: dict[str, list[Cost]] = {name: [] for name in [*jobs, *scenes]}
        for _ in range(arguments.repeats):
            for name, job in jobs.items():
                costs[name].append(track(job, result))
            for kind, hour in hours.items():
                costs[kind].append(run(*praat_command, hour))

    rows = [row(f"Praat, 1 h of `{kind}`", 1, costs[kind], costs[kind]) for kind in scenes]
    rows += [row(name, job.hours, costs[name], costs[job.scene]) for name, job in jobs.items()]
    header = ["job", "wall s", "CPU s (slowest run)", "times real time"]
    header += ["Praat's CPU time over this", "peak MB"]
    print_table(header, rows)
    cost = {name: quickest(each) for name, each in costs.items()}
    print(f"An archive takes {cost[FROM_ARCHIVE].cpu / cost[SPARSE].cpu:.2f} times as long.")
    print(f"Two workers are {cost[SPARSE].wall / cost[TWO_WORKERS].wall:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
