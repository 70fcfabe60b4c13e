"""Each CPU stage against the plain equations."""

from typing import NamedTuple

import numpy as np
import pytest
from helpers import glide, scene

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.cpu.peaks import CpuPeaks
from gputrack.kernels.interface import Spectrum
from gputrack.kernels.resampling import design_resampler
from gputrack.kernels.specs import (
    BLOCK,
    GROUP,
    IN_FULL,
    LEVEL_ORIGIN,
    LEVEL_UNIT,
    LEVELS_ONLY,
    PROBE_STEP,
    SKIPPED,
    UNVOICED,
    Background,
    Layer,
    Picking,
    Salience,
    Voice,
)
from gputrack.trackers.dlft.paper.table import TABLE_I, dense_setting
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.search.paths import Proposer
from gputrack.trackers.dlft.settings import DlftSettings
from gputrack.trackers.framing.views import hann_view
from kernels import reference

RATE = 48_000
CALL = [
    glide(0.15, 0.45, 900, 1100),
    glide(0.45, 0.7, 500, 480),  # the low voice steps down
    glide(0.1, 0.6, 5e3, 7e3, "hfc"),
    glide(0.2, 0.75, 1500, 1330),  # another animal
]
SETTINGS = DlftSettings()
PICKING = Picking(threshold=1.0, surround_bias=0.26, dynamic_range=16.0)
BRIEF = Background(reach=12, quantile=0.3, brief=True, ceiling=3.0)
ROWS = 160  # of the call
SPANS = np.array([[0, 64], [64, ROWS]])
BYTE_LEVELS = (-2.8, 22.7)  # the lowest and the highest level that a byte can hold, in nats


def peaks_of(peaks, view, row):
    """Where a row's peaks lie in the arrays of `peaks`, and in those of their weights."""
    return slice(peaks.bounds[view, row], peaks.bounds[view, row + 1])


