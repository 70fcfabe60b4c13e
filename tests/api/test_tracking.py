"""`gputrack.track` on sounds whose truth is known, and on bad input."""

import re

import numpy as np
import pytest
from helpers import assert_same, errors, four_call_scene, four_calls, glide, scene

import gputrack
from gputrack import GputrackError
from gputrack.simulation.plain import sea_noise, sing

pytestmark = pytest.mark.filterwarnings("ignore:.*(trimmed|dropped)")


def assert_follows_demo(result):
    assert [len(call.contours) for call in result.calls] == [2, 2, 1, 2]
    for curve in four_calls():
        error = errors(result, curve)
        assert np.mean(error < 0.01) > 0.98
        assert np.median(error) < 0.001


@pytest.mark.parametrize("rate", [22_050, 25_057, 44_100, 96_000, 250_000])
def test_both_voices_at_any_rate(rate):
    assert_follows_demo(gputrack.track(four_call_scene(rate), rate))


@pytest.mark.parametrize(
    "settings",
    [
        {"hop": 0.002},
        {"hop": 0.0073},
        {"window": 0.016},
        {"window": 0.03},
        {"band": (500, 10_000)},
        {"lfc_range": (200, 2000), "hfc_range": (4000, 10_000)},
        {"background": 1.5},
    ],
    ids=str,
)
def test_changed_settings(demo, settings):
    result = gputrack.track(demo, 48_000, **settings)
    assert_follows_demo(result)
    np.testing.assert_allclose(result.time, np.arange(len(result.time)) * result.hop)


def test_thresholds_and_durations_drop_contours(demo):
    def components(**settings):
        return {contour.component for contour in gputrack.track(demo, 48_000, **settings).contours}

    assert components(hfc_threshold=50) == {"lfc"}
    assert "lfc" not in components(lfc_threshold=50)
    brief = scene(3, 48_000, [glide(1, 1.2, 800, 900)])
    assert len(gputrack.track(brief, 48_000).calls) == 1
    assert len(gputrack.track(brief, 48_000, min_duration=0.4).calls) == 0


@pytest.mark.parametrize("f0", [95, 160, 440, 1234.5, 3700])
def test_a_clean_steady_voice_that_fills_the_clip(f0):
    samples, curve = np.zeros(96_000), glide(0, 2, f0, f0)
    sing(curve, 48_000, samples)
    result = gputrack.track(samples, 48_000)
    assert [contour.component for contour in result.contours] == ["lfc"]
    assert errors(result, curve).max() < 0.003


def test_a_high_voice_alone_brings_no_low_one():
    result = gputrack.track(scene(10, 48_000, [glide(4, 5, 5000, 5600, "hfc")]), 48_000)
    assert [contour.component for contour in result.contours] == ["hfc"]


def test_frames_are_centred_on_their_times():
    curve = glide(1, 1.5, 1000, 2000)  # a millisecond late would read 2 Hz high
    contour = gputrack.track(scene(3, 44_100, [curve]), 44_100).contours[0]
    assert abs(np.median(contour.f0 - np.interp(contour.time, curve.time, curve.f0))) < 0.5


def test_snr_is_that_of_the_band():
    noise, call = sea_noise(12, 48_000), np.zeros(12 * 48_000)
    sing(glide(5, 6, 650, 700), 48_000, call)
    power = [np.sum(abs(np.fft.rfft(x[240_000:288_000])[400:3000]) ** 2) for x in (call, noise)]
    found = np.median(gputrack.track(call + noise, 48_000).contours[0].snr)
    assert found == pytest.approx(10 * np.log10(power[0] / power[1]), abs=1)


def test_by_the_rules_a_fainter_call_has_less_confidence():
    samples = sea_noise(10, 48_000)
    sing(glide(2, 3, 900, 1000), 48_000, samples, 0.05)
    sing(glide(6, 7, 900, 1000), 48_000, samples, 0.008)
    loud, faint = gputrack.track(samples, 48_000, judge=False).table["confidence"]
    assert 0 < faint < loud - 0.1 < 0.9


def test_noise_and_a_ship_s_steady_tones_are_no_calls():
    samples = sea_noise(60, 48_000)
    sing(glide(0, 60, 310, 310), 48_000, samples, 0.01)
    assert len(gputrack.track(samples, 48_000).contours) == 0


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x + 0.5,
        lambda x: x * 1e-6,
        lambda x: x * 1e6,
        lambda x: (x * 2**15).astype("int16"),
        lambda x: (x * 2**15).astype(">i4"),
        lambda x: (x * 2**15 + 2**15).astype("uint16"),
        lambda x: x.tolist(),
    ],
)
def test_offset_scale_and_type_do_not_matter(demo, spoil):
    assert_follows_demo(gputrack.track(spoil(demo), 48_000))


def test_clipping():
    curve = glide(1, 2, 800, 1000)
    result = gputrack.track(np.clip(scene(3, 96_000, [curve]) * 30, -1, 1), 96_000)
    assert errors(result, curve).max() < 0.005


