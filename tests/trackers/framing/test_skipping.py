"""Skipping empty water saves work, and changes no call."""

import numpy as np
import pytest
from helpers import glide
from scipy.signal import butter, sosfilt

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.specs import IN_FULL
from gputrack.ranges import cut
from gputrack.simulation.plain import sea_noise, sing
from gputrack.trackers.base import Excerpt
from gputrack.trackers.choice import choose_tracker
from gputrack.trackers.findings import Findings

RATE = 48_000
SECONDS = 30
STARTS = [3, 11, 20.2, 26]  # of the calls; the third crosses a border of the cells of `orca`
PITCHES = {"orca": (700, 900), "whistle": (7e3, 9e3), "bird": (3e3, 4e3), "voice": (180, 220)}


class Counting(CpuKernels):
    """Notes the effort that is asked for each group of the first view."""

    def __init__(self):
        super().__init__()
        self.efforts = []

    def peaks(self, spectra, rule, groups, levels=False, efforts=None):
        self.efforts += efforts[0].tolist()
        return super().peaks(spectra, rule, groups, levels, efforts)

    @property
    def searched_share(self):
        return np.mean(np.equal(self.efforts, IN_FULL))


def fading_calls(first_hz, last_hz):
    """Each call is 8 dB fainter than the one before."""
    samples = sea_noise(SECONDS, RATE, 0)
    for number, start in enumerate(STARTS):
        call = np.zeros_like(samples)
        sing(glide(start, start + 0.5, first_hz, last_hz), RATE, call)
        samples += call * 0.4**number
    return samples


def track(samples, preset="orca", mask=None, **settings):
    """The f0 of every lane and frame, and the share of the rows that were searched."""
    tracker = choose_tracker(RATE, preset, None, settings).tracker
    frames = range(round(len(samples) / RATE / tracker.hop))
    kernels = Counting()
    excerpt = Excerpt(samples.astype(np.float32), 0, frames, mask)
    found = tracker.track(kernels, excerpt, cut(len(frames), tracker.cell))
    return Findings.of(found).frames.f0, kernels.searched_share


@pytest.mark.parametrize("preset", PITCHES)
def test_most_of_the_water_is_skipped_and_every_frame_is_kept(preset):
    samples = fading_calls(*PITCHES[preset])

    found, share = track(samples, preset, nonstop=False)  # a lower floor lets less be skipped
    expected, whole_share = track(samples, preset, nonstop=False, skip_empty=False)

    assert whole_share == 1
    assert share < (0.7 if preset == "voice" else 0.35)  # its window is long, and so its reach
    assert np.count_nonzero(expected > 0) > 200
    np.testing.assert_array_equal(found, expected)


def test_a_buzz_that_only_the_long_view_resolves_is_kept():
    pulses = np.zeros(12 * RATE)
    pulses[5 * RATE : 6 * RATE : RATE // 85] = 1
    buzz = sosfilt(butter(2, (500, 3000), "band", fs=RATE, output="sos"), pulses)
    noise = sea_noise(12, RATE, 0)
    samples = noise + buzz * noise.std() / buzz[5 * RATE : 6 * RATE].std()

    found, share = track(samples)

    assert share < 0.5
    assert np.count_nonzero(abs(found - 85) < 2) > 150


@pytest.mark.parametrize(("seconds", "pitches"), [(0.06, (500, 3800)), (0.1, (3000, 11_000))])
def test_a_lone_chirp_that_only_the_short_view_resolves_is_kept(seconds, pitches):
    samples = sea_noise(10, RATE, 0)
    sing(glide(5, 5 + seconds, *pitches), RATE, samples)

    found, share = track(samples)

    assert share < 0.5
    assert np.count_nonzero(found > 0) > 8


def whole_band(frames):
    return np.tile(np.float32([0, RATE]), (len(frames), 1, 1))


@pytest.mark.parametrize(
    ("seconds", "options"),
    [
        (3, {}),  # a clip
        (10, {"mask": whole_band}),
        (10, {"hop": 0.01}),  # the probes leave gaps
        (10, {"clearness": 0}),
        (10, {"lfc_threshold": 0.01}),
        (10, {"preset": "whistle", "threshold": 1}),
    ],
    ids=["clip", "mask", "hop", "clearness", "lfc_threshold", "threshold"],
)
def test_noise_is_searched_where_the_faintest_sound_is_wanted(seconds, options):
    _, share = track(sea_noise(seconds, RATE, 0), **options)
    assert share > 0.8


@pytest.mark.parametrize("gain", [0, 1])
def test_noise_and_digital_silence_are_skipped(gain):
    found, share = track(gain * sea_noise(10, RATE, 0))
    assert share < 0.1
    assert np.isnan(found).all()
