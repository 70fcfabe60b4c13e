"""The level of a contour whose pitch is known."""

import numpy as np
import pytest
from helpers import glide

from gputrack.engine.levels import meter
from gputrack.engine.levels.clipping import is_clipped
from gputrack.simulation.plain import sea_noise
from gputrack.simulation.synthesis import Curve

from .scenes import RATE, from_side, level_of, receptions, sea_pair, sung

TIME = np.linspace(0.2, 1.2, 201)
SWEEP = glide(0.2, 1.2, 700, 1600)
CURVES = {
    "sweep": SWEEP,
    "buzz": glide(0.2, 1.2, 150, 220),
    "trill": Curve("lfc", TIME, 1400 + 200 * np.sin(2 * np.pi * 5 * TIME)),
    "whistle": glide(0.2, 1.2, 5000, 11_000, "hfc"),
    "chirp": glide(0.2, 0.3, 1000, 2000),
}


def tone(hz, amplitude=1.0):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(1.5 * RATE)) / RATE)


@pytest.mark.parametrize(("dtype", "scale"), [("f4", 1), ("f8", 1), ("i2", 2**15), ("i4", 2**31)])
def test_a_sine_of_half_full_scale_has_minus_9_db(dtype, scale):
    samples = tone(1001, scale / 2).astype(dtype)
    [plain] = receptions(samples, [glide(0.2, 1.2, 1001, 1001)])
    assert plain[:3] == (pytest.approx(-9.03, abs=0.05), 1, False)
    [calibrated] = receptions(samples, [glide(0.2, 1.2, 1001, 1001)], clip_level=175)
    assert calibrated.level == pytest.approx(plain.level + 175)


@pytest.mark.parametrize("rate", [22_050, 48_000, 192_000])
@pytest.mark.parametrize("name", CURVES)
def test_a_call_in_noise_has_its_own_level(name, rate):
    curve = CURVES[name]
    call = sung(curve, rate=rate)
    [found] = receptions(call + sea_noise(1.5, rate), [curve], rate)
    assert found.level == pytest.approx(level_of(call, curve, rate), abs=0.7)


def test_the_strongest_harmonic_need_not_be_the_first():
    samples = tone(800, 0.1) + tone(2400, 0.2) + tone(4000, 0.15)
    [found] = receptions(samples, [glide(0.2, 1.2, 800, 800)])
    assert found.harmonic == 3


def test_flow_noise_does_not_count():
    call = sung(SWEEP)
    spectrum = np.fft.rfft(np.random.default_rng(0).standard_normal(len(call)))
    hz = np.fft.rfftfreq(len(call), 1 / RATE)
    flow = np.fft.irfft(spectrum / (1 + (hz / 100) ** 2))
    flow *= 10 * call.std() / flow.std()
    [found] = receptions(call + flow, [SWEEP])
    assert found.level == pytest.approx(level_of(call, SWEEP), abs=0.5)


@pytest.mark.parametrize("other", [glide(0.2, 1.2, 1900, 1100), glide(0.5, 1.4, 5000, 7000, "hfc")])
def test_a_louder_neighbour_does_not_count(other):
    call = sung(SWEEP, level=0.03)
    neighbour = sung(other, level=0.15)
    quiet, loud = receptions(call + neighbour + sea_noise(1.5, RATE), [SWEEP, other])
    assert level_of(neighbour, other) > level_of(call, SWEEP) + 9
    assert quiet.level == pytest.approx(level_of(call, SWEEP), abs=1)
    assert loud.level == pytest.approx(level_of(neighbour, other), abs=1)


def test_clicks_do_not_count():
    call = sung(SWEEP, level=0.01)
    clicks = np.zeros(len(call))
    clicks[:: RATE // 7] = 0.9
    [found] = receptions(call + clicks, [SWEEP])
    assert found.level == pytest.approx(level_of(call, SWEEP), abs=0.5)


def test_silence_has_no_level():
    [found] = receptions(np.zeros(2 * RATE), [SWEEP])
    assert np.isnan(found.level)
    assert not found.harmonic


@pytest.mark.parametrize(("start", "end"), [(0, 0.3), (1.2, 1.495), (0.7, 0.7), (0.7, 0.705)])
def test_a_contour_may_be_brief_or_touch_an_end_of_the_audio(start, end):
    [found] = receptions(tone(1001, 0.5), [glide(start, end, 1001, 1001)])
    assert found.level == pytest.approx(-9.03, abs=0.3)


def test_samples_that_are_no_numbers_do_not_spoil_it():
    samples = sung(SWEEP)
    known = level_of(samples, SWEEP)
    samples[[RATE // 2, RATE]] = [np.nan, np.inf]
    [found] = receptions(samples, [SWEEP])
    assert found.level == pytest.approx(known, abs=0.3)


def test_a_long_contour_is_measured_in_pieces(monkeypatch):
    """Its level is of their mean power, and the last piece has a single frame."""
    monkeypatch.setattr(meter, "_MOST_SAMPLES", RATE // 4)
    call = sung(SWEEP) * np.linspace(2, 0, round(1.5 * RATE))
    [found] = receptions(from_side(call, 25) + sea_pair() / 4, [SWEEP], spacing=0.045)
    assert found.level == pytest.approx(level_of(call, SWEEP), abs=0.3)
    assert found.bearing == pytest.approx(25, abs=1)


def test_only_the_clipped_call_is_marked():
    first = glide(0.1, 0.6, 700, 900)
    second = glide(0.8, 1.3, 700, 900)
    samples = np.clip(sung(first, level=0.5) + sung(second, level=0.1), -1, 1)
    assert [one.clipped for one in receptions(samples, [first, second])] == [True, False]


@pytest.mark.parametrize(
    ("samples", "expected"),
    [
        (np.clip(tone(701, 40_000), -32_768, 32_767).astype("i2"), True),
        (np.clip(tone(701, 1.5), -1, 1) / 4, True),
        (np.minimum(tone(701, 0.6) + 0.5, 1), True),
        (tone(701, 30_000).astype("i2"), False),
        ((tone(50, 5000) + 30 * sea_noise(1.5, RATE)).astype("i2"), False),
        (tone(701, 3).astype("i2"), False),
        (tone(701, 20) + sea_noise(1.5, RATE), False),
    ],
    ids=["integers", "turned down", "one side", "loud", "slow", "faint", "floats above 1"],
)
def test_what_counts_as_clipped(samples, expected):
    assert is_clipped(samples) == expected
