"""The method notch."""

import numpy as np
import pytest

import gputrack

from .sweeps import Sweep, followed, in_noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The paper's simulation. It does not give the noise's power.
PAPER_RATE = 50_000
CROSSING_CHIRPS = [
    Sweep(0.2, 0.6, 15_000, 5000, amplitude=3),
    Sweep(0.4, 0.8, 5000, 20_000, amplitude=30, last_amplitude=3),
]


def identities_kept(**settings):
    """In how many of ten noises each chirp is followed by one contour."""
    kept = 0
    for seed in range(10):
        samples = in_noise(1, PAPER_RATE, CROSSING_CHIRPS, seed)
        result = gputrack.track(samples, PAPER_RATE, method="notch", **settings)
        kept += all(followed(result, chirp) > 0.8 for chirp in CROSSING_CHIRPS)
    return kept


def test_identities_are_kept_through_a_crossing():
    assert identities_kept() >= 8
    assert identities_kept(crossings=False) <= 3


def test_a_whistle_is_kept_through_clicks():
    sweep = Sweep(0.2, 0.8, 8000, 12_000, amplitude=2)
    samples = in_noise(1, 44_100, [sweep])
    for place in range(11_000, 34_000, 2500):
        samples[place : place + 8] += 150 * np.random.default_rng(place).standard_normal(8)
    assert followed(gputrack.track(samples, 44_100, method="notch"), sweep) > 0.95
    assert followed(gputrack.track(samples, 44_100, method="notch", clicks=False), sweep) < 0.5


def test_a_gpu_is_refused(cli, wav, out):
    error = cli.error("track", wav, "-o", out, "--method", "notch", "--device", "cuda")
    assert "notch runs only on the CPU" in error


def test_its_settings_reach_the_result(cli, wav, out):
    cli("track", wav, "-o", out, "--method", "notch", "--notches", 2, "--set", "clicks=off")
    result = gputrack.open(out)
    assert result.components == ("whistle", "whistle")
    assert result.settings["clicks"] is False


def test_the_papers_threshold_is_translated():
    with pytest.warns(UserWarning, match="the paper's 2.2 is 3.4"):
        gputrack.track(np.zeros(9), 96_000, method="notch", threshold=2.2)

    def share_followed(snr):
        sweep = Sweep(0.2, 0.8, 8000, 12_000, amplitude=np.sqrt(2 * 10 ** (snr / 10)))
        samples = in_noise(1, 44_100, [sweep])
        return followed(gputrack.track(samples, 44_100, method="notch", threshold=3.4), sweep)

    assert share_followed(snr=0) > 0.9
    assert share_followed(snr=-6) < 0.1
