"""Made-up contours, whose measures follow from their formulas."""

from math import nan
from types import SimpleNamespace

import numpy as np
import pandas
import pytest
from helpers import scene

import gputrack
from gputrack.formats.exports.measures.pitch import measure
from gputrack.formats.exports.measures.shape import shape_of
from gputrack.simulation.synthesis import Curve

WINDOW = 0.016  # seconds, as the preset `orca` has it
HOPS = [0.002, 0.005]
ROCCA_BIN_HZ = 36.6
BLANK = pytest.approx(nan, nan_ok=True)
NO_MODULATION = {"modulation_depth_hz": nan, "modulation_rate_hz": nan}

# Each lasts for a second. Its measures are those that the formula gives.
SHAPES = {
    "sweep": (
        lambda time: 800 + 600 * time,
        {
            **{"start_hz": 800, "end_hz": 1400, "mean_hz": 1100, "median_hz": 1100},
            **{"quarter1_hz": 950, "quarter2_hz": 1100, "quarter3_hz": 1250},
            **{"range_hz": 600, "sd_hz": 600 / 12**0.5, "inflections": 0, "steps": 0},
            **{"slope_hz_per_s": 600, "abs_slope_hz_per_s": 600},
            **{"rise_slope_hz_per_s": 600, "fall_slope_hz_per_s": nan, **NO_MODULATION},
        },
    ),
    "peak": (
        lambda time: np.interp(time, [0, 0.25, 1], [900, 1500, 1050]),
        {
            **{"min_hz": 900, "max_hz": 1500, "quarter3_hz": 1200, "inflections": 1, "steps": 0},
            **{"start_slope_hz_per_s": 2400, "abs_slope_hz_per_s": 1050},
            **{"rise_slope_hz_per_s": 2400, "fall_slope_hz_per_s": -600, **NO_MODULATION},
        },
    ),
    "trill": (
        lambda time: 1400 + 150 * np.sin(2 * np.pi * 4 * time),
        {
            **{"mean_hz": 1400, "range_hz": 300, "sd_hz": 150 / 2**0.5},
            **{"inflections": 8, "steps": 0, "abs_slope_hz_per_s": 2400},
            **{"modulation_depth_hz": 300, "modulation_rate_hz": 4},
        },
    ),
    "stairs": (
        lambda time: np.select([time < 0.3, time < 0.7], [1000, 1300], 800),
        {
            **{"quarter1_hz": 1000, "quarter2_hz": 1300, "quarter3_hz": 800, "range_hz": 500},
            **{"inflections": 0, "steps": 2, "slope_hz_per_s": -200, **NO_MODULATION},
        },
    ),
}


def frames(hop):
    return np.linspace(0, 1, round(1 / hop) + 1)


def measures_of(time, f0, window=WINDOW):
    contour = SimpleNamespace(f0=f0, snr=np.zeros(len(f0)), start=time[0], end=time[-1])
    return measure([contour])._asdict() | shape_of(time, f0, window)._asdict()


def assert_near(found, known, share):
    """Counts must be exact."""
    assert {name: found[name] for name in known} == {
        name: pytest.approx(value, rel=share if "_hz" in name else 0, nan_ok=True)
        for name, value in known.items()
    }


@pytest.mark.parametrize("hop", HOPS)
@pytest.mark.parametrize(("jitter", "share"), [(0, 0.03), (0.003, 0.08)])
@pytest.mark.parametrize("name", SHAPES)
def test_a_known_shape_has_its_known_measures(name, jitter, share, hop):
    formula, known = SHAPES[name]
    time = frames(hop)
    f0 = formula(time) * np.random.default_rng(0).normal(1, jitter, len(time))
    assert_near(measures_of(time, f0), known, share)


@pytest.mark.parametrize("hop", HOPS)
def test_so_has_one_that_is_tracked_in_noise(hop):
    time = frames(0.001)
    curves = [
        Curve("lfc", 0.5 + 1.5 * number + time, formula(time).astype(float))
        for number, (formula, _) in enumerate(SHAPES.values())
    ]
    table = gputrack.track(scene(6.5, 48_000, curves), 48_000, hop=hop).to_dataframe("contours")
    for (_, known), (_, found) in zip(SHAPES.values(), table.iterrows(), strict=True):
        assert_near(found, known, 0.08)


