"""Time and memory of the whole `track` command, against Praat on the same hour of audio."""

import os
import shutil
import sys
from pathlib import Path
from statistics import median

from common import GPUTRACK, Cost, make_scene, parser, print_table, repeat_to_an_hour, run, scratch


def track(audio: Path, *options: object) -> Cost:
    result = audio.with_name("result.zarr")
    cost = run(*GPUTRACK, "track", audio, "-o", result, *options)
    shutil.rmtree(result)
    return cost


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--repeats", type=int, default=5)
    arguments = options.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads would count against Praat
    with scratch() as folder:
        scene = make_scene(arguments.shared, "orca", folder)
        hour = repeat_to_an_hour(scene, folder / "hour.wav")
        (ten_hours := folder / "ten").mkdir()
        for number in range(10):
            (ten_hours / f"{number}.wav").hardlink_to(hour)
        run(*GPUTRACK, "ingest", hour, "-o", archive := folder / "hour.zarr")
        track(scene)  # compiles, if need be

        jobs = [
            ("1 h, 1 worker", hour, 1, 1),
            ("1 h, 2 workers", hour, 1, 2),
            ("1 h from an archive, 2 workers", archive, 1, 2),
            ("10 h, 1 worker", ten_hours, 10, 1),
            ("10 h, 2 workers", ten_hours, 10, 2),
        ]
        # Jobs take turns, so that a slow spell of the machine falls on all of them.
        costs: dict[str, list[Cost]] = {name: [] for name, *_ in jobs}
        for turn in range(arguments.repeats):
            for name, audio, hours, workers in jobs:
                if hours == 1 or turn == 0:
                    costs[name].append(track(audio, "--workers", workers))
        praat = run(sys.executable, Path(__file__).with_name("praat.py"), hour)

    rows = [("Praat, 1 h", 1, praat)]
    rows += [(n, h, Cost(*map(median, zip(*costs[n], strict=True)))) for n, _, h, _ in jobs]
    print_table(
        ["job", "wall s", "CPU s", "times real time", "Praat's CPU time over this", "peak MB"],
        (
            (
                name,
                f"{cost.wall:.2f}",
                f"{cost.cpu:.2f}",
                f"{3600 * hours / cost.wall:.0f}",
                f"{praat.cpu * hours / cost.cpu:.1f}",
                f"{cost.megabytes:.0f}",
            )
            for name, hours, cost in rows
        ),
    )
    wall = {name: cost.wall for name, _, cost in rows}
    for length in ("1 h", "10 h"):
        gain = wall[f"{length}, 1 worker"] / wall[f"{length}, 2 workers"]
        print(f"{length}: two workers are {gain:.2f} times as fast as one")


if __name__ == "__main__":
    main()
