"""Calls as a biologist counts them: their ends, their echo, and animals that overlap."""

import numpy as np
import pytest
import xarray
from helpers import glide, scene

import gputrack
from gputrack.simulation import noise
from gputrack.simulation.demo import demo_curves, demo_recording
from gputrack.simulation.dice import Dice
from gputrack.simulation.plain import sea_noise, sing
from gputrack.simulation.synthesis import Curve, add
from gputrack.simulation.water import Water

RATE = 48_000
BAY = Water(reverberation=1.2, tail_db=-14, reflections=1, echo_chance=0)


def wavy(start, end, first_hz, last_hz, component="lfc"):
    """A glide with a slight vibrato, so that it is not as straight as a machine's."""
    time = np.linspace(start, end, 200)
    f0 = np.geomspace(first_hz, last_hz, 200) * (1 + 0.02 * np.sin(9 * time))
    return Curve(component, time, f0)


def sung(seconds, curves, level=0.05):
    """The curves as sound, with no noise or echo."""
    samples = np.zeros(seconds * RATE)
    for curve in curves:
        sing(curve, RATE, samples, level)
    return samples


def heard(sound, water=BAY, **settings):
    """The result of tracking the sound, once it has crossed the water and met the sea's noise."""
    wet = water.carry(Dice(1), sound, RATE)[: len(sound)]
    return gputrack.track(wet + sea_noise(len(sound) / RATE, RATE), RATE, **settings)


def assert_traces(contour, curve, slack=0.03):
    assert contour.component == curve.component
    np.testing.assert_allclose([contour.start, contour.end], curve.time[[0, -1]], atol=slack)
    error = np.abs(contour.f0 / np.interp(contour.time, curve.time, curve.f0) - 1)
    assert np.mean(error < 0.04) > 0.85


def assert_finds(result, *calls, slack=0.03):
    """Each call is a list of curves, the low one first. Its ends may be `slack` seconds out."""
    assert [len(call.contours) for call in result.calls] == list(map(len, calls))
    for call, curves in zip(result.calls, calls, strict=True):
        contours = sorted(call.contours, key=lambda contour: contour.component, reverse=True)
        for contour, curve in zip(contours, curves, strict=True):
            # A single partial says less about where it stops than a stack of harmonics does.
            assert_traces(contour, curve, slack * (2 if curve.component == "hfc" else 1))


@pytest.mark.parametrize("level", [0.015, 0.3])
@pytest.mark.parametrize("hop", [0.002, 0.005, 0.008])
def test_a_call_ends_where_the_animal_stops(level, hop):
    curves = [wavy(2, 3, 800, 1100), wavy(1.9, 2.8, 6200, 7000, "hfc")]
    assert_finds(heard(sung(10, curves, level), hop=hop), curves)


def test_without_the_judge_echo_is_followed():
    result = heard(sung(10, [wavy(2, 3, 800, 1100)], 0.3), judge=False)
    assert result.calls[0].end > 3.1


@pytest.mark.parametrize("delay", [0.12, 0.45])
def test_a_late_echo_is_no_call(delay):
    curves = [wavy(2, 2.6, 1200, 800), wavy(2, 2.5, 6200, 7000, "hfc")]
    sound = sung(10, curves, 0.2)
    add(0.12 * sound, round(delay * RATE), sound)
    assert_finds(heard(sound), curves)


def test_calls_that_follow_closely_are_two():
    first = wavy(2, 2.8, 800, 1000)
    second = wavy(2.95, 3.6, 1000, 900)
    assert_finds(heard(sung(10, [first, second])), [first], [second])


def test_a_dip_and_a_step_do_not_split_a_call():
    curve = Curve("lfc", np.array([2, 2.9, 2.91, 3.3]), np.array([1000, 1150, 640, 590]))
    sound = sung(10, [curve])
    time = np.arange(len(sound)) / RATE
    dip = 0.85 * np.exp(-(((time - 2.4) / 0.03) ** 2))
    sound *= 1 - dip
    assert_finds(heard(sound), [curve])


CROSSING = (
    [wavy(2, 3.2, 700, 1400), wavy(1.9, 3.0, 5300, 6000, "hfc")],
    [wavy(2.4, 3.8, 1350, 820), wavy(2.35, 3.7, 8400, 7600, "hfc")],
)


