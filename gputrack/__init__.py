"""Pitch contours from days of animal-tag audio."""

# Heavy modules are imported within the functions, so that `gputrack --help` is quick.
from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gputrack.errors import GputrackError
from gputrack.version import __version__

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from gputrack.store.result import Result

__all__ = ["GputrackError", "__version__", "open", "track"]


def track(
    samples: ArrayLike,
    sample_rate: float,
    preset: str = "orca",
    *,
    method: str | None = None,
    channel: int | Sequence[int] | None = None,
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
        channel: One or several, counted from 1. The default is the first.
        device: "cuda", "cpu", or "auto" for a GPU if one works.
        workers: Threads to use. The default is one for each core.
        **settings: Changes to the method's settings, such as `hop=0.002` (seconds) or
            `lfc_range=(200, 1500)` (Hz).

    What had to be changed to suit the recording is given as a warning, and in `Result.notes`.

    Raises:
        GputrackError: If the input or a setting cannot be used.
    """
    import numpy as np

    from gputrack.engine.memory import ArrayRecording, track_in_memory
    from gputrack.engine.plan import Plan
    from gputrack.engine.runner import Runner
    from gputrack.trackers.presets import choose_tracker

    recording = ArrayRecording(samples, sample_rate)
    choice = choose_tracker(recording.timeline.sample_rate, preset, method, settings)
    channels = None if channel is None else np.ravel(channel).tolist()
    plan = Plan(recording, choice, channels, device=device)
    result = track_in_memory(plan, Runner(workers, len(plan.placement().gpus)))
    for note in result.notes:
        warnings.warn(note, stacklevel=2)
    return result


def open(path: str | os.PathLike[str]) -> Result:
    """Open a result that `gputrack track` stored. Frames are read only when asked for.

    Raises:
        GputrackError: If it is not a result, or is unfinished or damaged.
    """
    from gputrack.store.result_store import open_result

    return open_result(Path(path))
