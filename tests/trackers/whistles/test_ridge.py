"""The method ridge, which is the whistle preset's own."""

import pytest
from helpers import glide, scene

import gputrack

from .sweeps import Sweep, followed, in_noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 96_000


def test_three_whistles_cross():
    sweeps = [
        Sweep(0.3, 1.3, 6000, 16_000, amplitude=0.5),
        Sweep(0.4, 1.2, 15_000, 7000, amplitude=1.5),
        Sweep(0.2, 1.5, 9500, 9000, amplitude=0.4),
    ]
    result = gputrack.track(in_noise(2, RATE, sweeps), RATE, "whistle")
    assert [contour.call for contour in result.contours] == [1, 2, 3]
    assert all(followed(result, sweep) > 0.9 for sweep in sweeps)


def test_harmonics_are_no_whistles_of_their_own():
    harmonics = [Sweep(0.3, 1.1, 5000 * number, 8000 * number, amplitude=1) for number in (1, 2, 3)]
    result = gputrack.track(in_noise(2, RATE, harmonics), RATE, "whistle")
    assert len(result.contours) == 1
    assert followed(result, harmonics[0]) > 0.95


def test_pulsed_calls_are_no_whistles():
    calls = [glide(0.5, 1.5, 600, 900), glide(2, 3, 1500, 1200), glide(3.5, 4.5, 330, 300)]
    assert not gputrack.track(scene(5, RATE, calls), RATE, "whistle").contours