def test_two_animals_are_followed_through_a_crossing():
    result = heard(sung(10, CROSSING[0]) + sung(10, CROSSING[1], 0.035))
    assert_finds(result, *CROSSING, slack=0.04)
    low, _ = result.f0[0]
    clearest, other = (c for c in result.contours if c.component == "lfc")
    np.testing.assert_array_equal(low[np.isin(result.time, clearest.time)], clearest.f0)
    assert np.isfinite(low[np.isin(result.time, other.time)]).all()


def test_xarray_shows_every_animal(cli, tmp_path):
    cli("demo", tmp_path)
    result = gputrack.open(tmp_path / "demo.zarr")
    curves = demo_curves()
    assert_finds(result, curves[:2], curves[2:4], curves[4:6], curves[6:], slack=0.04)
    tree = xarray.open_datatree(tmp_path / "demo.zarr", engine="zarr")
    assert list(tree["overlaps"].component.values) == ["lfc", "hfc"] * 2
    for contour in result.contours:
        parts = [node.f0.where(node.contour == contour.id) for node in (tree, tree["overlaps"])]
        f0 = np.fmax(parts[0].max("voice"), parts[1].max("lane")).sel(channel=1).dropna("time")
        np.testing.assert_array_equal(f0, contour.f0)
        np.testing.assert_array_equal(f0.time, contour.time)


@pytest.mark.parametrize("animals", [1, 2, 4])
def test_the_setting_bounds_the_animals_at_once(animals):
    pitches = [(610, 700), (1010, 870), (1430, 1620), (2330, 2100)]
    curves = [wavy(2 + 0.1 * n, 3.5 + 0.1 * n, *hz) for n, hz in enumerate(pitches)]
    result = gputrack.track(scene(10, RATE, curves), RATE, animals=animals)
    assert sum(c.start < 3 < c.end for c in result.contours if c.component == "lfc") == animals
    assert result.f0.shape[:2] == (1, 2)


def test_a_series_of_chirps_and_a_spike():
    chirps = [glide(2 + 0.25 * n, 2.07 + 0.25 * n, 1600, 3600) for n in range(4)]
    time = np.linspace(4, 4.8, 400)
    spiked = Curve("lfc", time, 900 + 300 * (time - 4) + 1500 * np.exp((time - 4.8) / 0.025))
    result = heard(sung(10, [*chirps, spiked]))
    assert_finds(result, *([curve] for curve in (*chirps, spiked)), slack=0.015)
    assert result.contours[-1].f0.max() > 2100


@pytest.mark.parametrize(
    "source", [noise.machinery, noise.clicks, noise.patter, noise.blasts, noise.pings, noise.moans]
)
def test_clutter_is_no_call(source):
    dice = Dice(1234)
    clips = [noise.sea(dice, 10 * RATE, RATE) + source(dice, 10 * RATE, RATE) for _ in range(4)]
    assert sum(len(gputrack.track(clip, RATE).calls) for clip in clips) <= 1


@pytest.mark.parametrize(("hz", "component"), [(2500, "lfc"), (7000, "hfc")])
def test_a_lone_animal_tone_is_traced_but_a_ping_is_not(hz, component):
    time = np.arange(RATE) / RATE
    fade = np.clip(np.minimum(time, 1 - time) / 0.01, 0, 1)
    sound = np.zeros(10 * RATE)
    add(0.05 * fade * np.sin(2 * np.pi * hz * time), 2 * RATE, sound)
    f0 = hz * (1 + 0.12 * np.sin(4 * time))
    add(0.05 * fade * np.sin(2 * np.pi * np.cumsum(f0) / RATE), 6 * RATE, sound)
    assert_finds(heard(sound), [Curve(component, 6 + time, f0)])


def test_clearness_trades_faint_calls_for_clean_tables():
    samples = demo_recording(RATE) + 9 * sea_noise(8, RATE, seed=3)
    counts = [len(gputrack.track(samples, RATE, clearness=c).contours) for c in (0, 5.3, 100)]
    assert counts[0] >= counts[1] > counts[2]


def test_settings_that_the_judge_has_not_learnt_fall_back_with_a_note(demo):
    with pytest.warns(UserWarning, match="hop is too far from a killer whale's"):
        assert len(gputrack.track(demo, RATE, hop=0.02).calls) == 4
    with pytest.raises(gputrack.GputrackError, match="animals is a setting of the preset orca"):
        gputrack.track(demo, RATE, "bird", animals=2)
