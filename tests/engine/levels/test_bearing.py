"""The bearing of a contour whose pitch is known."""

import numpy as np
import pytest
from helpers import glide

from gputrack.simulation import tag
from gputrack.simulation.dice import Dice

from .scenes import RATE, from_side, level_of, receptions, sea_pair, sung

SPACINGS = [0.025, 0.045]
SWEEP = glide(0.2, 1.2, 700, 1600)


def test_it_is_positive_towards_the_channel_that_hears_first():
    """One sample's delay at 48 kHz is 31.25 mm of water."""
    call = sung(SWEEP)
    pair = np.column_stack([call, np.roll(call, 1)]) + sea_pair() / 10
    [found] = receptions(pair, [SWEEP], spacing=0.0625)
    assert found.bearing == pytest.approx(30, abs=0.5)
    [in_air] = receptions(pair[:, ::-1], [SWEEP], spacing=2 * 343 / RATE, sound_speed=343)
    assert in_air.bearing == pytest.approx(-30, abs=0.5)


@pytest.mark.parametrize("spacing", SPACINGS)
@pytest.mark.parametrize("bearing", [-60, 0, 20])
@pytest.mark.parametrize("curve", [SWEEP, glide(0.2, 1.2, 6000, 11_000, "hfc")], ids=["lfc", "hfc"])
def test_a_call_in_noise_has_its_bearing(curve, bearing, spacing):
    pair = from_side(sung(curve), bearing, spacing) + sea_pair()
    [found] = receptions(pair, [curve], spacing=spacing)
    assert found.bearing == pytest.approx(bearing, abs=2)
    assert abs(found.bearing - bearing) < 3 * found.bearing_sd < 10


@pytest.mark.slow
@pytest.mark.parametrize("spacing", SPACINGS)
def test_most_calls_with_echoes_have_their_levels_and_bearings(spacing):
    call = sung(SWEEP)
    noise = sea_pair()
    level_errors = []
    bearing_errors = []
    for seed in range(30):
        dice = Dice(seed)
        bearing = dice.between(-60, 60)
        pair = tag.heard(call, tag.echoing(dice, bearing, RATE), spacing, RATE)[: len(call)]
        [found] = receptions(pair + noise, [SWEEP], spacing=spacing)
        level_errors.append(found.level - level_of(pair[:, 0], SWEEP))
        bearing_errors.append(found.bearing - bearing)
    assert np.mean(np.abs(level_errors) < 1.5) >= 0.9
    assert np.mean(np.abs(bearing_errors) < 3) >= 0.9


@pytest.mark.parametrize("spacing", SPACINGS)
def test_overlapping_calls_have_their_own_bearings(spacing):
    other = glide(0.3, 1.3, 1900, 1100)
    pair = from_side(sung(SWEEP), 35, spacing) + from_side(sung(other, level=0.12), -20, spacing)
    found = receptions(pair + sea_pair(), [SWEEP, other], spacing=spacing)
    assert [one.bearing for one in found] == pytest.approx([35, -20], abs=3)


@pytest.mark.parametrize("spacing", SPACINGS)
def test_an_echo_that_is_traced_with_the_call_does_not_pull_its_bearing(spacing):
    whistle = glide(0.2, 0.8, 9000, 9000, "whistle")
    echo = glide(0.8, 1.1, 9000, 9000, "whistle")
    pair = from_side(sung(whistle), 30, spacing) + from_side(sung(echo) / 5, -10, spacing)
    both = glide(0.2, 1.1, 9000, 9000, "whistle")
    [found] = receptions(pair + sea_pair() / 4, [both], spacing=spacing)
    assert found.bearing == pytest.approx(30, abs=2)


@pytest.mark.parametrize("bearing", [-60, 40, 60])
def test_a_tone_that_fits_two_bearings_has_neither(bearing):
    """At 20 kHz, 45 mm are over half a wave."""
    curve = glide(0.2, 1.2, 20_000, 20_000, "whistle")
    pair = from_side(sung(curve), bearing) + sea_pair()
    [found] = receptions(pair, [curve], spacing=0.045)
    assert np.isnan(found.bearing)


def test_a_loud_call_from_broadside_is_not_taken_for_a_copy():
    pair = from_side(sung(SWEEP, level=0.15), 0) + sea_pair() / 10
    [found] = receptions(pair, [SWEEP], spacing=0.045)
    assert found.bearing == pytest.approx(0, abs=0.5)


def test_a_call_is_marked_if_only_the_other_channel_of_its_bearing_clipped():
    pair = np.clip((from_side(sung(SWEEP), 30) + sea_pair()) * [1, 12], -1, 1)
    [alone] = receptions(pair, [SWEEP])
    [paired] = receptions(pair, [SWEEP], spacing=0.045)
    assert (alone.clipped, paired.clipped) == (False, True)


@pytest.mark.parametrize(
    "fault", ["dual mono", "quieter copy", "silent", "only noise", "wrong spacing"]
)
def test_without_a_true_pair_there_is_a_level_but_no_bearing(fault):
    call = sung(SWEEP)
    noise = sea_pair()
    first = call + noise[:, 0]
    second = {
        "dual mono": first,
        "quieter copy": np.round(first / 2 * 2**15) / 2**15,
        "silent": 0 * first,
        "only noise": noise[:, 1],
        "wrong spacing": np.roll(call, 6) + noise[:, 1],
    }[fault]
    [found] = receptions(np.column_stack([first, second]), [SWEEP], spacing=0.045)
    assert np.isnan([found.bearing, found.bearing_sd]).all()
    assert found.level == pytest.approx(level_of(call, SWEEP), abs=0.5)


@pytest.mark.parametrize(("channel", "bearing"), [(1, 40), (2, 40), (3, -15), (4, -15)])
def test_each_channel_has_its_own_level_and_the_bearing_of_its_pair(channel, bearing):
    call = sung(SWEEP)
    pairs = [from_side(call, 40) + sea_pair(), from_side(call, -15) + sea_pair(seed=1)]
    samples = np.hstack(pairs) / [1, 2, 3, 4]
    [found] = receptions(samples, [SWEEP], channel=channel, spacing=0.045)
    assert found.bearing == pytest.approx(bearing, abs=2)
    assert found.level == pytest.approx(level_of(call / channel, SWEEP), abs=0.3)
