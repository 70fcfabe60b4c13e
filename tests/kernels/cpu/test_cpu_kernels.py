"""Each CPU stage against the plain equations."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import glide, scene

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.resampling import design_resampler
from gputrack.kernels.specs import (
    BLOCK,
    LEVEL_ORIGIN,
    LEVEL_UNIT,
    UNVOICED,
    Background,
    Layer,
    Picking,
)
from gputrack.trackers.dlft import DlftSettings
from gputrack.trackers.dlft.paper import TABLE_I, dense_setting
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.search.paths import Proposer
from gputrack.trackers.framing.views import hann_view
from kernels import reference

CALL = [glide(0.15, 0.45, 900, 1100), glide(0.45, 0.7, 500, 480), glide(0.1, 0.6, 5e3, 7e3, "hfc")]
CALL += [glide(0.2, 0.75, 1500, 1330)]
SETTINGS = DlftSettings()
PICKING = Picking(1.0, 0.26, 16.0)


@pytest.mark.parametrize("dtype", ["int16", "int32", "float32"])
@pytest.mark.parametrize("rate", [8000, 25_057, 44_100, 48_000, 96_000, 576_000])
def test_resampling(rate, dtype):
    kernels, rng = CpuKernels(), np.random.default_rng(0)
    scale = {"int16": 2**15, "int32": 2**31, "float32": 1}[dtype]
    start = 70_000 * rate + 3  # past 2**31 samples for most rates
    signal = kernels.upload((rng.uniform(-1, 1, rate // 2) * scale).astype(dtype), start)
    span = range(70_000 * 48_000 - 50, 70_000 * 48_000 + 24_100)
    resampler = design_resampler(rate, 48_000)
    found = kernels.resample(signal, resampler, span).samples
    np.testing.assert_allclose(
        found[::7], reference.resample(signal, resampler, span[::7]), atol=2e-6
    )


@pytest.mark.parametrize("rate", [44_100, 96_000, 250_000])
def test_resampling_keeps_timing_and_rejects_aliases(rate):
    kernels, time = CpuKernels(), np.arange(rate // 10) / rate
    samples = np.sin(2 * np.pi * 4000 * time) + np.sin(2 * np.pi * 8000 * time)
    signal = kernels.upload(samples.astype("f4"), 0)
    found = kernels.resample(signal, design_resampler(rate, 12_000), range(100, 1100)).samples
    np.testing.assert_allclose(found, np.sin(2 * np.pi * np.arange(100, 1100) / 3), atol=2e-3)


@pytest.mark.parametrize("brief", [False, True])
@pytest.mark.parametrize("window", [0.002, 0.005, 0.021, 0.03, 0.08])
def test_floor_and_peaks(window, brief):
    kernels, samples = CpuKernels(), scene(2.5, 48_000, CALL).astype("f4")
    samples[60_000:100_000] = 0
    signal, view = kernels.upload(samples, 0), hann_view(48_000, 0.00501, window, (300, 23_900))
    rule, blocks = Background(2, 0.3, brief, 3.0), range(9)
    spectrum = kernels.spectrum(signal, view, rule, blocks)
    floor = reference.noise_floor(signal, view, rule, blocks)
    np.testing.assert_allclose(spectrum.floor[:, : view.bins], floor, rtol=1e-3)

    peaks, [levels] = kernels.peaks([spectrum], PICKING, np.array([0, 80, 320]), levels=True)
    numbers = np.r_[0:16, 80:96, 320:336]
    assert peaks.bounds[0, -1] > 10
    for row, power in enumerate(reference.power(signal, view, numbers)):
        own = slice(*peaks.bounds[0, row : row + 2])
        found = np.c_[peaks.hz[own], peaks.prominence[own], peaks.log_power[own]]
        expected = reference.peaks(power, floor[numbers[row] // BLOCK], view, PICKING)
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=2e-3)
        np.testing.assert_allclose(peaks.log_hz[own], np.log(peaks.hz[own]), rtol=1e-6)
        kept = levels.values[row // 16, :, row % 16] * LEVEL_UNIT + LEVEL_ORIGIN
        level = np.log(np.clip(power / floor[numbers[row] // BLOCK], np.exp(-2.8), np.exp(22.7)))
        band = level[view.first_bin : view.stop_bin]
        np.testing.assert_allclose(kept, [*level, band.max(), band.mean()], atol=0.06)


@pytest.fixture(scope="module")
def stages():
    """Every stage's output for one call with a step and a high voice."""
    kernels, proposer = CpuKernels(), Proposer(SETTINGS, 48_000, has_high=True)
    signal = kernels.upload(scene(0.8, 48_000, CALL).astype("f4"), 0)
    signals = signal, kernels.resample(signal, design_resampler(48_000, 8000), range(6400))
    rule, groups = Background(12, 0.3, True, 3.0), np.arange(0, 160, 16)
    spectra = [
        kernels.spectrum(*pair, rule, range(3))
        for pair in zip(signals, proposer.views, strict=True)
    ]
    peaks, _ = kernels.peaks(spectra, PICKING, groups)

    def searched(voice, weights):
        path, score = kernels.search(peaks, weights, voice, np.array([[0, 64], [64, 160]]))
        f0, snr = kernels.refine(peaks, weights, voice, path, spectra[0], groups)
        return SimpleNamespace(spec=voice, weights=weights, path=path, score=score, f0=f0, snr=snr)

    low = searched(proposer.low, kernels.weigh_low(peaks, voices.low_weighting(SETTINGS)))
    high = searched(
        proposer.high, kernels.weigh_high(peaks, low.f0, voices.high_weighting(SETTINGS))
    )
    doubted = kernels.doubt_harmonics(peaks, low.weights, low.f0, voices.claim(SETTINGS))
    later = searched(voices.later_low_voice(proposer.low), doubted)
    rows = [[slice(*bounds[row : row + 2]) for bounds in peaks.bounds] for row in range(160)]
    return SimpleNamespace(spectrum=spectra[0], peaks=peaks, voices=[low, high, later], rows=rows)