@pytest.mark.parametrize("hop", HOPS)
@pytest.mark.parametrize("jitter", [0.003, 0.01, 0.02])
def test_jitter_makes_no_inflection_and_no_step(jitter, hop):
    time = frames(hop)
    for seed in range(10):
        f0 = np.random.default_rng(seed).normal(1000, 1000 * jitter, len(time))
        shape = shape_of(time, f0, WINDOW)
        assert (shape.inflections, shape.steps) == (0, 0), seed


@pytest.mark.parametrize("frame", [0, 1, 100, -2, -1])
@pytest.mark.parametrize("factor", [0.5, 1.1, 2])
def test_one_stray_frame_changes_nothing(frame, factor):
    time = frames(0.005)
    f0 = 800 + 600 * time
    clean = measures_of(time, f0)
    f0[frame] *= factor
    assert_near(measures_of(time, f0), clean, 0.001)


def test_a_steep_end_is_no_stray():
    time = frames(0.005)
    f0 = 1000 + 800 * np.exp(-time / 0.02)
    assert measures_of(time, f0)["start_hz"] == 1800


@pytest.mark.parametrize("hop", HOPS)
@pytest.mark.parametrize(
    ("seconds", "ratio", "steps"), [(0.01, 1.2, 1), (0.01, 0.8, 1), (0.01, 1.05, 0), (0.2, 2, 0)]
)
def test_a_step_is_both_sudden_and_large(seconds, ratio, steps, hop):
    time = frames(hop)
    f0 = np.interp(time, [0.5, 0.5 + seconds], [1000, 1000 * ratio])
    assert shape_of(time, f0, WINDOW).steps == steps


def test_a_step_against_a_sweep_is_no_turn_and_no_slope():
    time = frames(0.005)
    shape = shape_of(time, 1000 + 400 * time - 300 * (time > 0.5), WINDOW)
    assert (shape.steps, shape.inflections) == (1, 0)
    assert shape.abs_slope_hz_per_s == pytest.approx(400, rel=0.05)
    assert shape.end_slope_hz_per_s == pytest.approx(400)


def test_a_steady_tone_neither_rises_nor_falls():
    shape = shape_of(frames(0.005), np.full(201, 1234.5, np.float32), WINDOW)
    assert (shape.rise_slope_hz_per_s, shape.fall_slope_hz_per_s) == (BLANK, BLANK)
    assert (shape.abs_slope_hz_per_s, shape.sd_hz) == (0, 0)


def test_one_frame_has_a_pitch_but_no_slope():
    found = measures_of(np.array([2.0]), np.array([900.0]))
    known = {"end_hz": 900, "quarter2_hz": 900, "range_hz": 0, "inflections": 0, "duration_s": 0}
    assert_near(found, known | {"sd_hz": nan, "slope_hz_per_s": nan}, 0)


@pytest.mark.parametrize("count", [2, 3, 5, 10, 20])
def test_a_few_frames_have_their_slopes(count):
    time = 2 + 0.005 * np.arange(count)
    found = measures_of(time, 900 + 2000 * (time - 2))
    kinds = ["slope", "start_slope", "end_slope", "abs_slope", "rise_slope"]
    slopes = {f"{kind}_hz_per_s": 2000 for kind in kinds}
    assert_near(found, slopes | {"start_hz": 900, "inflections": 0, "steps": 0}, 1e-6)


def test_measures_agree_with_those_of_rocca(shared):
    """Its inflections, steps and mean slopes have other definitions."""
    folder = shared / "corpus/rocca-stats"
    stats = pandas.read_csv(folder / "RoccaContourStats.csv", index_col="SelectionNumber")
    exact = {"duration_s": "DURATION", "start_hz": "FREQBEG", "end_hz": "FREQEND"}
    exact |= {"min_hz": "FREQMIN", "max_hz": "FREQMAX", "mean_hz": "FREQMEAN"}
    exact |= {"median_hz": "FREQMEDIAN", "sd_hz": "FREQSTDDEV", "range_hz": "FREQRANGE"}
    quarters = {f"quarter{number}_hz": f"FREQQUARTER{number}" for number in (1, 2, 3)}
    paths = sorted(folder.glob("sel_*.csv"))
    assert len(paths) == 10
    for path in paths:
        milliseconds, f0 = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1)).T
        found = measures_of((milliseconds - milliseconds[0]) / 1000, f0)
        theirs = stats.loc[int(path.name.split("_")[1])]
        for name, column in exact.items():
            assert found[name] == pytest.approx(theirs[column], rel=1e-6), (path.name, name)
        for name, column in quarters.items():  # it takes a frame, and we interpolate
            assert abs(found[name] - theirs[column]) < ROCCA_BIN_HZ, (path.name, name)
