"""The audio around the examples, in which presets are tried."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gputrack.analysis.tuning.audio import Audio, Place, read_audio
from gputrack.analysis.tuning.examples import Example, Role, with_role
from gputrack.analysis.tuning.octaves import series_of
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
    examples: list[Example]  # of every role

    @property
    def fitted(self) -> list[Example]:
        return with_role(self.examples, Role.FITTED)


def scenes_around(
    recording: Recording, examples: Sequence[Example], window: float, top_hz: float
) -> list[Scene]:
    """Examples that lie close together share a scene. `window` is that of its spectrogram."""
    spare = with_role(examples, Role.SPARE)
    needed = with_role(examples, Role.FITTED, Role.KEPT_ASIDE, Role.REJECTED)
    seconds = min(_CONTEXT_WINDOWS * window, _MOST_CONTEXT_SAMPLES / recording.timeline.sample_rate)
    context = max(seconds / (2 * len(needed)), _LEAST_CONTEXT_WINDOWS * window)
    scenes = []
    for place, members in _gathered(recording, needed, context):
        audio = read_audio(recording, place, top_hz, holding=members[0].place.middle)
        is_crowded = audio.end - audio.start < _CROWDED * max(one.duration for one in members)
        members += [example for example in spare if example.place.meets(place)]
        scenes.append(Scene(audio, Spectrogram(audio, window, is_crowded), members))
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
    """The numbers of those that are seen in any example that is fitted."""
    seen = [
        series_of(max(example.low_contours, key=lambda one: len(one.time)), scene.spectrogram).seen
        for scene in scenes
        for example in scene.fitted
    ]
    return np.unique(np.hstack(seen))
