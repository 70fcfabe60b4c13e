"""Call types by each method of comparison, the speed of DTW, and a report of 5,000 calls."""

import time
from pathlib import Path

import numpy as np
import soundfile
from common import GPUTRACK, parser, print_table, run, scratch
from dtaidistance import dtw

from gputrack.analysis.comparing import distances, grouping, sounds
from gputrack.analysis.comparing.distances import Yardstick
from gputrack.engine.runner import Threads
from gputrack.presets import built_in
from gputrack.simulation.demo import demo_recording

ORCA = built_in("orca")
WAYS = {
    **{name: Yardstick(name, ORCA.compare) for name in ("contour", "f0-dtw", "f0-cc")},
    **{
        f"spectrogram-dtw, {scale}, {metric}": Yardstick(
            "spectrogram-dtw", ORCA.compare, log=scale == "log", cosine=metric == "cosine"
        )
        for scale in ("linear", "log")
        for metric in ("cosine", "euclidean")
    },
    **{
        f"spectrogram-cc, {s}": Yardstick("spectrogram-cc", ORCA.compare, log=s == "log")
        for s in ("linear", "log")
    },
}


def call_types(shared: Path) -> None:
    paths = sorted(shared.glob("corpus/orca-calls/S*.flac"))
    every = [path.stem.rpartition("_")[0] for path in paths]
    paths, labels = zip(
        *((p, t) for p, t in zip(paths, every, strict=True) if every.count(t) > 1), strict=True
    )
    clips, rows = sounds.of_clips(paths, ORCA, None, False), []
    for name, how in WAYS.items():
        matrix = distances.distances(distances.series_of(clips, how, Threads()), how, Threads())
        right = grouping.accuracy(labels, grouping.nearest_labelled(matrix, labels)).percent_right
        rows.append([name, f"{right:.0f}", f"{grouping.silhouettes(matrix, labels).mean():.2f}"])
    print_table(
        [f"{len(paths)} clips of {len(set(labels))} types", "accuracy %", "silhouette"], rows
    )


def speed() -> None:
    """Slopes up to 3 allow half of the cells. The peer has only a band, so it gets as many."""
    rng = np.random.default_rng(0)
    series = [rng.standard_normal(size).cumsum() for size in rng.integers(80, 121, 2000)]

    def ours(some: list[np.ndarray]) -> None:
        distances.distances([one[None] for one in some], WAYS["f0-dtw"], Threads())

    def theirs(some: list[np.ndarray]) -> None:
        dtw.distance_matrix_fast(some, window=25, compact=True)

    rows = []
    for name, compare in (("gputrack", ours), ("dtaidistance", theirs)):
        compare(series[:9])
        started = time.perf_counter()
        compare(series)
        rows.append([name, f"{time.perf_counter() - started:.1f}"])
    print_table(["all pairs of 2,000 contours", "wall s"], rows)


def report() -> None:
    with scratch() as folder:
        piece = demo_recording(96_000)
        with soundfile.SoundFile(folder / "a.wav", "w", 96_000, 1) as file:
            for _ in range(1250):
                file.write(piece)
        run(*GPUTRACK, "track", folder / "a.wav", "-o", folder / "r.zarr")
        cost = run(*GPUTRACK, "report", folder / "r.zarr", "-o", folder / "report")
        calls, size = (
            len(list(folder.glob("report/calls/*.jpg"))),
            (folder / "report/index.html").stat().st_size,
        )
        print(f"A report of {calls} calls: {cost.wall:.0f} s, and a page of {size / 1e6:.1f} MB")


if __name__ == "__main__":
    call_types(parser(__doc__).parse_args().shared)
    speed()
    report()