def test_nan_is_read_as_silence_and_counted(demo):
    samples = demo.copy()
    samples[100_000:101_000], samples[5], samples[6] = np.nan, np.inf, 1e300
    with pytest.warns(UserWarning, match="1002 samples were NaN"):
        result = gputrack.track(samples, 48_000)
    assert np.isfinite(result.confidence).all()
    assert np.isnan(samples[100_000])
    assert_follows_demo(result)


@pytest.mark.parametrize("method", ["dlft", "dlft-paper"])
@pytest.mark.parametrize("size", [1, 100, 50_000])
@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.filterwarnings("ignore:.*NaN")
def test_silent_and_tiny_recordings(size, value, method):
    result = gputrack.track(np.full(size, value), 44_100, method=method)
    assert len(result.calls) == len(result.contours) == 0
    assert (result.confidence == 0).all()


@pytest.mark.parametrize("rate", [22_050, 44_100, 96_000])
def test_a_constant_is_no_call(rate):
    assert len(gputrack.track(np.full(3 * rate, 0.3), rate).contours) == 0


def test_channels(demo):
    both = np.c_[sea_noise(8, 48_000, seed=5), demo]
    with pytest.warns(UserWarning, match="channel 1 of 2"):
        assert len(gputrack.track(both, 48_000).calls) == 0
    alone = gputrack.track(demo, 48_000)
    np.testing.assert_array_equal(gputrack.track(both, 48_000, channel=2).f0, alone.f0)
    result = gputrack.track(both, 48_000, channel=[1, 2])
    assert {call.channel for call in result.calls} == {2}
    np.testing.assert_array_equal(result.contours[3].f0, alone.contours[3].f0)


def test_bands_above_nyquist_are_trimmed_or_dropped():
    curve = glide(1, 2, 400, 500)
    with pytest.warns(UserWarning) as caught:
        result = gputrack.track(scene(3, 4000, [curve]), 4000)
    said = " ".join(str(warning.message) for warning in caught)
    assert "band is trimmed" in said and "hfc_range (2000 to 12000 Hz) is dropped" in said
    assert result.components == ("lfc",)
    assert errors(result, curve).max() < 0.02


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("hop", 0),
        ("hop", 5),
        ("hop", float("nan")),
        ("hop", "fast"),
        ("window", -1),
        ("window", 25),
        ("band", (5000, 400)),
        ("band", (30_000, 40_000)),
        ("band", 5),
        ("lfc_range", (0, 100)),
        ("lfc_range", (25_000, 26_000)),
        ("lfc_threshold", -1),
        ("min_duration", 9),
        ("workers", 0),
        ("channel", 0),
    ],
)
def test_an_impossible_setting_is_refused_with_one_that_works(demo, name, value):
    with pytest.raises(GputrackError, match=name) as refusal:
        gputrack.track(demo, 48_000, **{name: value})
    offer = [float(word) for word in re.search(r"try ([\d. ]+)$", str(refusal.value))[1].split()]
    offer = (
        int(offer[0]) if name in ("workers", "channel") else offer[0] if len(offer) == 1 else offer
    )
    assert gputrack.track(demo, 48_000, **{name: offer}).f0.shape[0] == 1


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (([], 48_000), {}, "empty"),
        ((np.zeros((2, 9000)), 48_000), {}, r"samples\.T"),
        ((np.zeros(9, complex), 48_000), {}, "real numbers"),
        ((np.zeros(9), 0), {}, "sample_rate"),
        ((np.zeros(9), 100), {}, "100 Hz recording"),
        ((np.zeros(9), 48_000, "orka"), {}, "did you mean 'orca'"),
        ((np.zeros(9), 48_000), {"method": "x"}, "dlft-paper"),
        ((np.zeros(9), 48_000), {"windw": 1}, "did you mean 'window'"),
        ((np.zeros(9), 48_000), {"band": (1000, 1100)}, "try a window of 0.088"),
    ],
)
def test_clear_errors(arguments, keywords, message):
    with pytest.raises(GputrackError, match=message):
        gputrack.track(*arguments, **keywords)


@pytest.mark.parametrize(
    ("curve", "setting"),
    [
        (glide(0, 1, 250, 330), "I"),
        (glide(0, 1, 900, 1300), "II"),
        (glide(0, 1, 900, 1300), "auto"),
        (glide(0, 1, 7000, 9000, "hfc"), "auto"),
    ],
)
def test_the_published_method_on_a_cut_out_call(curve, setting):
    result = gputrack.track(
        scene(1, 48_000, [curve]), 48_000, method="dlft-paper", lfc_setting=setting
    )
    assert np.mean(errors(result, curve) < 0.02) > 0.95


def test_the_input_is_left_alone(demo):
    samples = demo.astype("f4")
    assert_same(gputrack.track(samples, 48_000), gputrack.track(samples, 48_000))
    np.testing.assert_array_equal(samples, demo.astype("f4"))


def test_a_short_silence_parts_two_calls():
    curves = [glide(k + 0.2, k + 0.8, *hz) for k, hz in enumerate([(620, 1080), (1450, 920)] * 2)]
    assert len(gputrack.track(scene(4, 48_000, curves), 48_000).calls) == 4
