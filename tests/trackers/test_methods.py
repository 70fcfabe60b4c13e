"""The methods that give one pitch a frame, and the presets bird and voice."""

import numpy as np
import pytest
import soundfile
from helpers import assert_same, errors, glide, scene
from hypothesis import given
from hypothesis import strategies as st

import gputrack
from gputrack import GputrackError
from gputrack.simulation.plain import trill

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SETTINGS = [
    *(
        {"method": name}
        for name in ("dlft", "particle", "wavelet", "sidewinder", "yin", "rapt", "peak")
    ),
    {"method": "sidewinder", "variant": "cepstrum"},
]


def vowel(seconds, rate=16_000, start=0.3, seed=0):
    """Half a second from 150 to 200 Hz."""
    time = np.arange(round(seconds * rate)) / rate
    phase = 2 * np.pi * np.cumsum(150 + 100 * (time - start)) / rate
    sound = sum(np.sin(h * phase) / h**0.7 for h in range(1, 12)) * (
        np.abs(time - start - 0.25) < 0.25
    )
    return 0.1 * sound + 0.001 * np.random.default_rng(seed).standard_normal(len(time))


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
def test_a_vowel_and_silence(settings):
    result = gputrack.track(vowel(1.2), 16_000, "voice", **settings)
    assert result.components == ("f0",)
    assert np.percentile(errors(result, glide(0.32, 0.78, 152, 198, "f0")), 90) < 0.03
    assert np.isfinite(result.f0[0, 0, result.time > 0.9]).mean() < 0.25
    for samples in (np.zeros(5000), np.zeros(1)):
        assert np.all(gputrack.track(samples, 16_000, "voice", **settings).confidence == 0)


@pytest.mark.parametrize("settings", SETTINGS[:-1], ids=str)
def test_chunks_change_nothing(tmp_path, settings):
    soundfile.write(tmp_path / "a.wav", vowel(21.5, start=20.2), 16_000)
    cut, whole = (
        gputrack.track_files(
            tmp_path / "a.wav", tmp_path / f"{n}.zarr", "voice", chunk=chunk, workers=n, **settings
        )
        for n, chunk in ((2, 1), (1, 99))
    )
    assert_same(cut, whole)
    assert any(contour.start < 20.45 and contour.end > 20.5 for contour in cut.contours)


def test_the_orca_preset_gives_other_methods_both_voices():
    high = glide(0.3, 0.9, 6100, 7400, "hfc")
    result = gputrack.track(scene(1.2, 48_000, [high]), 48_000, method="peak")
    assert result.components == ("lfc", "hfc") and errors(result, high).max() < 0.01


@pytest.mark.parametrize(("method", "hz"), [("dlft", 30), ("particle", 100)])
def test_a_trill_at_80_hz(method, hz):
    samples, f0 = trill(600, 15)
    result = gputrack.track(samples, 48_000, "bird", method=method)
    [contour] = result.contours
    inside = (contour.time > 0.31) & (contour.time < 0.69)
    assert inside.sum() * result.hop > 0.37
    assert np.std(contour.f0[inside] - f0[(contour.time[inside] * 48_000).astype(int)]) < hz


def test_the_particle_filter_is_seeded():
    one, again, other = (
        gputrack.track(trill(600, 0)[0], 48_000, "bird", method="particle", seed=seed)
        for seed in (1, 1, 2)
    )
    assert_same(one, again)
    assert not np.array_equal(one.f0, other.f0, equal_nan=True)


@pytest.mark.parametrize("method", ["dlft", "particle"])
def test_a_mask_with_a_hole_keeps_out_a_louder_bird(cli, tmp_path, method):
    time, mask = np.arange(48_000) / 48_000, tmp_path / "a.ebl"
    louder = 3 * np.sin(2 * np.pi * (8000 + 300 * time) * time) * (np.abs(time - 0.5) < 0.2)
    soundfile.write(tmp_path / "a.wav", (trill(300, 20, harmonics=1)[0] + louder) / 6, 48_000)
    mask.write_text(
        "# element list version 1.2\n"
        "POLYGON ((300 2, 700 2, 700 9, 300 9, 300 2), (301 5, 699 5, 699 8.9, 301 8.9, 301 5))\n"
    )
    for options, hz in (([], 8300), (["--mask", mask], 3500)):
        cli(
            "track",
            tmp_path / "a.wav",
            "-o",
            tmp_path / "r",
            "--preset",
            "bird",
            "--method",
            method,
            "--overwrite",
            *options,
        )
        assert np.nanmedian(gputrack.open(tmp_path / "r").f0[:]) == pytest.approx(hz, abs=150)
    assert "nothing to do" in cli(
        "track",
        tmp_path / "a.wav",
        "-o",
        tmp_path / "r",
        "--preset",
        "bird",
        "--method",
        method,
        "--mask",
        mask,
    )
    mask.write_text("# element list version 1.2\nINTERVAL (print(1), 2)\n")
    assert "a.ebl: line 2" in cli.error(
        "track", tmp_path / "a.wav", "-o", tmp_path / "s", "--mask", mask
    )


