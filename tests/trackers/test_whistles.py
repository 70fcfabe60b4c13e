import numpy as np
import pytest
import soundfile
from helpers import assert_same, glide, scene

import gputrack

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
METHODS = ["ridge", "notch", "datta-sturtivant", "mallawaarachchi"]


def tones(seconds, rate, sweeps, seed=0):
    """Each sweep is (start, end, first Hz, last Hz, first amplitude, last), in unit noise."""
    samples = np.random.default_rng(seed).standard_normal(round(seconds * rate))
    for start, end, *values in sweeps:
        time = np.arange(round(start * rate), round(end * rate)) / rate
        hz, level = (np.interp(time, [start, end], pair) for pair in (values[:2], values[2:]))
        ramp = np.clip(np.minimum(time - start, end - time) / 0.01, 0, 1)
        samples[round(start * rate) :][: len(time)] += (
            ramp * level * np.sin(2 * np.pi * np.cumsum(hz) / rate)
        )
    return samples


def followed(result, sweep):
    """The largest share of a sweep that one contour follows."""
    start, end, first, last = sweep[:4]
    errors = (
        np.abs(c.f0 - np.interp(c.time, [start, end], [first, last], np.inf, np.inf))
        for c in result.contours
    )
    return max((np.sum(error < 300) for error in errors), default=0) * result.hop / (end - start)


# The paper's simulation. It does not give the noise's power.
CHIRPS = [(0.2, 0.6, 15_000, 5000, 3, 3), (0.4, 0.8, 5000, 20_000, 30, 3)]


def identities_kept(**settings):
    results = [
        gputrack.track(tones(1, 50_000, CHIRPS, seed), 50_000, method="notch", **settings)
        for seed in range(10)
    ]
    return sum(all(followed(result, chirp) > 0.8 for chirp in CHIRPS) for result in results)


def test_the_notch_keeps_identities_through_a_crossing():
    assert identities_kept() >= 8
    assert identities_kept(crossings=False) <= 3


def test_the_notch_keeps_a_whistle_through_clicks():
    sweep = (0.2, 0.8, 8000, 12_000, 2, 2)
    samples = tones(1, 44_100, [sweep])
    for place in range(11_000, 34_000, 2500):
        samples[place : place + 8] += 150 * np.random.default_rng(place).standard_normal(8)
    assert followed(gputrack.track(samples, 44_100, method="notch"), sweep) > 0.95
    assert followed(gputrack.track(samples, 44_100, method="notch", clicks=False), sweep) < 0.5


@pytest.mark.parametrize("rate", [22_050, 96_000, 500_000])
@pytest.mark.parametrize("method", METHODS)
def test_a_whistle_at_any_rate(method, rate):
    level = 2 * (44_100 / rate) ** 0.5
    sweep = (0.5, 1.2, 5000, 9000, level, level)
    result = gputrack.track(tones(2, rate, [sweep]), rate, "whistle", method=method)
    assert followed(result, sweep) > 0.93
    assert {c.component for c in result.contours} == {"whistle"}


@pytest.mark.parametrize("method", METHODS)
def test_silence_and_one_sample(method):
    for samples in (np.zeros(48_000), np.ones(1), np.ones(9000)):
        result = gputrack.track(samples, 48_000, method=method)
        assert not result.contours and np.all(result.confidence == 0)


def test_three_whistles_cross():
    sweeps = [
        (0.3, 1.3, 6000, 16_000, 0.5, 0.5),
        (0.4, 1.2, 15_000, 7000, 1.5, 1.5),
        (0.2, 1.5, 9500, 9000, 0.4, 0.4),
    ]
    result = gputrack.track(tones(2, 96_000, sweeps), 96_000, "whistle")
    assert len(result.contours) == 3 and all(followed(result, sweep) > 0.9 for sweep in sweeps)
    assert [contour.call for contour in result.contours] == [1, 2, 3]


def test_harmonics_and_pulsed_calls_are_no_whistles():
    partials = [(0.3, 1.1, 5000 * h, 8000 * h, 1, 1) for h in (1, 2, 3)]
    result = gputrack.track(tones(2, 96_000, partials), 96_000, "whistle")
    assert len(result.contours) == 1 and followed(result, partials[0]) > 0.95
    pulsed = scene(
        5, 96_000, [glide(0.5, 1.5, 600, 900), glide(2, 3, 1500, 1200), glide(3.5, 4.5, 330, 300)]
    )
    assert not gputrack.track(pulsed, 96_000, "whistle").contours


@pytest.mark.parametrize(
    ("method", "border"), [("ridge", 12.288), ("notch", 8.192), ("datta-sturtivant", 11.878)]
)
def test_whistles_across_a_border_stay_whole(tmp_path, method, border):
    sweeps = [
        (border - 0.6, border + 0.3, 12_000, 15_000, 2, 2),
        (border - 0.2, border + 0.5, 7000, 5000, 2, 2),
    ]
    soundfile.write(tmp_path / "a.wav", tones(14, 44_100, sweeps) / 20, 44_100)
    cut, whole = (
        gputrack.track_files(
            tmp_path / "a.wav", tmp_path / f"{n}.zarr", method=method, chunk=chunk, workers=n
        )
        for n, chunk in ((2, 1), (1, 99))
    )
    assert_same(cut, whole)
    across = [call for call in cut.calls if call.start < border - 0.1 < border + 0.1 < call.end]
    assert [len(call.contours) for call in across] == [1, 1]
    assert (tmp_path / "2.zarr/time/c/1").exists() and all(
        followed(cut, sweep) > 0.93 for sweep in sweeps
    )


def test_a_cpu_method_says_so(cli, wav, tmp_path):
    assert "notch runs only on the CPU" in cli.error(
        "track", wav, "-o", tmp_path / "r", "--method", "notch", "--device", "cuda"
    )
    cli(
        "track",
        wav,
        "-o",
        tmp_path / "r",
        "--method",
        "notch",
        "--notches",
        2,
        "--set",
        "clicks=off",
    )
    assert gputrack.open(tmp_path / "r").components == ("whistle", "whistle")
    assert gputrack.open(tmp_path / "r").settings["clicks"] is False
