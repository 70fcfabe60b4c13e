"""Tracking arrays, files and live audio, and archiving files."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from gputrack.api.arguments import (
    Place,
    Places,
    is_place,
    local_path,
    place,
    places,
    runner_on,
    texts,
)
from gputrack.api.feedback import Feedback
from gputrack.api.result import Result, open
from gputrack.engine.jobs import ingesting
from gputrack.engine.jobs.track import tracking
from gputrack.engine.jobs.track.in_memory import ArrayRecording, track_in_memory
from gputrack.engine.jobs.track.reasons import why_nothing
from gputrack.engine.plan import Plan
from gputrack.engine.request import (
    OPTIONS,
    READING_OPTIONS,
    REPEATABLE_OPTIONS,
    make_plan,
    plan_for,
)
from gputrack.engine.runner import Threads
from gputrack.errors import GputrackError, unknown
from gputrack.formats.recordings.folders.deployment import RecordingOptions
from gputrack.formats.recordings.inputs import open_recording
from gputrack.presets import DEFAULT
from gputrack.store.container.location import locate
from gputrack.store.results.result import contents_of

if TYPE_CHECKING:
    from distributed import Client
    from numpy.typing import ArrayLike

    from gputrack.trackers.single.wavelet import WaveletStream

_MISSPELT = 0.85  # how like an option's name another must be, from 0 to 1


def track(
    samples: ArrayLike | Places,
    sample_rate: float | Place | None = None,
    preset: Place = DEFAULT,
    *,
    method: str | None = None,
    channel: int | Sequence[int] | str | None = None,
    device: str = "auto",
    workers: int | None = None,
    **settings: Any,
) -> Result:
    """Find the calls in a file or an array, and trace their contours.

    The result lies in memory. For hours of audio, `track_files` stores it, and can resume.

    Parameters
    ----------
    samples : path, list of paths, or array_like of shape (samples,) or (samples, channels)
        An audio file, several, a folder of them or an archive; or samples at any scale. The
        result refers to an array, without copying it, to draw its spectrograms.
    sample_rate : int, optional
        Of an array, in Hz. Files have their own, so after a path this place may hold the preset.
    preset : str or path, default "orca"
        The kind of sound: "orca", "whistle", "bird", "voice", "humpback", "right-whale",
        "blue-whale", "pilot-whale", "wolf", "mouse", "bat", or a .toml file of your own.
    method : str, optional
        Another than the preset's own, such as "dlft-paper".
    channel : int, list of int or "all", optional
        Counted from 1. The default is the first.
    device : {"auto", "cpu", "cuda"}
        "auto" uses a GPU if one works.
    workers : int, optional
        Threads to use. The default is one for each core.
    **settings
        Changes to the method's settings, such as ``hop=0.002`` (seconds) or
        ``lfc_range=(200, 1500)`` (Hz), and other options of the command ``gputrack track``, such
        as ``selections="audit.txt"``, ``spacing=0.045`` (metres between two hydrophones, for
        bearings) or ``clip_level=175`` (dB re 1 µPa at full scale, which is 1.0 for floats).

    Returns
    -------
    Result

    Warns
    -----
    UserWarning
        For each of `Result.notes`: what was skipped, assumed, or changed to suit the recording.

    Raises
    ------
    GputrackError
        If the audio or a setting cannot be used.

    Examples
    --------
    >>> result = gputrack.track("demo.wav")
    >>> len(result.calls)
    4

    A second of a 440 Hz tone, between two of silence:

    >>> time = np.arange(48_000) / 16_000
    >>> tone = np.sin(2 * np.pi * 440 * time) * ((time > 1) & (time < 2))
    >>> result = gputrack.track(tone, 16_000, preset="voice")
    >>> round(float(np.median(result.contours[0].f0)))
    440
    """
    options = _as_for_a_command(
        {"method": method, "channel": channel, "device": device, **settings}
    )
    if _names_files(samples):
        plan = make_plan(places(samples), _preset_of_files(sample_rate, preset), **options)
    else:
        _refuse_reading_options(options)
        plan = plan_for(ArrayRecording(samples, sample_rate), preset, **options)
    with Feedback() as feedback:
        with feedback.progress("Tracking") as progress:
            result = track_in_memory(plan, _threads(plan, workers), progress)
        if not result.calls:
            result.notes += why_nothing(plan)
        feedback.notes(result.notes)
    return Result(contents_of(result))


def track_files(
    inputs: Places,
    output: Place,
    preset: Place = DEFAULT,
    *,
    client: Client | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    **options: Any,
) -> Result:
    """Do what ``gputrack track`` does, and open the result. A second call resumes the first.

    Parameters
    ----------
    inputs : path or list of paths
        An archive, a folder, or audio files.
    output : path or str
        Where to store the result: a path or an s3:// URL.
    preset : str or path, default "orca"
        The kind of sound, as for `track`.
    client : distributed.Client, optional
        A Dask cluster to run on. The default is threads of this process.
    workers : int, optional
        How many of those threads.
    overwrite : bool, default False
        Replace another result that is stored at `output`.
    **options
        The command's other options and settings, such as ``channel="all"``,
        ``selections="audit.txt"`` or ``hop=0.002`` (seconds).

    Returns
    -------
    Result

    Raises
    ------
    GputrackError
        If the input, the output or an option cannot be used.

    Examples
    --------
    >>> result = gputrack.track_files("demo.wav", "low.zarr", lfc_range=(200, 3000))
    >>> result.settings["lfc_range"]
    [200.0, 3000.0]
    """
    plan = make_plan(places(inputs), preset, **_as_for_a_command(options))
    runner = runner_on(client) or _threads(plan, workers)
    with Feedback() as feedback:
        with feedback.progress("Tracking") as progress:
            tracking.track(plan, locate(place(output)), runner, overwrite, progress, feedback.notes)
        result = open(output)
        feedback.notes(result.notes)
    return result


def ingest(
    inputs: Places,
    output: Place,
    *,
    client: Client | None = None,
    workers: int | None = None,
    overwrite: bool = False,
    **options: Any,
) -> str:
    """Copy audio files into one lossless, checksummed archive. A second call resumes the first.

    This step is optional: `track` also reads the files in place.

    Parameters
    ----------
    inputs : path or list of paths
        A folder, or audio files.
    output : path or str
        Where to store the archive: a path or an s3:// URL.
    client : distributed.Client, optional
        A Dask cluster to run on. The default is threads of this process.
    workers : int, optional
        How many of those threads.
    overwrite : bool, default False
        Replace another archive that is stored at `output`.
    **options
        How the files are placed in time, as for the command ``gputrack ingest``: such as
        ``start_time="2024-05-28T10:00:00Z"`` or ``utc_offset=-8`` (hours).

    Returns
    -------
    str
        `output`, to be given to `track` or `track_files`.

    Raises
    ------
    GputrackError
        If the input, the output or an option cannot be used.

    Examples
    --------
    >>> archive = gputrack.ingest("demo.wav", "audio.zarr", start_time="2024-05-28T10:00:00Z")
    >>> gputrack.track(archive).start_time
    '2024-05-28T10:00:00+00:00'
    """
    for name in options:
        if name not in READING_OPTIONS:
            raise unknown("option", name, READING_OPTIONS)
    recording = open_recording(places(inputs), RecordingOptions(**options))
    runner = runner_on(client) or Threads(workers)
    with Feedback() as feedback:
        ingesting.ingest(recording, locate(place(output)), runner, overwrite, feedback)
    return os.fspath(output)


def stream(sample_rate: int, **settings: Any) -> WaveletStream:
    """Track live audio with the method ``wavelet``.

    Parameters
    ----------
    sample_rate : int
        In Hz.
    **settings
        Changes to that method's settings, such as ``f0_range=(80, 1000)`` (Hz).

    Returns
    -------
    WaveletStream
        Its ``push(block)`` takes samples of one channel, of shape (samples,). It returns the `time`
        (seconds), `f0` (Hz) and `confidence` of every frame whose window is now full, each of
        shape (frames,). ``flush()`` returns the rest.

    Examples
    --------
    >>> live = gputrack.stream(44_100)
    >>> block = np.sin(2 * np.pi * 220 * np.arange(8192) / 44_100)
    >>> round(float(live.push(block).f0[-1]))
    220
    """
    from gputrack.trackers.single.wavelet import WaveletStream

    return WaveletStream(sample_rate, **settings)


def _names_files(samples: Any) -> bool:
    """Whether it is a path or several, and no array of numbers."""
    if is_place(samples) or isinstance(samples, Iterator):  # as `Path.glob` gives
        return True
    is_collection = isinstance(samples, Collection) and getattr(samples, "ndim", 1) == 1
    return is_collection and is_place(next(iter(samples), None))


def _preset_of_files(second_argument: Any, preset: Place) -> Place:
    """In `track("song.wav", "bird")`, the preset stands where an array's sample rate would."""
    if second_argument is None:
        return preset
    if not is_place(second_argument):
        raise GputrackError("files have their own sample rate; leave sample_rate out")
    if preset != DEFAULT:
        raise GputrackError(f"the preset is given as {second_argument} and as {preset}; give one")
    return second_argument


def _as_for_a_command(options: dict[str, Any]) -> dict[str, Any]:
    """The options in the forms that `make_plan` takes. A misspelt one is a GputrackError."""
    for name in options:
        # Any other name may be a setting, which the method itself will check.
        if name not in OPTIONS and get_close_matches(name, OPTIONS, cutoff=_MISSPELT):
            raise unknown("option", name, OPTIONS)
    converted: dict[str, Any] = {
        name: texts(options[name]) for name in REPEATABLE_OPTIONS if name in options
    }
    if options.get("selections") is not None:
        converted["selections"] = local_path(options["selections"])
    return options | converted


def _refuse_reading_options(options: dict[str, Any]) -> None:
    for name in READING_OPTIONS:
        if name in options:
            raise GputrackError(f"{name} is for files, and not for an array; leave it out")


def _threads(plan: Plan, workers: int | None) -> Threads:
    return Threads(workers, len(plan.placement().gpus))
