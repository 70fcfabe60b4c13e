"""The method particle, on sounds that each try one of its stages."""

import numpy as np
import pytest
import soundfile
from helpers import animal, errors, glide, scene

import gputrack
from gputrack.simulation.plain import sea_noise, trill
from gputrack.trackers.single.particle.filtering import Evidence, filtered_path

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 48_000


def track(samples, preset="orca", **settings):
    return gputrack.track(samples, RATE, preset, method="particle", **settings)


def test_a_low_call_that_fills_its_clip():
    call = glide(0, 0.6, 450, 470)
    assert errors(track(scene(0.6, RATE, [call])), call).max() < 0.02


def test_a_loud_second_harmonic_is_not_taken_for_the_pitch():
    call = glide(0.2, 0.8, 800, 900)
    samples = animal(1, RATE, [call], gains=(0.3, 1, 0.3, 0.3, 0.2), noise=0.01)
    assert errors(track(samples), call).max() < 0.02


def test_dozens_of_harmonics_do_not_triple_the_pitch():
    call = glide(1, 1.6, 330, 360)
    samples = scene(3, RATE, [call])
    assert errors(track(samples), call).max() < 0.02
    assert np.median(errors(track(samples, tripling_cost=0), call)) == pytest.approx(2, abs=0.1)


def test_a_pitch_below_the_mask_does_not_hide_the_one_within(tmp_path):
    """Half of 4 kHz would explain both tones."""
    wanted = glide(0.3, 0.7, 4000, 4000, "f0")
    other = glide(0.3, 0.7, 6000, 6000, "f0")
    soundfile.write(
        tmp_path / "a.wav", animal(1, RATE, [wanted], (1,)) + animal(1, RATE, [other], (0.3,)), RATE
    )
    mask = tmp_path / "a.ebl"
    mask.write_text("# element list version 1.2\nPOLYGON ((300 3, 700 3, 700 9, 300 9, 300 3))\n")
    result = gputrack.track_files(
        tmp_path / "a.wav", tmp_path / "r", "bird", method="particle", selections=mask
    )
    assert errors(result, wanted).max() < 0.02


def test_a_trill_that_swings_by_a_third():
    samples, true_f0 = trill(depth=1200, snr=15)
    result = track(samples, "bird")
    inside = (result.time > 0.31) & (result.time < 0.69)
    places = np.rint(result.time[inside] * RATE).astype(int)
    assert np.sqrt(np.mean((result.f0[0, 0, inside] - true_f0[places]) ** 2)) < 70


def test_noise_between_digital_silences_is_no_call():
    result = track(np.pad(sea_noise(1, RATE), 2 * RATE))
    assert np.isfinite(result.f0).mean() < 0.02


def test_the_filter_follows_steps_and_jumps_to_a_new_sound():
    truth = np.r_[10 + 2 * np.arange(20), np.full(20, 90)]
    likelihoods = np.full((len(truth), 100), 0.001, np.float32)
    likelihoods[np.arange(len(truth)), truth] = 1
    proposals = np.full((len(truth), 7), 0.001, np.float32)
    proposals[:20, 3 + 2] = 1
    proposals[20:, 3] = 1
    chance = np.random.default_rng(0).random((len(truth), 2))
    path = filtered_path(Evidence.of(likelihoods, proposals), chance, 100)
    np.testing.assert_array_equal(path, truth)
