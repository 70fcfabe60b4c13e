"""What holds for all the methods that give one pitch a frame, and the presets bird and voice."""

import numpy as np
import pytest
import soundfile
from helpers import animal, assert_same, errors, glide, scene

import gputrack
from gputrack.simulation.plain import trill

from .vowels import RATE, vowel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
METHODS = ["dlft", "particle", "wavelet", "sidewinder", "yin", "rapt", "peak"]
VARIANTS = [
    *({"method": name} for name in METHODS),
    {"method": "sidewinder", "variant": "cepstrum"},
]
BIRD_RATE = 48_000

# From 300 to 700 ms and from 2 to 9 kHz, with a hole above 5 kHz.
MASK_WITH_HOLE = (
    "# element list version 1.2\n"
    "POLYGON ((300 2, 700 2, 700 9, 300 9, 300 2), (301 5, 699 5, 699 8.9, 301 8.9, 301 5))\n"
)


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
def test_a_vowel_is_traced_and_the_noise_after_it_is_not(settings):
    result = gputrack.track(vowel(1.2), RATE, "voice", **settings)
    assert result.components == ("f0",)
    assert np.percentile(errors(result, glide(0.32, 0.78, 152, 198, "f0")), 90) < 0.03
    assert np.isfinite(result.f0[0, 0, result.time > 0.9]).mean() < 0.25


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
def test_silence_and_one_sample_have_no_pitch(settings):
    for samples in (np.zeros(5000), np.zeros(1)):
        result = gputrack.track(samples, RATE, "voice", **settings)
        assert np.all(result.confidence == 0)


@pytest.mark.parametrize("method", METHODS)
def test_chunks_change_nothing(tmp_path, method):
    wav = tmp_path / "a.wav"
    soundfile.write(wav, vowel(21.5, start=20.2), RATE)  # across the border at 20.48 s
    cut = gputrack.track_files(
        wav, tmp_path / "cut.zarr", "voice", method=method, chunk=1, workers=2
    )
    whole = gputrack.track_files(
        wav, tmp_path / "whole.zarr", "voice", method=method, chunk=99, workers=1
    )
    assert_same(cut, whole)
    assert any(contour.start < 20.45 and contour.end > 20.5 for contour in cut.contours)


def test_the_orca_preset_gives_other_methods_both_voices():
    high = glide(0.3, 0.9, 6100, 7400, "hfc")
    result = gputrack.track(scene(1.2, 48_000, [high]), 48_000, method="peak")
    assert result.components == ("lfc", "hfc")
    assert errors(result, high).max() < 0.01


@pytest.mark.parametrize(("method", "most_deviation_hz"), [("dlft", 30), ("particle", 40)])
def test_a_trill_at_80_hz(method, most_deviation_hz):
    samples, true_f0 = trill(depth=600, snr=15)
    result = gputrack.track(samples, BIRD_RATE, "bird", method=method)
    [contour] = result.contours
    inside = (contour.time > 0.31) & (contour.time < 0.69)
    assert inside.sum() * result.hop > 0.37
    places = (contour.time[inside] * BIRD_RATE).astype(int)
    assert np.std(contour.f0[inside] - true_f0[places]) < most_deviation_hz


def test_the_particle_filter_is_seeded():
    samples = trill(depth=600, snr=0).samples
    one, again, other = (
        gputrack.track(samples, BIRD_RATE, "bird", method="particle", seed=seed)
        for seed in (1, 1, 2)
    )
    assert_same(one, again)
    assert not np.array_equal(one.f0, other.f0, equal_nan=True)


@pytest.fixture
def two_birds(tmp_path):
    """A trill about 3.5 kHz, and a louder tone about 8.3 kHz."""
    time = np.arange(BIRD_RATE) / BIRD_RATE
    fainter = trill(depth=300, snr=20, harmonics=1).samples
    louder = 3 * np.sin(2 * np.pi * (8000 + 300 * time) * time) * (np.abs(time - 0.5) < 0.2)
    soundfile.write(tmp_path / "a.wav", (fainter + louder) / 6, BIRD_RATE)
    return tmp_path / "a.wav"


@pytest.mark.parametrize("method", ["dlft", "particle"])
def test_a_mask_with_a_hole_keeps_out_a_louder_bird(cli, two_birds, out, method):
    def median_f0():
        return np.nanmedian(gputrack.open(out).f0[:])

    mask = two_birds.with_suffix(".ebl")
    mask.write_text(MASK_WITH_HOLE)
    track = ["track", two_birds, "-o", out, "--preset", "bird", "--method", method]
    cli(*track)
    assert median_f0() == pytest.approx(8300, abs=150)
    cli(*track, "--mask", mask, "--overwrite")
    assert median_f0() == pytest.approx(3500, abs=150)
    assert "nothing to do" in cli(*track, "--mask", mask)


def test_a_mask_with_code_in_it_is_refused(cli, two_birds, out):
    mask = two_birds.with_suffix(".ebl")
    mask.write_text("# element list version 1.2\nINTERVAL (print(1), 2)\n")
    assert "a.ebl: line 2" in cli.error("track", two_birds, "-o", out, "--mask", mask)


@pytest.mark.parametrize("method", ["particle", "sidewinder", "yin", "peak"])
def test_a_sweep_is_traced_neither_early_nor_late(method):
    sweep = glide(0.1, 0.4, 500, 1100)
    samples = animal(0.5, BIRD_RATE, [sweep], gains=(1, 0.3, 0.2), noise=0.002)
    result = gputrack.track(samples, BIRD_RATE, method=method)
    inside = (result.time > 0.15) & (result.time < 0.35)
    times_of_pitches = np.interp(result.f0[0, 0, inside], sweep.f0, sweep.time)
    assert abs(np.nanmedian(times_of_pitches - result.time[inside])) < 0.001
