"""Every method that applies, and the peers, on scenes with known contours: accuracy and speed."""

import csv
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import peers
import soundfile
from common import GPUTRACK, make_scene, parser, print_table, run, score, scratch
from recalls import recall_by_snr
from threadpoolctl import threadpool_limits

import gputrack

Curves = list[tuple[str, np.ndarray, np.ndarray]]  # component, times, f0
METHODS = [
    "dlft",
    "dlft-paper",
    "particle",
    "wavelet",
    "cepstrum-hmm",
    "peak",
    "sidewinder",
    "yin",
    "rapt",
]
CALL_COLUMNS = [
    *("method", "orca: gross error", "25 dB", "15 dB", "5 dB", "-5 dB", "fine error"),
    *("false contours", "biphonic: lfc", "hfc", "phantom hfc", "times real time"),
]
WHISTLE_METHODS = ["ridge", "notch", "datta-sturtivant", "mallawaarachchi"]


def ours(samples: np.ndarray, rate: int, **settings: Any) -> Curves:
    result = gputrack.track(samples, rate, workers=1, device="cpu", **settings)
    return [(contour.component, contour.time, contour.f0) for contour in result.contours]


def measure(
    shared: Path, scene: Path, tracker: Callable[..., Curves]
) -> tuple[dict[str, Any], str]:
    """The scores, and times real time on one core."""
    samples, rate = soundfile.read(scene, dtype="float32")
    tracker(samples[: 6 * rate], rate)  # compiles
    started = time.perf_counter()
    curves = tracker(samples, rate)
    speed = len(samples) / rate / (time.perf_counter() - started)
    with scene.with_name("found.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["contour", "component", "time_s", "f0_hz"])
        for number, (name, times, f0) in enumerate(curves):
            table.writerows((number, name, *point) for point in zip(times, f0, strict=True))
    return score(shared, scene, scene.with_name("found.csv")), f"{speed:.0f}"


def shorten(scene: Path, seconds: float) -> None:
    """Keep the items that end in time, and the audio up to the next."""
    header, *rows = scene.with_suffix(".truth.csv").read_text().splitlines()
    times = [float(row.split(",")[3]) for row in rows]
    late = {row.split(",")[0] for row, at in zip(rows, times, strict=True) if at > seconds}
    kept = [row for row in rows if row.split(",")[0] not in late]
    end = max(float(row.split(",")[3]) for row in kept) + 0.5
    samples, rate = soundfile.read(scene, round(end * soundfile.info(scene).samplerate))
    soundfile.write(scene, samples, rate)
    scene.with_suffix(".truth.csv").write_text("\n".join([header, *kept]))


def calls(
    shared: Path, folder: Path, seed: int, names: list[str] | None, seconds: float
) -> Iterator[list[Any]]:
    orca, biphonic, lesson = (
        make_scene(shared, *pair)
        for pair in [
            ("orca", folder, seed),
            ("biphonic", folder, seed),
            ("biphonic", folder, seed + 1),
        ]
    )
    for scene in (orca, biphonic):
        shorten(scene, seconds)
    model = folder / "model.npz"
    run(
        *GPUTRACK,
        "train",
        lesson,
        "--contours",
        lesson.with_suffix(".truth.csv"),
        "--component",
        "lfc",
        "-o",
        model,
    )
    trackers = {
        name: partial(ours, method=name, **({"model": model} if "hmm" in name else {}))
        for name in METHODS
    }
    trackers["sidewinder, cepstrum"] = partial(ours, method="sidewinder", variant="cepstrum")
    for name, tracker in (trackers | peers.TRACKERS).items():
        if names and name.partition(",")[0] not in names:
            continue
        (real, _), (made, speed) = (measure(shared, scene, tracker) for scene in (orca, biphonic))
        by_snr = [real["lfc"][snr]["ger"] for snr in ("all", "25", "15", "5", "-5")]
        both = [
            " / ".join(str(made[voice][snr]["ger"]) for snr in ("25", "15", "5"))
            for voice in ("lfc", "hfc")
        ]
        yield (
            [
                name,
                *by_snr,
                real["lfc"]["all"]["fe"],
                real["false_contours"],
                *both,
                made["phantom_hfc"],
                speed,
            ]
        )


def whistles(shared: Path, folder: Path, seed: int) -> None:
    rows = []
    scene, noise = (make_scene(shared, kind, folder, seed) for kind in ("whistles", "noise"))
    for method in WHISTLE_METHODS:
        found, speed = measure(shared, scene, partial(ours, method=method))
        false = measure(shared, noise, partial(ours, method=method))[0]["false_contours"]
        result = gputrack.track(*soundfile.read(scene), method=method)
        rows.append(
            [
                method,
                *found["whistle"].values(),
                recall_by_snr(result, scene),
                false,
                speed,
            ]
        )
    header = ["method", "precision", "recall", "coverage", "fragmentation", "deviation Hz"]
    print_table(
        [*header, "recall at 12 / 18 / 24 / 30 dB", "false in noise", "times real time"], rows
    )
    speed = measure(shared, scene, peers.TRACKERS["Praat"])[1]
    print(f"Praat's two-voice job on the same scene: {speed} times real time")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--seed", type=int, default=2)
    options.add_argument("--only", choices=["calls", "whistles"])
    options.add_argument("--trackers", nargs="+", help="only these rows of the table of calls")
    options.add_argument("--seconds", type=float, default=60, help="of each scene of calls")
    arguments = options.parse_args()
    warnings.simplefilter("ignore")
    with scratch() as folder, threadpool_limits(1):
        if arguments.only != "whistles":
            print_table(
                CALL_COLUMNS,
                calls(
                    arguments.shared, folder, arguments.seed, arguments.trackers, arguments.seconds
                ),
            )
        if arguments.only != "calls":
            whistles(arguments.shared, folder, arguments.seed)


if __name__ == "__main__":
    main()
