"""The audio around the examples, in which presets are tried."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.analysis.tuning.audio import Audio, Place, read_audio
from gputrack.analysis.tuning.examples import Example
from gputrack.analysis.tuning.octaves import series_of
from gputrack.analysis.tuning.sources import Lessons
from gputrack.analysis.tuning.spectrogram import Spectrogram
from gputrack.store.timeline import Recording

# The audio around all examples together. It bounds the time to try a preset, and to read.
_CONTEXT_WINDOWS = 2400
_MOST_CONTEXT_SAMPLES = 2**26  # at the recording's own rate
_LEAST_CONTEXT = 1.5  # times an example's duration, on either side of it
_LEAST_CONTEXT_WINDOWS = 40
_CROWDED = 4  # audio that is shorter than so many times an example is mostly that


class Scene(NamedTuple):
    """Some audio with no gap, and all that is known to lie in it."""

    audio: Audio
    spectrogram: Spectrogram
    examples: list[Example]
    rejected: list[Example]


def scenes_around(
    recording: Recording, lessons: Lessons, window: float, top_hz: float
) -> list[Scene]:
    """Examples that lie close together share a scene. `window` is that of its spectrogram."""
    everything = [*lessons.examples, *lessons.rejected]
    seconds = min(_CONTEXT_WINDOWS * window, _MOST_CONTEXT_SAMPLES / recording.timeline.sample_rate)
    share = max(seconds / (2 * len(everything)), _LEAST_CONTEXT_WINDOWS * window)
    scenes = []
    for place, members in _gathered(recording, everything, share):
        audio = read_audio(recording, place, top_hz, holding=members[0].place.middle)
        is_crowded = audio.end - audio.start < _CROWDED * max(one.duration for one in members)
        rejected = [one for one in members if any(one is other for other in lessons.rejected)]
        examples = [one for one in members if not any(one is other for other in rejected)]
        scenes.append(Scene(audio, Spectrogram(audio, window, is_crowded), examples, rejected))
    return scenes


def _gathered(
    recording: Recording, examples: Sequence[Example], context: float
) -> Iterator[tuple[Place, list[Example]]]:
    """Places that do not touch, each in one stretch, with their examples."""

    def home(example: Example) -> tuple[int, int]:
        return example.place.channel, int(recording.timeline.stretch_at(example.place.middle))

    def around(example: Example) -> Place:
        return example.place.widened(max(context, _LEAST_CONTEXT * example.place.duration))

    first, *later = sorted(examples, key=lambda example: (home(example), around(example)))
    place = around(first)
    members = [first]
    for example in later:
        own = around(example)
        if home(example) == home(members[0]) and own.start <= place.end:
            place = place._replace(end=max(place.end, own.end))
            members.append(example)
        else:
            yield place, members
            place = own
            members = [example]
    yield place, members


def harmonics_heard(scenes: Sequence[Scene]) -> np.ndarray:
    """The numbers of those that are seen in any example which is not kept aside."""
    seen = [
        series_of(max(example.low_contours, key=lambda one: len(one.time)), scene.spectrogram).seen
        for scene in scenes
        for example in scene.examples
        if not example.is_kept_aside
    ]
    return np.unique(np.hstack(seen))
