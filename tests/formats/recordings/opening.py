"""Short ways to open the files that a test has written, and to look at the outcome."""

import numpy as np
from helpers import glide, scene

from formats.recorders import RATE, noise, wave
from gputrack.formats.recordings.folders.deployment import RecordingOptions, lay_out
from gputrack.formats.recordings.inputs import open_recording

CALL = glide(0.5, 1.5, 600, 900)
CALL_RATE = 48_000


def call_samples():
    """Two seconds that hold CALL, as floats that 16 bits hold exactly."""
    return np.round(scene(2, CALL_RATE, [CALL]) * 2**15) / 2**15


def as_int16(samples):
    return (samples * 2**15).astype(np.int16)


def timeline_of(*paths, **options):
    return lay_out(paths, RecordingOptions(**options))


def timeline_of_names(folder, *stems, **options):
    """Write two seconds of noise under each name, and lay those files out."""
    paths = [wave(folder / f"{stem}.wav", noise(2)) for stem in stems]
    return timeline_of(*paths, **options)


def samples_of(*paths, first=0, count=None, **options):
    """The recording's samples (sample, channel): `count` from `first` on, or all."""
    recording = open_recording(paths, RecordingOptions(**options))
    timeline = recording.timeline
    out = np.empty((timeline.channels, count or timeline.samples), timeline.dtype)
    recording.read(first, range(timeline.channels), out)
    return out.T


def stretches(timeline):
    """The start and end of each stretch, in seconds at RATE."""
    return [
        (round(stretch.start / RATE, 4), round(stretch.stop / RATE, 4))
        for stretch in timeline.stretches
    ]


def stretch_starts(timeline):
    """In seconds at RATE."""
    return [stretch.start / RATE for stretch in timeline.stretches]


def notes_of(timeline):
    return " ".join(timeline.notes)
