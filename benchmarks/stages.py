"""Where one worker's time goes, on an hour of audio."""

import time
from collections import Counter
from collections.abc import Callable
from typing import Any

from common import make_scene, parser, print_table, repeat_to_an_hour, scratch

from gputrack.engine.jobs.track import tracking
from gputrack.engine.request import make_plan
from gputrack.engine.runner import Threads
from gputrack.formats.recordings.audio.files import AudioFiles
from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.store.container.location import locate
from gputrack.store.results.result_store import ResultStore

STAGES = {
    "read": (AudioFiles, ["read"]),
    "convert and resample": (CpuKernels, ["resample"]),
    "noise floor": (CpuKernels, ["spectrum"]),
    "spectra and peaks": (CpuKernels, ["peaks"]),
    "weights": (CpuKernels, ["weigh_low", "weigh_high"]),
    "correlations, search and backtrace": (CpuKernels, ["search", "doubt_harmonics"]),
    "sweeps": (CpuKernels, ["search_sweeps"]),
    "refinement": (CpuKernels, ["refine"]),
    "cues": (CpuKernels, ["describe"]),
    "networks": (CpuKernels, ["infer", "average"]),
    "write": (ResultStore, ["write", "finish"]),
}
seconds: Counter[str] = Counter()


def timed(stage: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        started = time.perf_counter()
        value = function(*arguments, **keywords)
        seconds[stage] += time.perf_counter() - started
        return value

    return wrapper


def main() -> None:
    shared = parser(__doc__).parse_args().shared
    for stage, (owner, names) in STAGES.items():
        for name in names:
            setattr(owner, name, timed(stage, getattr(owner, name)))
    with scratch() as folder:
        scene = make_scene(shared, "orca", folder)
        for audio in (scene, repeat_to_an_hour(scene, folder / "hour.wav")):  # the first warms up
            seconds.clear()
            output = locate(audio.with_suffix(".zarr"))
            timed("all", tracking.track)(make_plan([audio]), output, Threads(1))
    whole = seconds.pop("all")
    rows = [
        *seconds.items(),
        ("pieces, links, contours and Dask", whole - seconds.total()),
        ("all", whole),
    ]
    print_table(["stage", "s", "share"], ((n, f"{s:.2f}", f"{s / whole:.0%}") for n, s in rows))


if __name__ == "__main__":
    main()
