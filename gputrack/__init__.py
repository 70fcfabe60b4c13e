"""Pitch contours from days of animal-tag audio."""

# Heavy modules are imported within the functions, so that `gputrack --help` is quick.
from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from gputrack.errors import GputrackError
from gputrack.version import __version__

if TYPE_CHECKING:
    from distributed import Client
    from numpy.typing import ArrayLike

    from gputrack.store.result import Result
    from gputrack.trackers.single.wavelet import WaveletStream

__all__ = ["GputrackError", "__version__", "open", "stream", "track", "track_files"]


def track(
    samples: ArrayLike,
    sample_rate: float,
    preset: str = "orca",
    *,
    method: str | None = None,
    channel: int | Sequence[int] | str | None = None,
    device: str = "auto",
    workers: int | None = None,
    **settings: Any,
) -> Result:
    """Find the calls in an array and trace their contours.

    Args:
        samples: Of shape (samples,) or (samples, channels), at any scale.
        sample_rate: In Hz.
        preset: The kind of sound.
        method: Another method than the preset's own, such as "dlft-paper".
        channel: One or several, counted from 1, or "all". The default is the first.
        device: "cuda", "cpu", or "auto" for a GPU if one works.
        workers: Threads to use. The default is one for each core.
        **settings: Changes to the method's settings, such as `hop=0.002` (seconds) or
            `lfc_range=(200, 1500)` (Hz).

    What had to be changed to suit the recording is given as a warning, and in `Result.notes`.

    Raises:
        GputrackError: If the input or a setting cannot be used.
    """
    import numpy as np

    from gputrack.engine.jobs.in_memory import ArrayRecording, track_in_memory
    from gputrack.engine.jobs.reasons import why_nothing
    from gputrack.engine.plan import Plan
    from gputrack.engine.runner import Threads
    from gputrack.trackers.choice import choose_tracker

    recording = ArrayRecording(samples, sample_rate)
    choice = choose_tracker(recording.timeline.sample_rate, preset, method, settings)
    channels = None if channel is None else np.ravel(channel).tolist()
    plan = Plan(recording, choice, channels, device=device)
    result = track_in_memory(plan, Threads(workers, len(plan.placement().gpus)))
    if not result.calls:
        result.notes += why_nothing(plan)
    for note in result.notes:
        warnings.warn(note, stacklevel=2)
    return result


def track_files(
    inputs: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    preset: str = "orca",
    *,
    client: Client | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Result:
    """Do what `gputrack track` does, and open the result. A second call resumes the first.

    Args:
        inputs: An archive, a folder, or audio files.
        output: Where to store the result: a path or an s3:// URL.
        preset: The kind of sound.
        client: A Dask cluster to run on. The default is threads of this process.
        workers: How many of those threads.
        overwrite: Replace another result that is stored at `output`.
        **options: The command's other options and settings, such as `channel="all"`,
            `selections="audit.txt"` or `hop=0.002`.

    Raises:
        GputrackError: If the input, the output or an option cannot be used.
    """
    import numpy as np

    from gputrack.engine.jobs import tracking
    from gputrack.engine.request import make_plan
    from gputrack.engine.runner import Runner, Threads
    from gputrack.store.location import locate

    for name in ("channel", "label", "columns"):
        if options.get(name) is not None:
            options[name] = np.ravel(options[name]).tolist()
    plan = make_plan(
        [inputs] if isinstance(inputs, str | os.PathLike) else inputs, preset, **options
    )
    if client is None:
        runner: Runner = Threads(workers, len(plan.placement().gpus))
    else:
        from gputrack.engine.clusters.client import Workers

        runner = Workers(client)
    told: list[str] = []
    tracking.track(plan, locate(output), runner, overwrite, tell=told.extend)
    result = open(output)
    for note in (*told, *result.notes):
        warnings.warn(note, stacklevel=2)
    return result


def stream(sample_rate: int, **settings: Any) -> WaveletStream:
    """Track live audio with the `wavelet` method.

    `push(block)` takes samples of one channel and returns the `time`, `f0` and `confidence` of
    every frame whose window is now full. `flush()` returns the rest.
    """
    from gputrack.trackers.single.wavelet import WaveletStream

    return WaveletStream(sample_rate, **settings)


def open(path: str | os.PathLike[str]) -> Result:
    """Open a result that `gputrack track` stored. Frames are read only when asked for.

    Raises:
        GputrackError: If it is not a result, or is unfinished or damaged.
    """
    from gputrack.store.location import locate
    from gputrack.store.result_store import open_result

    return open_result(locate(path))
