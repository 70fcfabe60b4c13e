"""The method cepstrum-hmm: training a model, and tracking with it."""

import numpy as np
import pytest
import soundfile
from helpers import assert_same, errors, glide, scene

import gputrack
from gputrack import GputrackError
from gputrack.trackers.single.cepstrum_hmm import COEFFICIENTS, fit_model

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RATE = 24_000
SECONDS = 24
RANGES = [(450, 700), (2500, 3500)]


def write_labelled(path, seed):
    """Write a call a second, by turns in each range, with a table of their contours beside it."""
    rng = np.random.default_rng(seed)
    curves = []
    rows = ["contour,time_s,f0_hz"]
    for second in range(SECONDS):
        first_hz, last_hz = rng.uniform(*RANGES[second % 2], size=2)
        curve = glide(second + 0.2, second + 0.8, first_hz, last_hz)
        curves.append(curve)
        for time in np.arange(*curve.time, 0.005):
            rows.append(f"{second},{time:.3f},{np.interp(time, curve.time, curve.f0):.1f}")
    soundfile.write(path, scene(SECONDS, RATE, curves, seed), RATE)
    path.with_suffix(".csv").write_text("\n".join(rows))
    return curves


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    path = tmp_path_factory.mktemp("examples") / "a.wav"
    write_labelled(path, seed=1)
    return path


@pytest.fixture(scope="module")
def model(cli, examples):
    path = examples.with_name("model.npz")
    cli("train", examples, "-o", path)
    return path


def test_training_finds_both_ranges_and_gives_the_same_bytes_again(cli, examples, tmp_path):
    path = tmp_path / "model.npz"
    assert cli("train", examples, "-o", path).count("states") == len(RANGES)
    # Other bytes would need --overwrite.
    cli("train", examples, "--contours", examples.with_suffix(".csv"), "-o", path)


def test_a_model_traces_unseen_calls_whatever_the_chunks(model, tmp_path):
    wav = tmp_path / "b.wav"
    unseen = write_labelled(wav, seed=2)
    options = {"preset": "whistle", "method": "cepstrum-hmm", "model": model}
    result = gputrack.track_files(wav, tmp_path / "cut.zarr", chunk=1, **options)

    curves = [curve._replace(component="whistle") for curve in unseen]
    frame_errors = np.concatenate([errors(result, curve) for curve in curves])
    assert np.mean(frame_errors < 0.08) > 0.9
    between_calls = np.flatnonzero(result.time[:] % 1 < 0.1)
    assert np.isfinite(result.f0[0, 0, between_calls]).mean() < 0.05
    assert_same(result, gputrack.track_files(wav, tmp_path / "whole.zarr", **options))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"version": 2}, "upgrade"), ({"means": np.array([print])}, "not a model")],
    ids=["later version", "pickled object"],
)
def test_a_model_that_cannot_be_used_is_refused(model, tmp_path, change, message):
    with np.load(model, allow_pickle=False) as stored:
        np.savez(tmp_path / "bad.npz", **dict(stored) | change)
    with pytest.raises(GputrackError, match=message):
        gputrack.track(
            np.zeros(9), RATE, "whistle", method="cepstrum-hmm", model=tmp_path / "bad.npz"
        )


def test_without_a_model_the_remedy_is_named(cli, wav, out):
    assert "gputrack train" in cli.error("track", wav, "-o", out, "--method", "cepstrum-hmm")


def test_a_model_learns_the_pitches_between_its_examples(cli, tmp_path):
    examples = [glide(k + 0.2, k + 0.8, hz, hz) for k, hz in enumerate([500, 650, 800])]
    wav = tmp_path / "a.wav"
    soundfile.write(wav, scene(3, RATE, examples), RATE)
    rows = [
        f"{number},{time:.3f},{curve.f0[0]}"
        for number, curve in enumerate(examples)
        for time in np.arange(*curve.time, 0.005)
    ]
    wav.with_suffix(".csv").write_text("\n".join(["contour,time_s,f0_hz", *rows]))
    unseen = glide(0.2, 0.8, 585, 595)

    def share_followed(*options):
        cli("train", wav, "-o", tmp_path / "m.npz", "--overwrite", *options)
        samples = scene(1, RATE, [unseen], seed=1)
        result = gputrack.track(samples, RATE, method="cepstrum-hmm", model=tmp_path / "m.npz")
        return np.mean(errors(result, unseen) < 0.03)

    assert share_followed() > 0.9
    assert share_followed("--as-published") < 0.1


def test_stray_points_have_their_own_state_or_none():
    f0 = np.r_[np.zeros(20), np.full(20, 3000.0), 0.001, RATE]
    cepstra = np.random.default_rng(0).standard_normal((len(f0), COEFFICIENTS))
    model = fit_model([(cepstra, f0)], RATE, hop=0.005, window=0.03)
    np.testing.assert_allclose(model.f0, [0, 3000, 0.001])
    assert model.ranges.tolist() == [0, 1, 2]
