"""Runs every stage on two back ends and compares them."""

import numpy as np
from helpers import glide, scene

from gputrack.kernels.cpu.backend import CpuKernels
from gputrack.kernels.resampling import design_resampler, full_scale
from gputrack.kernels.specs import BLOCK, GROUP, Background, Paths, Picking
from gputrack.trackers.dlft import DlftSettings
from gputrack.trackers.dlft.judging.judge import describe, judge
from gputrack.trackers.dlft.judging.model import shipped_model
from gputrack.trackers.dlft.paper import TABLE_I, dense_setting
from gputrack.trackers.dlft.search import voices
from gputrack.trackers.dlft.search.paths import Proposal, Proposer
from gputrack.trackers.framing.segments import Segments

CALL = [glide(0.03, 0.1, 900, 960), glide(0.1, 0.5, 500, 400), glide(0.02, 0.4, 5200, 7e3, "hfc")]
CALL += [glide(0.05, 0.45, 1330, 1500), glide(0.52, 0.58, 1500, 3300)]
PICKING = Picking(1.0, 0.26, 16.0)


def _samples(seconds, rate, dtype="float32", gain=1):
    samples = gain * scene(0.6, rate, CALL)[: max(1, round(seconds * rate))]
    return (samples * full_scale(np.dtype(dtype))).astype(dtype)


def check_resampling(gpu, rate, dtype, count):
    start, span = 70_000 * rate, range(70_000 * 48_000 - 40, 70_000 * 48_000 - 40 + count)
    samples, found = _samples(count / 2 / 48_000, rate, dtype), []
    for first, wanted in ((start, span), (0, range(-40, count - 40))):
        for kernels in (gpu, CpuKernels()):
            signal = kernels.upload(samples, first)
            signal = kernels.resample(signal, design_resampler(rate, 48_000), wanted)
            found.append(kernels.download(signal.samples))
        np.testing.assert_allclose(*found[-2:], atol=1e-6)


def _sparse(kernels, settings, samples, edges, rule, allowed):
    proposer = Proposer(settings, 48_000, has_high=True)
    signal, groups = kernels.upload(samples, 0), np.arange(0, edges[-1], GROUP)
    blocks, spans = range(-(-edges[-1] // BLOCK)), np.column_stack([edges[:-1], edges[1:]])
    slow = kernels.resample(signal, design_resampler(48_000, 8000), range(len(samples) // 6 + 1))
    views = zip((signal, slow, signal), (*proposer.views, proposer.short_view), strict=True)
    spectra = [kernels.spectrum(*pair, rule, blocks) for pair in views]
    out = {f"floor {v}": kernels.download(s.floor)[:, : s.view.bins] for v, s in enumerate(spectra)}
    peaks, levels = kernels.peaks(spectra[:2], PICKING, groups, levels=True)
    short_peaks, short_levels = kernels.peaks(spectra[2:], PICKING, groups, levels=True)
    levels += short_levels
    out |= {f"levels {v}": kernels.download(view.values) for v, view in enumerate(levels)}
    if allowed:
        kernels.mask_peaks(peaks, np.tile(np.float32(allowed), (edges[-1], 1, 1)))

    def refined(name, peaks, weights, voice, spectrum, path, score):
        f0, snr = kernels.refine(peaks, weights, voice, path, spectrum, groups)
        values = {"path": path, "score": score, "f0": f0, "snr": snr}
        out.update({f"{name} {key}": kernels.download(value) for key, value in values.items()})
        return f0

    def searched(name, weights, voice, spans):
        found = kernels.search(peaks, weights, voice, spans)
        return refined(name, peaks, weights, voice, spectra[0], *found)

    weights = kernels.weigh_low(peaks, voices.low_weighting(settings))
    f0 = searched("lfc", weights, proposer.low, spans)
    weights = kernels.doubt_harmonics(peaks, weights, out["lfc f0"], voices.claim(settings))
    searched("later", weights, voices.later_low_voice(proposer.low), spans[-1:] + np.array([2, -3]))
    searched(
        "hfc", kernels.weigh_high(peaks, f0, voices.high_weighting(settings)), proposer.high, spans
    )
    weights = kernels.weigh_low(short_peaks, voices.sweep_weighting(settings))
    for name, voice in zip(("low sweep", "high sweep"), proposer.sweeps, strict=True):
        found = kernels.search_sweeps(short_peaks, weights, voice, voices.sweeping(settings), spans)
        refined(name, short_peaks, weights, voice, spectra[2], *found)
    return out, peaks, levels


def check_sparse(gpu, edges, seconds=0.6, gain=1, brief=True, allowed=None, **settings):
    """Returns the number of rows that both first searches found voiced."""
    settings, cpu = DlftSettings(**settings), CpuKernels()
    arguments = settings, _samples(seconds, 48_000, gain=gain), np.array(edges)
    arguments += Background(1, 0.3, brief, 3.0), allowed
    found, gpu_peaks, _ = _sparse(gpu, *arguments)
    expected, peaks, levels = _sparse(cpu, *arguments)
    for name, values in expected.items():
        close = {"rtol": 1e-5 if "f0" in name else 2e-3}
        if "score" in name:  # a peak at the edge of a bin may fall either way
            close = {"atol": 0.02, "rtol": 0.01}
        if "levels" in name:  # a level at the edge of a byte may round either way
            assert np.mean(found[name] != values) < 0.01
            close = {"atol": 1}
        np.testing.assert_allclose(found[name], values, **close, err_msg=name)

    names = ("lfc", "later", "hfc", "low sweep", "high sweep")
    f0, score = (np.array([expected[f"{name} {key}"] for name in names]) for key in ("f0", "score"))
    on_cpu = Proposal(Paths(f0, score, np.log1p(score**2), lows=2, highs=1), None, peaks, levels)
    sent = [view._replace(values=gpu._gpu.send(view.values)) for view in levels]
    _check_judging(gpu, on_cpu._replace(peaks=gpu_peaks, levels=sent), cpu, on_cpu, settings)
    return min(np.count_nonzero(expected[name]) for name in ("lfc f0", "hfc f0"))


def _check_judging(gpu, on_gpu, cpu, on_cpu, settings):
    """From the same levels and paths."""
    rows = range(on_cpu.paths.f0.shape[1])
    segments = Segments([rows], rows, settings.hop)
    found, expected = (
        describe(gpu, on_gpu, segments, settings),
        describe(cpu, on_cpu, segments, settings),
    )
    np.testing.assert_allclose(gpu.download(found.cues), expected.cues, atol=5e-3)
    network = shipped_model().at_pace(settings.pace).frames
    verdicts = judge(gpu, found, network).verdicts
    np.testing.assert_allclose(verdicts, judge(cpu, expected, network).verdicts, atol=0.02)
    members = np.arange(len(verdicts))[::-1].copy()
    spans = np.array([[0, len(members)], [len(members) // 2, len(members)]])
    means = gpu.average(found.cues, members, spans)
    np.testing.assert_allclose(means, cpu.average(expected.cues, members, spans), atol=5e-3)


def check_dense(gpu, name, rate, edges, gain=1):
    samples, setting, found = (
        _samples(0.6, rate, gain=gain),
        dense_setting(TABLE_I[name], rate, 0.005),
        [],
    )
    for kernels in (gpu, CpuKernels()):
        groups = np.arange(0, edges[-1], GROUP)
        both = kernels.search_dense(kernels.upload(samples, 0), setting, groups, np.array(edges))
        found.append([kernels.download(array) for array in both])
    np.testing.assert_array_equal(found[0][0], found[1][0])
    np.testing.assert_allclose(found[0][1], found[1][1], atol=1e-4)
