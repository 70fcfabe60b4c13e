"""Sound that hardly pauses must not become the noise floor."""

import numpy as np
import pytest
from helpers import animal, arch, share_followed

import gputrack


@pytest.mark.parametrize(
    ("preset", "rate", "note", "pause", "hz"),
    [("voice", 16_000, 0.25, 0.08, (200, 210)), ("bird", 48_000, 0.3, 0.06, (3000, 3100))],
)
def test_one_note_over_and_over(preset, rate, note, pause, hz):
    notes = [arch(start, note, *hz) for start in np.arange(0, 9.5, note + pause)]
    samples = animal(10, rate, notes, gains=np.ones(4))

    def share(**changes):
        result = gputrack.track(samples, rate, preset, **changes)
        return np.mean([share_followed(result, one) for one in notes[::4]])

    assert share() > 0.95
    assert share(nonstop=False) < 0.6


def test_faint_hum_before_a_song_is_no_voice():
    time = np.arange(5 * 16_000) / 16_000
    hum = sum(np.sin(2 * np.pi * 60 * number * time) for number in range(1, 6))
    note = arch(3, 1, 220, 250)
    result = gputrack.track(animal(5, 16_000, [note], noise=1e-5) + 1e-4 * hum, 16_000, "voice")
    assert share_followed(result, note) == 1
    assert min(contour.start for contour in result.contours) > 2.9