def test_weights(stages):
    (low, high, later), peaks = stages.voices, stages.peaks
    for row, views in enumerate(stages.rows):
        for own in views:
            expected = reference.weigh_low(
                peaks.hz[own], peaks.prominence[own], voices.low_weighting(SETTINGS)
            )
            np.testing.assert_allclose(low.weights[own], expected, atol=1e-5)
            claimed = reference.claimed(peaks.hz[own], low.f0[row], voices.claim(SETTINGS))
            expected = np.where(claimed, -abs(expected), expected)
            np.testing.assert_allclose(later.weights[own], expected, atol=1e-5)
        own = views[0]
        expected = reference.weigh_high(
            peaks.hz[own],
            peaks.prominence[own],
            peaks.log_power[own],
            low.f0[row],
            voices.high_weighting(SETTINGS),
        )
        np.testing.assert_allclose(high.weights[own], expected, atol=1e-5)


@pytest.mark.parametrize("number", [0, 1, 2])
def test_correlations_and_search(stages, number):
    voice = stages.voices[number]
    rows = [
        [(stages.peaks.log_hz[own], voice.weights[own]) for own in views] for views in stages.rows
    ]
    for segment in (slice(0, 64), slice(64, 160)):
        path, score = reference.search(rows[segment], voice.spec)
        assert UNVOICED in path and len(set(path)) > 5
        np.testing.assert_array_equal(voice.path[segment], path)
        np.testing.assert_allclose(voice.score[segment], score, atol=1e-3)


@pytest.mark.parametrize("number", [0, 1])
def test_refinement(stages, number):
    voice, peaks, (_, view, floor, _) = stages.voices[number], stages.peaks, stages.spectrum
    np.testing.assert_array_equal(voice.f0 == 0, voice.path == UNVOICED)
    for row in np.flatnonzero(voice.f0):
        views = [
            (peaks.hz[own], voice.weights[own], peaks.log_power[own]) for own in stages.rows[row]
        ]
        expected = reference.refine(views, voice.path[row], voice.spec, view, floor[row // BLOCK])
        np.testing.assert_allclose((voice.f0[row], voice.snr[row]), expected, rtol=1e-4)


def test_the_search_for_sweeps():
    kernels, proposer = CpuKernels(), Proposer(SETTINGS, 48_000, has_high=True)
    chirps = [glide(0.05, 0.11, 1500, 3300), glide(0.2, 0.28, 3000, 1400)]
    signal = kernels.upload(scene(0.4, 48_000, chirps).astype("f4"), 0)
    spectrum = kernels.spectrum(
        signal, proposer.short_view, Background(12, 0.3, True, 3.0), range(2)
    )
    peaks, _ = kernels.peaks([spectrum], PICKING, np.arange(0, 80, 16))
    weights, voice = kernels.weigh_low(peaks, voices.sweep_weighting(SETTINGS)), proposer.sweeps[0]
    path, score = kernels.search_sweeps(
        peaks, weights, voice, voices.sweeping(SETTINGS), np.array([[3, 70]])
    )
    rows = [slice(*peaks.bounds[0, row : row + 2]) for row in range(3, 70)]
    rows = [[(peaks.log_hz[own], weights[own])] for own in rows]
    expected, fit = reference.search_sweeps(rows, voice, voices.sweeping(SETTINGS))
    assert len(set(expected)) > 15
    np.testing.assert_array_equal(path, np.pad(expected, (3, 10), constant_values=UNVOICED))
    np.testing.assert_allclose(score[3:70], fit, atol=1e-3)


@pytest.mark.parametrize("points", [0, 1, 7, 64])
def test_a_network(points):
    rng = np.random.default_rng(0)

    def layer(taps, inputs, outputs, *rest):
        weights = rng.normal(0, 0.2, (taps, inputs, outputs)).astype("f4")
        return Layer(weights, rng.normal(size=outputs).astype("f4"), *rest)

    layers = [layer(1, 21, 32, 0, True, False), layer(3, 32, 64, 2, True, False)]
    layers += [layer(1, 64, 32, 0, False, True), layer(3, 32, 32, 5, False, False)]
    inputs = rng.normal(size=(points, 21)).astype("f4")
    runs = np.array_split(np.arange(points), 3)
    room = np.array([(n, len(run) - 1 - n) for run in runs for n in range(len(run))], "i4")
    found = CpuKernels().infer(inputs, layers, 5, room.reshape(-1, 2))
    expected = np.concatenate([reference.network(inputs[run], layers) for run in runs])
    np.testing.assert_allclose(found, expected[:, :5], atol=1e-4)


@pytest.mark.parametrize(("name", "rate"), [("I", 6000), ("II", 24_000), ("III", 48_000)])
def test_published_tracker(name, rate):
    kernels, setting = CpuKernels(), dense_setting(TABLE_I[name], rate, 0.0025)
    signal = kernels.upload(scene(0.8, rate, CALL).astype("f4"), 0)
    path, score = kernels.search_dense(signal, setting, np.arange(16, 304, 16), np.array([0, 288]))
    expected, fit = reference.search_dense(signal, TABLE_I[name], rate, setting, range(16, 304))
    same = path == expected
    assert same.mean() > 0.98
    np.testing.assert_allclose(score[same], fit[same], atol=1e-4)