def weighed_views(peaks, weights, row):
    """A row's peaks in each view, as the reference takes them."""
    slices = [peaks_of(peaks, view, row) for view in range(len(peaks.bounds))]
    return [
        reference.WeighedPeaks(peaks.hz[own], peaks.log_hz[own], peaks.log_power[own], weights[own])
        for own in slices
    ]


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
@pytest.mark.parametrize("rate", [8000, 25_057, 44_100, 48_000, 96_000, 576_000])
def test_resampling(rate, dtype):
    kernels = CpuKernels()
    noise = np.random.default_rng(0).uniform(-1, 1, rate // 2)
    samples = (noise * reference.FULL_SCALE[dtype]).astype(dtype)
    seconds = 70_000  # past 2**31 samples for most rates
    signal = kernels.upload(samples, seconds * rate + 3)
    span = range(seconds * RATE - 50, seconds * RATE + 24_100)  # runs past both ends
    resampler = design_resampler(rate, RATE)

    found = kernels.resample(signal, resampler, span).samples

    expected = reference.resample(signal, resampler, span[::7])
    np.testing.assert_allclose(found[::7], expected, atol=2e-6)


@pytest.mark.parametrize("rate", [44_100, 96_000, 250_000])
def test_resampling_keeps_timing_and_rejects_aliases(rate):
    kernels = CpuKernels()
    time = np.arange(rate // 10) / rate
    samples = np.sin(2 * np.pi * 4000 * time) + np.sin(2 * np.pi * 8000 * time)
    signal = kernels.upload(samples.astype("f4"), 0)

    found = kernels.resample(signal, design_resampler(rate, 12_000), range(100, 1100)).samples

    new_time = np.arange(100, 1100) / 12_000
    np.testing.assert_allclose(found, np.sin(2 * np.pi * 4000 * new_time), atol=2e-3)


@pytest.mark.parametrize(
    "changes", [{}, {"brief": True}, {"geometric": True, "deepest": 0.001}], ids=str
)
@pytest.mark.parametrize("window", [0.002, 0.005, 0.021, 0.03, 0.08])
def test_floor_and_peaks(window, changes):
    kernels = CpuKernels()
    samples = scene(2.5, RATE, CALL).astype("f4")
    samples[60_000:100_000] = 0  # digital silence
    signal = kernels.upload(samples, 0)
    view = hann_view(RATE, 0.00501, window, (300, 23_900))
    rule = Background(reach=2, quantile=0.3, brief=False, ceiling=3.0)._replace(**changes)
    blocks = range(9)

    spectrum = kernels.spectrum(signal, view, rule, blocks)
    floors = reference.noise_floor(signal, view, rule, blocks)
    np.testing.assert_allclose(spectrum.floor[:, : view.bins], floors, rtol=1e-3)

    groups = np.array([0, 80, 320])
    frames = (groups[:, None] + np.arange(GROUP)).ravel()
    peaks, [levels] = kernels.peaks([spectrum], PICKING, groups, levels=True)
    assert len(kernels.list_peaks(peaks).hz) > 10
    for row, power in enumerate(reference.power(signal, view, frames)):
        floor = floors[frames[row] // BLOCK]
        own = peaks_of(peaks, 0, row)
        found = np.c_[peaks.hz[own], peaks.prominence[own], peaks.log_power[own]]
        expected = reference.peaks(power, floor, view, PICKING)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=2e-3)
        np.testing.assert_allclose(peaks.log_hz[own], np.log(peaks.hz[own]), rtol=1e-6)

        kept = levels.values[row // GROUP, :, row % GROUP] * LEVEL_UNIT + LEVEL_ORIGIN
        level = np.log(np.clip(power / floor, *np.exp(BYTE_LEVELS)))
        band = level[view.first_bin : view.stop_bin]
        np.testing.assert_allclose(kept, [*level, band.max(), band.mean()], atol=0.06)


@pytest.mark.parametrize("stop_bin", [60, 10_000])
def test_salience(stop_bin):
    kernels = CpuKernels()
    signal = kernels.upload(scene(1.3, RATE, CALL).astype("f4"), 0)
    view = hann_view(RATE, 0.005, 0.021, (300, 20_000))
    spectrum = kernels.spectrum(signal, view, BRIEF, range(4))
    rule = Salience(stop_bin, reach=2, threshold=3.5, surround_bias=0.26)

    found = kernels.salience(spectrum, rule).ravel()

    frames = np.arange(0, 4 * BLOCK, PROBE_STEP)
    floors = spectrum.floor[frames // BLOCK, : view.bins]
    expected = reference.salience(reference.power(signal, view, frames), floors, view, rule)
    assert expected.min() == 0
    assert expected.max() > 10
    np.testing.assert_allclose(found, expected, rtol=0.03, atol=0.2)


def test_a_group_gets_only_the_effort_that_is_asked_for():
    kernels = CpuKernels()
    signal = kernels.upload(scene(0.8, RATE, CALL).astype("f4"), 0)
    view = hann_view(RATE, 0.005, 0.021, (300, 20_000))
    spectra = [kernels.spectrum(signal, view, BRIEF, range(3))]
    groups = np.arange(32, 96, GROUP)
    efforts = np.int8([[SKIPPED, IN_FULL, LEVELS_ONLY, IN_FULL]])

    peaks, [levels] = kernels.peaks(spectra, PICKING, groups, True, efforts)

    all_peaks, [all_levels] = kernels.peaks(spectra, PICKING, groups, True)
    for row, effort in enumerate(np.repeat(efforts, GROUP)):
        expected = all_peaks.hz[peaks_of(all_peaks, 0, row)].tolist()
        assert expected
        found = peaks.hz[peaks_of(peaks, 0, row)].tolist()
        assert found == (expected if effort == IN_FULL else [])
    np.testing.assert_allclose(levels.values[0] * LEVEL_UNIT + LEVEL_ORIGIN, 0)
    np.testing.assert_array_equal(levels.values[1:], all_levels.values[1:])


class Search(NamedTuple):
    """What one search was given, and what it found."""

    voice: Voice
    weights: np.ndarray
    path: np.ndarray
    score: np.ndarray
    f0: np.ndarray
    snr: np.ndarray


class Stages(NamedTuple):
    spectrum: Spectrum  # of the main view
    peaks: CpuPeaks
    low: Search
    high: Search
    later: Search


@pytest.fixture(scope="module")
def stages():
    """Every stage's output for the call."""
    kernels = CpuKernels()
    proposer = Proposer(SETTINGS, RATE, has_high=True)
    main_view, long_view = proposer.views
    signal = kernels.upload(scene(0.8, RATE, CALL).astype("f4"), 0)
    slow_signal = kernels.resample(signal, design_resampler(RATE, 8000), range(6400))
    main = kernels.spectrum(signal, main_view, BRIEF, range(3))
    long = kernels.spectrum(slow_signal, long_view, BRIEF, range(3))
    groups = np.arange(0, ROWS, GROUP)
    peaks, _ = kernels.peaks([main, long], PICKING, groups)

    def search(voice, weights):
        path, score = kernels.search(peaks, weights, voice, SPANS)
        f0, snr = kernels.refine(peaks, weights, voice, path, main, groups)
        return Search(voice, weights, path, score, f0, snr)

    low = search(proposer.low, kernels.weigh_low(peaks, voices.low_weighting(SETTINGS)))
    high = search(proposer.high, kernels.weigh_high(peaks, low.f0, voices.high_weighting(SETTINGS)))
    doubted = kernels.doubt_harmonics(peaks, low.weights, low.f0, voices.claim(SETTINGS))
    later = search(voices.later_low_voice(proposer.low), doubted)
    return Stages(main, peaks, low, high, later)


@pytest.mark.parametrize("view", [0, 1])
def test_low_weights_and_their_doubting(stages, view):
    peaks = stages.peaks
    for row in range(ROWS):
        own = peaks_of(peaks, view, row)
        hz = peaks.hz[own]
        weights = reference.weigh_low(hz, peaks.prominence[own], voices.low_weighting(SETTINGS))
        np.testing.assert_allclose(stages.low.weights[own], weights, atol=1e-5)

        claimed = reference.claimed(hz, stages.low.f0[row], voices.claim(SETTINGS))
        doubted = np.where(claimed, -abs(weights), weights)
        np.testing.assert_allclose(stages.later.weights[own], doubted, atol=1e-5)


def test_high_weights(stages):
    peaks = stages.peaks
    rule = voices.high_weighting(SETTINGS)
    for row, low_f0 in enumerate(stages.low.f0):
        own = peaks_of(peaks, 0, row)
        expected = reference.weigh_high(
            peaks.hz[own], peaks.prominence[own], peaks.log_power[own], low_f0, rule
        )
        np.testing.assert_allclose(stages.high.weights[own], expected, atol=1e-5)


@pytest.mark.parametrize("name", ["low", "high", "later"])
def test_correlations_and_search(stages, name):
    search = getattr(stages, name)
    for first, stop in SPANS:
        rows = [weighed_views(stages.peaks, search.weights, row) for row in range(first, stop)]
        path, score = reference.search(rows, search.voice)
        assert UNVOICED in path
        assert len(set(path)) > 5
        np.testing.assert_array_equal(search.path[first:stop], path)
        np.testing.assert_allclose(search.score[first:stop], score, atol=1e-3)


@pytest.mark.parametrize("name", ["low", "high"])
def test_refinement(stages, name):
    search = getattr(stages, name)
    view = stages.spectrum.view
    np.testing.assert_array_equal(search.f0 == 0, search.path == UNVOICED)
    for row in np.flatnonzero(search.f0):
        views = weighed_views(stages.peaks, search.weights, row)
        floor = stages.spectrum.floor[row // BLOCK]
        expected = reference.refine(views, search.path[row], search.voice, view, floor)
        np.testing.assert_allclose((search.f0[row], search.snr[row]), expected, rtol=1e-4)


def test_the_search_for_sweeps():
    kernels = CpuKernels()
    proposer = Proposer(SETTINGS, RATE, has_high=True)
    chirps = [glide(0.05, 0.11, 1500, 3300), glide(0.2, 0.28, 3000, 1400)]
    signal = kernels.upload(scene(0.4, RATE, chirps).astype("f4"), 0)
    spectrum = kernels.spectrum(signal, proposer.short_view, BRIEF, range(2))
    peaks, _ = kernels.peaks([spectrum], PICKING, np.arange(0, 80, GROUP))
    weights = kernels.weigh_low(peaks, voices.sweep_weighting(SETTINGS))
    voice, _ = proposer.sweeps
    rule = voices.sweeping(SETTINGS)
    first, stop = 3, 70

    path, score = kernels.search_sweeps(peaks, weights, voice, rule, np.array([[first, stop]]))

    rows = [weighed_views(peaks, weights, row) for row in range(first, stop)]
    expected_path, expected_score = reference.search_sweeps(rows, voice, rule)
    assert len(set(expected_path)) > 15
    whole_path = np.pad(expected_path, (first, 80 - stop), constant_values=UNVOICED)
    np.testing.assert_array_equal(path, whole_path)
    np.testing.assert_allclose(score[first:stop], expected_score, atol=1e-3)


@pytest.mark.parametrize("points", [0, 1, 7, 64])
def test_a_network(points):
    rng = np.random.default_rng(0)

    def layer(taps, inputs, outputs, dilation=0, rectified=False, residual=False):
        weights = rng.normal(0, 0.2, (taps, inputs, outputs)).astype("f4")
        bias = rng.normal(size=outputs).astype("f4")
        return Layer(weights, bias, dilation, rectified, residual)

    layers = [
        layer(1, 21, 32, rectified=True),
        layer(3, 32, 64, dilation=2, rectified=True),
        layer(1, 64, 32, residual=True),
        layer(3, 32, 32, dilation=5),
    ]
    inputs = rng.normal(size=(points, 21)).astype("f4")
    runs = np.array_split(np.arange(points), 3)
    room = [(before, len(run) - 1 - before) for run in runs for before in range(len(run))]

    found = CpuKernels().infer(inputs, layers, 5, np.array(room, "i4").reshape(-1, 2))

    expected = np.concatenate([reference.network(inputs[run], layers) for run in runs])
    np.testing.assert_allclose(found, expected[:, :5], atol=1e-4)


@pytest.mark.parametrize(("name", "rate"), [("I", 6000), ("II", 24_000), ("III", 48_000)])
def test_published_tracker(name, rate):
    kernels = CpuKernels()
    setting = dense_setting(TABLE_I[name], rate, 0.0025)
    signal = kernels.upload(scene(0.8, rate, CALL).astype("f4"), 0)
    frames = range(19, 300)
    groups = np.array(frames[::GROUP])

    found = kernels.search_dense(signal, setting, groups, np.array([[0, len(frames)]]))
    path, score = (array[: len(frames)] for array in found)

    expected, expected_score = reference.search_dense(signal, TABLE_I[name], rate, setting, frames)
    same = path == expected
    assert same.mean() > 0.98
    np.testing.assert_allclose(score[same], expected_score[same], atol=1e-4)