def test_the_wavelet_on_sines_is_within_2_cents():
    cents = []
    for hz in range(90, 1441, 15):
        stream = gputrack.stream(44_100)
        cents.extend(
            1200
            * np.log2(stream.push(np.sin(2 * np.pi * hz * np.arange(2500) / 44_100)).f0[3:] / hz)
        )
    assert np.mean(np.isfinite(cents)) > 0.98 and np.sqrt(np.nanmean(np.square(cents))) < 2


def test_the_wavelet_leaves_out_a_transient():
    sine = np.sin(2 * np.pi * 440 * np.arange(1024) / 44_100)
    steady, dying = (
        gputrack.stream(44_100, hop=512 / 44_100).push(sine * np.geomspace(1, end, 1024)).f0[1]
        for end in (0.5, 0.1)
    )
    assert steady == pytest.approx(440, rel=0.01) and np.isnan(dying)


@given(st.lists(st.integers(0, 19_200), max_size=9))
def test_the_stream_equals_the_batch_with_one_window_of_latency(cuts):
    samples, stream, parts, heard = vowel(1.2), gputrack.stream(16_000), [], 0
    for block in np.split(samples, sorted(cuts)):
        parts.append(stream.push(block))
        heard += len(block) / 16_000
        assert sum(len(part.time) for part in parts) * 0.005 >= heard - 0.0233 / 2
    batch = gputrack.track(samples, 16_000, "voice", method="wavelet")
    time, f0, confidence = map(np.concatenate, zip(*parts, stream.flush(), strict=True))
    np.testing.assert_allclose(time, batch.time)
    np.testing.assert_array_equal([f0, confidence], [batch.f0[0, 0], batch.confidence[0, 0]])


def labelled(path, seed):
    rng = np.random.default_rng(seed)
    curves = [
        glide(k + 0.2, k + 0.8, *rng.uniform(*((450, 700), (2500, 3500))[k % 2], 2))
        for k in range(24)
    ]
    soundfile.write(path, scene(24, 24_000, curves, seed), 24_000)
    rows = [
        f"{n},{t:.3f},{np.interp(t, c.time, c.f0):.1f}"
        for n, c in enumerate(curves)
        for t in np.arange(*c.time, 0.005)
    ]
    path.with_suffix(".csv").write_text("\n".join(["contour,time_s,f0_hz", *rows]))
    return curves


def test_training_and_its_model(cli, tmp_path):
    _, unseen = labelled(tmp_path / "a.wav", 1), labelled(tmp_path / "b.wav", 2)
    said = cli("train", tmp_path / "a.wav", "-o", model := tmp_path / "m.npz")
    assert said.count("states") == 2
    cli(
        "train", tmp_path / "a.wav", "--contours", tmp_path / "a.csv", "-o", model
    )  # the same bytes
    options = {"preset": "whistle", "method": "cepstrum-hmm", "model": model}
    result = gputrack.track_files(tmp_path / "b.wav", tmp_path / "r.zarr", chunk=1, **options)
    assert (
        np.mean(
            np.concatenate([errors(result, c._replace(component="whistle")) for c in unseen]) < 0.08
        )
        > 0.9
    )
    assert np.isfinite(result.f0[0, 0, np.flatnonzero(result.time[:] % 1 < 0.1)]).mean() < 0.05
    assert_same(result, gputrack.track_files(tmp_path / "b.wav", tmp_path / "s.zarr", **options))
    stored = dict(np.load(model, allow_pickle=False))
    for change, message in (
        ({"version": 2}, "upgrade"),
        ({"means": np.array([print])}, "not a model"),
    ):
        np.savez(model, **stored | change)
        with pytest.raises(GputrackError, match=message):
            gputrack.track(np.zeros(9), 24_000, **options)
    assert "gputrack train" in cli.error(
        "track", tmp_path / "a.wav", "-o", tmp_path / "t", "--method", "cepstrum-hmm"
    )
